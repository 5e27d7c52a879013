"""Tunes a ladder of temperatures, and cuts its replicas into segments for several blocks.

The *barrier* between two temperatures is the rejection rate that finely spaced rungs between them would add
up to. Replicas travel fastest with about two rungs for each unit of it, evenly spread (Syed, Bouchard-Côté,
Deligiannidis and Doucet). It grows as the square root of a problem's size.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import special

from pns_dist.kernels.replicas.replica_exchange import OFFERS, ROUND_TRIPS, SWAPS, Ladder, exchange_replicas
from pns_dist.kernels.toolkit.arrays import Array, portable
from pns_dist.kernels.toolkit.randomness import new_stream
from pns_dist.searches.common.population_tasks import Ensemble

RUNGS_A_BARRIER = 2
LEAST_BARRIER = 0.05
"""Every gap counts for at least this share of the mean, so that no stretch is left without rungs."""


def geometric(cold: float, hot: float, rungs: int) -> Array:
    return cold * (hot / cold) ** (np.arange(rungs) / max(rungs - 1, 1))


def barriers_of(sums: Array) -> Array:
    """For each pair of neighbouring rungs, from their swaps.

    If energies are Gaussian, a barrier b gives a swap rate of erfc(b * sqrt(pi) / 2). Unlike the rejection
    rate itself, that still tells how wide a gap is when hardly any swap gets across.
    """
    rates = (sums[SWAPS, :-1] + 0.25) / (sums[OFFERS, :-1] + 0.5)
    barriers = portable(special.erfcinv(rates) * 2 / math.sqrt(math.pi))
    return barriers + LEAST_BARRIER * barriers.mean()


def rungs_needed(barriers: Array) -> int:
    return math.ceil(RUNGS_A_BARRIER * barriers.sum()) + 1


def respaced(scale: Array, barriers: Array, rungs: int) -> Array:
    """So many rungs between the same ends, with equal barriers between them.

    `scale` has the present rungs, as anything along which the barrier grows about evenly, such as log T.
    """
    reached = np.concatenate([[0], np.cumsum(barriers)])
    return np.interp(np.linspace(0, reached[-1], rungs), reached, scale)


def segments_of(rungs: int, blocks: int) -> list[tuple[int, int, int]]:
    """For each block: the number of its ladder, its first rung, and the rung after its last.

    One ladder is spread over as many blocks as it has rungs before another is begun.
    """
    segments = []
    for ladder, served in enumerate(range(0, blocks, rungs)):
        count = min(blocks - served, rungs)
        cuts = (rungs * part // count for part in range(count + 1))
        segments += [(ladder, first, end) for first, end in pairwise(cuts)]
    return segments


def segment(ladder: Ensemble, first: int, end: int) -> Ensemble:
    """The replicas on these rungs, in the order of their slots, as a worker that has cached them has them."""
    slots = ladder.slots[first:end]
    rows = np.sort(slots)
    return ladder.chosen(rows)._replace(slots=rows.searchsorted(slots))


def exchanged(ladder: Ensemble, energies: Array, temperatures: Array, seed: int) -> tuple[Ensemble, Array]:
    """Offer a swap to every pair of rungs, which lets replicas cross between segments. Returns the sums
    too."""
    sums, slots, headings = (
        np.zeros((ROUND_TRIPS + 1, temperatures.size)),
        ladder.slots.copy(),
        ladder.headings.copy(),
    )
    exchange_replicas(
        Ladder(portable(temperatures), slots, headings, (True, True), sums), energies, new_stream(seed)
    )
    return ladder._replace(slots=slots, headings=headings), sums
