"""Lines of `i j value`, checked against their header."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pns_dist.problems.data.labels import declared
from pns_dist.problems.formats.text.headers import entry_order
from pns_dist.problems.formats.text.lines import Line, Text
from pns_dist.problems.formats.text.spelling import Numbers, is_numeral
from pns_dist.problems.wording import counted

Indices = NDArray[np.int64]


class Triplets(NamedTuple):
    """Entries of a square matrix, with indices from 0."""

    size: int
    rows: Indices
    columns: Indices
    values: Numbers
    labels: Sequence[Hashable] | None = None

    @property
    def variables(self) -> int | Sequence[Hashable]:
        return self.size if self.labels is None else self.labels

    def matrix(self) -> sparse.coo_array:
        return sparse.coo_array((self.values, (self.rows, self.columns)), shape=(self.size, self.size))

    def select(self, which: NDArray[np.bool_]) -> "Triplets":
        return self._replace(rows=self.rows[which], columns=self.columns[which], values=self.values[which])

    def joined(self, rows: Indices, columns: Indices, values: Numbers) -> "Triplets":
        return self._replace(
            rows=np.r_[self.rows, rows],
            columns=np.r_[self.columns, columns],
            values=np.r_[self.values, values],
        )

    def repeats(self) -> list[str]:
        """A note on pairs that are listed again, in either order, if any are."""
        pairs = np.minimum(self.rows, self.columns) * self.size + np.maximum(self.rows, self.columns)
        pairs.sort()
        count = int(np.count_nonzero(pairs[1:] == pairs[:-1]))
        return [f"{counted(count, 'repeated pair')} added up"] if count else []


def checked_size(line: Line, size: int) -> int:
    """Refuse a number of variables that cannot be held, before anything is allocated for them."""
    try:
        return len(declared(size))
    except ValueError as error:
        raise line.error(str(error)) from None


def require_count(header: Line, body: Text, promised: int, noun: str) -> None:
    if len(body) != promised:
        hint = "; is the file cut short?" if len(body) < promised else f"; see line {body[promised].number}"
        raise header.error(f"promises {counted(promised, noun)}, but the file has {len(body)}{hint}")


def indices(body: Text, columns: Sequence[Numbers], first: int, size: int | None = None) -> list[Indices]:
    """Columns of indices that count from `first`, checked, and made to count from 0."""
    last = 2**62 if size is None else first + size - 1
    faults = [(column < first) | (column > last) for column in columns]
    for fault, column in zip(faults, columns, strict=True):
        if column.dtype.kind == "f":
            fault |= column != np.floor(column)
    if (wrong := np.flatnonzero(np.logical_or.reduce(faults))).size:
        position = int(wrong[0])
        index = next(
            column[position] for fault, column in zip(faults, columns, strict=True) if fault[position]
        )
        allowed = f"from {first}" + ("" if size is None else f" to {last}")
        raise body[position].error(f"index {index:.15g} is out of range: indices are whole numbers {allowed}")
    return [column.astype(np.int64) - first for column in columns]


def captioned_columns(body: Text, layout: str = "i j value") -> list[Numbers]:
    """The columns of `layout`, wherever a caption says that they stand."""
    columns = body.columns(layout)
    return [columns[position] for position in entry_order(body)] if len(columns) == 3 else columns


def read_entries(body: Text, first: int, size: int, layout: str = "i j value") -> Triplets:
    """The entries of a matrix of known size. With a layout of "i j", every value is 1."""
    i, j, *rest = captioned_columns(body, layout)
    rows, columns = indices(body, [i, j], first, size)
    return Triplets(size, rows, columns, rest[0] if rest else np.ones(len(body), np.int64))


def read_counted(text: Text, layout: str = "i j value") -> Triplets:
    """A header `n m`, then m entries with indices from 1."""
    header, body = text[0], text.part(1)
    size, count = header.counts("variables entries")
    entries = read_entries(body, 1, checked_size(header, size), layout)
    require_count(header, body, count, "line")
    return entries


def read_uncounted(body: Text, layout: str = "i j value") -> Triplets:
    """Entries with no header. The variables are the indices that occur, in ascending order."""
    i, j, *rest = body.columns(layout)
    _note_commented_rows(body, len(layout.split()))
    rows, columns = indices(body, [i, j], 0)
    return over_those_listed(rows, columns, rest[0] if rest else np.ones(len(body), np.int64))


def _note_commented_rows(body: Text, width: int) -> None:
    """With no count to check the lines against, one that was commented out would be lost in silence."""
    rows = [
        number
        for number, comment in body.document.comments
        if len(words := comment.lstrip("#%/").replace(body.document.separator, " ").split()) == width
        and all(map(is_numeral, words))
    ]
    if rows and not any("commented out" in note for note in body.document.notes):
        body.note(f"skipped {counted(len(rows), 'row')} commented out, from line {rows[0]}")


def over_those_listed(i: Indices, j: Indices, values: Numbers) -> Triplets:
    labels, positions = np.unique(np.r_[i, j], return_inverse=True)
    rows, columns = positions.astype(np.int64).reshape(2, -1)
    is_range = not labels.size or labels[-1] == labels.size - 1
    return Triplets(labels.size, rows, columns, values, None if is_range else labels.tolist())
