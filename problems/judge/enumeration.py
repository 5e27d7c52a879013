"""Looks at every state of a small problem, in integers, so that nothing is rounded.

A table has a number for each state, with the first free variable changing fastest. It is built by letting
one variable after another rise from its lowest value, by each of its possible `offsets`.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any, NamedTuple, Self

import numpy as np

from pns_dist.problems.data.bounds import Box, uniform_box
from pns_dist.problems.data.coefficients import Array, as_integers, peak
from pns_dist.problems.data.matrices import Entries, Matrix
from pns_dist.problems.data.rows import Layout
from pns_dist.problems.forms import State
from pns_dist.problems.judge.feasibility import RowJudge

# These keep an enumeration to milliseconds, or to about a second in Python's own integers.
MOST_BITS = 16
MOST_COEFFICIENTS = 10**6
MOST_WORK = 5 * 10**6  # states times rows

NO_WEIGHTS = np.zeros(0, np.int8)


class QuadraticTerms(NamedTuple):
    """Minimise linear @ x + x'(products)x, whose coefficients are integers in any one unit.

    With `in_spins`, the variables are bits in a state but count as -1 and 1 here. `weights` are those of any
    soft rows, in the same unit.
    """

    linear: Array
    products: Entries
    in_spins: bool = False
    weights: Array = NO_WEIGHTS

    @classmethod
    def of(
        cls,
        linear: Array | None,
        matrix: Matrix,
        sense: str,
        in_spins: bool = False,
        weights: Array = NO_WEIGHTS,
    ) -> Self | None:
        """From the user's numbers, or None if they are too many."""
        if matrix.count > MOST_COEFFICIENTS:
            return None
        entries, sign = matrix.entries(), 1 if sense == "min" else -1
        linear = np.zeros(matrix.size, np.int8) if linear is None else linear
        linear, values, weights = as_integers(linear, entries.values, weights)
        return cls(sign * linear, replace(entries, values=sign * values), in_spins, weights)

    def tabulate(self, lows: Array, free: Array, offsets: list[Array]) -> Array:
        """The objective of every state, less that of the first."""
        if self.in_spins:
            lows, offsets = 2 * lows - 1, [2 * steps for steps in offsets]
        first, second, values = self.products.rows, self.products.columns, self.products.values
        total = peak(self.linear) * lows.size + peak(values) * values.size + 1
        kind = _kind(4 * total * _reach(lows, offsets) ** 2)
        slopes, values, places = self.linear.astype(kind), values.astype(kind), np.full(lows.size, -1)
        np.add.at(slopes, first, values * lows[second])
        np.add.at(slopes, second, values * lows[first])
        places[free] = np.arange(free.size)
        matrix = np.zeros((free.size + 1,) * 2, kind)  # the last row and column take the fixed variables
        np.add.at(matrix, (places[first], places[second]), values)
        # `fields` has a table for each variable that is yet to rise: its slope in each state so far.
        energies, fields, couplings = np.zeros(1, kind), slopes[free, None], matrix + matrix.T
        for place, steps in enumerate(offsets):
            rises = steps[1:, None].astype(kind)
            gains = fields[0] + rises * matrix[place, place]
            energies = np.concatenate(
                [energies, energies + (rises * gains if steps[-1] > 1 else gains)], None
            )
            fields = _extend(fields[1:], couplings[place, place + 1 : -1], steps)
        return energies


class HigherTerms(NamedTuple):
    """Minimise a polynomial with integer coefficients, in which no term holds a variable twice.

    With `in_spins` its variables count as -1 and 1, and otherwise as 0 and 1.
    """

    terms: Layout
    coefficients: Array
    in_spins: bool

    def tabulate(self, lows: Array, free: Array, offsets: list[Array]) -> Array:
        """By the fast zeta transform, or for spins the Walsh-Hadamard one."""
        terms, kind = self.terms, _kind(peak(self.coefficients) * self.coefficients.size)
        factors, bits = np.where(lows > 0, 1, -1 if self.in_spins else 0), np.zeros(lows.size, np.int64)
        factors[free], bits[free] = 1, 1 << np.arange(free.size)
        weights = self.coefficients.astype(kind) * terms.reduce(np.multiply, factors[terms.columns])
        table = np.zeros(2**free.size, kind)
        np.add.at(table, terms.reduce(np.add, bits[terms.columns]), weights)
        for _ in free:  # each pass takes the fastest variable, and leaves it the slowest
            without, within = table[::2], table[1::2]
            table = np.concatenate([without - within if self.in_spins else without, without + within])
        return table


