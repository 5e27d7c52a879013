"""What travels between the coordinator and a worker.

A report depends on its order alone. So any worker can carry out any order, and an order that was lost
with its worker is simply sent again.
"""

from dataclasses import dataclass
from typing import NamedTuple

from pns_dist.kernels.arrays import Array
from pns_dist.kernels.models import WORST


class Crew(NamedTuple):
    """A block's replicas: packed states and headings by slot, and the slot at each place on the ladder."""

    states: Array
    slots: Array
    headings: Array


class Found(NamedTuple):
    """A packed state and the form's energy there."""

    energy: int
    state: Array


@dataclass(frozen=True)
class Order:
    """Spend `work` nominal nanoseconds on a block, and report any state with an energy below `record`.

    `parameter` is explained by `new_population`, and `cooling` and `selection` by `Ladder`. With `quench`
    the round ends in a descent to local minima. The best `merges` replicas are then crossed with `elite`.
    """

    block: int
    kernel: str
    parameter: float
    crew: Crew
    temperatures: Array
    work: int
    seed: int
    record: int = WORST
    goal: int = -WORST
    cooling: float = 1.0
    selection: float = 0.0
    quench: bool = False
    merges: int = 0
    elite: Found | None = None


@dataclass(frozen=True)
class Report:
    """`sums` is that of `Ladder`. Of a round that is not `complete`, only `found` may be used."""

    complete: bool
    crew: Crew
    energies: Array
    merits: Array
    sums: Array
    work: int
    found: Found | None
    merged: Found | None
