"""Turns the ways in which people write constraints into rows."""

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
from pns_dist.problems.data.rows import NO_PAIRS, PENALTIES, Layout, NamedRows, Pairs, Softness
from pns_dist.problems.inputs import frames
from pns_dist.problems.wording import MIXED_INTEGER, listed

_RELATIONS = {"<=": "<=", ">=": ">=", "==": "==", "=": "=="}


class Constraint:
    """sum(coefficients[v] * v) <= bound, or ">=", or "==".

    `coefficients` is {variable: c}, or a sequence with one for each variable of the model. A key (u, v) is
    a product, if u and v are variables of the model. Without a `name`, a constraint is called c0, c1, ... by
    its position in the model.

    A `weight` makes the constraint soft: a state that breaks it is feasible, but its objective is worse. The
    `penalty` says by how much: the weight times the violation ("linear"), times its square ("quadratic"), or
    just the weight ("constant").
    """

    def __init__(
        self,
        coefficients: Any,
        relation: str,
        bound: float,
        name: Hashable = None,
        *,
        weight: float | None = None,
        penalty: str = "linear",
    ) -> None:
        whose = "a constraint" if name is None else f"constraint {name!r}"
        if not isinstance(relation, str) or relation not in _RELATIONS:
            raise ValueError(f"the relation of {whose} must be '<=', '>=' or '==', not {relation!r}")
        if not isinstance(name, Hashable):
            raise ValueError(f"a constraint's name must be hashable, such as a string, not {name!r}")
        if not isinstance(penalty, str) or penalty not in PENALTIES:
            raise ValueError(f"the penalty of {whose} must be one of {listed(PENALTIES)}, not {penalty!r}")
        is_hard = weight is None or (isinstance(weight, float) and weight == math.inf)
        self._weight = 0 if is_hard else as_number(weight, f"the weight of {whose}")
        if not is_hard and self._weight <= 0:
            raise ValueError(
                f"the weight of {whose} must be above 0, or None if it must hold, not {weight!r}"
            )
        self._relation, self._name, self._penalty = _RELATIONS[relation], name, penalty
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
        soft = f", weight={self._weight!r}, penalty={self._penalty!r}" if self._weight else ""
        return f"Constraint({given!r}, {self._relation!r}, {self._bound!r}{name}{soft})"


def as_list(constraints: Any) -> list[Any]:
    """One constraint or several, each ours or SciPy's."""
    is_many = isinstance(constraints, Iterable) and not isinstance(constraints, str | Mapping)
    items = list(constraints) if is_many else [constraints]
    for position, item in enumerate(items):
        if type(item).__name__ == "NonlinearConstraint":
            raise ValueError(f"constraints[{position}] is not linear: {MIXED_INTEGER}")
        if not isinstance(item, Constraint) and not all(hasattr(item, part) for part in ("A", "lb", "ub")):
            raise ValueError(
                f"constraints[{position}] must be a Constraint or a scipy.optimize.LinearConstraint, "
                f"not {type(item).__name__}"
            )
    return items


def mentions(constraints: list[Any]) -> Iterable[Hashable]:
    return chain.from_iterable(item._keys or () for item in constraints if isinstance(item, Constraint))


def width(constraint: Any) -> int | None:
    """How many variables a constraint has coefficients for, if it gives them by position."""
    if isinstance(constraint, Constraint):
        return len(constraint._values) if constraint._keys is None else None
    return int(np.shape(constraint.A)[-1])


def find_products(keys: Iterable[Hashable], variables: set[Hashable], is_complete: bool) -> list[Any]:
    """Those of the constraints' keys that are products, of two of the `variables`.

    A key such as ("Ana", "Mon") may be a label too, so any other is left to be one. `is_complete` says that
    the user has listed every variable, so that no key is in doubt.
    """
    tuples = [key for key in keys if isinstance(key, tuple | frozenset) and len(key) > 1]
    products = [key for key in tuples if variables.issuperset(key)]
    remedy = "If it is the label of one variable, list the labels in `variables`"
    for key in products:
        if len(key) > 2:
            raise ValueError(
                f"a constraint's key {key!r} multiplies more than two variables: {MIXED_INTEGER}. {remedy}"
            )
    sure = {*products, *chain.from_iterable(products)}
    for key in tuples if products and not is_complete else ():
        if key not in sure and len(key) == 2 and not variables.isdisjoint(key):
            raise ValueError(
                f"a constraint's key {key!r} may be a product, but only one of its parts is a variable. "
                f"If it is, name the other in `bounds`. {remedy}"
            )
    return products


def as_rows(constraints: list[Any], labels: Labels, products: list[Any]) -> NamedRows:
    """`products` are the keys that stand for a product of two variables."""
    own_columns = locate(list(mentions(constraints)), (*labels, *products) if products else labels)[1]
    pairs = Pairs.of(locate(list(chain.from_iterable(products)), labels)[1])
    soft: dict[int, tuple[Number, int]] = {}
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
            if item._weight:
                soft[len(names)] = item._weight, PENALTIES.index(item._penalty)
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
    return checked_rows(names, layout, values, lows, highs, labels=labels, pairs=pairs, soft=soft)


def checked_rows(
    names: Sequence[Hashable],
    layout: Layout,
    values: list[Any],
    lows: list[Any],
    highs: list[Any],
    *,
    labels: Labels,
    pairs: Pairs = NO_PAIRS,
    soft: Mapping[int, tuple[Number, int]] | None = None,
    budget: int | None = None,
) -> NamedRows:
    """From lists of numbers that are yet to be checked. No row may hold a column twice.

    `soft` has the weight and the power of each soft row, by position.
    """
    named = _completed(names)

    def entry(index: int) -> str:
        row = int(layout.starts.searchsorted(index, side="right")) - 1
        extra = (column := layout.columns[index]) - len(labels)
        key = labels[column] if extra < 0 else tuple(labels[end] for end in pairs.ends[extra])
        return f"the coefficient of {key!r} in constraint {named[row]!r}"

    def side(numbers: list[Any], missing: float) -> Array:
        absent = np.array([number == missing for number in numbers], bool)
        finite = [0 if number == missing else number for number in numbers]
        array = _unrounded(finite, lambda row: f"the bound of constraint {named[row]!r}").astype(object)
        array[absent] = missing
        return array

    softness = None
    if soft:
        weights, powers = zip(*(soft.get(row, (0, 0)) for row in range(len(named))), strict=True)
        checked = as_listed(list(weights), lambda row: f"the weight of constraint {named[row]!r}")
        softness = Softness(checked, np.array(powers, np.int8), budget)
    sides = side(lows, -math.inf), side(highs, math.inf)
    return NamedRows(named, layout, _unrounded(values, entry), *sides, pairs, softness)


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
        given = matrix.tocoo()
        rows, columns = given.row, given.col
        data = as_coefficients(as_printed(given.data), lambda at: f"{name}[{rows[at]}, {columns[at]}]")
        summed = sparse.csr_array((data.astype(np.result_type(data, np.int64)), (rows, columns)), given.shape)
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
