"""Reads the objective of a constrained model, in any of the shapes that `Constrained` takes.

That also settles the model's variables, since an objective need not mention them all.
"""

from collections.abc import Hashable, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import (
    Array,
    Number,
    as_array,
    as_listed,
    as_vector,
    frozen,
    merge,
    widened,
)
from pns_dist.problems.data.labels import Labels, declared, locate, ordered
from pns_dist.problems.data.matrices import Entries, FullMatrix, Matrix
from pns_dist.problems.inputs import frames
from pns_dist.problems.inputs.containers import is_dict, read_matrix, vartype_of
from pns_dist.problems.models.base import Problem
from pns_dist.problems.models.quadratic import Ising, MaxCut, Qubo
from pns_dist.problems.wording import MIXED_INTEGER


class Objective(NamedTuple):
    """offset + linear @ x + x'(matrix)x. `spins` are the positions of an Ising model's variables."""

    labels: Labels
    linear: Array
    matrix: Matrix
    offset: Number = 0
    sense: str = "min"
    spins: Array = frozen(np.zeros(0, np.int32))


class OtherMentions(NamedTuple):
    """The labels that the constraints and bounds name, and the `width` of any that are given as arrays."""

    named: list[Hashable]
    width: int | None

    def with_labels(self, own: Any) -> Labels:
        labels = ordered(chain(own, self.named))
        if self.width is not None and all(type(label) is int and 0 <= label < self.width for label in labels):
            return declared(self.width)
        return labels


def read_objective(given: Any, labels: Labels | None, others: OtherMentions) -> Objective:
    if isinstance(given, Qubo | Ising | MaxCut):
        return _from_problem(given, labels, others)
    if isinstance(given, Problem) or vartype_of(given):
        raise ValueError(
            f"the objective must be a Qubo, an Ising model, a MaxCut, a dict or an array, "
            f"not {type(given).__name__}"
        )
    if given is None or is_dict(given):
        return _from_terms(given or {}, labels, others)
    if labels is None and (frames.is_series(given) or frames.is_labelled_matrix(given)):
        labels = declared(list(given.index))
    if not (isinstance(given, Entries | FullMatrix) or sparse.issparse(given) or frames.is_frame(given)):
        array = as_array(given, "the objective")
        if array.ndim == 1:
            labels = declared(array.size) if labels is None else labels
            return Objective(labels, read_linear(given, labels, "the objective"), Entries.empty(len(labels)))
    labels, matrix = read_matrix(given, labels, "the objective")
    return Objective(labels, np.zeros(len(labels), np.int8), matrix)


def read_linear(given: Any, labels: Labels, name: str) -> Array:
    """From {variable: c}, or a coefficient for each variable."""
    if isinstance(given, Mapping):
        return _scattered(list(given), list(given.values()), labels, name)
    linear = as_vector(frames.in_order(given, labels, name, "the variables"), name)
    if linear.size != len(labels):
        raise ValueError(f"{name} has {linear.size:,} coefficients, but there are {len(labels):,} variables")
    return linear


def _scattered(keys: list[Any], values: list[Any], labels: Labels, name: str) -> Array:
    listed = as_listed(values, lambda index: f"{name}[{keys[index]!r}]")
    positions, sums = merge(locate(keys, labels)[1], listed)
    linear = np.zeros(len(labels), sums.dtype)
    linear[positions] = sums
    return as_vector(linear, name)


def _from_problem(given: Qubo | Ising | MaxCut, labels: Labels | None, others: OtherMentions) -> Objective:
    own, matrix = given.variables, given._matrix
    if labels is None:
        labels = others.with_labels(own)
        labels = own if len(labels) == len(own) else labels
    positions = locate(list(own), labels)[1]
    if labels != own:
        listed = matrix.entries()
        matrix = Entries(len(labels), positions[listed.rows], positions[listed.columns], listed.values)
    linear = np.zeros(len(labels), given._fields.dtype if isinstance(given, Ising) else np.int8)
    if isinstance(given, Ising):
        linear[positions] = given._fields
        return Objective(labels, linear, matrix, given._offset, given.sense, positions)
    if isinstance(given, Qubo):
        return Objective(labels, linear, matrix, given._offset, given.sense)
    edges = matrix.entries()  # one is cut when (u - v)^2 is 1
    u, v, weights = edges.rows, edges.columns, widened(edges.values)
    terms = (
        np.r_[u, v, u, v],
        np.r_[u, v, v, u],
        as_vector(np.r_[weights, weights, -weights, -weights], "edges"),
    )
    return Objective(labels, linear, Entries(len(labels), *terms), sense="max")


def _from_terms(terms: Mapping[Any, Any], labels: Labels | None, others: OtherMentions) -> Objective:
    """A key is a variable, a pair of them, or () for the constant. A label may itself be a tuple."""
    known = set(others.named if labels is None else labels)
    has_pair_labels = any(isinstance(label, tuple) and len(label) == 2 for label in known)
    singles, costs, pairs, offset = [], [], {}, 0
    for key, value in terms.items():
        is_term = isinstance(key, tuple | frozenset)
        if is_term and key in known and len(key) == 2 and known.issuperset(key):
            raise _ambiguous(key)
        if not is_term or key in known or len(key) == 1:
            singles.append(next(iter(key)) if is_term and key not in known else key)
            costs.append(value)
        elif len(key) == 2:
            if has_pair_labels and not any(part in known or isinstance(part, tuple) for part in key):
                raise _ambiguous(key)
            pairs[key] = value
        elif key:
            raise ValueError(
                f"the objective's key {key!r} is neither a variable of the constraints nor a product of two. "
                f"For a product of more, {MIXED_INTEGER}; for one variable, write ({key!r},)"
            )
        else:
            offset = value
    if labels is None:
        labels = others.with_labels(chain(singles, *pairs))
    matrix = read_matrix(pairs, labels, "the objective")[1]
    return Objective(labels, _scattered(singles, costs, labels, "the objective"), matrix, offset)


def _ambiguous(key: Any) -> ValueError:
    return ValueError(
        f"the objective's key {key!r} may be one variable or a product of two: write ({key!r},) for one "
        "variable, or give the products as a Qubo"
    )
