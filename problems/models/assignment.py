"""The quadratic assignment problem."""

from typing import Any

import numpy as np
from scipy import sparse

from pns_dist.problems.data.bounds import Box, uniform_box
from pns_dist.problems.data.coefficients import (
    Array,
    Number,
    add_up,
    as_array,
    as_coefficients,
    exact_products,
    partial_sums,
)
from pns_dist.problems.forms import State
from pns_dist.problems.inputs import frames
from pns_dist.problems.judge.enumeration import Ranking, rank_permutations
from pns_dist.problems.models import exports
from pns_dist.problems.models.base import Problem
from pns_dist.problems.wording import counted


class QuadraticAssignment(Problem):
    """The sum of flows[i, j] * distances[state[i], state[j]], minimised over the permutations.

    state[i] is the place of item i, from 0. Both matrices are square and of one size; neither need be
    symmetric, and their diagonals count.
    """

    def __init__(self, flows: Any, distances: Any) -> None:
        self._flows, self._distances = _square(flows, "flows"), _square(distances, "distances")
        items, places = len(self._flows), len(self._distances)
        if items != places:
            advice = ": add items with no flows" if items < places else ""
            raise ValueError(f"flows has {counted(items, 'row')}, but distances has {places:,}{advice}")
        super().__init__(range(items), "min", "permutation")

    @property
    def _box(self) -> Box:
        return uniform_box(len(self._flows), 0, len(self._flows) - 1)

    def _value(self, state: State) -> Number:
        return add_up(partial_sums(exact_products(self._flows, self._distances[np.ix_(state, state)])))

    def _rank(self, box: Box, keep: int) -> Ranking | None:
        return rank_permutations(self._flows, self._distances, box, keep)

    def _to_dimod(self, sign: int) -> Any:
        return exports.assignment_model(self._flows, self._distances)

    def _summary(self) -> str:
        return counted(len(self.variables), "item")


def _square(given: Any, name: str) -> Array:
    if frames.is_frame(given):
        given = frames.square(given, None, name)
    array = as_array(given.toarray() if sparse.issparse(given) else given, name)
    if array.shape == (0,):
        array = array.reshape(0, 0)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(f"{name} must be a square matrix, but has shape {array.shape}")
    return as_coefficients(array, lambda row, column: f"{name}[{row}, {column}]")
