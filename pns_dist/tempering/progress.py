"""What observers learn after each round."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pns_dist.kernels.block import ENERGY, FLIPS, OFFERS, PROPOSALS, ROUND_TRIPS, SWAPS, VISITS
from pns_dist.problems.forms import State
from pns_dist.tempering.rounds import Order


@dataclass(frozen=True)
class Rungs:
    """One round's figures by rung, coldest first, averaged over the blocks, in the problem's own units.

    `swap_rate` is between a rung and the next hotter one: NaN on the last, and wherever nothing swaps.
    An annealed population is one rung. `round_trips` counts journeys from hottest to coldest and back.
    """

    method: str
    kernel: str
    temperature: NDArray[np.float64]
    mean_energy: NDArray[np.float64]
    acceptance: NDArray[np.float64]
    swap_rate: NDArray[np.float64]
    round_trips: int


def rungs_of(method: str, order: Order, sums: NDArray[np.float64], scale: float, offset: float) -> Rungs:
    with np.errstate(invalid="ignore"):
        return Rungs(
            method=method,
            kernel=order.kernel,
            temperature=order.temperatures * abs(scale),
            mean_energy=offset + scale * sums[ENERGY] / sums[VISITS],
            acceptance=sums[FLIPS] / sums[PROPOSALS],
            swap_rate=sums[SWAPS] / sums[OFFERS],
            round_trips=int(sums[ROUND_TRIPS, 0]),
        )


@dataclass(frozen=True)
class Progress:
    """The run so far. Counts and `seconds` carry on across resumes; `improved` marks a new best."""

    round: int
    seconds: float
    objective: int | float
    state: State
    improved: bool
    steps: int
    workers: int
    rungs: Rungs | None


Observer = Callable[[Progress], bool | None]
"""Called once before the first round, then after each. Returning True stops the run."""
