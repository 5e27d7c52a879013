"""What travels between the coordinator and a worker.

An outcome depends on its task alone. So any worker can run any task, and a task that is lost or late is
simply sent again.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from pns_dist.kernels.landscapes.models import WORST
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.workers.worker import Worker


class Found(NamedTuple):
    """A packed state and the form's energy there. `by` names its finder, once that is known."""

    energy: int
    state: Array
    by: str = ""

    def save(self) -> dict[str, Any]:
        return {"energy": self.energy, "state": self.state}

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Found":
        return cls(saved["energy"], saved["state"])


@dataclass(kw_only=True)
class Outcome:
    """`best` is a state below the task's `record`, if one was met. A task that is halted is not `complete`.

    `seconds` is what it took on the clock, the one field that does not depend on the task alone.
    """

    work: int
    steps: int
    best: Found | None
    complete: bool = True
    seconds: float = 0.0

    def finds(self, keep: int) -> Iterator[Found]:
        """The candidates for a run that keeps so many states."""
        if self.best:
            yield self.best


@dataclass(frozen=True, kw_only=True)
class Task(ABC):
    """Spend about `work` nominal nanoseconds, or less if a state below `record` reaches the energy `goal`.

    A worker may cache arrays under `key`, for the next task that has it. Up to `cores` threads can help.
    """

    work: int = 0
    seed: int = 0
    record: int = WORST
    goal: int = -WORST
    key: Hashable = None
    cores: int = 1

    @abstractmethod
    def run(self, worker: Worker) -> Outcome: ...
