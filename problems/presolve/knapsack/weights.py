"""Brings a knapsack's weights into 64 bits. Every set of items that fitted still does."""

from typing import NamedTuple

import numpy as np

from pns_dist.problems.data.coefficients import Array, widened
from pns_dist.problems.forms import ENERGY_LIMIT
from pns_dist.problems.models.knapsack import Knapsack
from pns_dist.problems.presolve.scaling import common_divisor

SHARE = ENERGY_LIMIT // 4  # for each of the values, the weights and the capacity


class Loads(NamedTuple):
    """Unless they are `exact`, the weights were rounded down, and a set that is just too heavy may fit."""

    weights: Array
    capacity: int
    exact: bool


def shortened(problem: Knapsack) -> Loads:
    """An item that is too heavy on its own is left out of the rounding, and ends just over the capacity."""
    weights, capacity = widened(problem._whole_weights), problem._whole_capacity
    fits = weights <= capacity
    weights = weights * fits
    capacity, divisor = min(capacity, int(weights.sum())), common_divisor([weights]) or 1
    total = int(weights.sum()) + capacity * int(np.count_nonzero(~fits))
    step = divisor * (total // divisor // SHARE + 1)
    short = np.where(fits, weights // step, capacity // step + 1).astype(np.int64)
    return Loads(short, capacity // step, step == divisor)
