"""Turns the ways in which people write linear constraints into rows."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import (
    Array,
    Number,
    as_array,
    as_coefficients,
    as_listed,
    as_number,
    as_printed,
    is_integral,
    peak,
    widened,
)
from pns_dist.problems.data.labels import Labels, locate
from pns_dist.problems.data.rows import Layout, LinearRows
from pns_dist.problems.inputs import frames
from pns_dist.problems.wording import MIXED_INTEGER

_RELATIONS = {"<=": "<=", ">=": ">=", "==": "==", "=": "=="}


class Constraint:
    """sum(coefficients[v] * v) <= bound, or ">=", or "==".

    `coefficients` is {variable: c}, or a sequence with one for each variable of the model. Without a `name`,
    a constraint is called c0, c1, ... by its position in the model.
    """

    def __init__(self, coefficients: Any, relation: str, bound: float, name: Hashable = None) -> None:
        whose = "a constraint" if name is None else f"constraint {name!r}"
        if not isinstance(relation, str) or relation not in _RELATIONS:
            raise ValueError(f"the relation of {whose} must be '<=', '>=' or '==', not {relation!r}")
        if not isinstance(name, Hashable):
            raise ValueError(f"a constraint's name must be hashable, such as a string, not {name!r}")
        self._relation, self._name = _RELATIONS[relation], name
        self._bound = as_number(as_printed(bound), f"the bound of {whose}")
        self._keys: list[Hashable] | None = None
        if frames.is_series(coefficients):
            if not coefficients.index.is_unique:
                raise ValueError(f"{whose} has a label twice: give each variable one coefficient")
            self._keys = list(coefficients.index)
        if isinstance(coefficients, Mapping):
            self._keys, self._values = list(coefficients), list(coefficients.values())
        elif (array := as_array(as_printed(coefficients), f"the coefficients of {whose}")).ndim == 1:
            self._values = array.tolist()
        else:
            raise ValueError(
                f"the coefficients of {whose} must be a dict or a flat sequence; "
                "for a matrix, use scipy.optimize.LinearConstraint"
            )

    def __repr__(self) -> str:
        given = self._values if self._keys is None else dict(zip(self._keys, self._values, strict=True))
        name = "" if self._name is None else f", name={self._name!r}"
        return f"Constraint({given!r}, {self._relation!r}, {self._bound!r}{name})"


def as_list(constraints: Any) -> list[Any]:
    """One constraint or several, each ours or SciPy's."""
    is_many = isinstance(constraints, Iterable) and not isinstance(constraints, str | Mapping)
    listed = list(constraints) if is_many else [constraints]
    for position, item in enumerate(listed):
        if type(item).__name__ == "NonlinearConstraint":
            raise ValueError(f"constraints[{position}] is not linear: {MIXED_INTEGER}")
        if not isinstance(item, Constraint) and not all(hasattr(item, part) for part in ("A", "lb", "ub")):
            raise ValueError(
                f"constraints[{position}] must be a Constraint or a scipy.optimize.LinearConstraint, "
                f"not {type(item).__name__}"
            )
    return listed


def mentions(constraints: list[Any]) -> Iterable[Hashable]:
    return chain.from_iterable(item._keys or () for item in constraints if isinstance(item, Constraint))


def width(constraint: Any) -> int | None:
    """How many variables a constraint has coefficients for, if it gives them by position."""
    if isinstance(constraint, Constraint):
        return len(constraint._values) if constraint._keys is None else None
    return int(np.shape(constraint.A)[-1])


def refuse_products(constraints: list[Any], variables: set[Hashable]) -> None:
    """A key such as ("a", "b") would otherwise pass for a third variable."""
    for position, item in enumerate(constraints):
        for key in mentions([item]):
            if isinstance(key, tuple) and len(key) > 1 and variables.issuperset(key):
                whose = f"constraints[{position}]" if item._name is None else f"constraint {item._name!r}"
                raise ValueError(
                    f"{whose} holds the product {key!r}, but must be linear: {MIXED_INTEGER}. "
                    "If that is the label of one variable, list the labels in `variables`"
                )


