"""What an experiment is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from pns_dist.chains.annealing import Runs, anneal
from pns_dist.problems import Problem

MARGIN = 2.0
"""A difference counts once it is this many standard errors."""


@dataclass(frozen=True)
class PaperPlan:
    """How much the experiments run. The defaults are the paper's, which has no cap.

    Figure 8 solves `instances` systems of each of the `sizes`, and gives up a run after `cap` CPU seconds.
    """

    seed: int
    workers: int
    runs: int = 1000
    sizes: tuple[int, ...] = (12, 24, 48, 96, 192)
    instances: int = 50
    cap: float = 1.0

    def seed_for(self, *place: int) -> int:
        """An independent seed for each `place`: a figure's number, and any numbers within that figure."""
        return int(np.random.SeedSequence(self.seed, spawn_key=place).generate_state(1, np.uint64)[0])

    def anneal(self, problem: Problem, place: tuple[int, ...], **options: Any) -> Runs:
        options.setdefault("runs", self.runs)
        return anneal(problem, seed=self.seed_for(*place), workers=self.workers, **options)


@dataclass(frozen=True)
class Verdict:
    """Something that the paper says, and what the data say of it."""

    statement: str
    held: bool
    evidence: str


@dataclass(frozen=True)
class Findings:
    """`extras` are further tables by name, and `remarks` what else the data show."""

    table: pa.Table
    claims: list[Verdict]
    remarks: list[str] = field(default_factory=list)
    extras: dict[str, pa.Table] = field(default_factory=dict)


OnProgress = Callable[[int, int], None]
"""Is told how many of an experiment's parts are done, and how many there are."""


def distinct(table: pa.Table, column: str) -> list[Any]:
    """A column's values, in the order in which they first appear."""
    return list(dict.fromkeys(table[column].to_pylist()))


def where(table: pa.Table, **values: object) -> pa.Table:
    for column, value in values.items():
        table = table.filter(table[column].to_numpy() == value)
    return table
