"""Looks at every state of a small problem, in integers, so that nothing is rounded.

The states are numbered with the first free variable changing fastest. A table has a number for each.
"""

import heapq
import math
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from pns_dist.problems.data.bounds import Box
from pns_dist.problems.data.coefficients import Array, as_integers, exact_products, merge, peak
from pns_dist.problems.data.matrices import Matrix
from pns_dist.problems.data.rows import Layout
from pns_dist.problems.forms import State
from pns_dist.problems.judge.feasibility import RowJudge

# These keep an enumeration to milliseconds, or to about a second in Python's own integers.
MOST_BITS = 16
MOST_COEFFICIENTS = 10**6
MOST_WORK = 5 * 10**6  # states times rows


class ExactTerms(NamedTuple):
    """An objective to be minimised: the sum of each coefficient times the product of its term's variables.

    The coefficients are integers, in any one unit. No term holds a variable more than twice. With
    `in_spins`, the variables are bits in a state but count as -1 and 1 in the terms.
    """

    terms: Layout
    coefficients: Array
    in_spins: bool = False


class Ranking(NamedTuple):
    """The best feasible states, best first.

    If none is feasible, `states` holds just the least broken one. `conflict` then has the positions of rows
    that cannot all hold.
    """

    states: list[State]
    conflict: tuple[int, ...] = ()


def quadratic_terms(linear: Array, matrix: Matrix, sense: str, in_spins: bool = False) -> ExactTerms:
    """The terms of linear @ x + x'(matrix)x."""
    entries = matrix.entries()
    coefficients = np.concatenate(as_integers(linear, entries.values))
    terms = Layout.of_degree_two(linear.size, entries.rows, entries.columns)
    return ExactTerms(terms, coefficients if sense == "min" else -coefficients, in_spins)


def few_quadratic_terms(
    linear: Array | None, matrix: Matrix, sense: str, in_spins: bool = False
) -> ExactTerms | None:
    """The same, or None if there are too many."""
    if matrix.count > MOST_COEFFICIENTS:
        return None
    return quadratic_terms(
        np.zeros(matrix.size, np.int8) if linear is None else linear, matrix, sense, in_spins
    )


def has_few_states(box: Box, rows: int) -> bool:
    free = np.flatnonzero(box.lows < box.highs)[: MOST_BITS + 1]
    count = math.prod(((box.highs[free] - box.lows[free]) // (1 + box.spins[free]) + 1).tolist())
    return count <= 2**MOST_BITS and count * rows <= MOST_WORK


def rank_states(objective: ExactTerms, box: Box, keep: int, judge: RowJudge | None = None) -> Ranking:
    """The best `keep` states of a box that `has_few_states`."""
    free = np.flatnonzero(box.lows < box.highs)
    choices = [np.arange(box.lows[at], box.highs[at] + 1, 1 + int(box.spins[at])) for at in free]
    energies = _tabulate_objective(objective, box.lows, free, choices)
    numbers = np.arange(energies.size)
    conflict: tuple[int, ...] = ()
    if judge:
        sums = _tabulate_rows(judge, box.lows, free, choices)
        breaks = judge.breaks(sums.T).T
        numbers = np.flatnonzero(~breaks.any(axis=0))
        if not numbers.size:
            numbers, conflict, keep = _least_broken(judge, sums, breaks), _conflict(judge, breaks), 1
    numbers = numbers[_lowest(energies[numbers], keep)]
    states = np.tile(box.lows, (numbers.size, 1))
    for variable, values in zip(free, choices, strict=True):
        numbers, chosen = np.divmod(numbers, values.size)
        states[:, variable] = values[chosen]
    return Ranking(list(states), conflict)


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


def _tabulate_objective(objective: ExactTerms, lows: Array, free: Array, choices: list[Array]) -> Array:
    """Substitutes the values of one variable after another, and adds up the terms that then look alike."""
    terms, coefficients, in_spins = objective
    if in_spins:
        lows, choices = 2 * lows - 1, [2 * values - 1 for values in choices]
    reach = max(peak(lows), *map(peak, choices), 1)
    kind = _kind(peak(coefficients) * coefficients.size * reach**2 + reach**2)
    # A term's key has two bits for each free variable, which hold its power.
    factors, digits = lows.astype(kind), np.zeros(lows.size, np.int64)
    factors[free], digits[free] = 1, 4 ** np.arange(free.size)
    weights = coefficients.astype(kind) * terms.reduce(np.multiply, factors[terms.columns])
    keys, weights = merge(terms.reduce(np.add, digits[terms.columns]), weights)
    table = weights.astype(kind)[:, None]  # a row for each term, and a column for each state so far
    for values in choices:
        powers, (keys, rows) = keys % 4, np.unique(keys // 4, return_inverse=True)
        grown = np.zeros((keys.size, values.size, table.shape[1]), kind)
        grown[rows[powers == 0]] = table[powers == 0, None]
        for power in range(1, powers.max(initial=0) + 1):
            grown[rows[powers == power]] += (
                table[powers == power, None] * values.astype(kind)[:, None] ** power
            )
        table = grown.reshape(keys.size, values.size * table.shape[1])
    return np.asarray(table.sum(axis=0))


def _tabulate_rows(judge: RowJudge, lows: Array, free: Array, choices: list[Array]) -> Array:
    """A table of sums for each of the judge's whole rows."""
    layout, values = judge.whole.layout, judge.whole.values
    kind = _kind(2 * peak(values) * peak(layout.lengths) * max(peak(lows), *map(peak, choices), 1))
    table = layout.dot(values, lows[layout.columns]).astype(kind)[:, None]
    for variable, choice in zip(free, choices, strict=True):
        column = layout.reduce(np.add, values * (layout.columns == variable))
        steps = exact_products(column[:, None], choice - choice[0]).astype(kind)
        table = (steps[:, :, None] + table[:, None]).reshape(len(layout), choice.size * table.shape[1])
    return table


def _least_broken(judge: RowJudge, sums: Array, breaks: Array) -> Array:
    """The numbers of the states whose violations, in the user's units, add up least."""
    denominators, totals = judge.denominators, np.zeros(sums.shape[1], object)
    common = math.lcm(*denominators)
    for row, marks in enumerate(breaks):
        totals[marks] += judge.excess(sums[row, marks], row) * (common // denominators[row])
    return np.flatnonzero(totals == totals.min())


def _conflict(judge: RowJudge, breaks: Array) -> tuple[int, ...]:
    """Drops each row in turn, unless some state would then break none of those that are left."""
    counts, needed = breaks.sum(axis=0), []
    for row, marks in enumerate(breaks):
        if judge.implies_bounds[row] or (counts == marks).any():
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
