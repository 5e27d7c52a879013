"""Which worker runs which task. The pools do the sending, and tell the queue the time."""

import heapq
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Generic, TypeVar

from pns_dist.workers.pool import Outcomes
from pns_dist.workers.task import Outcome, Task

Runner = TypeVar("Runner", bound=Hashable)

GRACE_SECONDS, LATE_FACTOR = 0.4, 3
"""A task is late once it has taken this long, plus so many times what its work usually takes."""
HOLDERS_REMEMBERED = 2**18
MEMORY = 0.8
"""The weight of earlier rounds in the usual pace."""


class WorkQueue(Generic[Runner]):
    """The tasks of one round at a time. A host is a thread, or an actor with several; it is idle or busy.

    With `batch_work`, a host is dealt several short tasks at once, up to so much work for each CPU.
    """

    def __init__(self, batch_work: int = 0) -> None:
        self._batch_work = batch_work
        self._holders: dict[Hashable, Runner] = {}
        self._seconds, self._work = 0.01, 1e7
        self.begin([])

    def begin(self, tasks: Sequence[Task]) -> None:
        self.tasks = tasks
        self.outcomes: Outcomes = [None] * len(tasks)
        self._waiting = dict.fromkeys(sorted(range(len(tasks)), key=lambda index: -tasks[index].cores))
        self._due: dict[int, float] = {}
        self._seconds, self._work = MEMORY * self._seconds + 0.001, MEMORY * self._work + 1e6
        if len(self._holders) > HOLDERS_REMEMBERED:
            self._holders.clear()

    @property
    def waiting(self) -> bool:
        return bool(self._waiting)

    @property
    def running(self) -> bool:
        """Whether any task has been dealt, and has no outcome yet."""
        return bool(self._due)

    def deal(self, idle: Mapping[Runner, int], now: float) -> dict[Runner, list[int]]:
        """Tasks for idle hosts of so many CPUs: waiting ones, or if there are none, copies of late ones."""
        indices = list(self._waiting) or [index for index, due in self._due.items() if due < now]
        if not indices or not idle:
            return {}
        batches = self._share(indices, idle)
        for host, batch in batches.items():
            due = now + GRACE_SECONDS + LATE_FACTOR * self.usual_seconds(batch, idle[host])
            for index in batch:
                self._waiting.pop(index, None)
                self._due[index] = due
        return batches

    def finish(self, index: int, outcome: Outcome, host: Runner) -> None:
        """Of two copies' outcomes, the first to come is kept."""
        if self.outcomes[index] is None:
            self.outcomes[index] = outcome
            self._waiting.pop(index, None)
            self._due.pop(index, None)
            task = self.tasks[index]
            if task.key is not None:
                self._holders[task.key] = host
            self._seconds, self._work = (
                self._seconds + outcome.seconds,
                self._work + outcome.work / task.cores,
            )

    def put_back(self, indices: Iterable[int]) -> None:
        """Their host will not run them after all."""
        for index in indices:
            if self._due.pop(index, None) is not None:
                self._waiting[index] = None

    def usual_seconds(self, batch: Sequence[int], cpus: int) -> float:
        tasks = [self.tasks[index] for index in batch]
        longest = max(task.work / min(task.cores, cpus) for task in tasks)
        return max(longest, sum(task.work for task in tasks) / cpus) * self._seconds / self._work

    def _share(self, indices: list[int], idle: Mapping[Runner, int]) -> dict[Runner, list[int]]:
        """First to the hosts that hold their arrays, then to those with the most room."""
        mean_work = sum(self.tasks[index].work for index in indices) // len(indices)
        depth = max(min(self._batch_work // max(mean_work, 1), -(-len(indices) // sum(idle.values()))), 1)
        room = {host: cpus * depth for host, cpus in idle.items()}
        batches: dict[Runner, list[int]] = {}

        def give(index: int, host: Runner) -> None:
            batches.setdefault(host, []).append(index)
            room[host] -= self.tasks[index].cores

        homeless = []
        for index in indices:
            holder = self._holders.get(self.tasks[index].key)
            if holder is not None and room.get(holder, 0) > 0:
                give(index, holder)
            else:
                homeless.append(index)
        hosts = list(room)
        roomiest = [(-room[host], number) for number, host in enumerate(hosts)]
        heapq.heapify(roomiest)
        for index in homeless:
            lack, number = roomiest[0]
            if lack >= 0:
                break
            give(index, hosts[number])
            heapq.heapreplace(roomiest, (-room[hosts[number]], number))
        return batches
