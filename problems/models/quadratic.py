"""QUBO, Ising and Max-Cut.

Variables are the rows of a matrix, or else the labels that the data mention, sorted. The keyword
`variables`, a count or a sequence of labels, names the rows, fixes the order and adds unused variables.
pandas frames and series are matched by label, to each other and to `variables`.
"""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from pns_dist.problems.data.coefficients import (
    Array,
    Number,
    add_up,
    as_listed,
    as_number,
    as_vector,
    frozen,
    partial_sums,
)
from pns_dist.problems.data.labels import Labels, Variables, locate, optional, ordered
from pns_dist.problems.data.matrices import stored
from pns_dist.problems.inputs import frames
from pns_dist.problems.inputs.containers import (
    is_dict,
    is_graph,
    pair_keys,
    read_graph,
    read_matrix,
    require_vartype,
)
from pns_dist.problems.judge.enumeration import ExactTerms, QuadraticTerms
from pns_dist.problems.models import exports
from pns_dist.problems.models.base import TwoValued
from pns_dist.problems.wording import counted


class Qubo(TwoValued):
    """offset + x'Qx over bits x, with every entry of Q counted once.

    Q is a square array, nested lists, a SciPy sparse matrix, a networkx graph or {(u, v): w}.
    `variables` is a count or the labels in order: it names Q's rows, or adds to those that a dict mentions.
    """

    def __init__(self, Q: Any, offset: float = 0, sense: str = "min", *, variables: Variables = None) -> None:
        require_vartype(Q, "binary")
        labels, matrix = read_matrix(Q, optional(variables), "Q")
        super().__init__(labels, sense, "binary")
        self._matrix = stored(matrix)
        self._offset = as_number(offset, "the offset")

    def _objective(self, ones: Array) -> Number:
        return add_up([self._offset, *self._matrix.within(ones)])

    def _exact_terms(self) -> ExactTerms | None:
        return QuadraticTerms.of(None, self._matrix, self.sense)

    def _to_dimod(self, sign: int) -> Any:
        linear, entries = np.zeros(len(self.variables)), self._matrix.entries()
        return exports.quadratic_model(self.variables, linear, entries, self._offset, "binary", sign)

    def _summary(self) -> str:
        return f"{counted(len(self.variables), 'variable')}, {counted(self._matrix.count, 'coefficient')}"


class Ising(TwoValued):
    """offset + sum(h[u] s[u]) + sum(J[u, v] s[u] s[v]) over spins s, with every entry of J counted once.

    h is a sequence, {u: h} or None. J and `variables` are as for Qubo; J's diagonal adds a constant.
    """

    def __init__(
        self, h: Any, J: Any, offset: float = 0, sense: str = "min", *, variables: Variables = None
    ) -> None:
        labels = optional(variables)
        h, J = {} if h is None else h, {} if J is None else J
        require_vartype(J, "spin")
        coupled = _coupled(J)
        h = _matched_fields(h, J, coupled, labels)
        if isinstance(h, Mapping):
            keys = list(h)
            fields = as_listed(list(h.values()), lambda index: f"h[{keys[index]!r}]")
        else:
            keys, fields = [], as_vector(h, "h")
        in_order = fields.size > len(keys)
        if labels is None and coupled is not None:
            labels = range(fields.size) if in_order else ordered(chain(keys, coupled))
        labels, matrix = read_matrix(J, labels, "J")
        if not in_order:
            spread = np.zeros(len(labels), fields.dtype)
            spread[locate(keys, labels)[1]] = fields
            fields = frozen(spread)
        elif fields.size != len(labels):
            raise ValueError(f"h has {counted(fields.size, 'field')}, but there are {len(labels):,} spins")
        super().__init__(labels, sense, "spin")
        self._fields, self._matrix = fields, stored(matrix)
        self._offset = as_number(offset, "the offset")

    def _objective(self, ones: Array) -> Number:
        down, opposed = partial_sums(self._fields * ~ones), self._matrix.across(ones)
        aligned = [self._offset, *partial_sums(self._fields), *self._matrix.total]
        return add_up(aligned + [-2 * part for part in down + opposed])

    def _exact_terms(self) -> ExactTerms | None:
        return QuadraticTerms.of(self._fields, self._matrix, self.sense)

    def _to_dimod(self, sign: int) -> Any:
        entries = self._matrix.entries()
        return exports.quadratic_model(self.variables, self._fields, entries, self._offset, "spin", sign)

    def _summary(self) -> str:
        return f"{counted(len(self.variables), 'spin')}, {counted(self._matrix.count, 'coupling')}"


def _coupled(J: Any) -> list[Any] | None:
    """The labels that J mentions, or None if it is a matrix."""
    if is_graph(J):
        return list(J.nodes)
    if is_dict(J) or (isinstance(J, list) and not J):
        return list(chain.from_iterable(pair_keys(J, "J")))
    entries = frames.listed_entries(J, "J")
    return None if entries is None else [end for entry in entries for end in entry[:2]]


def _matched_fields(h: Any, J: Any, coupled: list[Any] | None, labels: Labels | None) -> Any:
    """h as a dict or in the order of the spins, where pandas has given labels to it or to J."""
    rows = frames.row_labels(J) if frames.is_frame(J) and coupled is None else None
    if isinstance(h, Mapping) and rows and h.keys() <= set(rows) and not h.keys() & set(labels or ()):
        return [h.get(label, 0) for label in rows]
    if not frames.is_series(h):
        return h
    own = set(h.index)
    if not frames.is_unlabelled(h.index) and not own.isdisjoint(labels or coupled or ()):
        if len(own) < len(h):
            raise ValueError("h has a label twice: give each spin one field")
        return h.to_dict()
    if rows:
        return frames.in_order(h, rows, "h", "J")
    return h.sort_index() if labels is None and own == set(range(len(h))) else h


class MaxCut(TwoValued):
    """The weight of the edges between the nodes marked 0 and those marked 1, maximised.

    `edges` is a sequence or an array of (u, v, w) or (u, v), {(u, v): w}, a networkx graph or an adjacency
    matrix. Every listed edge counts, so parallel edges add up. An adjacency matrix or a directed graph must
    be symmetric, when each edge counts once, or give each edge in one direction only. A 2 x 2 or 3 x 3 array
    is an adjacency matrix only if it is symmetric or triangular with a zero diagonal. `variables` is a count
    or the labels in order, and keeps nodes that have no edge.
    """

    def __init__(self, edges: Any, *, variables: Variables = None) -> None:
        labels, matrix = read_graph(edges, optional(variables))
        super().__init__(labels, "max", "binary")
        self._matrix = stored(matrix)

    def _objective(self, ones: Array) -> Number:
        return add_up(self._matrix.across(ones))

    def _exact_terms(self) -> ExactTerms | None:
        return QuadraticTerms.of(None, self._matrix, "min", in_spins=True)  # a cut edge has s s = -1

    def _to_dimod(self, sign: int) -> Any:
        return exports.cut_model(self.variables, self._matrix.entries())

    def _summary(self) -> str:
        return f"{counted(len(self.variables), 'node')}, {counted(self._matrix.count, 'edge')}"
