"""Temperatures of their own for hubs: variables that are coupled far more strongly than most.

At one temperature for all, a hub freezes long before its neighbours have settled, and cannot turn later. So
early in an anneal a variable's temperature is multiplied by (its strength / the median strength) ** exponent,
and the exponent then fades to 0. A variable's *strength* is the most that flipping it can cost.
"""

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.toolkit.arrays import Array, frozen, padded
from pns_dist.kernels.toolkit.compiling import inline
from pns_dist.kernels.toolkit.simd import Vector, convert, full, lane, reinterpret

MOST_LEVEL = 20
LEAST_SPREAD = 4
"""A model has hubs if its second strongest variable has so many times the median strength. The strongest is
left out, since one variable that is joined to all others only stands for a field."""

_LEVEL_EDGES = np.sqrt(np.sqrt(np.ldexp(1.0, 2 * np.arange(-MOST_LEVEL, MOST_LEVEL) + 1)))


def hub_levels(landscape: Landscape) -> Array:
    """Level k stands for about 2 ** (k / 2) times the median strength. All are 0 if the model has no hubs."""
    levels, strengths = np.zeros(padded(landscape.size), np.int8), landscape.bounds
    if strengths.size > 2 and landscape.cost_bound >= LEAST_SPREAD * strengths.min():
        median, second = np.partition(strengths, places := [strengths.size // 2, -2])[places]
        if second >= LEAST_SPREAD * median > 0:
            levels[: strengths.size] = _LEVEL_EDGES.searchsorted(strengths / median) - MOST_LEVEL
    return frozen(levels)


@inline
def hub_factors(levels: Vector, exponent: float) -> Vector:
    """What the temperatures of variables at these levels are multiplied by, as float32.

    Writing x into a float's bits gives 2 ** x to within 6%, and exactly 1 for 0, alike on every CPU.
    """
    bits = convert(convert(levels, np.float32) * (exponent * 2.0**22), np.int32) + (127 << 23)
    return reinterpret(bits, np.float32)


@inline
def hub_factor(level: int, exponent: float) -> float:
    return lane(hub_factors(full(4, level, np.int8), exponent), 0)
