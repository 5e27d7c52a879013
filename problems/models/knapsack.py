"""The 0-1 knapsack problem."""

import math
from typing import Any

import numpy as np

from pns_dist.problems.data.coefficients import (
    Array,
    Number,
    add_up,
    as_number,
    as_printed,
    as_vector,
    partial_sums,
)
from pns_dist.problems.data.matrices import Entries
from pns_dist.problems.data.rows import Layout, NamedRows
from pns_dist.problems.inputs import frames
from pns_dist.problems.judge.enumeration import ExactTerms, QuadraticTerms
from pns_dist.problems.judge.feasibility import RowJudge
from pns_dist.problems.models import exports
from pns_dist.problems.models.base import TwoValued
from pns_dist.problems.wording import counted


class Knapsack(TwoValued):
    """The value of the chosen items, maximised, while their weights add up to at most the capacity.

    Weights count as exactly the decimals that they print as, so 0.1 and 0.2 fit a capacity of 0.3. Two pandas
    series are matched by label, and the items keep the order of the values.
    """

    _rows: NamedRows
    _judge: RowJudge
    _tolerance: float | None = 0.0

    def __init__(self, values: Any, weights: Any, capacity: float) -> None:
        if frames.is_series(values):
            weights = frames.in_order(weights, values.index, "weights", "values")
        self._values = as_vector(values, "values")
        self._weights = as_vector(as_printed(weights), "weights")
        self._capacity = as_number(as_printed(capacity), "the capacity")
        if self._values.size != self._weights.size:
            raise ValueError(f"there are {self._values.size:,} values, but {self._weights.size:,} weights")
        for index in np.flatnonzero(self._weights < 0):
            raise ValueError(f"weights[{index}] is {self._weights[index]}, but must not be negative")
        if self._capacity < 0:
            raise ValueError(f"the capacity is {self._capacity}, but must not be negative")
        super().__init__(range(self._values.size), "max", "binary")
        layout = Layout.of([self._values.size], np.arange(self._values.size, dtype=np.int32))
        lows, highs = (np.array([side], object) for side in (-math.inf, self._capacity))
        self._rows = NamedRows(["capacity"], layout, self._weights, lows, highs)

    @property
    def _whole_weights(self) -> Array:
        """The weights in the judge's whole numbers."""
        row = self._judge.whole
        weights = np.zeros(self._values.size, row.values.dtype)
        weights[row.layout.columns] = row.values
        return weights

    @property
    def _whole_capacity(self) -> int:
        return int(self._judge.whole.highs[0])

    def _objective(self, ones: Array) -> Number:
        return add_up(partial_sums(self._values[ones]))

    def _exact_terms(self) -> ExactTerms | None:
        return QuadraticTerms.of(self._values, Entries.empty(self._values.size), "max")

    def _to_dimod(self, sign: int) -> Any:
        terms = self._values, Entries.empty(self._values.size), 0
        return exports.constrained_model(self.variables, self._box, *terms, self._rows, sign)

    def _summary(self) -> str:
        return f"{counted(len(self.variables), 'item')}, capacity {self._capacity:,}"
