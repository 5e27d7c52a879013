"""Formulates anything of degree two."""

from dataclasses import replace

import numpy as np

from pns_dist.problems.data.coefficients import Array, is_integral, peak
from pns_dist.problems.data.matrices import Matrix, stored
from pns_dist.problems.forms import ENERGY_LIMIT, QuadraticForm
from pns_dist.problems.models.quadratic import Ising, MaxCut, Qubo
from pns_dist.problems.presolve.capping import capped
from pns_dist.problems.presolve.draft import Draft
from pns_dist.problems.presolve.quadratic.elimination import eliminate
from pns_dist.problems.presolve.quadratic.gadget import recognise_gadgets
from pns_dist.problems.presolve.quadratic.pairs import Pairs, Survey, diagonal_of, pairs_of
from pns_dist.problems.presolve.scaling import Coefficients, Scale, choose_scale, common_divisor


def draft_qubo(problem: Qubo, cap: bool, reduce: bool) -> Draft:
    matrix = problem._matrix
    values, removed = capped(matrix.values, problem.sense) if cap else (matrix.values, 0.0)
    if values is not matrix.values:
        matrix = stored(replace(matrix, values=values))
    draft = draft_quadratic(None, matrix, "binary", problem.sense, reduce)
    return replace(draft, error=draft.error + removed)


def draft_ising(problem: Ising, reduce: bool) -> Draft:
    return draft_quadratic(problem._fields, problem._matrix, "spin", problem.sense, reduce)


def draft_max_cut(problem: MaxCut, reduce: bool) -> Draft:
    """Cutting an edge lowers w s s by twice its weight."""
    fields = np.zeros(len(problem.variables), np.int8)
    draft = draft_quadratic(fields, problem._matrix, "spin", "min", reduce)
    return replace(draft, unit=draft.unit / 2, error=draft.error / 2)


def draft_quadratic(fields: Array | None, matrix: Matrix, vartype: str, sense: str, reduce: bool) -> Draft:
    """The linear terms are `fields`, when the matrix's diagonal is ignored, or else that diagonal."""
    spin, sign = vartype == "spin", 1 if sense == "min" else -1
    linear, pairs, scale, signs_kept = _in_integers(fields, matrix, spin)
    linear *= sign
    error, warning = scale.error * (2 if spin else 1), scale.warning
    if spin and reduce and scale.shared and (system := recognise_gadgets(linear, pairs, sign)):
        unit = system.unit * scale.unit
        return replace(system, unit=unit, error=error, conclusive=not error, warning=warning)
    factor, unit = sign, scale.unit  # the energy holds `factor` times each coupling
    if spin:
        # With s = 2x - 1, h s + J s s' is a constant plus twice (h - J) x - J x' + 2 J x x'.
        linear, factor, unit = linear - sign * pairs.survey.sums, 2 * sign, 2 * unit
    in_bits, in_spins = _bit_bound(linear, pairs.survey, factor), _spin_bound(linear, pairs.survey, factor)
    bound, termwise = max(in_bits, in_spins), in_spins if spin else in_bits

    rest = eliminate(linear, pairs, factor) if reduce else None
    if rest is None or _magnitude(rest.linear, rest.pairs.survey, 1) >= 0.99 * ENERGY_LIMIT:
        form, divisor = _lowest_terms(linear, pairs, factor, spin)
        draft = Draft(form, unit * divisor, -(-bound // divisor))
    else:
        left = rest.linear, rest.pairs.survey, 1
        bound = max(bound - rest.constant, _bit_bound(*left), _spin_bound(*left))
        termwise -= rest.constant
        note = (
            f"Eliminated {linear.size - rest.linear.size:,} of the {linear.size:,} variables, "
            "whose best values follow from at most two others."
        )
        form, divisor = _lowest_terms(rest.linear, rest.pairs, 1, spin)
        draft = Draft(form, unit * divisor, -(-bound // divisor), rest.expand, rest.restrict, (note,))
    # Of rounded data only this is sure: a state in which each of the user's terms has its way is optimal.
    conclusive = not error or (signs_kept and draft.lower_bound * divisor == termwise)
    return replace(draft, error=error, conclusive=conclusive, warning=warning)


def _in_integers(fields: Array | None, matrix: Matrix, spin: bool) -> tuple[Array, Pairs, Scale, bool]:
    """Also whether every coefficient has kept its sign."""
    linear, pairs = diagonal_of(matrix) if fields is None else fields, pairs_of(matrix)
    survey, floats = pairs.survey, linear.astype(np.float64)
    total = _magnitude(floats, survey, 4 if spin else 1)
    if is_integral(linear) and is_integral(survey.sums) and total < 0.99 * ENERGY_LIMIT:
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


def _lowest_terms(linear: Array, pairs: Pairs, factor: int, spin: bool) -> tuple[QuadraticForm, int]:
    """The form and the common factor taken out of it, so that scaling a problem leaves its form as it is."""
    divisor = pairs.survey.divisor
    multiplier = abs(factor) * divisor
    # Spins keep their factor of 2 even if every degree is even, so that all unit graphs look alike.
    overall = common_divisor([linear], multiplier // 2 if spin and multiplier % 2 == 0 else multiplier) or 1
    couplings = pairs.packed((divisor or 1) * (1 if factor > 0 else -1))
    return QuadraticForm(linear // overall, couplings, multiplier // overall or 1), overall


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
