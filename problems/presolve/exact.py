"""Finds the best states of a small problem in Python's own integers, which round nothing.

Every float is an integer times a power of two, so all of a problem's coefficients are whole in some unit.
"""

import heapq
from collections.abc import Iterable

import numpy as np

from pns_dist.problems import (
    Constrained,
    Ising,
    Knapsack,
    MaxCut,
    Polynomial,
    Problem,
    QuadraticAssignment,
    Qubo,
)
from pns_dist.problems.data.coefficients import Array, peak
from pns_dist.problems.data.matrices import Entries
from pns_dist.problems.forms import Bits, Fixed, State
from pns_dist.problems.presolve.enumeration import best_assignments, best_constrained
from pns_dist.problems.presolve.fixing import remainder_of
from pns_dist.problems.presolve.polynomial import as_matrix
from pns_dist.problems.presolve.quadratic.elimination import eliminate
from pns_dist.problems.presolve.quadratic.pairs import SparsePairs
from pns_dist.problems.presolve.units import as_integers

TINY = 16
"""With no more variables than this, every state can be looked at."""
MOST_COEFFICIENTS = 1_000_000
"""Python's integers take a few microseconds for each coefficient that is eliminated."""


def best_states(problem: Problem, keep: int, fixed: Fixed | None = None) -> list[State] | None:
    """The best `keep` feasible states, best first, or None if there are too many states to look at."""
    if isinstance(problem, Constrained):
        return best_constrained(problem, keep, fixed or {})
    if isinstance(problem, QuadraticAssignment):
        return best_assignments(problem, keep, fixed or {})
    rest = remainder_of(problem, fixed) if fixed else None
    best = _best_bits(rest.problem if rest else problem, keep)
    if best is None:
        return None
    states = [(rest.expand(bits) if rest else bits).astype(np.int8) for bits in best]
    return [2 * state - 1 for state in states] if problem.vartype == "spin" else states


def _best_bits(problem: Problem, keep: int) -> list[Bits] | None:
    match problem:
        case Knapsack():
            return _best_fillings(problem, keep)
        case Polynomial():
            return _best_of_polynomial(problem, keep)
        case Qubo() | Ising() | MaxCut() if problem._matrix.count <= MOST_COEFFICIENTS:
            return _best_of_quadratic(problem, keep)
    return None


def _best_fillings(problem: Knapsack, keep: int) -> list[Bits] | None:
    size = len(problem.variables)
    if size > TINY:
        return None
    items = 1 << np.arange(size)
    loads = _table(size, items, problem._whole_weights.astype(object))
    energies = _table(size, items, -as_integers(problem._values)[0])
    return _lowest(energies, np.flatnonzero(loads <= problem._whole_capacity).tolist(), keep)


def _best_of_polynomial(problem: Polynomial, keep: int) -> list[Bits] | None:
    size, spin = len(problem.variables), problem.vartype == "spin"
    terms = problem._terms.simplified(spin)
    if len(terms) > MOST_COEFFICIENTS or (size > TINY and peak(terms.lengths) > 2):
        return None
    values = as_integers(problem._coefficients)[0] * (1 if problem.sense == "min" else -1)
    if size <= TINY:
        energies = _table(size, terms.count(1 << np.arange(size)), values, spin)
        return _lowest(energies, range(energies.size), keep)
    matrix, linear = as_matrix(size, terms, values), np.zeros(size, object)
    _add_diagonal(linear, matrix)
    return _minimise(linear, matrix, spin, keep)


def _best_of_quadratic(problem: Qubo | Ising | MaxCut, keep: int) -> list[Bits] | None:
    given = problem._matrix.entries()
    fields = problem._fields if isinstance(problem, Ising) else np.zeros(given.size, np.int8)
    linear, values = as_integers(fields, given.values)
    if problem.sense == "max" and not isinstance(problem, MaxCut):  # the best cut has the least sum of w s s
        linear, values = -linear, -values
    matrix = Entries(given.size, given.rows, given.columns, values)
    if isinstance(problem, Qubo):
        _add_diagonal(linear, matrix)
    return _minimise(linear, matrix, not isinstance(problem, Qubo), keep)


def _add_diagonal(linear: Array, matrix: Entries) -> None:
    own = matrix.rows == matrix.columns
    np.add.at(linear, matrix.rows[own], matrix.values[own])


def _minimise(linear: Array, matrix: Entries, spin: bool, keep: int) -> list[Bits] | None:
    """The matrix's diagonal is ignored."""
    pairs = SparsePairs.merged(matrix.size, matrix.rows, matrix.columns, matrix.values)
    pairs = pairs.mapped(lambda values: values.astype(object))
    if spin:
        for ends in pairs.rows, pairs.columns:
            np.subtract.at(linear, ends, pairs.values)
        pairs = pairs.mapped(lambda values: 2 * values)
    rest = eliminate(linear, pairs, 1) if keep == 1 else None
    if rest is not None:
        linear, pairs = rest.linear, rest.pairs
    if pairs.size > TINY:
        return None
    terms = np.concatenate([1 << np.arange(pairs.size), 1 << pairs.rows | 1 << pairs.columns])
    energies = _table(pairs.size, terms, np.concatenate([linear, pairs.values]))
    best = _lowest(energies, range(energies.size), keep)
    return best if rest is None else [rest.expand(bits) for bits in best]


def _table(size: int, terms: Array, values: Array, spin: bool = False) -> Array:
    """A polynomial's value at every state. Both states and terms are numbered by the variables that are set.

    This is the fast zeta transform, or for spins the Walsh-Hadamard one.
    """
    table = np.zeros(2**size, object)
    np.add.at(table, terms, values)
    for variable in range(size):
        halves = table.reshape(-1, 2, 2**variable)
        unset, both = halves[:, 0], halves[:, 0] + halves[:, 1]
        if spin:
            unset -= halves[:, 1]
        halves[:, 1] = both
    return table


def _lowest(energies: Array, states: Iterable[int], keep: int) -> list[Bits]:
    places = np.arange(energies.size.bit_length() - 1)
    best = heapq.nsmallest(keep, states, key=energies.tolist().__getitem__)
    return [(state >> places & 1).astype(np.uint8) for state in best]
