"""Takes the variables that the user has fixed out of a problem over bits or spins.

What is left is a smaller problem of a like kind. No floats are added up, so nothing is rounded.
"""

import numpy as np

from pns_dist.problems import Ising, Knapsack, MaxCut, Polynomial, Problem, Qubo, XorSat
from pns_dist.problems.data.coefficients import Array, is_integral, narrowest, peak, widened
from pns_dist.problems.data.matrices import Entries, FullMatrix
from pns_dist.problems.data.rows import Layout
from pns_dist.problems.forms import Fixed
from pns_dist.problems.presolve.stack import LeftOut, Reduced


def fix_variables(problem: Problem, fixed: Fixed) -> Reduced[Problem] | None:
    if not fixed:
        return None
    free, ones = np.ones(len(problem.variables), bool), np.zeros(len(problem.variables), bool)
    free[list(fixed)], ones[list(fixed)] = False, [value > 0 for value in fixed.values()]
    unit = 0.5 if isinstance(problem, MaxCut) else 1  # cutting an edge lowers w s s by twice its weight
    return Reduced(_remainder(problem, free, ones), (LeftOut(free, ones.astype(np.uint8)),), unit=unit)


def _remainder(problem: Problem, free: Array, ones: Array) -> Problem:
    """A problem over the `free` variables. Of the others, `ones` marks those that are fixed at 1."""
    match problem:
        case Qubo():
            return _qubo(problem, free, ones)
        case Ising():
            return _spins(problem, problem._fields, problem.sense, free, ones)
        case MaxCut():
            return _spins(problem, np.zeros(free.size, np.int8), "min", free, ones)
        case Polynomial():
            return _polynomial(
                problem._terms, problem._coefficients, problem.vartype, problem.sense, free, ones
            )
        case XorSat():
            parities = (problem._parities + problem._terms.count(ones)) % 2
            return XorSat(_free_members(problem._terms, free).listed(), parities, variables=int(free.sum()))
        case Knapsack():
            weights = widened(problem._whole_weights)
            if (room := problem._whole_capacity - int(weights[ones].sum())) < 0:
                raise ValueError("no state is feasible: the items that are fixed at 1 exceed the capacity")
            return Knapsack(problem._values[free], weights[free], room)
    raise ValueError(f"the variables of a {type(problem).__name__} cannot be fixed")


def _free_members(terms: Layout, free: Array) -> Layout:
    return Layout.of(terms.count(free), (free.cumsum() - 1)[terms.columns[free[terms.columns]]])


def _polynomial(
    terms: Layout, values: Array, vartype: str, sense: str, free: Array, ones: Array
) -> Polynomial:
    lows, values = terms.count(~free & ~ones), widened(values)
    values = np.where(lows % 2 == 1, -values, values) if vartype == "spin" else np.where(lows > 0, 0, values)
    return Polynomial._from_arrays(_free_members(terms, free), values, vartype, sense, int(free.sum()))


def _pull(matrix: Array, free: Array, marked: Array) -> Array:
    """For each free variable, the sum of its couplings to those marked."""
    across, down = matrix[np.ix_(free, marked)], matrix[np.ix_(marked, free)]
    return np.asarray(across.sum(axis=1, dtype=np.int64) + down.sum(axis=0, dtype=np.int64))


def _qubo(problem: Qubo, free: Array, ones: Array) -> Qubo:
    matrix, size = problem._matrix, int(free.sum())
    if isinstance(matrix, FullMatrix) and is_integral(matrix.values):  # which a list would take far more room
        diagonal = matrix.values.diagonal()[free] + _pull(matrix.values, free, ones)
        kind = np.promote_types(matrix.values.dtype, narrowest(-peak(diagonal), peak(diagonal)))
        values = matrix.values[np.ix_(free, free)].astype(kind)
        np.fill_diagonal(values, diagonal)
        return Qubo(FullMatrix(values), sense=problem.sense, variables=size)
    entries = matrix.entries()
    u, v, alive = entries.rows, entries.columns, free | ones
    entries = entries.select(alive[u] & alive[v] & (free[u] | free[v]))
    u, v, places = entries.rows, entries.columns, (free.cumsum() - 1).astype(np.int32)
    rest = Entries(size, places[np.where(free[u], u, v)], places[np.where(free[v], v, u)], entries.values)
    return Qubo(rest, sense=problem.sense, variables=size)


def _spins(problem: Ising | MaxCut, fields: Array, sense: str, free: Array, ones: Array) -> Problem:
    matrix = problem._matrix
    if isinstance(matrix, FullMatrix) and is_integral(matrix.values) and is_integral(fields):
        pull = _pull(matrix.values, free, ones) - _pull(matrix.values, free, ~free & ~ones)
        couplings = FullMatrix(matrix.values[np.ix_(free, free)])
        return Ising(fields[free].astype(object) + pull, couplings, sense=sense, variables=int(free.sum()))
    # As a polynomial, since only that may give a spin several fields.
    entries = matrix.entries()
    members = np.r_[np.arange(free.size), np.column_stack([entries.rows, entries.columns]).ravel()]
    terms = Layout.of(np.repeat([1, 2], [free.size, entries.values.size]), members)
    parts = fields, entries.values
    if not all(map(is_integral, parts)):
        if any(is_integral(part) and peak(part) > 2**53 for part in parts):
            raise ValueError("spins cannot be fixed in a model that mixes decimals with integers beyond 2^53")
        parts = fields.astype(np.float64), entries.values.astype(np.float64)
    return _polynomial(terms, np.concatenate(parts), "spin", sense, free, ones)
