"""Slow and plain versions of what the problems layer computes, to test it against."""

import itertools

import numpy as np
from scipy import sparse

from pns_dist.problems.forms import ENERGY_LIMIT, ROW_PADDING, KnapsackForm, QuadraticForm

A = {
    **{(0, 0): -5, (1, 1): -3, (2, 2): -7, (3, 3): -2},
    **{(0, 1): 4, (0, 2): 11, (1, 2): -1, (1, 3): -4, (2, 3): 8},
}
R_FIELDS = {0: 1, 3: -2}
R_COUPLINGS = {(0, 1): 3, (1, 2): -2, (2, 3): 4, (3, 4): 1, (0, 4): 5, (1, 3): -1}


def all_bits(size):
    return np.array(list(itertools.product((0, 1), repeat=size)), np.uint8).reshape(2**size, size)


def all_states(problem):
    bits = all_bits(len(problem.variables)).astype(np.int8)
    return 2 * bits - 1 if problem.vartype == "spin" else bits


def optimum(problem):
    """The best objective and the first state that has it."""
    scored = [(problem.objective(s), s.tolist()) for s in all_states(problem) if problem.feasible(s)]
    return (min if problem.sense == "min" else max)(scored, key=lambda pair: pair[0])


def couplings_of(form):
    matrix = form.couplings.toarray() if sparse.issparse(form.couplings) else form.couplings[:, : form.size]
    return matrix.astype(np.int64)


def energies(form, bits):
    """The energy of each row of bits, straight from the definitions of the forms."""
    bits = np.atleast_2d(bits).astype(np.int64)
    if isinstance(form, KnapsackForm):
        return -(bits @ form.values)
    if isinstance(form, QuadraticForm):
        return bits @ form.linear + form.multiplier * ((bits @ np.triu(couplings_of(form))) * bits).sum(1)
    total = np.zeros(len(bits), np.int64)
    for weight, (start, end) in zip(form.weights, itertools.pairwise(form.starts), strict=True):
        count = bits[:, form.members[start:end]].sum(1)
        total += weight * (count % 2 if form.parity else count == end - start)
    return total


def largest_move(form):
    couplings = form.multiplier * couplings_of(form)
    return max(np.abs(form.linear + half(couplings, 0).sum(1)).max() for half in (np.minimum, np.maximum))


def assert_keeps_contract(form):
    if isinstance(form, KnapsackForm):
        assert form.values.dtype == form.weights.dtype == np.int64
        magnitudes = [np.abs(form.values), form.weights, np.array([form.capacity])]
    elif isinstance(form, QuadraticForm):
        couplings = couplings_of(form)
        assert form.linear.dtype == np.int64 and type(form.multiplier) is int and form.multiplier > 0
        assert (couplings == couplings.T).all() and not couplings.diagonal().any()
        kinds = (np.int8, np.int16, np.int32, np.int64)
        assert form.couplings.dtype == next(k for k in kinds if (couplings.astype(k) == couplings).all())
        if sparse.issparse(form.couplings):
            assert form.size > 64 and form.couplings.has_canonical_format and form.couplings.data.all()
            assert form.couplings.indices.dtype == form.couplings.indptr.dtype == np.int32
        elif form.size:
            assert form.couplings.shape[1] % ROW_PADDING == 0 and form.couplings.ctypes.data % 64 == 0
            assert form.couplings.flags.c_contiguous and not form.couplings[:, form.size :].any()
        magnitudes = [np.abs(form.linear), form.multiplier * np.abs(np.triu(couplings))]
    else:
        assert form.starts.dtype == form.weights.dtype == np.int64 and form.members.dtype == np.int32
        for start, end in itertools.pairwise(form.starts):
            assert len(set(form.members[start:end])) == end - start > 0
        magnitudes = [np.abs(form.weights)]
    assert sum(part.sum(dtype=np.float64) for part in magnitudes) < ENERGY_LIMIT
