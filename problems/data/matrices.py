"""The two ways to hold a square matrix of coefficients, and its sums over a state.

A sum comes back as a list of partial sums, so that the caller rounds only once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pns_dist.problems.data.coefficients import BLOCK, Array, Number, frozen, is_integral, partial_sums, peak
from pns_dist.problems.memory import require_memory

DENSE_SHARE = 0.08  # of the entries, above which a matrix is held in full; set by hand
ALWAYS_LISTED = 256  # variables; a matrix this small is quick either way
STRIPE = 128  # rows handled at a time, so that temporaries stay in cache


@dataclass(frozen=True, eq=False)
class Entries:
    """A matrix as a list of entries, which may repeat."""

    size: int
    rows: Array
    columns: Array
    values: Array

    @classmethod
    def empty(cls, size: int) -> "Entries":
        return cls(size, *(frozen(np.zeros(0, kind)) for kind in (np.int32, np.int32, np.int8)))

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.values))

    @cached_property
    def total(self) -> list[Number]:
        return partial_sums(self.values)

    def within(self, ones: Array) -> list[Number]:
        """The entries whose row and column are both marked."""
        return partial_sums(self.values * (ones.take(self.rows) & ones.take(self.columns)))

    def across(self, ones: Array) -> list[Number]:
        """The entries of which either the row or the column is marked, but not both."""
        return partial_sums(self.values * (ones.take(self.rows) ^ ones.take(self.columns)))

    def entries(self) -> "Entries":
        return self

    def select(self, chosen: Array) -> "Entries":
        return Entries(self.size, *(frozen(part[chosen]) for part in (self.rows, self.columns, self.values)))


@dataclass(frozen=True, eq=False)
class FullMatrix:
    """A full matrix, whose integer rows and columns add up within 64 bits."""

    values: Array

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.values))

    @cached_property
    def total(self) -> list[Number]:
        return partial_sums(self.values)

    def within(self, ones: Array) -> list[Number]:
        if not is_integral(self.values):
            return self._float_sum(ones, ones)
        rows = np.flatnonzero(ones)
        narrow = np.int16 if self.values.itemsize == 1 else np.int64  # a stripe of bytes cannot overflow it
        sums = np.zeros(self.size, np.int64)
        for start in range(0, rows.size, STRIPE):
            sums += self.values[rows[start : start + STRIPE]].sum(axis=0, dtype=narrow)
        return partial_sums(sums[ones])

    def across(self, ones: Array) -> list[Number]:
        if not is_integral(self.values):
            return self._float_sum(ones, ~ones) + self._float_sum(~ones, ones)
        return partial_sums(self._margins[ones]) + [-2 * part for part in self.within(ones)]

    def entries(self) -> Entries:
        require_memory(32 * self.count, f"a list of {self.count:,} coefficients")
        rows, columns = (frozen(index.astype(np.int32)) for index in np.nonzero(self.values))
        return Entries(self.size, rows, columns, frozen(self.values[rows, columns]))

    def stripes(self) -> Iterator[tuple[int, Array, Array]]:
        """The first row of each stripe, its rows, and the same rows of the transpose."""
        for start in range(0, self.size, STRIPE):
            # Gathering the columns first keeps the transposition in cache.
            columns = self.values[:, start : start + STRIPE].copy()
            yield start, self.values[start : start + STRIPE], columns.T.copy()

    @cached_property
    def _margins(self) -> Array:
        return self.values.sum(axis=0, dtype=np.int64) + self.values.sum(axis=1, dtype=np.int64)

    def _float_sum(self, marked_rows: Array, marked_columns: Array) -> list[Number]:
        rows, columns = np.flatnonzero(marked_rows), np.flatnonzero(marked_columns)
        step = max(1, BLOCK // self.size)
        parts: list[Number] = [0.0]
        for start in range(0, rows.size, step):
            parts += partial_sums(self.values[rows[start : start + step]].take(columns, axis=1))
        return parts


Matrix = Entries | FullMatrix


def stored(matrix: Matrix) -> Matrix:
    """The same coefficients, held in the way that suits them."""
    size, count = matrix.size, matrix.count
    crowded = size > ALWAYS_LISTED and count > DENSE_SHARE * size**2
    if not crowded or (is_integral(matrix.values) and peak(matrix.values) * size >= 2**61):
        return matrix.entries()
    if isinstance(matrix, FullMatrix):
        return matrix
    require_memory(size**2 * matrix.values.itemsize, f"a dense matrix of {size:,} variables")
    values = np.zeros((size, size), matrix.values.dtype)
    values[matrix.rows, matrix.columns] = matrix.values
    # Repeated entries have overwritten each other, and their sums might not be exact.
    return FullMatrix(frozen(values)) if np.count_nonzero(values) == count else matrix
