"""A form's energies straight from its definition, so that a problem that presolving settles compiles
nothing."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.forms import Bits, Form, KnapsackForm, QuadraticForm, TermsForm


def best_of_all(form: Form, count: int) -> list[tuple[int, Bits]]:
    """The lowest energies of the feasible states, and those states, for a form over a few bits."""
    codes = np.arange(2**form.size)
    if isinstance(form, KnapsackForm):
        codes = codes[_sums(form.weights) <= form.capacity]
    energies = _energies(form)[codes]
    best = np.flatnonzero(energies <= np.sort(energies)[min(count, codes.size) - 1])
    best = best[np.argsort(energies[best], kind="stable")[:count]]
    return [(int(energies[n]), (codes[n] >> np.arange(form.size) & 1).astype(np.uint8)) for n in best]


def _energies(form: Form) -> Array:
    """Of every state, indexed by its bits."""
    if isinstance(form, KnapsackForm):
        return -_sums(form.values)
    if isinstance(form, QuadraticForm):
        couplings = (
            form.couplings.toarray() if isinstance(form.couplings, sparse.csr_array) else form.couplings
        )
        energies = np.zeros(1, np.int64)
        for variable, linear in enumerate(form.linear):
            fields = linear + form.multiplier * _sums(couplings[variable, :variable])
            energies = np.concatenate([energies, energies + fields])
        return energies
    assert isinstance(form, TermsForm)
    table = np.zeros(2**form.size, np.int64)
    masks = [
        sum(1 << int(member) for member in form.members[first:end]) for first, end in pairwise(form.starts)
    ]
    np.add.at(table, np.array(masks, np.int64), form.weights)
    for variable in range(form.size):  # a Walsh transform for parities, and otherwise sums over subsets
        without, within = table.reshape(-1, 2, 2**variable).swapaxes(0, 1)
        without[:], within[:] = (
            (without + within, without - within) if form.parity else (without, without + within)
        )
    return (table[0] - table) // 2 if form.parity else table


def _sums(values: Array) -> Array:
    """Of every subset, indexed by its bits."""
    sums = np.zeros(1, np.int64)
    for value in values.astype(np.int64):
        sums = np.concatenate([sums, sums + value])
    return sums
