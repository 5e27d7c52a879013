"""Formulates a knapsack, and fills it by dynamic programming.

That gives the search a good start, and most often the proved optimum.
"""

from dataclasses import dataclass

import numpy as np

from pns_dist.problems.data.coefficients import Array, as_integers, widened
from pns_dist.problems.forms import Bits, Formulation, KnapsackForm
from pns_dist.problems.models.knapsack import Knapsack
from pns_dist.problems.presolve.knapsack.filling import best_filling
from pns_dist.problems.presolve.knapsack.weights import SHARE, shortened
from pns_dist.problems.presolve.scaling import TINIEST, common_divisor, scale_for
from pns_dist.problems.presolve.stack import Reduced

# The work that dynamic programming may do: some tenths of a second, or hundredths if only a start is wanted.
PRESOLVE_WORK, START_WORK = 3_000_000, 200_000
LONG_VALUE_COST = 50  # of that work, to sort an item by its exact value rather than its rounded one


@dataclass(frozen=True)
class Trimming:
    """The undo. A sack that is too heavy in the user's own weights loses items until it fits.

    That befalls a warm start. If the form's `weights` are rounded down, it can befall its states too.
    """

    problem: Knapsack
    form: KnapsackForm
    is_rounded: bool

    def expand(self, values: Bits) -> Bits:
        """One state or rows of them. Rounding has taken less than 1 off each weight, so few need a look."""
        if not self.is_rounded:
            return values
        rows = np.array(values, np.uint8, ndmin=2)
        for row in np.flatnonzero(np.einsum("ij,j->i", rows, self.form.weights + 1) > self.form.capacity):
            rows[row] = self.restrict(rows[row])
        return rows.reshape(values.shape)

    def restrict(self, values: Bits) -> Bits:
        """The poorest items go, or else the cheapest one that is heavy enough."""
        problem = self.problem
        if not problem._violation(values):
            return values
        weights, capacity = widened(problem._whole_weights), problem._whole_capacity
        worths = problem._values.astype(np.float64)
        items = _best_first(worths, problem._weights, np.flatnonzero(values))
        loads = weights[items].cumsum()
        dropped, enough = items[loads > capacity], items[weights[items] >= loads[-1] - capacity]
        if enough.size and worths[enough].min() < worths[dropped].sum():
            dropped = enough[[worths[enough].argmin()]]
        bits = values.copy()
        bits[dropped] = 0
        return bits


def formulate_knapsack(problem: Knapsack, presolve: bool) -> Reduced[Formulation]:
    given, loads = problem._values, shortened(problem)
    scale = scale_for([given], SHARE)
    values = scale(given)
    divisor = common_divisor([values]) or 1
    values //= divisor
    work = PRESOLVE_WORK if presolve else START_WORK
    uses_exact_values = scale.error and given.size * LONG_VALUE_COST < work
    own_loads = loads[:2] if loads.exact else (widened(problem._whole_weights), problem._whole_capacity)
    filling = best_filling(as_integers(given)[0] if uses_exact_values else values, *own_loads, work)
    form = KnapsackForm(values, loads.weights, loads.capacity, filling.bits)
    # Rounded data prove only that nothing beats taking every item of any value, if they all fit.
    everything = (values > 0) & (loads.weights <= loads.capacity)
    conclusive = (loads.exact and not scale.error) or not problem._violation(everything)
    optimum = filling.bits if filling.optimal and (uses_exact_values or not scale.error) else None
    error, warning = scale.error, scale.warning
    if not loads.exact:
        error += 2 * float(np.abs(given.astype(np.float64)).sum()) + TINIEST  # any item may have to go
        if weightless := int(np.count_nonzero((loads.weights == 0) & (problem._weights > 0))):
            warning = (
                f"the weights span too wide a range: the search takes {weightless:,} of them for 0, and may "
                "miss the best state. What it reports still fits. Round the weights to fewer decimal places"
            )
    formulation = Formulation(form, -_dantzig_bound(form), conclusive, warning=warning, optimum=optimum)
    undo = Trimming(problem, form, is_rounded=not loads.exact)
    return Reduced(formulation, (undo,), unit=scale.unit * divisor, error=error)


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
