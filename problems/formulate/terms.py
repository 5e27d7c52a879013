"""Formulates polynomials and XOR systems."""

from itertools import chain, pairwise

import numpy as np

from pns_dist.problems.coefficients import Array, merge, peak
from pns_dist.problems.formulate.draft import Draft, draft_terms
from pns_dist.problems.formulate.pairs import diagonal_of
from pns_dist.problems.formulate.penalties import capped
from pns_dist.problems.formulate.quadratic import draft_quadratic
from pns_dist.problems.formulate.scaling import choose_scale, common_divisor
from pns_dist.problems.matrices import Entries
from pns_dist.problems.terms import Polynomial, Terms, XorSat


def draft_xor_system(problem: XorSat) -> Draft:
    """An equation of parity 1 starts out broken, and is mended when its term comes on."""
    terms = problem._terms.simplified(pairs_cancel=True)
    return draft_terms(len(problem.variables), terms, 1 - 2 * problem._parities, 1, parity=True)


def draft_polynomial(problem: Polynomial, presolve: bool) -> Draft:
    size, spin = len(problem.variables), problem.vartype == "spin"
    terms = problem._terms.simplified(spin)
    varying = terms.lengths > 0
    given = problem._coefficients * varying
    if presolve and not spin:
        given = capped(given, problem.sense)
    terms, coefficients = _like_terms_merged(terms, given)
    lengths = terms.lengths
    if peak(lengths) <= 2:
        firsts, lasts = terms.members[terms.starts[:-1]], terms.members[terms.starts[1:] - 1]
        matrix = Entries(size, firsts, lasts, coefficients)
        return draft_quadratic(diagonal_of(matrix), matrix, problem.vartype, problem.sense, presolve)

    magnitudes = np.abs(coefficients.astype(np.float64))
    move = peak(np.bincount(terms.members, np.repeat(magnitudes, lengths)))
    groups = [lambda: [coefficients[lengths == 1]], lambda: [coefficients[lengths > 1]]]
    scale = choose_scale(groups, [given[varying]], float(magnitudes.sum()), move)
    weights = scale(coefficients) * (1 if problem.sense == "min" else -1)
    divisor = common_divisor([weights]) or 1
    if spin:
        # A product of k spins starts at (-1)^k, and changes sign when an odd number of bits are set.
        weights = np.where(lengths % 2 == 1, weights, -weights)
    return draft_terms(size, terms, weights // divisor, scale.unit * divisor * (2 if spin else 1), spin)


def _like_terms_merged(terms: Terms, coefficients: Array) -> tuple[Terms, Array]:
    """In sorted order, without the terms that cancel."""
    members = terms.members.tolist()
    listed = [tuple(members[start:end]) for start, end in pairwise(terms.starts.tolist())]
    distinct = sorted(set(listed))
    rank = {term: position for position, term in enumerate(distinct)}
    ranks, sums = merge(np.array([rank[term] for term in listed], np.int64), coefficients)
    kept = [distinct[position] for position in ranks.tolist()]
    return Terms.of([len(term) for term in kept], np.fromiter(chain.from_iterable(kept), np.int32)), sums
