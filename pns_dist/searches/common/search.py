"""The interface of a search: a way of looking for low energies, such as annealing or tempering.

The portfolio asks a search for one task at a time, and hands back each outcome as it comes. A search may have
several tasks running at once. Each of them is for a different *block*, numbered from 0, and the search keeps
whatever must last from one task to the next under that number. docs/adding-a-search.md has an example.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.searches.common.context import SearchContext
from pns_dist.workers.task import Task


@dataclass(frozen=True)
class Allotment:
    """What a search may spend on its next task. All work is in nominal nanoseconds on one core.

    Attributes:
        block: The lowest number that none of its running tasks has.
        blocks, cores: How many workers all searches share, and how many of those can join in one task.
        work: About how long the task should be.
        horizon: The work that this block can count on before the time limit. Infinite if there is none.
        patient: Whether only that limit can end the run, so that nothing counts but the best state by then.
        record, goal: Those of `Task`.
        random: The only source of chance that a search may use.
    """

    block: int
    blocks: int
    cores: int
    work: int
    horizon: float
    patient: bool
    record: int
    goal: int
    random: np.random.Generator

    def terms(self, **changes: Any) -> dict[str, Any]:
        """The fields that every `Task` has, with a new seed."""
        seed = self.random.bit_generator.random_raw()
        return {"work": self.work, "seed": seed, "record": self.record, "goal": self.goal} | changes


class RungSums(NamedTuple):
    """Some temperatures, in the form's units, and what was counted at them, as in `Ladder.sums`."""

    temperatures: Array
    sums: Array


class Search(ABC):
    """Plans tasks, and learns from their outcomes.

    A task may be dropped and planned again, so `plan` must change nothing that `save` gives, except to set up
    a new block without using chance. Arrays are replaced and never changed, so tasks and checkpoints can
    share them.

    Attributes:
        method, kernel_name: What users see, as in "annealing/metropolis".
        least_weight: However far it lags, it gets this share of the leader's work.
        most_cores: How many can join in one of its tasks.
        in_step: Whether all its blocks must end a round before any begins the next.
        sweep_work: About the least that one of its tasks can do.
        rung_sums: What it has counted in this round, for the live display and the `ladder` table.
    """

    method: str
    least_weight = 0.04
    most_cores = 1
    in_step = False

    def __init__(self, context: SearchContext, kernel_name: str, sweep_work: int) -> None:
        self.context, self.kernel_name, self.sweep_work = context, kernel_name, sweep_work
        self.rung_sums: RungSums | None = None

    @classmethod
    @abstractmethod
    def entries(cls, context: SearchContext) -> Sequence["Search"]:
        """The searches of this class that suit the problem and the settings: often one, or none."""

    @abstractmethod
    def plan(self, allotment: Allotment) -> Task: ...

    def learn(self, task: Any, outcome: Any, allotment: Allotment) -> None:  # noqa: B027
        """Take in the outcome of a task, which is not `complete` if the task was halted."""

    def end_round(self, random: np.random.Generator) -> None:  # noqa: B027
        """Called after about one outcome from each worker. If it runs `in_step`, no task is running then."""

    @property
    def name(self) -> str:
        return f"{self.method}/{self.kernel_name}"

    @property
    def team(self) -> Hashable:
        """The searches of a team are judged together against the other teams, and then against each other."""
        return type(self)

    @property
    def kernels(self) -> Hashable:
        """Searches that agree in this need the same compiled code, so one's warm-ups serve them all."""
        return self.name

    def warm_ups(self) -> Sequence[Task]:
        """Tasks with no work, which have its kernels compiled before the clock starts."""
        return ()

    def most_blocks(self) -> float:
        """How many of its tasks can run at once just now. By default none until the temperatures are
        known."""
        return float("inf") if self.context.knows_temperatures else 0

    def weight(self, speed: float) -> float:
        """Its claim on the work, where the leading search has 1. `speed` is its own over the leader's."""
        return max(speed, self.least_weight)

    def unfinished_work(self) -> float:
        """Work that cannot have paid yet, such as half an anneal. It is not held against the search."""
        return 0

    def patience(self) -> float:
        """How much longer a run with no limit should wait for this search, in the work of one block."""
        return 0

    def news(self) -> Any:
        """Something for the same search on another node to `hear`, or None."""
        return None

    def hear(self, news: Any) -> None:  # noqa: B027
        """Take in the `news` of the same search on another node."""

    def save(self) -> dict[str, Any]:
        """Its part of a checkpoint: JSON values and arrays."""
        return {}

    def load(self, saved: dict[str, Any]) -> None:  # noqa: B027
        """Take up what `save` gave."""

    def count(self, temperatures: Array, sums: Array) -> None:
        """Add a task's sums to `rung_sums`, or start those afresh if the temperatures have changed."""
        known = self.rung_sums
        same = known is not None and np.array_equal(known.temperatures, temperatures)
        self.rung_sums = RungSums(temperatures, known.sums + sums if known and same else sums)
