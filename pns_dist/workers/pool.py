"""What the coordinator needs from the workers, whether they are threads or Ray actors."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.workers.task import Outcome, Task

Outcomes = list[Outcome | None]
Watch = Callable[[Outcomes], bool]


@dataclass(frozen=True)
class Setup:
    """All that workers are told at the start. `warm_ups` ask for no work, but compile the kernels.

    No task can use more `cores` than this. Setups with the same `build`, other than None, compile the same.
    """

    landscape: Landscape
    warm_ups: tuple[Task, ...]
    cores: int = 1
    build: Hashable = None


class Capacity(NamedTuple):
    """The workers that are free for the next round, and how many of them share one process's memory."""

    workers: int
    together: int


class Pool(Protocol):
    @property
    def workers(self) -> int:
        """How many CPUs are serving now."""

    @property
    def capacity(self) -> Capacity: ...

    def run(
        self, tasks: Sequence[Task], seconds: float, cancelled: Callable[[], bool], watch: Watch | None = None
    ) -> Outcomes:
        """Run the tasks, and return their outcomes in the same order.

        `watch` is shown the outcomes so far, many times a second. Once it or `cancelled()` is true, or after
        `seconds` (which may be infinite), return what there is: some may be None, and others not `complete`.
        """


@dataclass
class Host:
    """What a message finds on a node: its `ThreadPool`, and whatever earlier messages have `kept` there."""

    threads: Any
    kept: Any = None


Message = Callable[[Host], Any]


@runtime_checkable
class Cluster(Protocol):
    """A pool whose workers are on nodes, each of which can be sent a message to run."""

    def clock(self) -> float: ...

    def converse(
        self,
        message_for: Callable[[Hashable, int], Message | None],
        seconds: float,
        cancelled: Callable[[], bool],
    ) -> list[tuple[Hashable, Any]]:
        """Send every idle node the message for it and its CPUs, and wait up to `seconds` for any to reply.

        Returns each node that has, with its reply. A node that is lost comes with None, and is not seen
        again.
        """


@dataclass(frozen=True)
class Batch:
    """The message that has a node run some tasks, for no longer than so many seconds."""

    tasks: Sequence[Task]
    seconds: float

    def __call__(self, host: Host) -> Outcomes:
        return host.threads.run(self.tasks, self.seconds, lambda: False)