ExactTerms = QuadraticTerms | HigherTerms


class Ranking(NamedTuple):
    """The best feasible states, best first.

    If none is feasible, `states` holds just the least broken one. `conflict` then has the positions of rows
    that cannot all hold.
    """

    states: list[State]
    conflict: tuple[int, ...] = ()


def rank_states(
    objective: Callable[[], ExactTerms | None], box: Box, keep: int, judge: RowJudge | None = None
) -> Ranking | None:
    """The best `keep` states in the box, or None if there are too many."""
    if box.reals or box.too_wide.any():
        return None
    free = np.flatnonzero(box.lows < box.highs)
    spans, strides = (box.highs - box.lows)[free].tolist(), (1 + box.spins[free]).tolist()
    count = math.prod(
        span // stride + 1 for span, stride in zip(spans[: MOST_BITS + 1], strides, strict=False)
    )
    if (
        count > 2**MOST_BITS
        or (judge and count * len(judge.whole.layout) > MOST_WORK)
        or not (terms := objective())
    ):
        return None
    offsets = [np.arange(0, span + 1, stride) for span, stride in zip(spans, strides, strict=True)]
    energies = terms.tabulate(box.lows, free, offsets)
    conflict: tuple[int, ...] = ()
    if judge:
        sums = _tabulate_rows(judge, box.lows, free, offsets)
        breaks, is_soft = judge.breaks(sums.T).T, judge.whole.is_soft[:, None]
        if is_soft.any() and isinstance(terms, QuadraticTerms):
            costs, unit = _weigh(judge, sums, breaks & is_soft, terms.weights, judge.whole.powers)
            energies = energies.astype(object) * unit + costs
            if judge.budget is not None:
                sums = sums.astype(object)
                sums[judge.budget] = costs
            breaks = judge.breaks(sums.T).T & ~is_soft
        numbers = np.flatnonzero(~breaks.any(axis=0))
        if not numbers.size:
            numbers, conflict, keep = _least_broken(judge, sums, breaks), _conflict(judge, breaks), 1
        best = numbers[_lowest(energies[numbers], keep)]
    else:
        best = np.array(_lowest(energies, keep))
    states, shape = np.tile(box.lows, (best.size, 1)), [steps.size for steps in offsets]
    if shape:
        states[:, free] += np.transpose(np.unravel_index(best, shape, order="F")) * strides
    return Ranking(list(states), conflict)


def far_apart(
    items: Sequence[Any], distance: int, count: int, state_of: Callable[[Any], Array] = np.asarray
) -> list[Any]:
    """The first `count` of the items that differ in `distance` values from all that were taken before.

    The items must be distinct.
    """
    if distance == 1:
        return list(items[:count])
    states, left, taken = np.array(list(map(state_of, items))), np.arange(len(items)), list[Any]()
    while left.size and len(taken) < count:
        taken.append(items[left[0]])
        left = left[(states[left] != states[left[0]]).sum(axis=1) >= distance]
    return taken


def best_bits(terms: ExactTerms, size: int, keep: int) -> list[State]:
    """The same for at most MOST_BITS bits under no constraints."""
    ranking = rank_states(lambda: terms, uniform_box(size, 0, 1), keep)
    assert ranking
    return ranking.states


def rank_permutations(flows: Array, distances: Array, box: Box, keep: int) -> Ranking | None:
    """The best `keep` assignments, or None if there are too many. The box marks the items that are fixed."""
    size, is_free = len(flows), box.lows < box.highs
    count = math.factorial(min(int(is_free.sum()), MOST_BITS))
    if count > 2**MOST_BITS or count * size**2 > 2 * MOST_WORK:
        return None
    states = np.tile(box.lows, (count, 1))
    states[:, is_free] = list(permutations(np.setdiff1d(range(size), box.lows[~is_free])))
    flows, distances = (as_integers(matrix.ravel())[0].reshape(size, size) for matrix in (flows, distances))
    energies = np.zeros(count, _kind(peak(flows) * peak(distances) * size**2))
    for i, j in np.argwhere(flows):
        energies += distances[states[:, i], states[:, j]].astype(energies.dtype) * int(flows[i, j])
    return Ranking(list(states[_lowest(energies, keep)]))


