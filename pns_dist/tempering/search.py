"""One way of searching: a kernel, a method of setting its temperatures, and a crew for each block."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pns_dist.kernels.arrays import Array
from pns_dist.kernels.models import WORST
from pns_dist.tempering.ladder import Span
from pns_dist.tempering.rounds import Crew, Found, Order, Report

HISTORY = 64


class Turn(NamedTuple):
    """What a search is given to plan a round with."""

    work: int
    goal: int
    champion: Found
    random: np.random.Generator


@dataclass(kw_only=True)
class Search(ABC):
    """`records` lists each best energy that this search has reached, with the work a block had spent.

    A turn of every replica costs about `turn_work`, and one merge `merge_work` (0: there are no merges).
    Arrays are replaced, never changed, so that a snapshot need not copy them.
    """

    method: ClassVar[str]
    least_weight: ClassVar[float] = 0.04
    kernel: str
    parameter: float
    replicas: int
    turn_work: int
    merge_work: int = 0
    crews: list[Crew] = field(default_factory=list)
    spent: int = 0
    records: list[tuple[int, int]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.method}/{self.kernel}"

    @property
    def record(self) -> int:
        return self.records[-1][0] if self.records else WORST

    @abstractmethod
    def aim(self, span: Span) -> None:
        """Take the temperatures from the latest estimate of those worth searching at."""

    @abstractmethod
    def plan(self, turn: Turn) -> list[Order]: ...

    @abstractmethod
    def adapt(self, reports: list[Report], work: int, random: np.random.Generator) -> None:
        """Exchange replicas between blocks, and retune."""

    def absorb(self, reports: list[Report], random: np.random.Generator) -> None:
        work = max(report.work for report in reports)
        self.spent += work
        self.crews = [report.crew for report in reports]
        if energies := [report.found.energy for report in reports if report.found]:
            self.records = [*self.records[-HISTORY:], (min(energies), self.spent)]
        self.adapt(reports, work, random)

    def orders(self, turn: Turn, temperatures: Array, work: int, **extras: Any) -> list[Order]:
        seeds = turn.random.bit_generator.random_raw(len(self.crews)).tolist()
        limits: dict[str, Any] = {"record": self.record, "goal": turn.goal}
        return [
            Order(
                block, self.kernel, self.parameter, crew, temperatures, work, seeds[block], **limits, **extras
            )
            for block, crew in enumerate(self.crews)
        ]

    def merging(self, turn: Turn, work: int) -> dict[str, Any]:
        """The part of an order that spends about `work` on merges."""
        merges = work // self.merge_work if self.merge_work else 0
        return {"merges": merges, "elite": turn.champion} if merges else {}

    def snapshot(self) -> dict[str, Any]:
        state = {part.name: getattr(self, part.name) for part in fields(self)}
        return state | {
            "crews": [list(crew) for crew in self.crews],
            "records": list(map(list, self.records)),
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        vars(self).update(snapshot)
        self.crews = [Crew(*crew) for crew in snapshot["crews"]]
        self.records = [(energy, spent) for energy, spent in snapshot["records"]]


def crew_of(states: Array) -> Crew:
    return Crew(states, np.arange(len(states)), np.zeros(len(states), np.int8))
