"""Gives a knapsack an energy in which single flips can exchange one item for another.

If the energy were minus the value, an exchange would first have to climb by a whole item's value. So weight
gets a price, as in the linear relaxation: the value per weight of the first item that a greedy filling leaves
out. An item's profit is its value less the price of its weight. Profits are near zero for the core, the items
that are in doubt. The penalty for each unit of load over or under the capacity matches the core's profit per
weight.
"""

import numpy as np

from pns_dist.kernels.landscapes.models import Sack
from pns_dist.kernels.toolkit.arrays import WIDTH, Array, frozen
from pns_dist.problems.forms import ENERGY_LIMIT, KnapsackForm

CORE_ITEMS = 10  # how many items count as the core; set by hand


def priced_sack(form: KnapsackForm) -> Sack:
    values, weights = form.values.astype(float), form.weights.astype(float)
    order = _by_value_per_weight(form)
    left_out = order[np.cumsum(form.weights[order]) > form.capacity]
    price = values[left_out[0]] / weights[left_out[0]] if left_out.size else 0.0
    profits = np.where(weights <= form.capacity, values - price * weights, -abs(values))
    penalty = 0.0
    if price > 0:
        core = np.argsort(abs(profits), kind="stable")[:CORE_ITEMS]
        penalty = float(np.clip(abs(profits[core]).sum() / weights[core].sum(), price / 1000, price))
    energy_bound = abs(profits).sum() + penalty * (weights.sum() + form.capacity)
    unit = ENERGY_LIMIT / 2**12 / max(energy_bound, 1.0)
    weights, profits = (np.pad(row, (0, -form.size % WIDTH)) for row in (form.weights, profits * unit))
    return Sack(
        frozen(form.values), frozen(weights), int(form.capacity), frozen(profits, np.int64), penalty * unit
    )


def _by_value_per_weight(form: KnapsackForm) -> Array:
    """The items that have a value and fit on their own, best first."""
    items = np.flatnonzero((form.values > 0) & (form.weights <= form.capacity))
    return items[np.argsort(form.weights[items] / form.values[items], kind="stable")]