def as_rows(constraints: list[Any], labels: Labels) -> LinearRows:
    ours = [item for item in constraints if isinstance(item, Constraint)]
    own_columns = locate(list(mentions(ours)), labels)[1]
    names: list[Hashable] = []
    lengths: list[int] = []
    columns: list[Array] = [np.zeros(0, np.int32)]
    values, lows, highs, taken = [], [], [], 0
    for position, item in enumerate(constraints):
        if width(item) not in (None, len(labels)):
            raise ValueError(
                f"constraints[{position}] has coefficients for {width(item):,} variables, "
                f"but the model has {len(labels):,}"
            )
        if isinstance(item, Constraint):
            count = len(item._values)
            columns.append(np.arange(count) if item._keys is None else own_columns[taken : taken + count])
            taken += len(item._keys or ())
            names.append(item._name)
            lengths.append(count)
            values += item._values
            lows.append(-math.inf if item._relation == "<=" else item._bound)
            highs.append(math.inf if item._relation == ">=" else item._bound)
            continue
        block, entries = _matrix(item.A, f"constraints[{position}].A")
        names += [None] * len(block)
        lengths += block.lengths.tolist()
        columns.append(block.columns)
        values += entries.tolist()
        lows += _sides(item.lb, len(block), f"constraints[{position}].lb")
        highs += _sides(item.ub, len(block), f"constraints[{position}].ub")
    layout = Layout.of(lengths, np.concatenate(columns).astype(np.int32))
    return checked_rows(names, layout, values, lows, highs, labels=labels)


def checked_rows(
    names: Sequence[Hashable],
    layout: Layout,
    values: list[Any],
    lows: list[Any],
    highs: list[Any],
    *,
    labels: Labels,
) -> LinearRows:
    """From lists of numbers that are yet to be checked. No row may hold a column twice."""
    named = _completed(names)

    def entry(index: int) -> str:
        row = int(layout.starts.searchsorted(index, side="right")) - 1
        return f"the coefficient of {labels[layout.columns[index]]!r} in constraint {named[row]!r}"

    def side(numbers: list[Any], missing: float) -> Array:
        absent = np.array([number == missing for number in numbers], bool)
        finite = [0 if number == missing else number for number in numbers]
        array = _unrounded(finite, lambda row: f"the bound of constraint {named[row]!r}").astype(object)
        array[absent] = missing
        return array

    return LinearRows(named, layout, _unrounded(values, entry), side(lows, -math.inf), side(highs, math.inf))


def default_name(position: int) -> str:
    return f"c{position}"


def _completed(names: Sequence[Hashable]) -> list[Hashable]:
    uses = Counter(name for name in names if name is not None)
    for name, count in uses.most_common(1):
        if count > 1:
            raise ValueError(f"{count:,} constraints are called {name!r}: give each a name of its own")

    def unused(name: str) -> str:
        return unused(name + "_") if name in uses else name

    return [unused(default_name(position)) if name is None else name for position, name in enumerate(names)]


def _matrix(matrix: Any, name: str) -> tuple[Layout, Array]:
    if sparse.issparse(matrix):
        listed = matrix.tocoo()
        rows, columns = listed.row, listed.col
        data = as_coefficients(as_printed(listed.data), lambda at: f"{name}[{rows[at]}, {columns[at]}]")
        summed = sparse.csr_array(
            (data.astype(np.result_type(data, np.int64)), (rows, columns)), listed.shape
        )
        return Layout(summed.indptr, summed.indices), summed.data
    dense = np.atleast_2d(as_array(as_printed(matrix), name))
    dense = as_coefficients(dense, lambda row, column: f"{name}[{row}, {column}]")
    rows, columns = np.nonzero(dense)
    return Layout.of(np.bincount(rows, minlength=len(dense)), columns), widened(dense[rows, columns])


def _sides(given: Any, count: int, name: str) -> list[Any]:
    array = as_array(as_printed(given), name)
    if array.shape not in ((), (1,), (count,)):
        raise ValueError(f"{name} has shape {array.shape}, but there are {count:,} rows")
    return list(np.broadcast_to(array, count).tolist())


def _unrounded(numbers: list[Number], name: Callable[[int], str]) -> Array:
    """Like `as_listed`, but as objects if floats would otherwise round a long integer."""
    array = as_listed(numbers, name)
    if is_integral(array) or peak(array) < 2**53:
        return array
    return np.array([as_number(number, "a coefficient") for number in numbers], object)
