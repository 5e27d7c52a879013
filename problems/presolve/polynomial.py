"""Formulates polynomials and XOR systems."""

from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from pns_dist.problems.data.coefficients import Array, merge, peak
from pns_dist.problems.data.matrices import Entries
from pns_dist.problems.models.polynomial import Polynomial, Terms, XorSat
from pns_dist.problems.presolve.capping import capped
from pns_dist.problems.presolve.draft import Draft, draft_terms
from pns_dist.problems.presolve.quadratic import draft_quadratic
from pns_dist.problems.presolve.scaling import Coefficients, choose_scale, common_divisor


def draft_xor_system(problem: XorSat) -> Draft:
    """An equation of parity 1 starts out broken, and is mended when its term comes on."""
    terms = problem._terms.simplified(pairs_cancel=True)
    return draft_terms(len(problem.variables), terms, 1 - 2 * problem._parities, 1, parity=True)


def draft_polynomial(problem: Polynomial, cap: bool, reduce: bool) -> Draft:
    size, spin = len(problem.variables), problem.vartype == "spin"
    listed = problem._terms.simplified(spin)
    given = problem._coefficients * (listed.lengths > 0)
    given, removed = capped(given, problem.sense) if cap and not spin else (given, 0.0)
    terms, coefficients = (listed, given) if peak(listed.lengths) <= 2 else _like_terms_merged(listed, given)
    if peak(terms.lengths) <= 2:
        matrix = as_matrix(size, listed, given)
        draft = draft_quadratic(None, matrix, problem.vartype, problem.sense, reduce)
    else:
        draft = _draft_higher_order(problem, terms, coefficients, given)
    return replace(draft, error=draft.error + removed)


def as_matrix(size: int, terms: Terms, coefficients: Array) -> Entries:
    """The simplified terms of one variable, on the diagonal, and of two."""
    used = (terms.lengths == 1) | (terms.lengths == 2)
    firsts, lasts = terms.members[terms.starts[:-1][used]], terms.members[terms.starts[1:][used] - 1]
    return Entries(size, firsts, lasts, coefficients[used])


def _draft_higher_order(problem: Polynomial, terms: Terms, coefficients: Array, given: Array) -> Draft:
    spin, lengths = problem.vartype == "spin", terms.lengths
    magnitudes = np.abs(coefficients.astype(np.float64))
    data = Coefficients(
        groups=[lambda: [coefficients[lengths == 1]], lambda: [coefficients[lengths > 1]]],
        given=[given],
        count=coefficients.size,
        peak=peak(coefficients),
        total=float(magnitudes.sum()),
        move=peak(np.bincount(terms.members, np.repeat(magnitudes, lengths))),
    )
    scale = choose_scale(data)
    weights = scale(coefficients) * (1 if problem.sense == "min" else -1)
    divisor, swing = common_divisor([weights]) or 1, 2 if spin else 1
    if spin:
        # A product of k spins starts at (-1)^k, and changes sign when an odd number of bits are set.
        weights = np.where(lengths % 2 == 1, weights, -weights)
    draft = draft_terms(len(problem.variables), terms, weights // divisor, scale.unit * divisor * swing, spin)
    # At the lower bound each term has its way, for which only its sign matters.
    return replace(draft, error=scale.error * swing, conclusive=bool(weights.all()), warning=scale.warning)


def _like_terms_merged(terms: Terms, coefficients: Array) -> tuple[Terms, Array]:
    """In sorted order, without the terms that cancel."""
    members = terms.members.tolist()
    listed = [tuple(members[start:end]) for start, end in pairwise(terms.starts.tolist())]
    distinct = sorted(set(listed))
    rank = {term: position for position, term in enumerate(distinct)}
    ranks, sums = merge(np.array([rank[term] for term in listed], np.int64), coefficients)
    kept = [distinct[position] for position in ranks.tolist()]
    return Terms.of([len(term) for term in kept], np.fromiter(chain.from_iterable(kept), np.int32)), sums
