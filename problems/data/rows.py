"""Lists of different lengths, packed into arrays: the rows of constraints, and the terms of polynomials."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pns_dist.problems.data.coefficients import Array, exact_products, peak


@dataclass(frozen=True, eq=False)
class Layout:
    """Says which variables each row holds, as a CSR matrix does. A row may be empty.

    The entries of row r are starts[r] : starts[r + 1], and entry e belongs to the variable columns[e].
    Numbers that go with the entries, such as coefficients, are held in arrays of their own.
    """

    starts: Array
    columns: Array

    @classmethod
    def of(cls, lengths: Array | list[int], columns: Array) -> "Layout":
        return cls(np.append(0, np.cumsum(lengths, dtype=np.int64)), columns.astype(np.int32, copy=False))

    def __len__(self) -> int:
        return self.starts.size - 1

    @cached_property
    def lengths(self) -> Array:
        return np.diff(self.starts)

    @property
    def owners(self) -> Array:
        """The row of each entry."""
        return self.spread(np.arange(len(self), dtype=np.int64))

    def listed(self) -> list[list[int]]:
        columns = self.columns.tolist()
        return [columns[start:end] for start, end in pairwise(self.starts.tolist())]

    def spread(self, by_row: Array) -> Array:
        """A number for each row, repeated for each of its entries."""
        return np.repeat(by_row, self.lengths)

    def reduce(self, operation: np.ufunc, by_entry: Array) -> Array:
        """The entries of each row combined. An empty row gets the operation's identity, or else 0."""
        result, used = np.full(len(self), operation.identity or 0, by_entry.dtype), self.lengths > 0
        result[used] = operation.reduceat(by_entry, self.starts[:-1][used])
        return result

    def count(self, marked: Array) -> Array:
        """How many of each row's variables are marked."""
        running = np.zeros(self.columns.size + 1, np.int64)
        np.cumsum(marked.take(self.columns), out=running[1:])
        return np.diff(running[self.starts])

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

    def simplified(self, pairs_cancel: bool) -> "Layout":
        """Terms with their variables sorted and distinct: x x = x for bits, while s s = 1 and x xor x = 0."""
        keys, repeats = np.unique(self.owners << 32 | self.columns, return_counts=True)
        if pairs_cancel:
            keys = keys[repeats % 2 == 1]
        return Layout.of(np.bincount(keys >> 32, minlength=len(self)), keys & 0xFFFFFFFF)


@dataclass(frozen=True, eq=False)
class Pairs:
    """The products that rows hold. Among n variables, column n + k stands for the product of pair k.

    So a quadratic row is a linear row over more columns. `ends` has a line of two variables for each pair.
    """

    ends: Array

    @classmethod
    def of(cls, pairs: Any) -> "Pairs":
        return cls(np.array(pairs, np.int64).reshape(-1, 2))

    def __len__(self) -> int:
        return len(self.ends)

    def extend(self, values: Array) -> Array:
        """The values of the variables, followed by those of the products."""
        return np.concatenate([values, exact_products(*values[self.ends.T])]) if len(self) else values

    def extend_bounds(self, lows: Array, highs: Array) -> tuple[Array, Array]:
        if not len(self):
            return lows, highs
        (first, second), sides = self.ends.T, (lows, highs)
        corners = np.array([exact_products(one[first], other[second]) for one in sides for other in sides])
        return np.concatenate([lows, corners.min(axis=0)]), np.concatenate([highs, corners.max(axis=0)])

    def mark(self, marks: Array) -> Array:
        """Marks for the variables, followed by False for each product."""
        return np.append(marks, np.zeros(len(self), bool))


NO_PAIRS = Pairs.of([])
PENALTIES = ("constant", "linear", "quadratic")  # the name of each power


class Softness(NamedTuple):
    """A row with a weight above 0 is soft: missing it by m costs weight * m ** power, and is feasible.

    The row at position `budget` has no terms. Its sum is the total of those costs, which must be whole.
    """

    weights: Array
    powers: Array
    budget: int | None = None


class NamedRows:
    """The user's constraints, lows <= values @ x <= highs, each with a name. A missing side is infinite.

    An array of objects may mix Python's integers with floats, so that one row's decimals do not round the
    long integers of another.
    """

    def __init__(
        self,
        names: Sequence[Hashable],
        layout: Layout,
        values: Array,
        lows: Array,
        highs: Array,
        pairs: Pairs = NO_PAIRS,
        softness: Softness | None = None,
    ) -> None:
        used = np.asarray(values != 0, bool)
        self.names, self.layout, self.values = tuple(names), layout.keep(used), values[used]
        self.lows, self.highs, self.pairs = lows, highs, pairs
        zeros = np.zeros(len(names), np.int8)
        self.weights, self.powers, self.budget = softness or Softness(zeros, zeros)

    def __len__(self) -> int:
        return len(self.names)

    def listed(self, size: int) -> Iterator[list[tuple[Any, ...]]]:
        """Each row's terms, as (variable, c) or (variable, variable, c), in a model of `size` variables."""
        factors = [(column,) for column in range(size)] + self.pairs.ends.tolist()
        entries = zip(self.layout.columns.tolist(), self.values.tolist(), strict=True)
        terms = [(*factors[column], value) for column, value in entries]
        return (terms[start:end] for start, end in pairwise(self.layout.starts.tolist()))


_BY_ROW = ("lows", "highs", "origins", "units", "costs", "powers")


class WholeRows(NamedTuple):
    """Constraints in integers, lows <= values @ x <= highs. A missing side is out of its row's reach.

    Row r comes from the user's constraint origins[r], and 1 in it stands for units[r] in that constraint.
    A row is soft if its cost is above 0. Missing it by m then costs costs[r] * m ** powers[r].
    """

    layout: Layout
    values: Array
    lows: Array
    highs: Array
    origins: Array
    units: Array
    costs: Array
    powers: Array
    pairs: Pairs

    @property
    def is_soft(self) -> Array:
        return np.asarray(self.costs > 0)

    def take(self, rows: Array) -> "WholeRows":
        layout, entries = self.layout.take(rows)
        by_row = {name: getattr(self, name)[rows] for name in _BY_ROW}
        return self._replace(layout=layout, values=self.values[entries], **by_row)

    def select(self, marks: Array) -> "WholeRows":
        return self if marks.all() else self.take(np.flatnonzero(marks))

    def followed_by(self, others: "WholeRows") -> "WholeRows":
        columns = np.append(self.layout.columns, others.layout.columns)
        layout = Layout.of(np.append(self.layout.lengths, others.layout.lengths), columns)
        parts: dict[str, Any] = {
            name: np.append(getattr(self, name), getattr(others, name)) for name in ("values", *_BY_ROW)
        }
        return self._replace(layout=layout, **parts)

    def sums(self, state: Array) -> Array:
        return self.layout.dot(self.values, self.pairs.extend(state)[self.layout.columns])

    def extremes(self, lows: Array, highs: Array) -> tuple[Array, Array]:
        """The least and the greatest sum that each row can reach, within these bounds on the variables."""
        lows, highs = self.pairs.extend_bounds(lows, highs)
        rising, lows, highs = self.values > 0, lows[self.layout.columns], highs[self.layout.columns]
        least = self.layout.dot(self.values, np.where(rising, lows, highs))
        return least, self.layout.dot(self.values, np.where(rising, highs, lows))
