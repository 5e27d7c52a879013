"""What observers learn after each round."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pns_dist.kernels.replicas.replica_exchange import (
    ENERGY,
    FLIPS,
    OFFERS,
    PROPOSALS,
    ROUND_TRIPS,
    SWAPS,
    VISITS,
)
from pns_dist.problems.forms import State
from pns_dist.searches.common.search import RungSums


@dataclass(frozen=True)
class Rungs:
    """One search's figures for a round, by rung, coldest first, in the problem's own units.

    `mean_energy` averages the states that a rung held whenever swaps were offered. RF, PNS and tabu move at
    every step, however long Metropolis would have stayed, so under them it is not the Boltzmann mean.
    `swaps` were made, out of `offers`, between a rung and the next hotter one. `swap_rate` is their ratio:
    NaN on the last rung, and wherever none was offered.
    An annealed population is one rung. `round_trips` counts journeys from hottest to coldest and back.
    """

    method: str
    kernel: str
    temperature: NDArray[np.float64]
    mean_energy: NDArray[np.float64]
    acceptance: NDArray[np.float64]
    swap_rate: NDArray[np.float64]
    round_trips: int
    swaps: NDArray[np.int64]
    offers: NDArray[np.int64]


def rungs_of(method: str, kernel: str, reading: RungSums, scale: float, offset: float) -> Rungs:
    temperatures, sums = reading
    with np.errstate(invalid="ignore"):
        return Rungs(
            method=method,
            kernel=kernel,
            temperature=temperatures * abs(scale),
            mean_energy=offset + scale * sums[ENERGY] / sums[VISITS],
            acceptance=sums[FLIPS] / sums[PROPOSALS],
            swap_rate=sums[SWAPS] / sums[OFFERS],
            round_trips=int(sums[ROUND_TRIPS].sum()),
            swaps=sums[SWAPS].astype(np.int64),
            offers=sums[OFFERS].astype(np.int64),
        )


@dataclass(frozen=True)
class Progress:
    """The run so far. Counts and `seconds` carry on across resumes; `improved` marks a new best.

    `violation` is the total by which `state` breaks the constraints: 0 once a feasible state is found.
    """

    round: int
    seconds: float
    objective: int | float
    state: State
    improved: bool
    steps: int
    workers: int
    rungs: Rungs | None
    violation: float = 0


Observer = Callable[[Progress], bool | None]
"""Called once before the first round, then after each. Returning True stops the run."""
