"""What the portfolio asks of a way of searching."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, NamedTuple

from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.searches.common.context import Allotment, SearchContext
from pns_dist.workers.task import Task


class RungSums(NamedTuple):
    """A search's temperatures in a round, and the `sums` of `Ladder` at them, in the form's units."""

    temperatures: Array
    sums: Array


class Search(ABC):
    """Plans tasks, and learns from their outcomes.

    A round that is cut short may be planned again, so whatever `plan` changes must not depend on
    `allotment.random`. Arrays are replaced, never changed, so that tasks and checkpoints can share them.
    """

    method: str
    """What users see, with `kernel_name`. Searches of one method are a team, and are judged together."""
    least_weight: float = 0.04
    """However far it lags, its team gets this share of the leader's work."""
    most_cores: int = 1
    """How many can share one of its tasks."""
    growth: ClassVar[int] = 3
    """Its rounds last this fraction of all its earlier ones."""

    def __init__(self, context: SearchContext, kernel_name: str, sweep_work: int) -> None:
        """`sweep_work` is about the least that one of its tasks can do."""
        self.context, self.kernel_name, self.sweep_work = context, kernel_name, sweep_work

    @property
    def name(self) -> str:
        return f"{self.method}/{self.kernel_name}"

    @property
    def kernels(self) -> Hashable:
        """Searches that agree in this need the same compiled code, so one's warm-ups serve them all."""
        return self.name

    @classmethod
    def suits(cls, context: SearchContext) -> bool:
        """By default wherever the landscape's own moves are worth making."""
        return context.landscape.size > 0 and not (context.is_compound and context.landscape.interior)

    @classmethod
    @abstractmethod
    def entries(cls, context: SearchContext) -> Sequence["Search"]:
        """The searches of this kind that suit the problem and the settings: often one, or none."""

    @abstractmethod
    def plan(self, allotment: Allotment) -> Sequence[Task]: ...

    @abstractmethod
    def learn(self, tasks: Sequence[Any], outcomes: Sequence[Any], allotment: Allotment) -> RungSums | None:
        """From the tasks just planned. If the round was cut short, outcomes may be None or incomplete."""

    def warm_ups(self) -> Sequence[Task]:
        """Tasks with no work, which have its kernels compiled before the clock starts."""
        return ()

    def most_blocks(self) -> float:
        """How many it can keep busy now. With 0 it sits the round out."""
        return float("inf")

    def least_work(self) -> int:
        """The work of its next tasks, if they cannot be made shorter. A shorter round is not shared with
        it."""
        return 0

    def insists(self, own: int, elapsed: int) -> bool:
        """Whether it must have the round whatever its merit, having had `own` of the `elapsed` work."""
        return False

    def patience(self) -> float:
        """How much longer a run with no limit should wait for this search, in the work of one block."""
        return 0

    def save(self) -> dict[str, Any]:
        """Its part of a checkpoint: JSON values and arrays, under keys that are written out."""
        return {}

    def load(self, saved: dict[str, Any]) -> None:  # noqa: B027  (a search may have nothing to save)
        """Take up what `save` gave."""
