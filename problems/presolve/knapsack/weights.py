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
    weights, capacity = widened(problem._whole_weights), problem._whole_capacity
    divisor, total = common_divisor([weights]) or 1, int(weights.sum())
    if total // divisor < SHARE:
        return Loads((weights // divisor).astype(np.int64), min(capacity, total) // divisor, True)
    fitting = weights <= capacity
    weights, limit = weights.astype(object) * fitting, SHARE // (1 + int(np.count_nonzero(~fitting)))
    divisor = common_divisor([weights]) or 1
    weights, capacity = weights // divisor, min(capacity, int(weights.sum())) // divisor
    divisor = int(weights.sum()) // limit + 1
    capacity //= divisor
    return Loads(np.where(fitting, weights // divisor, capacity + 1).astype(np.int64), capacity, divisor == 1)
