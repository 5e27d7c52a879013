"""Formulates a knapsack."""

from dataclasses import replace
from functools import partial

import numpy as np

from pns_dist.problems.data.coefficients import Array, peak, widened
from pns_dist.problems.forms import Bits, KnapsackForm
from pns_dist.problems.models.knapsack import Knapsack
from pns_dist.problems.presolve.draft import Draft
from pns_dist.problems.presolve.knapsack.filling import best_filling
from pns_dist.problems.presolve.knapsack.weights import SHARE, shortened
from pns_dist.problems.presolve.scaling import Coefficients, choose_scale, common_divisor
from pns_dist.problems.presolve.units import as_integers

# The work that dynamic programming may do: some tenths of a second, or hundredths if only a start is wanted.
PRESOLVE_WORK, START_WORK = 3_000_000, 200_000
LONG_VALUE_COST = 50  # of that work, to sort an item by its exact value rather than its rounded one


def draft_knapsack(problem: Knapsack, presolve: bool) -> Draft:
    given, loads = problem._values, shortened(problem)
    total = float(np.abs(given.astype(np.float64)).sum())
    data = Coefficients([lambda: [given]], [given], int(np.count_nonzero(given)), peak(given), total)
    scale = choose_scale(data, limit=SHARE)
    values = scale(given)
    divisor = common_divisor([values]) or 1
    values //= divisor
    work = PRESOLVE_WORK if presolve else START_WORK
    lengthen = scale.error and given.size * LONG_VALUE_COST < work
    filling = best_filling(
        as_integers(given)[0] if lengthen else values,
        *((loads.weights, loads.capacity) if loads.exact else _own_loads(problem)),
        work,
    )
    form = KnapsackForm(values, loads.weights, loads.capacity, filling.bits)
    # Rounded data prove only that nothing beats taking every item of any value, if they all fit.
    everything = (values > 0) & (loads.weights <= loads.capacity)
    draft = Draft(
        form,
        scale.unit * divisor,
        -_dantzig_bound(form),
        restrict=partial(_trimmed, problem),
        error=scale.error,
        conclusive=(loads.exact and not scale.error) or problem._feasible(everything),
        warning=scale.warning,
        optimum=filling.bits if filling.optimal and (lengthen or not scale.error) else None,
    )
    if loads.exact:
        return draft
    weightless = int(np.count_nonzero((loads.weights == 0) & (problem._weights > 0)))
    warning = (
        f"the weights span too wide a range: the search takes {weightless:,} of them for 0, and may miss the "
        "best state. What it reports still fits. Round the weights to fewer decimal places"
    )
    return replace(
        draft,
        expand=partial(_made_to_fit, problem, form),
        error=scale.error + 2 * total + np.finfo(float).tiny,  # any of the items may have to go
        warning=warning if weightless else scale.warning,
    )


def _own_loads(problem: Knapsack) -> tuple[Array, int]:
    return widened(problem._whole_weights), problem._whole_capacity


def _made_to_fit(problem: Knapsack, form: KnapsackForm, bits: Bits) -> Bits:
    """One state or rows of them. Rounding has taken less than 1 off each weight, so few need a look."""
    rows = np.array(bits, np.uint8, ndmin=2)
    for row in np.flatnonzero(np.einsum("ij,j->i", rows, form.weights + 1) > form.capacity):
        rows[row] = _trimmed(problem, rows[row])
    return rows.reshape(bits.shape)


def _trimmed(problem: Knapsack, bits: Bits) -> Bits:
    """A sack that is too heavy loses its poorest items, or else the cheapest one that is heavy enough."""
    if problem._feasible(bits > 0):
        return bits
    (weights, capacity), values = _own_loads(problem), problem._values.astype(np.float64)
    items = _best_first(values, problem._weights, np.flatnonzero(bits))
    loads = weights[items].cumsum()
    dropped, enough = items[loads > capacity], items[weights[items] >= loads[-1] - capacity]
    if enough.size and values[enough].min() < values[dropped].sum():
        dropped = enough[[values[enough].argmin()]]
    bits = bits.copy()
    bits[dropped] = 0
    return bits


@np.errstate(over="ignore")
def _best_first(values: Array, weights: Array, items: Array) -> Array:
    density = values[items] / np.maximum(weights[items].astype(np.float64), np.finfo(float).tiny)
    return items[np.lexsort((-density, values[items] <= 0))]


def _dantzig_bound(form: KnapsackForm) -> int:
    """The value that would fit if one item could be split, rounded down."""
    items = np.flatnonzero((form.values > 0) & (form.weights <= form.capacity))
    order = _best_first(form.values, form.weights, items)
    values, weights = form.values[order], form.weights[order]
    split = int(np.searchsorted(weights.cumsum(), form.capacity, side="right"))
    if split == order.size:
        return int(values.sum())
    # Charging for weight at the split item's rate gives a true bound even if floats misordered the items.
    value, weight = int(values[split]), int(weights[split])
    surpluses = values.astype(object) * weight - weights.astype(object) * value
    return (value * form.capacity + int(surpluses[surpluses > 0].sum())) // weight
