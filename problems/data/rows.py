"""Linear constraints as arrays: a row for each constraint, with an entry for each of its variables."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pns_dist.problems.data.coefficients import Array, peak

FARTHEST = 2**62  # no variable goes beyond this, so it stands for a missing bound


@dataclass(frozen=True, eq=False)
class Layout:
    """Row r has its entries at starts[r] : starts[r + 1], in these columns. A row may be empty."""

    starts: Array
    columns: Array

    @classmethod
    def of(cls, lengths: Array | list[int], columns: Array) -> "Layout":
        return cls(np.append(0, np.cumsum(lengths, dtype=np.int64)), columns)

    def __len__(self) -> int:
        return self.starts.size - 1

    @cached_property
    def lengths(self) -> Array:
        return np.diff(self.starts)

    def spread(self, by_row: Array) -> Array:
        return np.repeat(by_row, self.lengths)

    def reduce(self, operation: np.ufunc, by_entry: Array) -> Array:
        """The entries of each row combined, or 0 if it has none."""
        result, used = np.zeros(len(self), by_entry.dtype), self.lengths > 0
        result[used] = operation.reduceat(by_entry, self.starts[:-1][used])
        return result

    def dot(self, values: Array, by_entry: Array) -> Array:
        """Each row's sum of products of integers: as int64 if that has room to spare, else Python's."""
        reach = peak(by_entry) * peak(self.lengths)
        if max(peak(values), 1) * max(reach, 1) < 2**62:
            return self.reduce(np.add, values.astype(np.int64, copy=False) * by_entry.astype(np.int64))
        if values.dtype == np.int64 and reach < 2**30:  # two halves are many times quicker than objects
            high, low = (self.dot(half, by_entry).astype(object) for half in (values >> 32, values % 2**32))
            return np.asarray((high << 32) + low)
        return self.reduce(np.add, values.astype(object) * by_entry.astype(object))

    def take(self, rows: Array) -> tuple["Layout", Array]:
        """These rows, and where their entries were."""
        lengths = self.lengths[rows]
        entries = np.repeat(self.starts[rows] - (lengths.cumsum() - lengths), lengths)
        entries += np.arange(entries.size)
        return Layout.of(lengths, self.columns[entries]), entries

    def keep(self, entries: Array) -> "Layout":
        """Every row, with only the marked entries."""
        return Layout(np.append(0, entries.cumsum())[self.starts], self.columns[entries])


class WholeRows(NamedTuple):
    """lows <= values @ x <= highs in integers. The sides are Python's, and are out of reach if missing."""

    layout: Layout
    values: Array
    lows: Array
    highs: Array


class LinearRows:
    """The user's constraints, lows <= values @ x <= highs, each with a name. A missing side is infinite.

    An array of objects may mix Python's integers with floats, so that one row's decimals do not round the
    long integers of another.
    """

    def __init__(
        self, names: Sequence[Hashable], layout: Layout, values: Array, lows: Array, highs: Array
    ) -> None:
        used = np.asarray(values != 0, bool)
        self.names, self.layout, self.values = tuple(names), layout.keep(used), values[used]
        self.lows, self.highs = lows, highs

    def __len__(self) -> int:
        return len(self.names)