def _tabulate_rows(judge: RowJudge, lows: Array, free: Array, offsets: list[Array]) -> Array:
    """A table of sums for each of the judge's whole rows."""
    rows, size = judge.whole, lows.size
    layout, values, is_product = rows.layout, rows.values, rows.layout.columns >= size
    kind = _kind(peak(values) * peak(layout.lengths) * _reach(lows, offsets) ** (1 + bool(rows.pairs)))
    places, matrix = np.full(size + len(rows.pairs), -1), np.zeros((free.size + 1, len(layout)), kind)
    places[free] = np.arange(free.size)
    matrix[places[layout.columns], layout.owners] = values
    tables = rows.sums(lows).astype(kind)[:, None]
    for slopes, steps in zip(matrix, offsets, strict=False):
        tables = _extend(tables, slopes, steps)
    for row in np.unique(layout.owners[is_product]):
        entries = np.arange(*layout.starts[row : row + 2])
        entries = entries[is_product[entries]]
        first, second = rows.pairs.ends[layout.columns[entries] - size].T
        products = QuadraticTerms(np.zeros(size, np.int8), Entries(size, first, second, values[entries]))
        tables[row] += products.tabulate(lows, free, offsets).astype(kind)
    return tables


def _extend(tables: Array, slopes: Array, steps: Array) -> Array:
    """Tables of linear functions, over one more variable, in which each function has the slope given."""
    risen = tables[:, None] + (slopes[:, None] * steps[1:])[:, :, None]
    return np.concatenate([tables, risen.reshape(len(tables), (steps.size - 1) * tables.shape[1])], axis=1)


def _reach(lows: Array, offsets: list[Array]) -> int:
    return int(peak(lows)) + max((int(steps[-1]) for steps in offsets), default=1)


def _weigh(judge: RowJudge, sums: Array, breaks: Array, weights: Array, powers: Array) -> tuple[Array, int]:
    """For each state, the sum of weight * violation ** power over the rows that `breaks` marks.

    The sums come as integers, with the number that they must be divided by.
    """
    denominators, totals = judge.denominators ** powers.astype(object), np.zeros(sums.shape[1], object)
    common = math.lcm(*denominators)
    for row, marks in enumerate(breaks):
        factor = int(weights[row]) * (common // denominators[row])
        totals[marks] += judge.excess(sums[row, marks], row) ** int(powers[row]) * factor
    return totals, common


def _least_broken(judge: RowJudge, sums: Array, breaks: Array) -> Array:
    """The numbers of the states whose violations, in the user's units, add up least."""
    totals, _ = _weigh(judge, sums, breaks, *np.ones((2, len(breaks)), np.int8))
    return np.flatnonzero(totals == totals.min())


def _conflict(judge: RowJudge, breaks: Array) -> tuple[int, ...]:
    """Drops each row in turn, unless some state would then break none of those that are left."""
    counts, needed = breaks.sum(axis=0), []
    for row, marks in enumerate(breaks):
        if (judge.implies_bounds[row] and not judge.whole.costs[row]) or (counts == marks).any():
            needed.append(row)
        else:
            counts -= marks
    return tuple(needed)


def _lowest(energies: Array, keep: int) -> list[int]:
    """The places of the lowest energies, the first of equals first."""
    if keep == 1:
        return [int(energies.argmin())]
    if energies.dtype == object:
        return heapq.nsmallest(keep, range(energies.size), energies.tolist().__getitem__)
    near = np.flatnonzero(energies <= np.sort(energies)[min(keep, energies.size) - 1])
    return list(near[np.argsort(energies[near], kind="stable")[:keep]])


def _kind(magnitude: int) -> Any:
    return np.int64 if magnitude < 2**62 else object
