"""Many workers, simulated. The real coordinator, schedulers and tasks run one after another, on clocks of
their own.

What is charged:

- A task takes its measured CPU time, on the first of its node's threads to be free.
- A node has one Python lock. So planning, and the part of every task that is not in a kernel, run one at a
time.
- A message costs its pickling, Ray's measured CPU time for a call, and a network's delay and bandwidth.

What is not: the cores of a real node share its memory bandwidth and its last cache, and may slow each other.
A task that is still running at the end gives nothing, where a real one would report what it had.
"""

import heapq
import math
import pickle
import sys
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import count
from typing import Any
from unittest.mock import patch

from numba.core.dispatcher import Dispatcher

from pns_dist.workers.pool import Batch, Capacity, Host, Message, Outcomes, Setup
from pns_dist.workers.task import Outcome, Task
from pns_dist.workers.threads import ThreadPool
from pns_dist.workers.worker import ArrayCache, Worker

NODE_CPUS = 32
DELAY_SECONDS, BYTES_A_SECOND = 0.0005, 1.25e9
"""The network that is assumed: half a millisecond each way, and 10 Gbit/s."""
CALL_SECONDS = 0.0007
"""The coordinator's CPU time for one call to an actor, as `python -m benchmarks.coordination` measures it."""
WAKE_SECONDS, DISPATCH_SECONDS = 5e-5, 2e-5
"""For one thread to wake another, and for numba to check a kernel's arguments, which it does under the
lock."""


class Clock:
    """Runs with this thread's CPU time, unless it is `stopped`. `waited` adds up what it has been moved on
    by."""

    def __init__(self, source: Callable[[], float] = time.thread_time) -> None:
        self._source, self._zero, self.waited = source, source(), 0.0

    def __call__(self) -> float:
        return self._source() - self._zero

    def move_to(self, moment: float) -> None:
        step = max(moment - self(), 0)
        self._zero, self.waited = self._zero - step, self.waited + step

    def set(self, moment: float) -> None:
        self._zero = self._source() - moment

    @contextmanager
    def stopped(self) -> Iterator[None]:
        now = self()
        yield
        self.set(now)


