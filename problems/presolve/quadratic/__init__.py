"""Presolves anything of degree two without constraints: QUBOs, Ising models and Max-Cut.

The coefficients first become integers. An Ising model that hides an XOR system is then searched as that.
Any other model is rewritten over bits, and loses the variables that have at most two neighbours.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pns_dist.problems.data.coefficients import Array, as_integers, is_integral, peak
from pns_dist.problems.data.matrices import Entries, Matrix, stored
from pns_dist.problems.forms import ENERGY_LIMIT, Bits, Formulation, QuadraticForm
from pns_dist.problems.judge.enumeration import MOST_BITS, MOST_COEFFICIENTS, QuadraticTerms, best_bits
from pns_dist.problems.models.quadratic import Ising, MaxCut, Qubo
from pns_dist.problems.presolve.capping import capped
from pns_dist.problems.presolve.quadratic.elimination import BitEnergy, eliminate
from pns_dist.problems.presolve.quadratic.gadget import recognise_gadgets
from pns_dist.problems.presolve.quadratic.pairs import Pairs, SparsePairs, Survey, diagonal_of, pairs_of
from pns_dist.problems.presolve.scaling import Coefficients, Scale, choose_scale, common_divisor
from pns_dist.problems.presolve.stack import Reduced

ROOM = 0.99 * ENERGY_LIMIT  # magnitudes are added up in floats, so they keep a margin


class Quadratic(NamedTuple):
    """The linear terms are the `fields`, and the matrix's diagonal is ignored. If None, they are that."""

    fields: Array | None
    matrix: Matrix
    spin: bool
    sense: str


def formulate_quadratic(
    problem: Qubo | Ising | MaxCut, presolve: bool, may_remove: bool
) -> Reduced[Formulation]:
    matrix = problem._matrix
    if isinstance(problem, Ising):
        stack = Reduced(Quadratic(problem._fields, matrix, True, problem.sense))
    elif isinstance(problem, MaxCut):  # cutting an edge lowers w s s by twice its weight
        stack = Reduced(Quadratic(np.zeros(matrix.size, np.int8), matrix, True, "min"), unit=0.5)
    else:
        values, removed = capped(matrix.values, problem.sense) if presolve else (matrix.values, 0.0)
        matrix = stored(replace(matrix, values=values)) if removed else matrix
        stack = Reduced(Quadratic(None, matrix, False, problem.sense), error=removed)
    return stack.then(lambda quadratic: reduce_quadratic(quadratic, may_remove))


