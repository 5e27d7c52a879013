"""Formulates a knapsack."""

import math

import numpy as np

from pns_dist.problems.coefficients import Array, peak, widened
from pns_dist.problems.forms import ENERGY_LIMIT, Bits, KnapsackForm
from pns_dist.problems.formulate.draft import Draft
from pns_dist.problems.formulate.scaling import Coefficients, choose_scale, common_divisor
from pns_dist.problems.knapsack import Knapsack

SHARE = ENERGY_LIMIT // 4  # for each of the values, the weights and the capacity


def draft_knapsack(problem: Knapsack) -> Draft:
    total = float(np.abs(problem._values.astype(np.float64)).sum())
    given = problem._values
    data = Coefficients([lambda: [given]], [given], int(np.count_nonzero(given)), peak(given), total)
    scale = choose_scale(data, limit=SHARE)
    values = scale(problem._values)
    divisor = common_divisor([values]) or 1
    weights, capacity, exact = _weights(widened(problem._whole_weights), problem._whole_capacity)
    form = KnapsackForm(values // divisor, weights, capacity)

    def restrict(bits: Bits) -> Bits:
        """Rounding the weights up can overfill a sack that was just full, so its poorest items go."""
        order = _best_first(form, np.flatnonzero(bits))
        bits[order[weights[order].cumsum() > capacity]] = 0
        return bits

    # Rounded data prove only that nothing beats taking every item of any value.
    bound = _dantzig_bound(form) if exact and not scale.error else int(form.values[form.values > 0].sum())
    error = scale.error if exact else scale.error + math.ulp(0.0)  # the form lacks some of the states
    return Draft(form, scale.unit * divisor, -bound, restrict=restrict, error=error, warning=scale.warning)


def _weights(weights: Array, capacity: int) -> tuple[Array, int, bool]:
    """64-bit weights and capacity under which no more fits than before, and whether just the same does."""
    if int(weights.sum()) >= SHARE:
        weights = np.minimum(weights.astype(object), capacity + 1)
    divisor, total = common_divisor([weights]) or 1, int(weights.sum())
    exact = total // divisor < SHARE
    if not exact:
        divisor = total // SHARE + 1
    rounded = (-(-weights // divisor)).astype(np.int64)
    if capacity >= total:
        return rounded, int(rounded.sum()), exact
    room = capacity // divisor
    if room:  # an item that fits by itself still does
        rounded[(weights <= capacity) & (rounded > room)] = room
    return rounded, room, exact


def _best_first(form: KnapsackForm, items: Array) -> Array:
    return items[np.argsort(-form.values[items] / np.maximum(form.weights[items], 1e-30), kind="stable")]


def _dantzig_bound(form: KnapsackForm) -> int:
    """The value that would fit if one item could be split, rounded down."""
    order = _best_first(form, np.flatnonzero((form.values > 0) & (form.weights <= form.capacity)))
    values, weights = form.values[order], form.weights[order]
    split = int(np.searchsorted(weights.cumsum(), form.capacity, side="right"))
    if split == order.size:
        return int(values.sum())
    # Charging for weight at the split item's rate gives a true bound even if floats misordered the items.
    value, weight = int(values[split]), int(weights[split])
    surpluses = values.astype(object) * weight - weights.astype(object) * value
    return (value * form.capacity + int(surpluses[surpluses > 0].sum())) // weight