class Meter:
    """Runs a task, and says how long it took and how much of that it held Python's lock.

    A task that several cores share loses `friction` of its time for each further one (Amdahl's law).
    """

    source = staticmethod(time.thread_time)

    def __init__(self, friction: float = 0.0) -> None:
        self._friction, self._in_kernels = friction, 0.0

    def run(self, task: Task, worker: Worker, cores: int) -> tuple[Outcome, float]:
        began, self._in_kernels = self.source(), 0.0
        outcome = task.run(worker)
        locked = max(self.source() - began - self._in_kernels, 0)
        outcome.seconds = locked + self._in_kernels * (1 + self._friction * (cores - 1)) / cores
        return outcome, locked

    @contextmanager
    def watching_kernels(self) -> Iterator[None]:
        with ExitStack() as stack:
            for module in [module for name, module in sys.modules.items() if name.startswith("pns_dist.")]:
                for name, value in list(vars(module).items()):
                    if isinstance(value, Dispatcher):
                        stack.enter_context(patch.object(module, name, self._timed(value)))
            yield

    def _timed(self, kernel: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            began, result = self.source(), kernel(*arguments)
            self._in_kernels += max(self.source() - began - DISPATCH_SECONDS, 0)
            return result

        return timed


class SimulatedThreads(ThreadPool):
    """One node. `spans` lists when each task began and ended, and its cores."""

    clock: Clock

    def __init__(self, setup: Setup, workers: int, meter: Meter) -> None:
        super().__init__(setup, workers)
        self.clock, self._meter, self.spans = Clock(meter.source), meter, list[tuple[float, float, int]]()
        self._worker, self._free = Worker(setup.landscape, ArrayCache(workers)), [0.0] * workers
        self._running: list[tuple[float, int, Any, int, Outcome]] = []
        self._numbers = count()

    def start(self, task: Task, ticket: Any) -> None:
        cores = min(task.cores, self.workers)
        with self.clock.stopped():
            outcome, locked = self._meter.run(task, self._worker, cores)
        began = max(self.clock() + WAKE_SECONDS, *(heapq.heappop(self._free) for _ in range(cores)))
        for _ in range(cores):
            heapq.heappush(self._free, began + outcome.seconds)
        heapq.heappush(
            self._running,
            (began + outcome.seconds + WAKE_SECONDS, next(self._numbers), ticket, cores, outcome),
        )
        self.spans.append((began, began + outcome.seconds, cores))
        self._busy += cores
        self.clock.move_to(self.clock() + locked)

    def finished(self, seconds: float) -> list[tuple[Any, Outcome | None]]:
        self.clock.move_to(
            min(self._running[0][0] if self._running else math.inf, self.clock() + max(seconds, 1e-6))
        )
        ended: list[tuple[Any, Outcome | None]] = []
        while self._running and self._running[0][0] <= self.clock() + 1e-12:
            _, _, ticket, cores, outcome = heapq.heappop(self._running)
            self._busy -= cores
            ended.append((ticket, outcome))
        return ended

    def halt(self) -> list[tuple[Any, Outcome | None]]:
        ended = self.finished(0) + [(ticket, None) for _, _, ticket, _, _ in self._running]
        self._running, self._busy, self._free = [], 0, [0.0] * self.workers
        return ended


class SimulatedCluster:
    """Nodes of so many CPUs each. One that is put in `silent` answers no more, and one in `dying` is lost."""

    def __init__(self, setup: Setup, sizes: Sequence[int], meter: Meter) -> None:
        self.clock, self.workers = Clock(meter.source), sum(sizes)
        self.hosts = {node: Host(SimulatedThreads(setup, cpus, meter)) for node, cpus in enumerate(sizes)}
        self.silent, self.dying = set[int](), set[int]()
        self._replies: dict[int, tuple[float, bytes]] = {}

    @property
    def spans(self) -> list[tuple[float, float, int]]:
        return [span for host in self.hosts.values() for span in host.threads.spans]

    @property
    def capacity(self) -> Capacity:
        return Capacity(self.workers, max(host.threads.workers for host in self.hosts.values()))

    def converse(
        self,
        message_for: Callable[[Hashable, int], Message | None],
        seconds: float,
        cancelled: Callable[[], bool],
    ) -> list[tuple[Hashable, Any]]:
        lost = [(node, None) for node in self.dying & self.hosts.keys()]
        for node, _ in lost:
            del self.hosts[node]
            self._replies.pop(node, None)
        for node, host in self.hosts.items():
            if node not in self._replies and (message := message_for(node, host.threads.workers)):
                self._send(node, pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
        self.clock.move_to(
            min([self.clock() + max(seconds, 1e-6), *(due for due, _ in self._replies.values())])
        )
        arrived = [node for node, (due, _) in self._replies.items() if due <= self.clock() + 1e-12]
        return [*lost, *((node, pickle.loads(self._replies.pop(node)[1])) for node in arrived)]

    def run(
        self, tasks: Sequence[Task], seconds: float, cancelled: Callable[[], bool], watch: Any = None
    ) -> Outcomes:
        """Each node gets a stretch of the tasks, in proportion to its CPUs."""
        shares, first = {}, 0
        for node, host in self.hosts.items():
            end = first + -(-len(tasks) * host.threads.workers // self.workers)
            shares[node], first = Batch(tasks[first:end], seconds), end
        replies: dict[Hashable, Outcomes] = {}
        while len(replies) < len(self.hosts):
            replies |= self.converse(lambda node, _: shares.pop(node, None), 1.0, cancelled)
        return [outcome for node in self.hosts for outcome in replies[node]]

    def _send(self, node: int, request: bytes) -> None:
        host = self.hosts[node]
        self.clock.set(self.clock() + CALL_SECONDS)
        with self.clock.stopped():
            host.threads.clock.set(
                self.clock() + CALL_SECONDS + DELAY_SECONDS + len(request) / BYTES_A_SECOND
            )
            reply = pickle.dumps(pickle.loads(request)(host), pickle.HIGHEST_PROTOCOL)
            due = host.threads.clock() + DELAY_SECONDS + len(reply) / BYTES_A_SECOND
        self._replies[node] = math.inf if node in self.silent else due, reply
