"""Lists every state of a small constrained model or assignment, and ranks them in exact arithmetic."""

import heapq
import math
from itertools import permutations

import numpy as np

from pns_dist.problems import Constrained, QuadraticAssignment
from pns_dist.problems.data.coefficients import Array, peak
from pns_dist.problems.forms import Fixed, State
from pns_dist.problems.inputs.states import state_type
from pns_dist.problems.presolve.constrained.model import region_of
from pns_dist.problems.presolve.units import as_integers

MOST_STATES = 2**16
MOST_WORK = 10**7  # states times terms, each a product of Python's integers


def best_constrained(problem: Constrained, keep: int, fixed: Fixed) -> list[State] | None:
    """None if there are too many states, and an empty list if none is feasible."""
    region, entries, rows = region_of(problem, fixed), problem._matrix.entries(), problem._judge.whole
    free = np.flatnonzero(region.tops)
    count = math.prod((region.tops[free[:64]] + 1).tolist())
    if count > MOST_STATES or count * (region.tops.size + rows.values.size) > MOST_WORK:
        return None
    states = np.tile(region.base, (count, 1))
    states[:, free] += (
        np.indices(list(region.tops[free] + 1)).reshape(free.size, count).T * region.steps[free]
    )
    for row in range(len(rows.layout)):
        span = slice(*rows.layout.starts[row : row + 2])
        sums = _dot(states[:, rows.layout.columns[span]], rows.values[span])
        states = states[(rows.lows[row] <= sums) & (sums <= rows.highs[row])]
    if len(states) * entries.values.size > 2 * MOST_WORK:
        return None
    linear, values = as_integers(problem._linear, entries.values)
    if (peak(linear) + peak(values)) * (linear.size + values.size) * max(peak(states), 1) ** 2 < 2**63:
        linear, values = linear.astype(np.int64), values.astype(np.int64)
    energies, kind = states.astype(linear.dtype) @ linear, linear.dtype
    for u, v, value in zip(entries.rows, entries.columns, values, strict=True):
        both = np.flatnonzero((states[:, u] != 0) & (states[:, v] != 0))
        energies[both] += states[both, u].astype(kind) * states[both, v].astype(kind) * value
    return _lowest(
        states.astype(state_type(problem)), energies if problem.sense == "min" else -energies, keep
    )


def best_assignments(problem: QuadraticAssignment, keep: int, fixed: Fixed) -> list[State] | None:
    size = len(problem.variables)
    items, places = np.setdiff1d(range(size), list(fixed)), np.setdiff1d(range(size), list(fixed.values()))
    count = math.factorial(min(items.size, 20))
    if count > MOST_STATES or count * size**2 > MOST_WORK:
        return None
    states = np.empty((count, size), np.int64)
    states[:, list(fixed)], states[:, items.astype(np.int64)] = (
        list(fixed.values()),
        list(permutations(places)),
    )
    flows, distances = (
        as_integers(matrix.ravel())[0].reshape(size, size) for matrix in (problem._flows, problem._distances)
    )
    energies = np.zeros(count, object)
    for i, j in np.argwhere(problem._flows):
        energies += distances[states[:, i], states[:, j]] * flows[i, j]
    return _lowest(states, energies, keep)


def _dot(states: Array, values: Array) -> Array:
    kind = np.int64 if max(peak(states), 1) * peak(values) * values.size < 2**63 else object
    return np.asarray(states.astype(kind) @ values.astype(kind))


def _lowest(states: Array, energies: Array, keep: int) -> list[State]:
    return [
        states[at].copy() for at in heapq.nsmallest(keep, range(len(states)), energies.tolist().__getitem__)
    ]
