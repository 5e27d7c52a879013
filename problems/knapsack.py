"""The 0-1 knapsack problem."""

import math
from collections.abc import Hashable
from fractions import Fraction
from typing import Any

import numpy as np

from pns_dist.problems import exports, frames
from pns_dist.problems.base import TwoValued
from pns_dist.problems.coefficients import (
    Array,
    Number,
    add_up,
    as_number,
    as_printed,
    as_vector,
    is_integral,
    partial_sums,
    peak,
)
from pns_dist.problems.forms import State
from pns_dist.problems.wording import counted


class Knapsack(TwoValued):
    """The value of the chosen items, maximised, while their weights add up to at most the capacity.

    Weights count as the decimals that they print as, so 0.1 and 0.2 fit a capacity of 0.3. Two pandas series
    are matched by label, and the items keep the order of the values.
    """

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
        self._whole_weights, self._denominator = _whole(self._weights)
        self._whole_capacity = math.floor(Fraction(repr(self._capacity)) * self._denominator)

    def _objective(self, ones: Array) -> Number:
        return add_up(partial_sums(self._values[ones]))

    def _feasible(self, ones: Array) -> bool:
        return add_up(partial_sums(self._whole_weights[ones])) <= self._whole_capacity

    def _violations(self, state: State) -> dict[Hashable, Number]:
        if self._feasible(state > 0):
            return {}
        load = Fraction(int(add_up(partial_sums(self._whole_weights[state > 0]))), self._denominator)
        excess = load - Fraction(repr(self._capacity))
        return {"capacity": int(excess) if excess.denominator == 1 else max(float(excess), math.ulp(0))}

    def _to_dimod(self, sign: int) -> Any:
        return exports.knapsack_model(self._values, self._weights, self._capacity)

    def _summary(self) -> str:
        return f"{counted(len(self.variables), 'item')}, capacity {self._capacity:,}"


def _whole(weights: Array) -> tuple[Array, int]:
    """The weights' shortest decimals, as integers over a common denominator."""
    if is_integral(weights):
        return weights, 1
    for places in range(1, 16):
        if peak(weights) * 10**places >= 1e15:  # longer decimals can share a float
            break
        scaled = np.rint(weights * 10**places)
        if (scaled / 10**places == weights).all():
            return scaled.astype(np.int64), 10**places
    fractions = [Fraction(repr(weight)) for weight in weights.tolist()]
    denominator = math.lcm(*{fraction.denominator for fraction in fractions})
    whole = [fraction.numerator * (denominator // fraction.denominator) for fraction in fractions]
    return np.array(whole, dtype=object), denominator
