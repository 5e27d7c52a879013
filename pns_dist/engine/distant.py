"""Finds good states that are far from the best, for a run that is to keep states a `distance` apart.

Where one deep valley draws in every search, they report nothing else. The next best states at a distance then
lie on that valley's sides, so a short tabu walk from its bottom finds them.
"""

import numpy as np

from pns_dist.engine.codec import StateCodec
from pns_dist.kernels.constrained.moves import INFEASIBLE
from pns_dist.kernels.probe import Probe
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.workers.task import Found

# All set by hand. A walk has STEPS_PER_FLIP steps for each flip of the distance, and SPARE_STEPS more.
STEPS_PER_FLIP, SPARE_STEPS, TENURE = 2, 30, 7
MOST_WORK, STEP_OVERHEAD = 10**9, 10**5  # in numbers read; all the walks together get about a second


def can_afford(codec: StateCodec, distance: int, count: int) -> bool:
    """Each step reads the whole model, and compares every kept state."""
    step = codec.model_size + count * codec.landscape.size + STEP_OVERHEAD
    return count * _steps(distance) * step < MOST_WORK


def walk_away(probe: Probe, kept: list[Array], distance: int) -> Found | None:
    """The best feasible state that a walk from kept[0] meets, at the distance from all that are kept."""
    landscape, best = probe.landscape, None
    others = np.array([landscape.unpack(state) for state in kept])
    bits, free_from = others[0].copy(), np.zeros(landscape.size, np.int64)
    for step in range(_steps(distance)):
        merits, differs = probe.neighbour_merits(landscape.pack(bits)), others != bits
        shortfalls = np.maximum(distance - differs.sum(axis=1, keepdims=True) + 2 * differs - 1, 0).sum(
            axis=0
        )
        ranks = np.where((free_from > step) | (merits >= INFEASIBLE), np.inf, shortfalls)
        choices = np.flatnonzero(ranks == ranks.min())
        flip = choices[merits[choices].argmin()]
        bits[flip], free_from[flip] = 1 - bits[flip], step + 1 + min(TENURE, landscape.size // 4)
        if not shortfalls[flip] and merits[flip] < (best.energy if best else INFEASIBLE):
            best = Found(int(merits[flip]), landscape.pack(bits))
    return best


def _steps(distance: int) -> int:
    return STEPS_PER_FLIP * distance + SPARE_STEPS
