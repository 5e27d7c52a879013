"""Formulates anything of degree two."""

from dataclasses import replace

import numpy as np

from pns_dist.problems.coefficients import Array, Number, is_integral, peak
from pns_dist.problems.forms import ENERGY_LIMIT, QuadraticForm
from pns_dist.problems.formulate.draft import Draft
from pns_dist.problems.formulate.elimination import eliminate
from pns_dist.problems.formulate.gadget import recognise_gadgets
from pns_dist.problems.formulate.pairs import Pairs, Survey, diagonal_of, pairs_of
from pns_dist.problems.formulate.penalties import capped
from pns_dist.problems.formulate.scaling import Scale, choose_scale, common_divisor
from pns_dist.problems.matrices import Matrix, stored
from pns_dist.problems.quadratic import Ising, MaxCut, Qubo


def draft_qubo(problem: Qubo, presolve: bool) -> Draft:
    matrix = problem._matrix
    if presolve and (values := capped(matrix.values, problem.sense)) is not matrix.values:
        matrix = stored(replace(matrix, values=values))
    return draft_quadratic(diagonal_of(matrix), matrix, "binary", problem.sense, presolve)


def draft_ising(problem: Ising, presolve: bool) -> Draft:
    return draft_quadratic(problem._fields, problem._matrix, "spin", problem.sense, presolve)


def draft_max_cut(problem: MaxCut, presolve: bool) -> Draft:
    """Cutting an edge lowers w s s by twice its weight."""
    fields = np.zeros(len(problem.variables), np.int64)
    draft = draft_quadratic(fields, problem._matrix, "spin", "min", presolve)
    return replace(draft, unit=draft.unit / 2)


def draft_quadratic(linear: Array, matrix: Matrix, vartype: str, sense: str, presolve: bool) -> Draft:
    """From linear terms and a matrix, whose diagonal is ignored."""
    spin, sign = vartype == "spin", 1 if sense == "min" else -1
    linear, pairs, scale = _in_integers(linear, matrix, spin)
    linear, factor, unit = sign * linear, sign, scale.unit  # the energy holds `factor` times each coupling
    if spin:
        if presolve and scale.exact and (system := recognise_gadgets(linear, pairs, sign)):
            return replace(system, unit=system.unit * unit)
        # With s = 2x - 1, h s + J s s' is a constant plus twice (h - J) x - J x' + 2 J x x'.
        linear, factor, unit = linear - sign * pairs.survey.sums, 2 * sign, 2 * unit
    # Rounding keeps the signs of the user's own terms, but not of those in the other basis.
    bounds = [_bit_bound, _spin_bound] if scale.exact else [_spin_bound if spin else _bit_bound]
    floor = max(bound(linear, pairs.survey, factor) for bound in bounds)

    rest = eliminate(linear, pairs, factor) if presolve else None
    if rest is None or _magnitude(rest.linear, rest.pairs.survey, 1) >= 0.99 * ENERGY_LIMIT:
        return _reduced(linear, pairs, factor, unit, floor, spin)
    floor -= rest.constant
    if scale.exact:
        floor = max(floor, *(bound(rest.linear, rest.pairs.survey, 1) for bound in bounds))
    note = (
        f"Eliminated {linear.size - rest.linear.size:,} of the {linear.size:,} variables, "
        "whose best values follow from at most two others."
    )
    draft = _reduced(rest.linear, rest.pairs, 1, unit, floor, spin)
    return replace(draft, expand=rest.expand, restrict=rest.restrict, notes=(note,))


def _in_integers(linear: Array, matrix: Matrix, spin: bool) -> tuple[Array, Pairs, Scale]:
    pairs = pairs_of(matrix)
    survey, floats = pairs.survey, linear.astype(np.float64)
    total = _magnitude(floats, survey, 4 if spin else 1)
    if is_integral(linear) and is_integral(survey.sums) and total < 0.99 * ENERGY_LIMIT:
        return linear.astype(np.int64), pairs, Scale(1, exact=True)
    if spin:
        moves = np.abs(floats) + survey.magnitudes
    else:
        moves = np.abs(floats + survey.sums / 2) + survey.magnitudes / 2
    scale = choose_scale([lambda: [linear], pairs.blocks], [linear, matrix.values], total, peak(moves))
    return scale(linear), pairs.mapped(scale), scale


def _reduced(linear: Array, pairs: Pairs, factor: int, unit: Number, floor: int, spin: bool) -> Draft:
    """With common factors taken out, so that scaling a problem leaves its form as it is."""
    divisor = pairs.survey.divisor
    multiplier = abs(factor) * divisor
    # Spins keep their factor of 2 even if every degree is even, so that all unit graphs look alike.
    overall = common_divisor([linear], multiplier // 2 if spin and multiplier % 2 == 0 else multiplier) or 1
    couplings = pairs.packed((divisor or 1) * (1 if factor > 0 else -1))
    form = QuadraticForm(linear // overall, couplings, multiplier // overall or 1)
    return Draft(form, unit * overall, -(-floor // overall))


def _magnitude(linear: Array, survey: Survey, factor: int) -> float:
    return float(np.abs(linear).sum(dtype=np.float64) + factor * survey.magnitudes.sum(dtype=np.float64) / 2)


def _bit_bound(linear: Array, survey: Survey, factor: int) -> int:
    """The energy if every negative term were on and every positive one off."""
    negative_pairs = (factor * int(survey.sums.sum()) - abs(factor) * int(survey.magnitudes.sum())) // 4
    return int(np.minimum(linear, 0).sum()) + negative_pairs


def _spin_bound(linear: Array, survey: Survey, factor: int) -> int:
    """The energy if, written in spins, every field and coupling had its way."""
    fields = int(np.abs(2 * linear + factor * survey.sums).sum())
    couplings = (factor * int(survey.sums.sum()) - abs(factor) * int(survey.magnitudes.sum())) // 2
    return -((fields - couplings - 2 * int(linear.sum())) // 4)
