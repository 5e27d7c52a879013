"""A linear or quadratic objective over bits and integers, under constraints that may be quadratic or soft."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from itertools import chain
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
from pns_dist.problems.data.grid import NoGrid, find_steps
from pns_dist.problems.data.labels import Labels, Variables, optional
from pns_dist.problems.data.matrices import Entries, stored
from pns_dist.problems.data.rows import NamedRows
from pns_dist.problems.forms import State
from pns_dist.problems.inputs import constraints as inputs
from pns_dist.problems.inputs.containers import is_dict
from pns_dist.problems.inputs.states import as_state
from pns_dist.problems.judge.enumeration import ExactTerms, QuadraticTerms
from pns_dist.problems.judge.feasibility import RowJudge
from pns_dist.problems.models import exports
from pns_dist.problems.models.base import Problem
from pns_dist.problems.models.objectives import OtherMentions, read_linear, read_objective
from pns_dist.problems.wording import ContinuousVariable, counted


class Constrained(Problem):
    """An objective under constraints. Variables are bits, unless `bounds` makes them integers.

    Args:
        objective: A Qubo, an Ising model or a MaxCut; a square matrix Q, for x'Qx; a flat array c, for c'x;
            a dict of {variable: c} and {(u, v): c}; or None, if any feasible state will do. The diagonal of
            Q, like the key (u, u), multiplies the square of an integer.
        constraints: Each is a Constraint or a scipy.optimize.LinearConstraint.
        bounds: {variable: (low, high)}, one such pair for all, or a list of them. An end may be None, for no
            bound. "spin" in place of a pair makes a variable -1 or 1.
        linear, offset: More terms for the objective: {variable: c} or a flat array, and a constant.
        sense: "min" or "max". By default that of the objective, if it has one, or else "min".
        variables: A count or the labels in order. By default the objective's rows, or else all the labels
            that are mentioned, sorted.
    """

    _rows: NamedRows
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
        listed = [] if isinstance(constraints, NamedRows) else inputs.as_list(constraints)
        stated = [label for part in (bounds, linear) if isinstance(part, Mapping) for label in part]
        count = next((size for size in map(inputs.width, listed) if size is not None), None)
        keys, given = list(dict.fromkeys(inputs.mentions(listed))), optional(variables)
        products = dict.fromkeys(_products_among(keys, objective, given, OtherMentions(stated, count)))
        named = [key for key in keys if key not in products] + [*chain(*products), *stated]
        terms = read_objective(objective, given, OtherMentions(named, count))
        labels = terms.labels
        self._rows = (
            constraints if isinstance(constraints, NamedRows) else inputs.as_rows(listed, labels, [*products])
        )
        box = self._bounds = as_box(bounds, labels, terms.spins)
        vartype = (
            "binary" if box.bits.all() else "spin" if box.spins.all() else "mixed" if box.reals else "integer"
        )
        super().__init__(labels, terms.sense if sense is None else sense, vartype)
        self._matrix = stored(terms.matrix) if vartype == "binary" else terms.matrix.entries()
        self._linear = (
            terms.linear if linear is None else _sum(terms.linear, read_linear(linear, labels, "linear"))
        )
        self._offset = add_up([as_number(part, "the offset") for part in (terms.offset, offset)])
        if box.reals:
            self._steps(box)

    def penalties(self, state: Any) -> dict[Hashable, Number]:
        """What each soft constraint that a state breaks costs, by name, the dearest first.

        The objective includes these costs. They are added if it is minimised, and otherwise taken off.
        """
        rows, costs = self._judge.costs(as_state(self, state))
        return dict(sorted(zip(self._row_names(rows), costs, strict=True), key=lambda item: -item[1]))

    @property
    def _box(self) -> Box:
        return self._bounds

    def _value(self, state: State) -> Number:
        matrix = self._matrix
        if isinstance(matrix, Entries) and self.vartype != "binary":
            products = partial_sums(exact_products(matrix.values, state[matrix.rows], state[matrix.columns]))
        else:
            products = matrix.within(state > 0)
        cost = (
            self._judge.total_cost(state) * (1 if self.sense == "min" else -1)
            if self._rows.weights.any()
            else 0
        )
        return add_up([self._offset, *partial_sums(exact_products(self._linear, state)), *products, cost])

    def _steps(self, box: Box) -> dict[int, Fraction]:
        """The step in which to search each continuous variable. Refuses any that has none."""
        entries, in_products = self._matrix.entries(), np.zeros(box.lows.size, bool)
        in_products[entries.rows] = in_products[entries.columns] = True
        try:
            return find_steps(self._judge.whole, box, in_products)
        except NoGrid as found:
            raise ContinuousVariable(self.variables[found.positions[0]], len(found.positions)) from None

    def _exact_terms(self) -> ExactTerms | None:
        return QuadraticTerms.of(self._linear, self._matrix, self.sense, weights=self._rows.weights)

    def _to_dimod(self, sign: int) -> Any:
        terms = self._linear, self._matrix.entries(), self._offset
        return exports.constrained_model(self.variables, self._bounds, *terms, self._rows, sign)

    def _summary(self) -> str:
        return f"{counted(len(self.variables), 'variable')}, {counted(len(self._rows), 'constraint')}"


def _products_among(
    keys: list[Hashable], objective: Any, labels: Labels | None, others: OtherMentions
) -> list[Any]:
    """Those of the constraints' keys that are products, and not the labels of variables."""
    if not any(isinstance(key, tuple | frozenset) for key in keys):
        return []
    if labels is not None:
        stated = known = set(labels)
    elif objective is None or is_dict(objective):
        stated, terms = (
            {*others.named, *range(others.width or 0)},
            dict.fromkeys(objective or {}).keys() - keys,
        )
        parts = (key if isinstance(key, tuple | frozenset) and key not in stated else [key] for key in terms)
        known = stated.union(keys, *parts)
    else:
        stated = set(read_objective(objective, None, others).labels)
        known = stated.union(keys)
    return inputs.find_products((key for key in keys if key not in stated), known, labels is not None)


def _sum(first: Array, second: Array) -> Array:
    if not np.any(first):
        return second
    return as_vector(widened(first).astype(object) + widened(second).astype(object), "linear")
