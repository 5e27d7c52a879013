"""Matches pandas frames and series by label, without importing pandas."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

from pns_dist.problems.inputs.columns import EntryColumns, entry_columns, is_run_of_letters


def is_series(value: Any) -> bool:
    return hasattr(value, "iloc") and getattr(value, "ndim", None) == 1


def is_frame(value: Any) -> bool:
    return hasattr(value, "iloc") and getattr(value, "ndim", None) == 2


def is_unlabelled(labels: Sequence[Any]) -> bool:
    """Whether these are the numbers that pandas gives to rows without labels."""
    return list(labels) == list(range(len(labels)))


def in_order(series: Any, labels: Sequence[Any], name: str, whose: str) -> Any:
    """A series in the order of `labels`, or as it stands if either has none. Anything else passes through."""
    if not is_series(series) or len(series) != len(labels):
        return series
    unlabelled = is_unlabelled(series.index) or is_unlabelled(labels)
    return series.iloc[_order(series.index, labels, f"{name} and {whose}", may_be_unrelated=unlabelled)]


def square(frame: Any, labels: Sequence[Any] | None, name: str) -> Any:
    """A square frame with its columns in the order of its rows, and both in that of `labels`."""
    rows, columns = frame.shape
    if rows != columns:
        return frame
    frame = frame.iloc[:, _order(frame.columns, frame.index, f"the columns and the rows of {name}")]
    if labels is None or len(labels) != rows or is_unlabelled(names := row_labels(frame)):
        return frame
    order = _order(names, labels, f"{name} and variables")
    return frame.iloc[order, order]


def row_labels(frame: Any) -> list[Any]:
    """The labels of a square frame, which are those of its columns if only they have any."""
    only_columns = is_unlabelled(frame.index) and not _shares_labels(frame.index, frame.columns)
    return list(frame.columns if only_columns else frame.index)


def is_labelled_matrix(value: Any) -> bool:
    """Whether this is a square frame whose rows and columns have labels in common."""
    if not is_frame(value) or value.shape[0] != value.shape[1]:
        return False
    unlabelled = is_unlabelled(value.index) and is_unlabelled(value.columns)
    return not unlabelled and set(map(str, value.index)) == set(map(str, value.columns))


def listed_entries(table: Any, name: str, is_graph: bool = False) -> list[tuple[Any, ...]] | None:
    """The (u, v, w) of a frame, an Arrow table or a record array whose columns say so. A graph may lack w."""
    names = _column_names(table)
    if not names or is_labelled_matrix(table):
        return None
    if len(names) == len(table) and _names_variables(table, names, name, is_graph):
        return None
    if not (found := _entry_columns(names, name)):
        return None
    if not found.values and not is_graph:
        raise ValueError(f"{name} has no column of values: add one named value")
    listed = [_cells(table, names[position]) for position in (*found.ends, *found.values)]
    for row, ends in enumerate(zip(*listed[:2], strict=True)):
        if any(not isinstance(end, str) and str(end) in ("None", "<NA>", "nan") for end in ends):
            raise ValueError(f"row {row} of {name} lacks one of its two variables")
    return list(zip(*listed, strict=True))


def _column_names(table: Any) -> list[str]:
    if is_series(table):  # whose labels show as attributes
        return []
    fields = getattr(getattr(table, "dtype", None), "names", None)
    names = getattr(table, "column_names", getattr(table, "columns", fields or ()))
    # Not a list first: our own `Entries` has `columns` too, which are millions of numbers.
    return list(names) if all(isinstance(column, str) for column in names) else []


def _cells(table: Any, name: str) -> list[Any]:
    column = table[name]
    return column.to_pylist() if hasattr(column, "to_pylist") else list(column)


def _names_variables(table: Any, names: list[str], name: str, is_graph: bool) -> bool:
    """Whether a square table is a matrix, some of whose variables may be called `u`, `v` or `cost`."""
    found, are_letters = entry_columns(names), max(map(len, names)) == 1
    if not found or is_run_of_letters(names):
        return True
    ends = [end for position in found.ends for end in _cells(table, names[position])]
    if not all(isinstance(end, Real) for end in ends):
        return False
    if len(names) > 3 and (are_letters or not found.names_ends):
        return True
    if is_graph:
        return False
    if not (found.names_ends and found.values):
        return True
    if not are_letters:
        return False
    if any(end < 0 or end % 1 for end in ends):
        return True
    raise ValueError(
        f"{name} may be a 3 by 3 matrix or three entries: "
        "use .to_numpy() for a matrix, or name the columns row, col and value"
    )


def named_rows(rows: list[Any], fields: Sequence[str]) -> list[Any]:
    """Named tuples as (u, v, w) or (u, v), if their fields say which is which."""
    found = _entry_columns(fields, "edges")
    if not found or any(type(row) is not type(rows[0]) for row in rows):
        return rows
    return [tuple(row[position] for position in (*found.ends, *found.values)) for row in rows]


def _entry_columns(names: Sequence[str], table: str) -> EntryColumns | None:
    found = entry_columns(names)
    if found and (len(found.values) > 1 or len(set(names)) < len(names)):
        raise ValueError(f"cannot tell which columns of {table} to read: keep only source, target and weight")
    return found


def _shares_labels(first: Sequence[Any], second: Sequence[Any]) -> bool:
    return not set(map(str, first)).isdisjoint(map(str, second))


def _order(given: Sequence[Any], wanted: Sequence[Any], both: str, may_be_unrelated: bool = True) -> Any:
    """Where each wanted label is among those given. `read_csv` leaves the labels of columns as text."""
    for have, want in ((list(given), list(wanted)), (list(map(str, given)), list(map(str, wanted)))):
        if have == want:
            return slice(None)
        positions = {label: position for position, label in enumerate(have)}
        if len(positions) == len(want) and positions.keys() == set(want):
            return [positions[label] for label in want]
    if may_be_unrelated and not _shares_labels(given, wanted):
        return slice(None)
    odd = min(set(have) ^ set(want), default=None)
    fault = "one is repeated" if odd is None else f"only one has {odd!r}"
    raise ValueError(
        f"{both} are matched by label, but {fault}: give them the same labels, "
        "or use .to_numpy() to match by position"
    )
