"""Formulates polynomials and XOR systems."""

from dataclasses import replace
from itertools import chain

import numpy as np

from pns_dist.problems.data.coefficients import Array, merge, peak
from pns_dist.problems.data.matrices import Entries
from pns_dist.problems.data.rows import Layout
from pns_dist.problems.forms import Formulation, TermsForm
from pns_dist.problems.models.polynomial import Polynomial, XorSat
from pns_dist.problems.presolve.capping import capped
from pns_dist.problems.presolve.quadratic import Quadratic, reduce_quadratic
from pns_dist.problems.presolve.scaling import Coefficients, choose_scale, common_divisor
from pns_dist.problems.presolve.stack import Reduced


def formulate_xor_system(problem: XorSat) -> Reduced[Formulation]:
    """An equation of parity 1 starts out broken, and is mended when its term comes on."""
    terms = problem._terms.simplified(pairs_cancel=True)
    form = TermsForm.of(len(problem.variables), terms, 1 - 2 * problem._parities, parity=True)
    return Reduced(Formulation(form, form.lower_bound))


def formulate_polynomial(problem: Polynomial, presolve: bool, may_remove: bool) -> Reduced[Formulation]:
    """A polynomial whose longer terms all cancel is formulated as a quadratic one."""
    size, spin = len(problem.variables), problem.vartype == "spin"
    listed = problem._terms.simplified(spin)
    given = problem._coefficients * (listed.lengths > 0)
    given, removed = capped(given, problem.sense) if presolve and not spin else (given, 0.0)
    terms, coefficients = (listed, given) if peak(listed.lengths) <= 2 else _merge_like_terms(listed, given)
    if peak(terms.lengths) <= 2:
        used = (listed.lengths == 1) | (listed.lengths == 2)
        ends = listed.columns[listed.starts[:-1][used]], listed.columns[listed.starts[1:][used] - 1]
        quadratic = Quadratic(None, Entries(size, *ends, given[used]), spin, problem.sense)
        stack = reduce_quadratic(quadratic, may_remove)
    else:
        stack = _formulate_higher_order(problem, terms, coefficients, given)
    return replace(stack, error=stack.error + removed)


def _formulate_higher_order(
    problem: Polynomial, terms: Layout, coefficients: Array, given: Array
) -> Reduced[Formulation]:
    spin, lengths = problem.vartype == "spin", terms.lengths
    magnitudes = np.abs(coefficients.astype(np.float64))
    data = Coefficients(
        groups=[lambda: [coefficients[lengths == 1]], lambda: [coefficients[lengths > 1]]],
        given=[given],
        count=coefficients.size,
        peak=peak(coefficients),
        total=float(magnitudes.sum()),
        move=peak(np.bincount(terms.columns, terms.spread(magnitudes))),
    )
    scale = choose_scale(data)
    weights = scale(coefficients) * (1 if problem.sense == "min" else -1)
    divisor, swing = common_divisor([weights]) or 1, 2 if spin else 1
    if spin:
        # A product of k spins starts at (-1)^k, and changes sign when an odd number of bits are set.
        weights = np.where(lengths % 2 == 1, weights, -weights)
    form = TermsForm.of(len(problem.variables), terms, weights // divisor, parity=spin)
    # At the lower bound each term is at its own best, for which only its sign matters.
    formulation = Formulation(form, form.lower_bound, conclusive=bool(weights.all()), warning=scale.warning)
    return Reduced(formulation, unit=scale.unit * divisor * swing, error=scale.error * swing)


def _merge_like_terms(terms: Layout, coefficients: Array) -> tuple[Layout, Array]:
    """In sorted order, without the terms that cancel."""
    listed = list(map(tuple, terms.listed()))
    distinct = sorted(set(listed))
    rank = {term: position for position, term in enumerate(distinct)}
    ranks, sums = merge(np.array([rank[term] for term in listed], np.int64), coefficients)
    kept = [distinct[position] for position in ranks.tolist()]
    return Layout.of([len(term) for term in kept], np.fromiter(chain.from_iterable(kept), np.int32)), sums
