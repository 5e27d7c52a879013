"""What an experiment is given, and what it hands back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

MARGIN = 2.0
"""A difference counts once it is this many standard errors."""


@dataclass(frozen=True)
class Plan:
    """The defaults are the paper's. `cap` is the CPU seconds after which a run of Figure 8 is given up."""

    seed: int
    workers: int
    runs: int = 1000
    sizes: tuple[int, ...] = (12, 24, 48, 96, 192)
    instances: int = 50
    cap: float = 1.0

    def seed_for(self, *place: int) -> int:
        """An independent seed for each place in each experiment."""
        return int(np.random.SeedSequence(self.seed, spawn_key=place).generate_state(1, np.uint64)[0])


@dataclass(frozen=True)
class Claim:
    """Something that the paper says, and what the data say of it."""

    statement: str
    held: bool
    evidence: str


@dataclass(frozen=True)
class Findings:
    """`extras` are further tables by name, and `remarks` what else the data show."""

    table: pa.Table
    claims: list[Claim]
    remarks: list[str] = field(default_factory=list)
    extras: dict[str, pa.Table] = field(default_factory=dict)


Track = Callable[[int, int], None]
"""Is told how many of an experiment's parts are done, and how many there are."""


def distinct(table: pa.Table, column: str) -> list[Any]:
    """A column's values, in the order in which they first appear."""
    return list(dict.fromkeys(table[column].to_pylist()))


def where(table: pa.Table, **values: object) -> pa.Table:
    for column, value in values.items():
        table = table.filter(table[column].to_numpy() == value)
    return table


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
