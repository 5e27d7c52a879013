"""A linear or quadratic objective over bits and integers, under linear constraints."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pns_dist.problems.data.bounds import Box, as_box
from pns_dist.problems.data.coefficients import (
    Array,
    Number,
    add_up,
    as_number,
    as_vector,
    exact_products,
    partial_sums,
    widened,
)
from pns_dist.problems.data.labels import Variables, optional
from pns_dist.problems.data.matrices import Entries, stored
from pns_dist.problems.data.rows import LinearRows
from pns_dist.problems.forms import State
from pns_dist.problems.inputs import constraints as linear_constraints
from pns_dist.problems.judge.enumeration import ExactTerms, QuadraticTerms
from pns_dist.problems.judge.feasibility import RowJudge
from pns_dist.problems.models import exports
from pns_dist.problems.models.base import Problem
from pns_dist.problems.models.objectives import OtherMentions, read_linear, read_objective
from pns_dist.problems.wording import counted


class Constrained(Problem):
    """An objective under linear constraints. Variables are bits, unless `bounds` makes them integers.

    Args:
        objective: A Qubo, an Ising model or a MaxCut; a square matrix Q, for x'Qx; a flat array c, for c'x;
            a dict of {variable: c} and {(u, v): c}; or None, if any feasible state will do. The diagonal of
            Q, like the key (u, u), multiplies the square of an integer.
        constraints: Each is a Constraint or a scipy.optimize.LinearConstraint.
        bounds: {variable: (low, high)}, one such pair for all, or a list of them. An end may be None if the
            constraints imply one. "spin" in place of a pair makes a variable -1 or 1.
        linear, offset: More terms for the objective: {variable: c} or a flat array, and a constant.
        sense: "min" or "max". By default that of the objective, if it has one, or else "min".
        variables: A count or the labels in order. By default the objective's rows, or else all the labels
            that are mentioned, sorted.
    """

    _rows: LinearRows
    _judge: RowJudge

    def __init__(
        self,
        objective: Any,
        constraints: Any = (),
        bounds: Any = None,
        *,
        linear: Any = None,
        offset: float = 0,
        sense: str | None = None,
        variables: Variables = None,
    ) -> None:
        listed = [] if isinstance(constraints, LinearRows) else linear_constraints.as_list(constraints)
        named = list(dict.fromkeys(linear_constraints.mentions(listed)))
        named += [label for part in (bounds, linear) if isinstance(part, Mapping) for label in part]
        count = next((size for size in map(linear_constraints.width, listed) if size is not None), None)
        terms = read_objective(objective, optional(variables), OtherMentions(named, count))
        labels = terms.labels
        if variables is None and any(isinstance(label, tuple) for label in named):
            linear_constraints.refuse_products(listed, set(labels))
        self._rows = (
            constraints if isinstance(constraints, LinearRows) else linear_constraints.as_rows(listed, labels)
        )
        self._bounds = as_box(bounds, labels, terms.spins)
        vartype = "binary" if self._bounds.bits.all() else "spin" if self._bounds.spins.all() else "integer"
        super().__init__(labels, terms.sense if sense is None else sense, vartype)
        self._matrix = stored(terms.matrix) if vartype == "binary" else terms.matrix.entries()
        self._linear = (
            terms.linear if linear is None else _sum(terms.linear, read_linear(linear, labels, "linear"))
        )
        self._offset = add_up([as_number(part, "the offset") for part in (terms.offset, offset)])

    @property
    def _box(self) -> Box:
        return self._bounds

    def _value(self, state: State) -> Number:
        matrix = self._matrix
        if isinstance(matrix, Entries) and self.vartype != "binary":
            products = partial_sums(exact_products(matrix.values, state[matrix.rows], state[matrix.columns]))
        else:
            products = matrix.within(state > 0)
        return add_up([self._offset, *partial_sums(exact_products(self._linear, state)), *products])

    def _exact_terms(self) -> ExactTerms | None:
        return QuadraticTerms.of(self._linear, self._matrix, self.sense)

    def _to_dimod(self, sign: int) -> Any:
        terms = self._linear, self._matrix.entries(), self._offset
        return exports.constrained_model(self.variables, self._bounds, *terms, self._rows, sign)

    def _summary(self) -> str:
        return f"{counted(len(self.variables), 'variable')}, {counted(len(self._rows), 'constraint')}"


def _sum(first: Array, second: Array) -> Array:
    if not np.any(first):
        return second
    return as_vector(widened(first).astype(object) + widened(second).astype(object), "linear")
