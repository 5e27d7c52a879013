"""A knapsack as a constrained form."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.forms import ROW_LIMIT, ConstrainedForm, KnapsackForm
from pns_dist.problems.presolve.stack import Reduction


@dataclass(frozen=True)
class Items:
    """Only what fits is a state of a knapsack, so an overweight choice loses its least valuable items."""

    weights: Array
    capacity: int
    order: Array  # by falling value for their weight

    def expand(self, values: Array) -> Array:
        bits = values.astype(np.uint8)
        loads = np.cumsum((bits * self.weights)[self.order])
        bits[self.order[loads > self.capacity]] = 0
        return bits

    def restrict(self, values: Array) -> Array:
        return values


def with_capacity_row(form: KnapsackForm) -> Reduction[Any]:
    size, total = form.size, int(form.weights.sum())
    # Weights too long for a row are rounded up, so that whatever meets the row still fits.
    step = 2 * total // ROW_LIMIT + 1 if total >= ROW_LIMIT else 1
    weights = -(-form.weights // step)
    constrained = ConstrainedForm(
        linear=-form.values,
        squares=np.zeros(size, np.int64),
        couplings=sparse.csr_array((size, size), dtype=np.int64),
        tops=np.ones(size, np.int64),
        rows=sparse.csr_array(weights[None, :]),
        lows=np.zeros(1, np.int64),
        highs=np.array([min(form.capacity // step, int(weights.sum()))], np.int64),
    )
    order = np.argsort(form.weights / np.maximum(form.values, 1), kind="stable")
    return Reduction(constrained, (Items(form.weights, form.capacity, order),))
