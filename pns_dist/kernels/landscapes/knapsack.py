"""The energy that knapsack is searched under.

Under an energy of minus the value, exchanging two items crosses a barrier of a whole item's value. So weight
is priced at the ratio of the first item that a greedy filling leaves out. What remains of each value, its
profit, is small for the items in doubt, and the penalty for missing the capacity is set to match.
"""

import numpy as np

from pns_dist.kernels.landscapes.models import Sack
from pns_dist.kernels.toolkit.arrays import WIDTH, Array, frozen
from pns_dist.problems.forms import ENERGY_LIMIT, KnapsackForm

CORE_ITEMS = 10


def priced_sack(form: KnapsackForm) -> Sack:
    values, weights = form.values.astype(float), form.weights.astype(float)
    order = _best_first(form)
    left_out = order[np.cumsum(form.weights[order]) > form.capacity]
    price = values[left_out[0]] / weights[left_out[0]] if left_out.size else 0.0
    profits = np.where(weights <= form.capacity, values - price * weights, -abs(values))
    penalty = 0.0
    if price > 0:
        doubtful = np.argsort(abs(profits), kind="stable")[:CORE_ITEMS]
        penalty = float(np.clip(abs(profits[doubtful]).sum() / weights[doubtful].sum(), price / 1000, price))
    reach = abs(profits).sum() + penalty * (weights.sum() + form.capacity)
    unit = ENERGY_LIMIT / 2**12 / max(reach, 1.0)
    weights, profits = (np.pad(row, (0, -form.size % WIDTH)) for row in (form.weights, profits * unit))
    return Sack(
        frozen(form.values), frozen(weights), int(form.capacity), frozen(profits, np.int64), penalty * unit
    )


def _best_first(form: KnapsackForm) -> Array:
    """The items that are worth taking, and can be."""
    items = np.flatnonzero((form.values > 0) & (form.weights <= form.capacity))
    return items[np.argsort(form.weights[items] / form.values[items], kind="stable")]
