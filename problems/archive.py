"""A problem as JSON metadata and plain arrays, with no pickle. Every later release must read this.

The coefficients are the user's own, never a scaled or presolved form. The metadata holds

    version    1
    kind       "qubo", "ising", "maxcut", "knapsack", "xorsat" or "polynomial"
    sense      "min" or "max"
    vartype    "binary" or "spin"
    variables  {"first": f, "count": n} for consecutive integers, or else a list of labels
    offset     for qubo and ising
    capacity   for knapsack

A label that is null, a bool, an int or a string is itself. Others are {"float": its repr}, {"bytes": hex},
{"tuple": [labels]} or {"frozenset": [labels]}. The arrays refer to variables by position, from 0:

    qubo, ising, maxcut  `matrix`, square, or else `rows`, `columns` and `values`, which may repeat a pair.
                         Every entry counts once, so for maxcut each is an edge. ising also has `fields`.
    knapsack             `values` and `weights`
    xorsat, polynomial   term t is members[starts[t] : starts[t + 1]], with `parities` or `coefficients`

Numbers are signed integers of any width, or float64. Integers beyond 64 bits come as a uint8 array instead:
the ASCII text of their decimal digits, with spaces between them.
"""

import json
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from pns_dist.problems import Ising, Knapsack, MaxCut, Polynomial, Problem, Qubo, XorSat
from pns_dist.problems.coefficients import Array, as_coefficients, as_vector
from pns_dist.problems.labels import Labels, declared, locate
from pns_dist.problems.matrices import Entries, FullMatrix, Matrix

VERSION = 1


def to_arrays(problem: Problem) -> tuple[dict[str, Any], dict[str, Array]]:
    """The metadata and read-only arrays. Raises ValueError if a label cannot be stored."""
    labels = problem.variables
    metadata: dict[str, Any] = {"version": VERSION, "sense": problem.sense, "vartype": problem.vartype}
    if isinstance(labels, range):
        metadata["variables"] = {"first": labels.start, "count": len(labels)}
    else:
        metadata["variables"] = [_label_to_json(label, label) for label in labels]
    details, arrays = _contents(problem)
    return metadata | details, {name: _plain(array) for name, array in arrays.items()}


def from_arrays(metadata: Mapping[str, Any], arrays: Mapping[str, Array]) -> Problem:
    """The problem that `to_arrays` stored, checked like any other input."""
    if metadata.get("version") != VERSION:
        raise ValueError(
            f"the stored problem is in format {metadata.get('version')!r}, but this release reads "
            f"format {VERSION}: upgrade pns-dist"
        )
    try:
        return _rebuild(metadata, {name: _numbers(array) for name, array in arrays.items()})
    except KeyError as error:
        raise ValueError(f"the stored problem is damaged: it lacks {error}") from None
    except (ValueError, TypeError) as error:
        raise ValueError(f"the stored problem cannot be loaded: {error}") from None


def _contents(problem: Problem) -> tuple[dict[str, Any], dict[str, Array]]:
    match problem:
        case Qubo():
            return {"kind": "qubo", "offset": problem._offset}, _matrix_arrays(problem._matrix)
        case Ising():
            arrays = {"fields": problem._fields, **_matrix_arrays(problem._matrix)}
            return {"kind": "ising", "offset": problem._offset}, arrays
        case MaxCut():
            return {"kind": "maxcut"}, _matrix_arrays(problem._matrix)
        case Knapsack():
            arrays = {"values": problem._values, "weights": problem._weights}
            return {"kind": "knapsack", "capacity": problem._capacity}, arrays
        case XorSat():
            arrays = {"starts": problem._terms.starts, "members": problem._terms.members}
            return {"kind": "xorsat"}, {**arrays, "parities": problem._parities}
        case Polynomial():
            arrays = {"starts": problem._terms.starts, "members": problem._terms.members}
            return {"kind": "polynomial"}, {**arrays, "coefficients": problem._coefficients}
    raise ValueError(f"a {type(problem).__name__} cannot be stored")