def reduce_quadratic(given: Quadratic, may_remove: bool) -> Reduced[Formulation]:
    linear, pairs, scale, signs_kept = _in_integers(given)
    sign, swing = 1 if given.sense == "min" else -1, 2 if given.spin else 1
    linear *= sign
    error = swing * scale.error
    if given.spin and may_remove and scale.shared and (system := recognise_gadgets(linear, pairs, sign)):
        formulation = replace(system.model, conclusive=not error, warning=scale.warning)
        return replace(system, model=formulation, unit=system.unit * scale.unit, error=error)
    # With s = 2x - 1, h s + J s s' is a constant plus twice (h - J) x - J x' + 2 J x x'.
    if given.spin:
        linear -= sign * pairs.survey.sums
    whole = BitEnergy(linear, pairs, swing * sign)
    stack = Reduced(whole, unit=swing * scale.unit, error=error)
    if may_remove:
        smaller = stack.then(eliminate)
        if smaller is not stack and _magnitude(smaller.model.linear, smaller.model.pairs.survey, 1) < ROOM:
            stack = smaller
    rest, (in_bits, in_spins) = stack.model, _termwise_bounds(whole)
    bound = max(in_bits, in_spins, *(_termwise_bounds(rest) if rest is not whole else ()))
    form, divisor = _in_lowest_terms(rest, given.spin)
    bound = -((rest.constant - bound) // divisor)
    # Of rounded data only this is sure: a state in which each of the user's terms is at its best is optimal.
    is_termwise = rest.constant + bound * divisor == (in_spins if given.spin else in_bits)
    conclusive = not error or (signs_kept and is_termwise)
    is_worth_redoing = (
        error and rest is not whole and form.size <= MOST_BITS and (form.size or not conclusive)
    )
    optimum = _exact_optimum(given) if is_worth_redoing else None
    formulation = Formulation(form, bound, conclusive, warning=scale.warning, optimum=optimum)
    return stack.then(lambda _: Reduced(formulation, unit=divisor))


def _in_integers(given: Quadratic) -> tuple[Array, Pairs, Scale, bool]:
    """The linear terms, the couplings, their scale, and whether every coefficient has kept its sign."""
    fields, matrix, spin, _ = given
    linear, pairs = diagonal_of(matrix) if fields is None else fields, pairs_of(matrix)
    survey, floats = pairs.survey, linear.astype(np.float64)
    total = _magnitude(floats, survey, 4 if spin else 1)
    if is_integral(linear) and is_integral(survey.sums) and total < ROOM:
        return linear.astype(np.int64), pairs, Scale(1), True
    if spin:
        moves = np.abs(floats) + survey.magnitudes
    else:
        moves = np.abs(floats + survey.sums / 2) + survey.magnitudes / 2
    data = Coefficients(
        groups=[lambda: [linear], pairs.blocks],
        given=[matrix.values] if fields is None else [fields, matrix.values],
        count=int(np.count_nonzero(linear)) + survey.count,
        peak=max(peak(linear), -survey.low, survey.high),
        total=total,
        move=peak(moves),
    )
    scale = choose_scale(data)
    whole, whole_pairs = scale(linear), pairs.mapped(scale)
    return whole, whole_pairs, scale, int(np.count_nonzero(whole)) + whole_pairs.survey.count == data.count


def _exact_optimum(given: Quadratic) -> Bits | None:
    """Eliminates once more, in Python's integers, so that a tree or a chain of floats is solved exactly."""
    if given.matrix.count > MOST_COEFFICIENTS:
        return None
    entries, sign = given.matrix.entries(), 1 if given.sense == "min" else -1
    fields = np.zeros(entries.size, np.int8) if given.fields is None else given.fields
    linear, values = (sign * part.astype(object) for part in as_integers(fields, entries.values))
    if given.fields is None:
        linear += diagonal_of(replace(entries, values=values))
    pairs = SparsePairs.merged(entries.size, entries.rows, entries.columns, values)
    pairs = pairs.mapped(lambda merged: merged.astype(object))
    for ends in (pairs.rows, pairs.columns) if given.spin else ():
        np.subtract.at(linear, ends, pairs.values)
    stack = eliminate(BitEnergy(linear, pairs, 2 if given.spin else 1))
    if stack is None or (size := stack.model.linear.size) > MOST_BITS:
        return None
    left = stack.model.pairs
    assert isinstance(left, SparsePairs)
    terms = QuadraticTerms(stack.model.linear, Entries(size, left.rows, left.columns, left.values))
    return stack.expand(best_bits(terms, size, 1)[0])


def _in_lowest_terms(energy: BitEnergy, spin: bool) -> tuple[QuadraticForm, int]:
    """The form and the common factor taken out of it, so that scaling a problem leaves its form as it is."""
    linear, pairs, factor, _ = energy
    divisor = pairs.survey.divisor
    multiplier = abs(factor) * divisor
    # Spins keep their factor of 2 even if every degree is even, so that all unit graphs look alike.
    overall = common_divisor([linear], multiplier // 2 if spin and multiplier % 2 == 0 else multiplier) or 1
    couplings = pairs.packed((divisor or 1) * (1 if factor > 0 else -1))
    return QuadraticForm(linear // overall, couplings, multiplier // overall or 1), overall


def _magnitude(linear: Array, survey: Survey, factor: int) -> float:
    return float(np.abs(linear).sum(dtype=np.float64) + factor * survey.magnitudes.sum(dtype=np.float64) / 2)


def _termwise_bounds(energy: BitEnergy) -> tuple[int, int]:
    """The energy if every term were at its own best: with the terms written over bits, and over spins."""
    linear, pairs, factor, constant = energy
    sums, magnitudes = pairs.survey.sums, pairs.survey.magnitudes
    negative_pairs = (factor * int(sums.sum()) - abs(factor) * int(magnitudes.sum())) // 4
    in_bits = int(np.minimum(linear, 0).sum()) + negative_pairs
    in_spins = -(
        (int(np.abs(2 * linear + factor * sums).sum()) - 2 * negative_pairs - 2 * int(linear.sum())) // 4
    )
    return constant + in_bits, constant + in_spins
