"""Linear constraints, held as the user gave them and judged in integers, which round nothing.

A row whose coefficients have at most PLACES decimal places counts as the decimals that they print as. Any
other row may be missed by TOLERANCE times its largest coefficient.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pns_dist.problems.coefficients import Array, Number, as_listed, as_number, is_integral, peak

TOLERANCE = 1e-9
PLACES = 9
MOST_DIGITS = 1e15  # longer decimals can share a float
SIDE_NOISE = 1e-13  # 0.1 * 30 is meant as 3
VALUE_NOISE, FEW_DIGITS = 1e-15, 1e10  # 0.1 + 0.2 is meant as 0.3, but any float is near some long decimal
FIXED_POINT = 61  # bits kept of a row that is not short decimals: far more than its tolerance needs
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


class Rows:
    """lows <= values @ x <= highs, with a name for each row. A missing side is infinite.

    An array of objects may mix Python's integers with floats, so that one row's decimals do not round the
    long integers of another.
    """

    def __init__(
        self, names: Sequence[Hashable], layout: Layout, values: Array, lows: Array, highs: Array
    ) -> None:
        used = np.asarray(values != 0, bool)
        self.names, self.layout, self.values = tuple(names), layout.keep(used), values[used]
        self.lows, self.highs = lows, highs
        whole, self._places, self._shifts, self.tolerant = _whole_values(self.layout, self.values)
        self._largest = self.layout.reduce(np.maximum, np.abs(whole)).astype(np.float64)
        self._far = (peak(whole) * peak(self.layout.lengths) + 1) * 4 * FARTHEST
        (ceilings, self._above), (floors, self._below) = self._whole_sides(highs), self._whole_sides(-lows)
        self.whole = WholeRows(self.layout, whole, -floors, ceilings)
        self._short_sides = [np.clip(side, -(2**62), 2**62).astype(np.int64) for side in (-floors, ceilings)]

    def __len__(self) -> int:
        return len(self.names)

    def sides_for(self, sums: Array) -> Sequence[Array]:
        """The whole sides, in the same type as some sums of `Layout.dot`."""
        return self.whole[2:] if sums.dtype == object else self._short_sides

    def broken(self, state: Array) -> tuple[Array, list[Number]]:
        """The rows that a state breaks, and by how much, in the user's units."""
        sums = self.layout.dot(self.whole.values, state[self.layout.columns])
        lows, highs = self.sides_for(sums)
        rows = np.flatnonzero((sums < lows) | (sums > highs))
        over = sums[rows] > highs[rows]
        gaps = np.where(over, sums[rows] - self.whole.highs[rows], self.whole.lows[rows] - sums[rows])
        beyond = np.where(over, self._above[rows], self._below[rows])
        amounts = np.ldexp(gaps.astype(np.float64) + beyond, -self._shifts[rows]) / 10.0 ** self._places[rows]
        is_whole = (self._places[rows] == 0) & ~self.tolerant[rows] & (beyond == 0)
        return rows, list(np.where(is_whole, gaps, np.maximum(amounts, math.ulp(0)).astype(object)))

    @np.errstate(over="ignore", invalid="ignore")
    def _whole_sides(self, highs: Array) -> tuple[Array, Array]:
        """The most that each whole row may come to, and how far that is above the side as given."""
        floats, tens = highs.astype(np.float64), 10.0**self._places
        scaled = np.ldexp(floats * tens, self._shifts)
        nearest, allowance = np.rint(scaled), TOLERANCE * self._largest
        noise = np.minimum(SIDE_NOISE * np.maximum(np.abs(scaled), 1), np.minimum(allowance, 1e-3))
        on_grid = ~self.tolerant & ((nearest / tens == floats) | (np.abs(scaled - nearest) <= noise))
        is_far = ~np.isfinite(scaled)
        scaled[is_far] = nearest[is_far] = 0
        floors, allowance = np.where(on_grid, nearest, np.floor(scaled)), np.floor(allowance) * self.tolerant
        sides = as_python_integers(floors) + as_python_integers(allowance)
        above = np.where(on_grid, 0, floors - scaled) + allowance
        for row in np.flatnonzero(~self.tolerant & (np.abs(scaled) >= MOST_DIGITS)).tolist():
            side = highs[row : row + 1].tolist()[0]
            exact = Fraction(side if side == int(side) else repr(side)) * 10 ** int(self._places[row])
            sides[row], above[row] = math.floor(exact), math.floor(exact) - exact
        sides[is_far & (floats > 0)], sides[is_far & (floats < 0)] = self._far, -self._far
        return sides, above


def as_python_integers(whole: Array) -> Array:
    if peak(whole) < 2**63:
        return whole.astype(np.int64).astype(object)
    return np.array([int(number) for number in whole.tolist()], object)


def as_unrounded(numbers: list[Number], name: Callable[[int], str]) -> Array:
    """Like `as_listed`, but as objects if floats would otherwise round a long integer."""
    array = as_listed(numbers, name)
    if is_integral(array) or peak(array) < 2**53:
        return array
    return np.array([as_number(number, "a coefficient") for number in numbers], object)


@np.errstate(over="ignore")
def _whole_values(layout: Layout, values: Array) -> tuple[Array, Array, Array, Array]:
    """The values times their row's 10 ** places * 2 ** shift; those two; and which rows have a tolerance."""
    places, shifts = np.zeros((2, len(layout)), np.int32)
    if values.dtype.kind == "i":
        return values.astype(np.int64), places, shifts, places > 0
    floats = values.astype(np.float64)
    needed, open_entries = np.zeros(floats.size, np.int32), np.arange(floats.size)
    for count in range(PLACES + 1):
        left = floats[open_entries]
        noise = np.where(np.abs(left) * 10**count < FEW_DIGITS, VALUE_NOISE * np.abs(left), 0)
        open_entries = open_entries[np.abs(np.rint(left * 10**count) / 10**count - left) > noise]
        needed[open_entries] = count + 1
    places, largest = layout.reduce(np.maximum, needed), layout.reduce(np.maximum, np.abs(floats))
    tolerant = (places > PLACES) | ((places > 0) & (largest * 10.0**places >= MOST_DIGITS))
    places[tolerant], shifts[tolerant] = 0, FIXED_POINT - np.frexp(largest[tolerant])[1]
    scaled = np.rint(np.ldexp(floats * layout.spread(10.0**places), layout.spread(shifts)))
    whole = scaled.astype(np.int64) if peak(scaled) < 2**62 else as_python_integers(scaled)
    long = np.flatnonzero((np.abs(floats) >= 2**53) & ~layout.spread(tolerant))
    whole[long] = [int(value) for value in values[long].tolist()]
    return whole, places, shifts, tolerant
