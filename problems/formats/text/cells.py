"""Reads the columns of a table that holds names as well as numbers.

Arrow's CSV reader splits regular tables, about three times as fast as NumPy's. Others are split line by line.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pns_dist.problems.formats.text import spelling
from pns_dist.problems.formats.text.lines import Line, Text, narrowed, parse_plain
from pns_dist.problems.formats.text.spelling import Number, Numbers, shorten


class Column(NamedTuple):
    """A column's distinct `cells`, which are each parsed once. Row r of `body` holds `cells[codes[r]]`."""

    body: Text
    cells: list[str]
    codes: NDArray[Any]

    def numbers(self, parse: Callable[[Line, str], Number] = Line.parse) -> Numbers:
        table = parse_plain("\n".join(self.cells).encode(), self.body.document.decimal_mark)
        if table is not None and table.shape == (len(self.cells), 1):
            values = narrowed(table[:, 0])
            if parse is Line.parse or (values.dtype.kind == "i" and values.min() >= 0):
                return values[self.codes]
        rows = np.unique(self.codes, return_index=True)[1].tolist()
        parsed = [parse(self.body[row], cell) for row, cell in zip(rows, self.cells, strict=True)]
        return spelling.as_array(parsed)[self.codes]


def read_columns(body: Text, wanted: Sequence[int], width: int, expected: str) -> list[Column]:
    """The `wanted` columns of rows of `width` cells. `expected` describes a row, for the error."""
    columns = _split_by_arrow(body, wanted, width)
    if columns and not any("" in column.cells for column in columns):
        return columns
    # Ragged rows, comments after the cells, or a fault whose line must be found.
    body.require_closed_quotes()
    seen: list[dict[str, int]] = [{} for _ in wanted]
    codes = []
    for line in body:
        cells = [line.cells[column] for column in wanted if column < len(line.cells)]
        if len(cells) < len(wanted) or "" in cells or any(line.cells[width:]):
            hint = "; put quotes round a name that holds #" if "#" in line.text else ""
            raise line.error(f"expected {expected}, found {shorten(line.text)}{hint}")
        codes.append([known.setdefault(cell, len(known)) for known, cell in zip(seen, cells, strict=True)])
    return [Column(body, list(known), row) for known, row in zip(seen, np.array(codes).T, strict=True)]


def sorted_names(cells: list[str]) -> tuple[list[str], NDArray[np.int64]]:
    """The distinct cells in order, and the place of each cell among them.

    Arrow sorts them, since Python's strings are scattered in memory and take twice as long.
    """
    import pyarrow as pa
    from pyarrow import compute

    lines = np.frombuffer("\n".join([*cells, ""]).encode(), np.uint8)
    is_end = lines == ord("\n")
    offsets = np.r_[0, np.flatnonzero(is_end) - np.arange(len(cells))].astype(np.int64)
    # From buffers, since pa.array imports pandas if that is installed.
    names = pa.LargeStringArray.from_buffers(len(cells), pa.py_buffer(offsets), pa.py_buffer(lines[~is_end]))
    encoded = names.dictionary_encode()
    order = compute.array_sort_indices(encoded.dictionary)
    places = np.empty(len(order), np.int64)
    places[np.frombuffer(order.buffers()[1], np.uint64, len(order))] = np.arange(len(order))
    return encoded.dictionary.take(order).to_pylist(), places[_codes(encoded)]


def _split_by_arrow(body: Text, wanted: Sequence[int], width: int) -> list[Column] | None:
    """None unless every line is a row that Arrow divides as `Line.cells` would."""
    import pyarrow as pa
    from pyarrow import csv

    content, separator = body.content(), body.document.separator
    if any(body.with_trailing_comments()):
        return None
    if b'"' in content and (_has_indented_quote(content, separator) or content.count(b'"') % 2):
        return None
    if separator == " " and b'"' not in content and (b"  " in content or b"\t" in content):
        content = re.sub(rb"(?m)^ | $", b"", re.sub(rb"[ \t]+", b" ", content))
    names = [str(column) for column in range(max(width, len(body[0].cells)))]
    types = dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
    try:
        table = csv.read_csv(
            pa.BufferReader(content + b"\n"),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=2**26),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=types),
        ).combine_chunks()
    except pa.ArrowInvalid:
        return None
    if len(table) != len(body):
        return None
    columns = [
        _column(body, table.column(position).chunk(0)) for position in (*wanted, *range(width, len(names)))
    ]
    return None if any(any(extra.cells) for extra in columns[len(wanted) :]) else columns[: len(wanted)]


def _has_indented_quote(content: bytes, separator: str) -> bool:
    """Arrow takes a quote for one only at the very start of a cell."""
    return b'  "' in content or f'{separator} "'.encode() in content or b'\n "' in b"\n" + content


def _column(body: Text, encoded: Any) -> Column:
    return Column(body, list(map(str.strip, encoded.dictionary.to_pylist())), _codes(encoded))


def _codes(encoded: Any) -> NDArray[np.int32]:
    # Through the buffer, since to_numpy imports pandas if that is installed.
    return np.frombuffer(encoded.indices.buffers()[1], np.int32, len(encoded), 4 * encoded.offset)
