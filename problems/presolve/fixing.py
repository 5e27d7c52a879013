"""What is left of a problem over bits or spins when some are fixed. No sum of floats is rounded."""

from typing import NamedTuple

import numpy as np

from pns_dist.problems import Ising, Knapsack, MaxCut, Polynomial, Problem, Qubo, XorSat
from pns_dist.problems.data.coefficients import Array, is_integral, narrowest, peak, widened
from pns_dist.problems.data.matrices import Entries, FullMatrix
from pns_dist.problems.forms import Bits, Fixed
from pns_dist.problems.models.polynomial import Terms


class Remainder(NamedTuple):
    """A problem over the `free` variables. A change of 1 in its objective changes the whole's by `worth`.

    `ones` marks the variables that are fixed at 1.
    """

    problem: Problem
    free: Array
    ones: Array
    worth: float = 1

    def expand(self, bits: Bits) -> Bits:
        whole = self.ones.astype(np.uint8)
        whole[self.free] = bits
        return whole


def remainder_of(problem: Problem, fixed: Fixed) -> Remainder:
    free, ones = np.ones(len(problem.variables), bool), np.zeros(len(problem.variables), bool)
    free[list(fixed)], ones[list(fixed)] = False, [value > 0 for value in fixed.values()]
    match problem:
        case Qubo():
            return Remainder(_qubo(problem, free, ones), free, ones)
        case Ising():
            return Remainder(_spins(problem, problem._fields, problem.sense, free, ones), free, ones)
        case MaxCut():  # cutting an edge lowers w s s by twice its weight
            return Remainder(
                _spins(problem, np.zeros(free.size, np.int8), "min", free, ones), free, ones, 0.5
            )
        case Polynomial():
            terms, values = problem._terms, problem._coefficients
            return Remainder(
                _polynomial(terms, values, problem.vartype, problem.sense, free, ones), free, ones
            )
        case XorSat():
            parities = (problem._parities + problem._terms.count(ones)) % 2
            equations = _free_members(problem._terms, free).listed()
            return Remainder(XorSat(equations, parities, variables=int(free.sum())), free, ones)
        case Knapsack():
            weights = widened(problem._whole_weights)
            if (room := problem._whole_capacity - int(weights[ones].sum())) < 0:
                raise ValueError("no state is feasible: the items that are fixed at 1 exceed the capacity")
            return Remainder(Knapsack(problem._values[free], weights[free], room), free, ones)
    raise ValueError(f"the variables of a {type(problem).__name__} cannot be fixed")


def _free_members(terms: Terms, free: Array) -> Terms:
    return Terms.of(terms.count(free), (free.cumsum() - 1)[terms.members[free[terms.members]]])


def _polynomial(
    terms: Terms, values: Array, vartype: str, sense: str, free: Array, ones: Array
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
    terms = Terms.of(np.repeat([1, 2], [free.size, entries.values.size]), members)
    parts = fields, entries.values
    if not all(map(is_integral, parts)):
        if any(is_integral(part) and peak(part) > 2**53 for part in parts):
            raise ValueError("spins cannot be fixed in a model that mixes decimals with integers beyond 2^53")
        parts = fields.astype(np.float64), entries.values.astype(np.float64)
    return _polynomial(terms, np.concatenate(parts), "spin", sense, free, ones)
