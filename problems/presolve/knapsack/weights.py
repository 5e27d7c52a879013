"""Brings a knapsack's weights into 64 bits. Every set of items that fitted still does."""

from typing import NamedTuple

import numpy as np

from pns_dist.problems.data.coefficients import Array, widened
from pns_dist.problems.forms import ENERGY_LIMIT
from pns_dist.problems.models.knapsack import Knapsack
from pns_dist.problems.presolve.scaling import common_divisor, common_unit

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
    if weights.sum() >= limit:
        weights, capacity = _closed_up(weights, capacity, problem._weights * fitting)
    divisor = int(weights.sum()) // limit + 1
    capacity //= divisor
    return Loads(np.where(fitting, weights // divisor, capacity + 1).astype(np.int64), capacity, divisor == 1)


def _closed_up(weights: Array, capacity: int, given: Array) -> tuple[Array, int]:
    """Smaller numbers under which just the same sets fit, if the weights are nearly multiples of one step.

    Such weights, like 1/7 or 3 * 0.1, often fill the sack to within their last digits. Those digits only
    break ties between sets of equally many steps, so any step that outweighs them all serves as well.
    """
    heaviest = weights.argmax()
    unit = common_unit([given], float(given[heaviest]) / 2**40)
    if unit is None:
        return weights, capacity
    step = weights[heaviest] // round(given[heaviest] / unit)
    steps, whole_steps = (weights + step // 2) // step, (capacity + step // 2) // step
    residues = weights - steps * step
    spread = int(abs(residues).sum())
    if (shorter := 2 * spread + 2) >= step:
        return weights, capacity
    residue = min(max(capacity - whole_steps * step, -spread - 1), spread)
    return steps * shorter + residues, whole_steps * shorter + residue
