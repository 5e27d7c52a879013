"""A problem as JSON metadata and plain arrays, with no pickle. Every later release must read this.

The coefficients are the user's own, never a scaled or presolved form. The metadata holds

    version    2 if the problem has any of the arrays that are marked (2) below, and otherwise 1
    kind       "qubo", "ising", "maxcut", "knapsack", "xorsat", "polynomial", "constrained" or "assignment"
    sense      "min" or "max"
    vartype    "binary", "spin", "integer", "mixed" or "permutation"
    variables  {"first": f, "count": n} for consecutive integers, or else a list of labels
    offset     for qubo, ising and constrained
    names      for constrained: a label for each constraint
    budget     for constrained: the position of any constraint whose sum is the total cost of the soft ones
    capacity   for knapsack

A label that is null, a bool, an int or a string is itself. Others are {"float": its repr}, {"bytes": hex},
{"tuple": [labels]} or {"frozenset": [labels]}. The arrays refer to variables by position, from 0:

    qubo, ising, maxcut  `matrix`, square, or else `rows`, `columns` and `values`, which may repeat a pair.
                         Every entry counts once, so for maxcut each is an edge. ising also has `fields`.
    knapsack             `values` and `weights`
    xorsat, polynomial   term t is members[starts[t] : starts[t + 1]], with `parities` or `coefficients`
    assignment           `flows` and `distances`, square
    constrained          the objective's products as for qubo, and `linear`; each variable's `lows`, `highs`
                         (2^62 in size if missing) and `spins` (1 or 0). Constraint r has `row_values` in the
                         columns members[starts[r] : starts[r + 1]], and its sum is at least `row_lows` and at
                         most `row_highs`, where `has_low` and `has_high` are 1. Each `row_` array may have
                         a twin ending in `_whole`, to be added to it, for integers that a float would round.
    quadratic rows (2)   among n variables, the member n + k stands for the product of pairs[2k] and
                         pairs[2k + 1]
    soft rows (2)        missing constraint r by m costs row_weights[r] * m ** row_powers[r]. A weight of 0
                         marks a hard constraint.
    continuous (2)       the variables `reals` run from `real_lows` to `real_highs` (2^62 in size if missing)

Numbers are signed integers of any width, or float64. Integers beyond 64 bits come as a uint8 array instead:
the ASCII text of their decimal digits, with spaces between them, and line feeds after a matrix's rows.
"""

import json
import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from pns_dist.problems import (
    Constrained,
    Ising,
    Knapsack,
    MaxCut,
    Polynomial,
    Problem,
    QuadraticAssignment,
    Qubo,
    XorSat,
)
from pns_dist.problems.data.bounds import FARTHEST, SPIN, Box, box_of
from pns_dist.problems.data.coefficients import Array, as_coefficients, as_vector
from pns_dist.problems.data.labels import Labels, declared, locate
from pns_dist.problems.data.matrices import Entries, FullMatrix, Matrix
from pns_dist.problems.data.rows import PENALTIES, Layout, NamedRows, Pairs
from pns_dist.problems.inputs.constraints import checked_rows

VERSION = 2
_SINCE_SECOND = {"pairs", "row_weights", "reals"}  # a release that would ignore these must refuse the problem


def to_arrays(problem: Problem) -> tuple[dict[str, Any], dict[str, Array]]:
    """The metadata and read-only arrays. Raises ValueError if a label cannot be stored."""
    labels = problem.variables
    metadata: dict[str, Any] = {"version": 1, "sense": problem.sense, "vartype": problem.vartype}
    if isinstance(labels, range):
        metadata["variables"] = {"first": labels.start, "count": len(labels)}
    else:
        metadata["variables"] = [_label_to_json(label, label) for label in labels]
    details, arrays = _contents(problem)
    if _SINCE_SECOND & arrays.keys():
        metadata["version"] = 2
    return metadata | details, {name: _plain(array) for name, array in arrays.items()}


def from_arrays(metadata: Mapping[str, Any], arrays: Mapping[str, Array]) -> Problem:
    """The problem that `to_arrays` stored, checked like any other input."""
    if metadata.get("version") not in range(1, VERSION + 1):
        raise ValueError(
            f"the stored problem is in format {metadata.get('version')!r}, but this release reads "
            f"formats up to {VERSION}: upgrade pns-dist"
        )
    try:
        return _rebuild(metadata, {name: as_numbers(array) for name, array in arrays.items()})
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
            arrays = {"starts": problem._terms.starts, "members": problem._terms.columns}
            return {"kind": "xorsat"}, {**arrays, "parities": problem._parities}
        case Polynomial():
            arrays = {"starts": problem._terms.starts, "members": problem._terms.columns}
            return {"kind": "polynomial"}, {**arrays, "coefficients": problem._coefficients}
        case QuadraticAssignment():
            return {"kind": "assignment"}, {"flows": problem._flows, "distances": problem._distances}
        case Constrained():
            names, box = [_label_to_json(name, name) for name in problem._rows.names], problem._box
            arrays = {
                "linear": problem._linear,
                **_matrix_arrays(problem._matrix),
                **_row_arrays(problem._rows),
            }
            arrays |= {"lows": box.lows, "highs": box.highs, "spins": box.spins.astype(np.int8)}
            if box.reals:
                lows, highs = np.clip(
                    np.array([*box.reals.values()], np.float64), -FARTHEST, FARTHEST
                ).T.copy()
                arrays |= {"reals": np.array([*box.reals]), "real_lows": lows, "real_highs": highs}
            details = {} if problem._rows.budget is None else {"budget": problem._rows.budget}
            return {"kind": "constrained", "offset": problem._offset, "names": names, **details}, arrays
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
        case "assignment":
            return QuadraticAssignment(arrays["flows"], arrays["distances"])
        case "constrained":
            names = [_label_from_json(name) for name in metadata["names"]]
            return Constrained(
                _matrix(arrays, len(labels)),
                _rows(arrays, names, labels, metadata.get("budget")),
                _box(arrays, labels),
                linear=arrays["linear"],
                offset=metadata["offset"],
                sense=sense,
                variables=labels,
            )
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


