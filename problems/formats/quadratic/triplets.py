"""Triplets, the lines `i j value` in which most formats list the entries of a matrix."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pns_dist.problems import Ising, MaxCut, Problem, Qubo
from pns_dist.problems.data.coefficients import is_integral, merge, peak
from pns_dist.problems.formats.choices import Choices, Sense
from pns_dist.problems.formats.text import (
    CannotHold,
    Number,
    Numbers,
    Text,
    is_numeral,
    number_lines,
    require_plain,
)
from pns_dist.problems.formats.text.headers import entry_order
from pns_dist.problems.wording import counted

Indices = NDArray[np.int64]


class Triplets(NamedTuple):
    """Entries of a square matrix, with indices from 0. A pair may be listed more than once."""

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

    def couplings(self) -> "Triplets":
        return self.select(self.rows != self.columns)

    def diagonal(self) -> Numbers:
        listed = self.select(self.rows == self.columns)
        positions, sums = merge(listed.rows, listed.values)
        diagonal = np.zeros(self.size, sums.dtype)
        diagonal[positions] = sums
        return diagonal

    def pairs(self) -> Indices:
        """A number for each entry, which is the same for (i, j) as for (j, i)."""
        return np.minimum(self.rows, self.columns) * self.size + np.maximum(self.rows, self.columns)

    def note_repeats(self, choices: Choices) -> None:
        pairs = np.sort(self.pairs())
        if count := int(np.count_nonzero(pairs[1:] == pairs[:-1])):
            choices.notes.append(f"{counted(count, 'repeated pair')} added up")

    def model(self, choices: Choices, spins: bool = False, offset: Number = 0) -> Problem:
        """The QUBO with these entries or, with `spins`, the Ising model whose fields are the diagonal."""
        self.note_repeats(choices)
        sense, variables = choices.sense or "min", self.variables
        if spins:
            return Ising(self.diagonal(), self.couplings().matrix(), offset, sense, variables=variables)
        return Qubo(self.matrix(), offset, sense, variables=variables)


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
    """The columns of `layout`, in the order that a comment such as `# weight i j` gives, if there is one."""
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
    entries = read_entries(body, 1, header.checked_size(size), layout)
    body.require_count(count, "line", header)
    return entries


def read_uncounted(body: Text, layout: str = "i j value") -> Triplets:
    """Entries with no header. The variables are the indices that occur, in ascending order."""
    i, j, *rest = body.columns(layout)
    _note_commented_rows(body, len(layout.split()))
    rows, columns = indices(body, [i, j], 0)
    return renumbered(rows, columns, rest[0] if rest else np.ones(len(body), np.int64))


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


def renumbered(i: Indices, j: Indices, values: Numbers) -> Triplets:
    """Entries whose variables are only the indices that occur, which become their labels."""
    labels, positions = np.unique(np.r_[i, j], return_inverse=True)
    rows, columns = positions.astype(np.int64).reshape(2, -1)
    is_range = not labels.size or labels[-1] == labels.size - 1
    return Triplets(labels.size, rows, columns, values, None if is_range else labels.tolist())


def entries_of(problem: Qubo | Ising | MaxCut) -> Triplets:
    """The entries of a problem's matrix, as it holds them."""
    held = problem._matrix.entries()
    require_plain(problem, held.values, has_labels=True)
    values = held.values.astype(np.int64 if is_integral(held.values) else np.float64)
    return Triplets(held.size, held.rows.astype(np.int64), held.columns.astype(np.int64), values)


def upper_triangle(
    problem: Qubo | Ising, only_sense: Sense | None = None, has_offset: bool = False, has_labels: bool = False
) -> Triplets:
    """One entry for each pair i <= j, with an Ising model's fields on the diagonal.

    The other arguments describe the format that is being written: the sense that it implies, if it cannot
    state one, and whether it has a place for an offset and for labels.
    """
    entries, size = entries_of(problem), len(problem.variables)
    if isinstance(problem, Ising):
        require_plain(problem, problem._fields, has_labels=True)
        if (entries.rows == entries.columns).any():
            raise CannotHold("a spin's coupling to itself")
        entries = entries.joined(np.arange(size), np.arange(size), problem._fields)
    pairs, values = merge(entries.pairs(), entries.values)
    if is_integral(values) and peak(values) >= 2**62:  # QPLIB doubles it, which must still fit in 64 bits
        raise CannotHold("a coefficient so large")
    require_plain(problem, problem._offset, has_labels=has_labels)
    if only_sense not in (None, problem.sense):
        raise CannotHold(f"a problem that is {problem.sense}imised")
    if problem._offset and not has_offset:
        raise CannotHold("the offset")
    return Triplets(size, pairs // size, pairs % size, values)


def write_counted(entries: Triplets, top: str = "") -> Iterator[str]:
    """`top`, then what `read_counted` reads."""
    yield f"{top}{entries.size} {entries.values.size}\n"
    yield from number_lines(entries.rows + 1, entries.columns + 1, entries.values)


def write_from_zero(entries: Triplets, top: str) -> Iterator[str]:
    """`top`, the diagonal and the couplings. Zeros on the diagonal are kept, so that no variable is lost."""
    couplings, every = entries.couplings(), np.arange(entries.size)
    yield top
    yield from number_lines(every, every, entries.diagonal())
    yield from number_lines(couplings.rows, couplings.columns, couplings.values)
