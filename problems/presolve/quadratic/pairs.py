"""The couplings of a quadratic problem, on their way from the user's matrix to a form.

The matrix may give a pair of variables several entries, such as (u, v) and (v, u). Here each pair has one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array, extremes, is_integral, merge, narrowest
from pns_dist.problems.data.matrices import DENSE_SHARE, FullMatrix, Matrix
from pns_dist.problems.forms import ROW_PADDING
from pns_dist.problems.memory import require_memory
from pns_dist.problems.presolve.scaling import common_divisor

ALWAYS_DENSE = 64  # variables, whose couplings fit one vector of the dense kernels


@dataclass(frozen=True)
class Survey:
    """What one pass over the couplings finds. Sums are floats unless 64-bit integers surely hold them."""

    sums: Array  # of each variable's couplings
    magnitudes: Array  # the same, without their signs
    low: Any
    high: Any
    count: int
    divisor: int  # of integer couplings; 0 if there are none


@dataclass(frozen=True, eq=False)
class SparsePairs:
    """The non-zero couplings, with rows < columns, sorted."""

    size: int
    rows: Array
    columns: Array
    values: Array

    @classmethod
    def merged(cls, size: int, first: Array, second: Array, values: Array) -> "SparsePairs":
        """From entries in any order, which may repeat. The diagonal is left out."""
        keys = np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)
        keys, values = merge(keys, values * (first != second))
        return cls(size, keys >> 32, keys & 0xFFFFFFFF, values)

    def updated(self, kept: Array, added: "SparsePairs") -> "SparsePairs":
        """The integer couplings marked as kept, plus some more."""
        keys = np.concatenate([(self.rows << 32 | self.columns)[kept], added.rows << 32 | added.columns])
        values = np.concatenate([self.values[kept], added.values])
        order = np.argsort(keys, kind="stable")  # merges two sorted runs in one pass
        keys, values = keys[order], values[order]
        repeats = np.flatnonzero(keys[1:] == keys[:-1])
        if repeats.size:
            values[repeats] += values[repeats + 1]
            values[repeats + 1] = 0
            keys, values = keys[values != 0], values[values != 0]
        return SparsePairs(self.size, keys >> 32, keys & 0xFFFFFFFF, values)

    def blocks(self) -> Iterator[Array]:
        yield self.values

    def mapped(self, change: Callable[[Array], Array]) -> "SparsePairs":
        values = change(self.values)
        kept = slice(None) if values.all() else values != 0
        return SparsePairs(self.size, self.rows[kept], self.columns[kept], values[kept])

    @cached_property
    def degrees(self) -> Array:
        return np.bincount(self.rows, minlength=self.size) + np.bincount(self.columns, minlength=self.size)

    @cached_property
    def survey(self) -> Survey:
        low, high = extremes(self.values)
        whole = is_integral(self.values) and (
            max(-low, high) * self.values.size < 2**61 or np.abs(self.values.astype(np.float64)).sum() < 2**61
        )
        values = self.values.astype(np.int64 if whole else np.float64, copy=False)
        sums = self._by_variable(values)
        magnitudes = sums if low == 0 else self._by_variable(np.abs(values))
        return Survey(sums, magnitudes, low, high, values.size, common_divisor([values]) if whole else 0)

    def packed(self, divisor: int) -> Array | sparse.csr_array:
        """The couplings over a divisor of either sign, as a QuadraticForm holds them."""
        values = (self.values // divisor).astype(_packed_type(self.survey, divisor))
        if is_dense(self.size, values.size):
            matrix = _padded(self.size, values.dtype)
            matrix[self.rows, self.columns] = matrix[self.columns, self.rows] = values
            return matrix
        # With the lower triangle first, each row comes out sorted.
        rows = np.concatenate([self.columns, self.rows], dtype=np.int32)
        columns = np.concatenate([self.rows, self.columns], dtype=np.int32)
        return sparse.csr_array((np.concatenate([values, values]), (rows, columns)), (self.size, self.size))

    def _by_variable(self, values: Array) -> Array:
        sums = np.zeros(self.size, values.dtype)
        np.add.at(sums, self.rows, values)
        np.add.at(sums, self.columns, values)
        return sums


@dataclass(frozen=True, eq=False)
class DensePairs:
    """A matrix plus its transpose, worked out a stripe at a time so that it is never held whole."""

    matrix: FullMatrix
    change: Callable[[Array], Array] = np.asarray

    @property
    def size(self) -> int:
        return self.matrix.size

    def blocks(self) -> Iterator[Array]:
        wide = {1: np.int16, 2: np.int32, 4: np.int64}.get(self.matrix.values.itemsize)
        for start, rows, mirror in self.matrix.stripes():
            block = np.add(rows, mirror, dtype=wide)
            np.fill_diagonal(block[:, start:], 0)
            yield self.change(block)

    def mapped(self, change: Callable[[Array], Array]) -> "DensePairs":
        return DensePairs(self.matrix, lambda block: change(self.change(block)))

    @cached_property
    def survey(self) -> Survey:
        sums, magnitudes = [], []
        low = high = count = divisor = 0
        for block in self.blocks():
            least, most = extremes(block)
            low, high, count = min(low, least), max(high, most), count + int(np.count_nonzero(block))
            # Matrix.stored keeps the sums of integer rows within 64 bits.
            wide = np.int32 if block.itemsize == 2 and self.size < 2**22 else None
            sums.append(block.sum(axis=1, dtype=wide))
            magnitudes.append(np.abs(block).sum(axis=1, dtype=wide))
            divisor = common_divisor([block], divisor) if is_integral(block) else 0
        kind = np.int64 if is_integral(sums[0]) else np.float64
        return Survey(
            np.concatenate(sums, dtype=kind),
            np.concatenate(magnitudes, dtype=kind),
            low,
            high,
            count // 2,
            divisor,
        )

    def packed(self, divisor: int) -> Array | sparse.csr_array:
        matrix, start = _padded(self.size, _packed_type(self.survey, divisor)), 0
        for block in self.blocks():
            matrix[start : start + len(block), : self.size] = block // divisor
            start += len(block)
        return matrix if is_dense(self.size, self.survey.count) else sparse.csr_array(matrix[:, : self.size])


Pairs = SparsePairs | DensePairs


def pairs_of(matrix: Matrix) -> Pairs:
    if isinstance(matrix, FullMatrix):
        return DensePairs(matrix)
    require_memory(80 * matrix.values.size, f"preparing {matrix.values.size:,} coefficients")
    return SparsePairs.merged(matrix.size, matrix.rows, matrix.columns, matrix.values)


def diagonal_of(matrix: Matrix) -> Array:
    if isinstance(matrix, FullMatrix):
        return matrix.values.diagonal()
    own = matrix.rows == matrix.columns
    positions, values = merge(matrix.rows[own], matrix.values[own])
    diagonal = np.zeros(matrix.size, values.dtype)
    diagonal[positions] = values
    return diagonal


def is_dense(size: int, pairs: int) -> bool:
    return size <= ALWAYS_DENSE or 2 * pairs > DENSE_SHARE * size**2


def _packed_type(survey: Survey, divisor: int) -> np.dtype[Any]:
    return narrowest(*sorted((survey.low // divisor, survey.high // divisor)))


def _padded(size: int, dtype: np.dtype[Any]) -> Array:
    # An odd multiple, or the pieces of a column would crowd into a few sets of the cache.
    width = (-(-size // ROW_PADDING) | 1) * ROW_PADDING
    length = size * width * dtype.itemsize
    require_memory(length, f"the dense couplings of {size:,} variables")
    buffer = np.zeros(length + 64, np.uint8)
    start = -buffer.ctypes.data % 64
    return buffer[start : start + length].view(dtype).reshape(size, width)