def _rebuild(metadata: Mapping[str, Any], arrays: dict[str, Array]) -> Problem:
    listed, sense = metadata["variables"], metadata["sense"]
    if isinstance(listed, Mapping):
        labels = declared(range(listed["first"], listed["first"] + listed["count"]))
    else:
        labels = declared([_label_from_json(label) for label in listed])
    match metadata["kind"]:
        case "qubo":
            return Qubo(_matrix(arrays, len(labels)), metadata["offset"], sense, variables=labels)
        case "ising":
            couplings = _matrix(arrays, len(labels))
            return Ising(arrays["fields"], couplings, metadata["offset"], sense, variables=labels)
        case "maxcut":
            return MaxCut(_matrix(arrays, len(labels)), variables=labels)
        case "knapsack":
            return Knapsack(arrays["values"], arrays["weights"], metadata["capacity"])
        case "xorsat":
            return XorSat(_terms(arrays, labels), arrays["parities"], variables=labels)
        case "polynomial":
            terms = zip(_terms(arrays, labels), arrays["coefficients"].tolist(), strict=True)
            return Polynomial(terms, metadata["vartype"], sense, variables=labels)
    raise ValueError(f"its kind, {metadata['kind']!r}, is unknown to this release")


def _matrix_arrays(matrix: Matrix) -> dict[str, Array]:
    if isinstance(matrix, FullMatrix):
        return {"matrix": matrix.values}
    return {"rows": matrix.rows, "columns": matrix.columns, "values": matrix.values}


def _matrix(arrays: dict[str, Array], size: int) -> Matrix:
    if "matrix" in arrays:
        if arrays["matrix"].shape != (size, size):
            raise ValueError(f"its matrix has shape {arrays['matrix'].shape}, for {size:,} variables")
        return FullMatrix(as_coefficients(arrays["matrix"], lambda row, column: f"matrix[{row}, {column}]"))
    rows, columns = (locate(arrays[name], range(size))[1] for name in ("rows", "columns"))
    values = as_vector(arrays["values"], "values")
    if not rows.shape == columns.shape == values.shape:
        raise ValueError("its rows, columns and values differ in length")
    return Entries(size, rows, columns, values)


def _terms(arrays: dict[str, Array], labels: Labels) -> list[tuple[Any, ...]]:
    members = [labels[position] for position in locate(arrays["members"], range(len(labels)))[1].tolist()]
    starts = arrays["starts"].tolist()
    if starts != sorted(starts) or starts[:1] + starts[-1:] != [0, len(members)]:
        raise ValueError("its starts do not divide its members into terms")
    return [tuple(members[start:end]) for start, end in pairwise(starts)]


def _plain(array: Array) -> Array:
    if array.dtype != object:
        return array
    return np.frombuffer(" ".join(map(str, array.tolist())).encode("ascii"), np.uint8)


def _numbers(array: Array) -> Array:
    if array.dtype != np.uint8:
        return array
    return np.array([int(digits) for digits in array.tobytes().split()], dtype=object)


def _label_to_json(part: Any, label: Any) -> Any:
    if isinstance(part, np.number | np.bool_ | np.character):
        part = part.item()
    if part is None or type(part) in (bool, int, str):
        return part
    if type(part) is float:
        return {"float": repr(part)}
    if type(part) is bytes:
        return {"bytes": part.hex()}
    if isinstance(part, tuple):
        return {"tuple": [_label_to_json(member, label) for member in part]}
    if isinstance(part, frozenset):
        return {"frozenset": sorted((_label_to_json(member, label) for member in part), key=json.dumps)}
    raise ValueError(
        f"the label {label!r} cannot be stored, because of its {type(part).__name__}: use numbers, strings, "
        "bytes, None, or tuples and frozensets of those"
    )


def _label_from_json(stored: Any) -> Any:
    match stored:
        case {"float": text}:
            return float(text)
        case {"bytes": text}:
            return bytes.fromhex(text)
        case {"tuple": members}:
            return tuple(map(_label_from_json, members))
        case {"frozenset": members}:
            return frozenset(map(_label_from_json, members))
    return stored