def _row_arrays(rows: NamedRows) -> dict[str, Array]:
    has_low, has_high = rows.lows != -math.inf, rows.highs != math.inf
    arrays = {"starts": rows.layout.starts, "members": rows.layout.columns}
    arrays |= {"has_low": has_low.astype(np.int8), "has_high": has_high.astype(np.int8)}
    sides = {"row_lows": np.where(has_low, rows.lows, 0), "row_highs": np.where(has_high, rows.highs, 0)}
    for name, numbers in {"row_values": rows.values, **sides}.items():
        if numbers.dtype == object:
            is_long = np.array([type(number) is int and abs(number) > 2**53 for number in numbers], bool)
            if is_long.any():
                arrays[f"{name}_whole"] = as_vector(np.where(is_long, numbers, 0), name)
            numbers = as_vector(np.where(is_long, 0, numbers).astype(np.float64), name)
        arrays[name] = numbers
    if rows.pairs:
        arrays["pairs"] = rows.pairs.ends.ravel()
    if rows.weights.any():
        arrays |= {"row_weights": rows.weights, "row_powers": rows.powers}
    return arrays


def _box(arrays: dict[str, Array], labels: Labels) -> Box:
    ends = zip(*(arrays[name].tolist() for name in ("lows", "highs", "spins")), strict=True)
    bounds, reals = [SPIN if spin else (low, high) for low, high, spin in ends], []
    if "reals" in arrays:
        reals = locate(arrays["reals"], range(len(bounds)))[1].tolist()
        for at, low, high in zip(
            reals, arrays["real_lows"].tolist(), arrays["real_highs"].tolist(), strict=True
        ):
            bounds[at] = low, high
    return box_of(bounds, labels, reals)


def _rows(arrays: dict[str, Array], names: list[Any], labels: Labels, budget: Any) -> NamedRows:
    def numbers(name: str) -> Array:
        short, long = arrays[name].astype(object), arrays.get(f"{name}_whole")
        return short if long is None else np.where(long != 0, long.astype(object), short)

    pairs = Pairs.of(locate(arrays.get("pairs", []), range(len(labels)))[1])
    width = len(labels) + len(pairs)
    layout = Layout(arrays["starts"].astype(np.int64), locate(arrays["members"], range(width))[1])
    values = numbers("row_values")
    lows = np.where(arrays["has_low"], numbers("row_lows"), -math.inf)
    highs = np.where(arrays["has_high"], numbers("row_highs"), math.inf)
    ends = [*layout.starts[:1], *layout.starts[-1:], layout.columns.size]
    if ends != [0, values.size, values.size] or (layout.lengths < 0).any():
        raise ValueError("its starts do not divide its members into rows")
    if not len(names) == len(layout) == lows.size == highs.size:
        raise ValueError("its rows, their names and their bounds differ in number")
    if np.unique(layout.spread(np.arange(len(layout))) * width + layout.columns).size < values.size:
        raise ValueError("one of its rows holds a variable twice")
    soft = {}
    if "row_weights" in arrays:
        soft = dict(
            enumerate(zip(arrays["row_weights"].tolist(), arrays["row_powers"].tolist(), strict=True))
        )
        is_known = all(weight >= 0 and power in range(len(PENALTIES)) for weight, power in soft.values())
        if len(soft) != len(names) or not is_known or budget not in (None, *soft):
            raise ValueError("the weights of its soft rows do not fit")
    parts = values.tolist(), lows.tolist(), highs.tolist()
    return checked_rows(names, layout, *parts, labels=labels, pairs=pairs, soft=soft, budget=budget)


def _terms(arrays: dict[str, Array], labels: Labels) -> list[tuple[Any, ...]]:
    members = [labels[position] for position in locate(arrays["members"], range(len(labels)))[1].tolist()]
    starts = arrays["starts"].tolist()
    if starts != sorted(starts) or starts[:1] + starts[-1:] != [0, len(members)]:
        raise ValueError("its starts do not divide its members into terms")
    return [tuple(members[start:end]) for start, end in pairwise(starts)]


def _plain(array: Array) -> Array:
    if array.dtype != object:
        return array
    lines = [" ".join(map(str, row)) + "\n" * (array.ndim - 1) for row in np.atleast_2d(array).tolist()]
    return np.frombuffer("".join(lines).encode("ascii"), np.uint8)


def as_numbers(array: Array) -> Array:
    if array.dtype != np.uint8:
        return array
    text = array.tobytes()
    numbers = np.array([int(digits) for digits in text.split()], dtype=object)
    return numbers.reshape(text.count(b"\n"), -1) if text.endswith(b"\n") else numbers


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
