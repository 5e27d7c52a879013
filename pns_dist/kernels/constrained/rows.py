"""The arrays of a model with a quadratic energy and linear constraints, or rows: low <= row @ x <= high.

A one-hot row says that exactly one of its bits is set. As many as can be found that share no variable become
groups, which no move ever breaks. Every other row may be broken, at a penalty that `weighting` sets.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pns_dist.kernels.landscapes.models import Sparse
from pns_dist.kernels.toolkit.arrays import Array, frozen
from pns_dist.problems.forms import ENERGY_LIMIT, ROW_LIMIT, ConstrainedForm

OPEN = 8 * ROW_LIMIT
"""Stands for infinity, as the bound on a side of a row that no state can break. No load comes near it."""


class Groups(NamedTuple):
    """The one-hot rows that always hold."""

    of: Array  # each variable's group, or -1
    starts: Array  # group g holds members[starts[g] : starts[g + 1]]
    members: Array
    entangled: Array  # whether two of a group's members share another row, so that their fines do not add up


class RowModel(NamedTuple):
    """A `ConstrainedForm`, with its groups taken out of the rows."""

    reach: int  # always 1: each variable heads one basic move
    linear: Array
    squares: Array
    tops: Array  # each variable's greatest value
    couplings: Sparse
    groups: Groups
    rows: Sparse  # each row's variables and coefficients
    columns: Sparse  # the transpose: each variable's rows and coefficients
    lows: Array
    highs: Array
    strides: Array  # the magnitude of each row's largest coefficient
    units: Array  # one over the mean magnitude of each row's coefficients
    severities: Array  # in proportion to the violation, in the user's units, of missing each row by 1
    dearest: float  # a bound on the change in energy when one variable changes by 1


def new_row_model(form: ConstrainedForm) -> RowModel:
    one_hot = _disjoint_one_hot_rows(form)
    weighted = np.setdiff1d(np.flatnonzero(np.diff(form.rows.indptr)), one_hot)
    members, rows = form.rows[one_hot], form.rows[weighted]
    group_of = np.full(form.size, -1, np.int32)
    group_of[members.indices] = np.repeat(np.arange(one_hot.size), np.diff(members.indptr))
    entangled = np.zeros(one_hot.size, bool)
    sharing = sparse.coo_array(abs(members) @ (rows != 0).astype(np.int64).T)
    entangled[sharing.row[sharing.data > 1]] = True
    couplings, sizes = _between_groups(form.couplings, group_of), abs(rows)
    least, greatest = ((rows + sign * sizes) @ form.tops // 2 for sign in (-1, 1))
    lows, highs = form.lows[weighted], form.highs[weighted]
    steepest = abs(form.linear) + abs(couplings) @ form.tops + 2 * abs(form.squares) * form.tops
    return RowModel(
        1,
        frozen(form.linear),
        frozen(form.squares),
        frozen(form.tops, np.int32),
        _sparse(couplings),
        Groups(frozen(group_of), *_sparse(members)[:2], frozen(entangled)),
        _sparse(rows),
        _sparse(sparse.csr_array(rows.T)),
        frozen(np.where(lows <= least, -OPEN, lows)),
        frozen(np.where(highs >= greatest, OPEN, highs)),
        frozen(np.maximum.reduceat(sizes.data, sizes.indptr[:-1]) if weighted.size else weighted, np.int64),
        frozen(np.diff(rows.indptr) / sizes.sum(axis=1), np.float64),
        frozen(_severities(form, weighted, greatest - least)),
        float(max(steepest.max(initial=0), 1)),
    )


def _severities(form: ConstrainedForm, rows: Array, ranges: Array) -> Array:
    """Scaled by a power of two, so that the worst violation of all the rows is just below ENERGY_LIMIT."""
    units = np.ones(rows.size) if form.row_units is None else form.row_units[rows]
    return np.ldexp(units, ENERGY_LIMIT.bit_length() - 2 - np.frexp((units * ranges).sum())[1])


def _disjoint_one_hot_rows(form: ConstrainedForm) -> Array:
    """One-hot rows that share no variable, chosen greedily with the longest first."""
    rows, lengths = form.rows, np.diff(form.rows.indptr)
    plain = (abs(rows) @ np.ones(form.size, np.int64) == lengths) & (abs(rows @ form.tops) == lengths)
    plain &= (abs(rows) @ form.tops == lengths) & (lengths > 1)
    sign = np.sign(rows @ form.tops)
    candidates = np.flatnonzero(plain & (form.lows == sign) & (form.highs == sign))
    taken, chosen = np.zeros(form.size, bool), []
    for row in candidates[np.argsort(-lengths[candidates], kind="stable")]:
        members = rows.indices[rows.indptr[row] : rows.indptr[row + 1]]
        if not taken[members].any():
            taken[members] = True
            chosen.append(row)
    return np.array(chosen, np.int64)


def _between_groups(couplings: sparse.csr_array, group_of: Array) -> sparse.csr_array:
    """The couplings without those inside a group, whose members are never set together."""
    own, couplings = np.repeat(group_of, np.diff(couplings.indptr)), couplings.copy()
    couplings.data[(own >= 0) & (own == group_of[couplings.indices])] = 0
    couplings.eliminate_zeros()
    return couplings


def _sparse(matrix: sparse.csr_array) -> Sparse:
    matrix.sort_indices()
    return Sparse(
        frozen(matrix.indptr, np.uint32), frozen(matrix.indices, np.uint32), frozen(matrix.data, np.int64)
    )
