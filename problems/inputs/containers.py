"""Turns the containers that people keep matrices and graphs in into labels and a matrix."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import (
    Array,
    as_array,
    as_coefficients,
    as_listed,
    frozen,
    is_integral,
    merge,
)
from pns_dist.problems.data.labels import Labels, declared, locate, ordered
from pns_dist.problems.data.matrices import Entries, FullMatrix, Matrix, stored
from pns_dist.problems.inputs import frames


def is_graph(value: Any) -> bool:
    """Whether this is a networkx graph, found out without importing networkx."""
    return all(hasattr(value, name) for name in ("is_multigraph", "is_directed", "nodes", "edges"))


def vartype_of(model: Any) -> str | None:
    """Whether another library's model is over bits or spins. qubovert's are dicts that say so by class."""
    ancestors = {kind.__name__ for kind in type(model).__mro__}
    if "PUBOMatrix" in ancestors:
        return "spin" if "PUSOMatrix" in ancestors else "binary"
    return {"BINARY": "binary", "SPIN": "spin"}.get(str(getattr(getattr(model, "vartype", None), "name", "")))


def require_vartype(model: Any, vartype: str) -> None:
    if (stated := vartype_of(model)) not in (None, vartype):
        raise ValueError(
            f"this {type(model).__name__} has {stated} variables, not {vartype} ones: "
            "give it to solve as it is"
        )


def read_matrix(value: Any, labels: Labels | None, name: str) -> tuple[Labels, Matrix]:
    """From an array, nested lists, a SciPy sparse matrix, {(u, v): w}, a data frame or a graph."""
    if isinstance(value, Entries | FullMatrix) and labels is not None:  # out of an archive
        return labels, value
    if is_graph(value):
        labels = ordered(value.nodes) if labels is None else labels
        locate(list(value.nodes), labels)
        return _from_edges(list(value.edges(data="weight", default=1)), labels)
    if is_dict(value):
        keys = pair_keys(value, name)
        values = as_listed(list(value.values()), lambda index: f"{name}[{keys[index]!r}]")
        return _from_ends(list(chain.from_iterable(keys)), values, labels)
    if (listed := frames.listed_entries(value, name)) is not None:
        return _from_edges(listed, labels)
    if frames.is_frame(value):
        value = frames.square(value, labels, name)
    if not sparse.issparse(value):
        given, value = value, as_array(value, name)
        if value.ndim == 0:
            raise ValueError(f"{name} must be a square matrix or a dict of pairs, not {type(given).__name__}")
        if value.shape == (0,):
            return _from_ends([], as_coefficients(value, str), labels)
    if value.ndim != 2 or value.shape[0] != value.shape[1]:
        raise ValueError(f"{name} must be a square matrix, but has shape {value.shape}")
    size = value.shape[0]
    rows = declared(size) if labels is None else labels
    if len(rows) != size:
        raise ValueError(f"{name} has {size:,} rows, but there are {len(rows):,} variables")
    if not sparse.issparse(value):
        return rows, FullMatrix(as_coefficients(value, lambda row, column: f"{name}[{row}, {column}]"))
    coo = value.tocoo()
    values = as_coefficients(coo.data, lambda index: f"{name}[{coo.row[index]}, {coo.col[index]}]")
    return rows, Entries(size, frozen(coo.row.astype(np.int32)), frozen(coo.col.astype(np.int32)), values)


def is_dict(value: Any) -> bool:
    return isinstance(value, Mapping) and not sparse.issparse(value)  # a dok_array is a dict too


def pair_keys(pairs: Mapping[Any, Any], name: str) -> list[Any]:
    for key in pairs:
        if not isinstance(key, tuple | frozenset) or len(key) != 2:
            raise ValueError(f"each key of {name} must be a pair of variables (u, v), not {key!r}")
    return list(pairs)


def read_graph(value: Any, labels: Labels | None) -> tuple[Labels, Matrix]:
    """From edges, an adjacency matrix or a graph. Each entry of the result is one edge."""
    if type(value).__name__.endswith(("EdgeView", "EdgeDataView")):
        return _from_edge_view(value, labels)
    if (listed := frames.listed_entries(value, "edges", is_graph=True)) is not None:
        return _from_edges(listed, labels)
    if frames.is_labelled_matrix(value) or (frames.is_frame(value) and len(value) == value.shape[1] > 3):
        labels, matrix = read_matrix(value, labels, "adjacency")
        return labels, _each_edge_once(stored(matrix), labels)
    if (
        isinstance(value, Entries | FullMatrix)
        or is_dict(value)
        or (is_graph(value) and not value.is_directed())
    ):
        return read_matrix(value, labels, "edges")
    if hasattr(value, "__array__"):
        value = as_array(value, "edges")
    elif not is_graph(value) and not sparse.issparse(value):
        if isinstance(value, str | bytes) or not isinstance(value, Iterable):
            raise ValueError(
                f"edges must be (u, v, w) triples, an adjacency matrix or a graph, not {value!r}"
            )
        value = list(value)
        if value and (fields := getattr(value[0], "_fields", None)):  # such as those of itertuples()
            value = frames.named_rows(value, fields)
    if is_graph(value) or sparse.issparse(value) or _is_adjacency(value, labels):
        labels, matrix = read_matrix(value, labels, "adjacency")
        return labels, _each_edge_once(stored(matrix), labels)
    if isinstance(value, np.ndarray) and value.size and value.dtype.kind in "biuf":
        return _from_edge_array(value, labels)
    return _from_edges(value.tolist() if isinstance(value, np.ndarray) else value, labels)


def _from_edge_view(view: Any, labels: Labels | None) -> tuple[Labels, Matrix]:
    """networkx's `G.edges` or `G.edges(...)`, in which a multigraph's keys are not weights."""
    if type(view).__name__.endswith("DataView"):
        has_keys = getattr(view, "keys", False)
        return _from_edges([edge[:2] + edge[3:] if has_keys else edge for edge in view], labels)
    labels, edges = _from_edges(list(view.data("weight", default=1)), labels)
    is_directed = type(view).__name__.startswith(("In", "Out"))
    return labels, _each_edge_once(edges, labels) if is_directed else edges


def _is_adjacency(rows: Any, labels: Labels | None) -> bool:
    size = len(rows)
    if not size or not all(isinstance(row, list | tuple | np.ndarray) and len(row) == size for row in rows):
        return False
    if size not in (2, 3):
        return True
    # Two pairs or three triples are square too. As edges, these would be loops, repeats and zero weights.
    if isinstance(rows[0], tuple) or (labels is not None and len(labels) != size):
        return False
    square = np.array(rows, dtype=object)
    if square.ndim != 2 or (square.diagonal() != 0).any():
        return False
    above, below = square[np.triu_indices(size, 1)], square.T[np.triu_indices(size, 1)]
    return bool((above == below).all() or (above == 0).all() or (below == 0).all())


def _from_ends(ends: Array | list[Any], values: Array, labels: Labels | None) -> tuple[Labels, Entries]:
    labels, positions = locate(ends, labels)
    return labels, Entries(len(labels), frozen(positions[::2].copy()), frozen(positions[1::2].copy()), values)


def _from_edges(edges: list[Any], labels: Labels | None) -> tuple[Labels, Entries]:
    for edge in edges:
        if not isinstance(edge, tuple | list | np.ndarray) or len(edge) not in (2, 3):
            raise ValueError(f"an edge must be (u, v) or (u, v, weight), not {edge!r}")
    weights = as_listed(
        [_weight(edge[2]) if len(edge) == 3 else 1 for edge in edges],
        lambda index: f"the weight of edge {tuple(edges[index][:2])!r}",
    )
    return _from_ends([end for edge in edges for end in edge[:2]], weights, labels)


def _weight(third: Any) -> Any:
    """networkx lists an edge with a dict of its attributes."""
    return third.get("weight", 1) if isinstance(third, dict) else third


def _from_edge_array(edges: Array, labels: Labels | None) -> tuple[Labels, Entries]:
    if edges.ndim != 2 or edges.shape[1] not in (2, 3):
        raise ValueError(
            f"an array of edges must have shape (m, 2) or (m, 3), or be square, not {edges.shape}"
        )
    ends = as_coefficients(edges[:, :2], lambda row, column: f"edges[{row}, {column}]")
    if not is_integral(ends):
        row, column = np.argwhere((ends != np.rint(ends)) | (np.abs(ends) >= 2**63))[0]
        raise ValueError(f"edges[{row}, {column}] is {ends[row, column]}, but a node must be an integer")
    weights = edges[:, 2] if edges.shape[1] == 3 else np.ones(len(edges), np.int8)
    return _from_ends(ends.ravel(), as_coefficients(weights, lambda row: f"edges[{row}, 2]"), labels)


def _each_edge_once(adjacency: Matrix, labels: Labels) -> Matrix:
    """Half of a symmetric matrix, or all of one that gives no edge in both directions."""
    if isinstance(adjacency, FullMatrix):
        if all(np.array_equal(rows, mirror) for _, rows, mirror in adjacency.stripes()):
            return FullMatrix(frozen(np.triu(adjacency.values, 1)))
        if not any(
            np.triu((rows != 0) & (mirror != 0), at + 1).any() for at, rows, mirror in adjacency.stripes()
        ):
            return adjacency
    listed = adjacency.entries()
    upper, lower = listed.select(listed.rows < listed.columns), listed.select(listed.rows > listed.columns)
    keys, weights = merge(upper.rows * np.int64(listed.size) + upper.columns, upper.values)
    mirror_keys, mirror_weights = merge(lower.columns * np.int64(listed.size) + lower.rows, lower.values)
    if np.array_equal(keys, mirror_keys) and np.array_equal(weights, mirror_weights):
        return upper
    shared, here, there = np.intersect1d(keys, mirror_keys, assume_unique=True, return_indices=True)
    if not shared.size:
        return listed
    unequal = shared[weights[here] != mirror_weights[there]]
    key = unequal[0] if unequal.size else np.setxor1d(keys, mirror_keys)[0]
    u, v = (labels[end] for end in divmod(int(key), listed.size))
    raise ValueError(
        f"the adjacency matrix is neither symmetric nor triangular: its entries ({u!r}, {v!r}) and "
        f"({v!r}, {u!r}) differ. Make it symmetric, or list the edges as (u, v, w) triples"
    )
