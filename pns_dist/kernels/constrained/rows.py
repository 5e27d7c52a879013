"""The arrays of a model with a quadratic energy and constraints, or rows: low <= load <= high.

A one-hot row says that exactly one of its bits is set. As many as can be found that share no variable become
groups, which no move ever breaks. Every other hard row may be broken, at a penalty that `weighting` sets. A
soft row has no penalty: the fee for missing it is part of the energy.

A row is of one of three kinds:

- CACHED: each replica keeps what flipping each member would cost. So weighing a flip takes no time, but a
  change in the row's load has to visit every member.
- DIRECT: the cost is worked out from the load whenever a move is weighed. This is for long rows, and for soft
  ones whose fee is not in proportion to the miss.
- QUADRATIC: the same, but a member's coefficient depends on other variables, just as its slope in the energy
  does. So each member has a *field* in that row, numbered after the variables' own fields in the energy.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pns_dist.kernels.landscapes.models import Sparse
from pns_dist.kernels.toolkit.arrays import Array, frozen, segment_sums
from pns_dist.problems.forms import ENERGY_LIMIT, ROW_LIMIT, ConstrainedForm, RowProducts

OPEN = 8 * ROW_LIMIT
"""Stands for infinity, as the bound on a side of a row that no state can break. No load comes near it."""
CACHED, DIRECT, QUADRATIC = range(3)
LONGEST_CACHED = 400  # members of a row; set by hand
NO_PRODUCTS = RowProducts(*np.zeros((4, 0), np.int64))


class Groups(NamedTuple):
    """The one-hot rows that always hold."""

    of: Array  # each variable's group, or -1
    starts: Array  # group g holds members[starts[g] : starts[g + 1]]
    members: Array
    entangled: Array  # whether two of a group's members share another row, so that their fines do not add up


class RowModel(NamedTuple):
    """A `ConstrainedForm`, with its groups taken out of the rows, and its hard rows before its soft ones."""

    reach: int  # always 1: each variable heads one basic move
    linear: Array  # each field's value when every variable is 0
    squares: Array  # the coefficient of the square that goes with each field
    tops: Array  # each variable's greatest value
    couplings: Sparse  # what a rise of 1 in each variable adds to each field
    groups: Groups
    rows: Sparse  # each row's variables and coefficients. A QUADRATIC row has the numbers of fields instead.
    columns: Sparse  # the transpose: each variable's rows
    uncached: Sparse  # those entries of `columns` whose rows are not CACHED
    kinds: Array
    lows: Array
    highs: Array
    strides: Array  # the magnitude of each row's largest coefficient
    hard: int  # how many rows are hard
    costs: Array  # those of the form, as are the powers
    powers: Array
    units: Array  # one over the mean magnitude of each hard row's coefficients
    severities: Array  # in proportion to the violation, in the user's units, of missing each hard row by 1
    dearest: float  # about the most that the energy can change by when one variable changes by 1


class _Fields(NamedTuple):
    """The members of quadratic rows, each with the variable and the row that it stands for."""

    rows: Array
    variables: Array
    linear: Array
    squares: Array
    couplings: sparse.csr_array  # by variable and member


def new_row_model(form: ConstrainedForm) -> RowModel:
    costs = np.zeros(form.lows.size) if form.row_costs is None else form.row_costs
    powers = np.ones(form.lows.size, np.int8) if form.row_powers is None else form.row_powers
    products = form.row_products or NO_PRODUCTS
    is_quadratic = np.bincount(products.rows, minlength=form.lows.size) > 0
    one_hot = _disjoint_one_hot_rows(form, ~is_quadratic & (costs == 0))
    kept = np.setdiff1d(np.flatnonzero(np.diff(form.rows.indptr) + is_quadratic + costs), one_hot)
    kept = kept[np.argsort(costs[kept] > 0, kind="stable")]
    hard, costs, powers = np.count_nonzero(costs[kept] == 0), costs[kept], powers[kept]

    fields = _fields_of(form, products, is_quadratic)
    numbers = form.size + np.arange(fields.rows.size)
    rows = _with_entries(form.rows, fields, numbers)[kept]
    typical = abs(fields.linear) + abs(fields.squares) + _greatest(fields.couplings.T)
    sizes = abs(_with_entries(form.rows, fields, typical)[kept])
    lengths, strides = np.diff(rows.indptr), _greatest(sizes)
    is_direct = (lengths > LONGEST_CACHED) | ((costs > 0) & (powers != 1))
    kinds = np.where(is_quadratic[kept], QUADRATIC, np.where(is_direct, DIRECT, CACHED))
    uncached = sparse.diags_array(kinds != CACHED, dtype=np.int64) @ rows

    groups = _groups_of(form.rows[one_hot], rows)
    owners = np.append(np.arange(form.size), fields.variables)
    couplings = _between_groups(sparse.hstack([form.couplings, fields.couplings], "csr"), groups.of, owners)
    least, greatest = (ends[kept] for ends in _load_ranges(form, products))
    lows, highs = form.lows[kept], form.highs[kept]
    steepest = (
        abs(form.linear) + abs(couplings[:, : form.size]) @ form.tops + 2 * abs(form.squares) * form.tops
    )
    steepest = steepest + sizes.sign().T @ (costs * strides.astype(float) ** powers)
    return RowModel(
        reach=1,
        linear=frozen(np.append(form.linear, fields.linear)),
        squares=frozen(np.append(form.squares, fields.squares)),
        tops=frozen(form.tops, np.int32),
        couplings=_sparse(couplings),
        groups=groups,
        rows=_sparse(rows),
        columns=_sparse(sparse.csr_array(rows.T)),
        uncached=_sparse(sparse.csr_array(uncached.T)),
        kinds=frozen(kinds, np.uint8),
        lows=frozen(np.where(lows <= least, -OPEN, lows)),
        highs=frozen(np.where(highs >= greatest, OPEN, highs)),
        strides=frozen(strides),
        hard=int(hard),
        costs=frozen(costs),
        powers=frozen(powers),
        units=frozen(lengths[:hard] / sizes.sum(axis=1)[:hard], np.float64),
        severities=frozen(_severities(form, kept[:hard], (greatest - least)[:hard])),
        dearest=float(max(steepest.max(initial=0), 1)),
    )


def _fields_of(form: ConstrainedForm, products: RowProducts, is_quadratic: Array) -> _Fields:
    own = sparse.coo_array(sparse.diags_array(is_quadratic, dtype=np.int64) @ form.rows)
    rows = np.concatenate([products.rows, products.rows, own.row]).astype(np.int64)
    variables = np.concatenate([products.firsts, products.seconds, own.col])
    keys, places = np.unique(rows << 32 | variables, return_inverse=True)
    firsts, seconds, owns = np.split(places, [products.rows.size, 2 * products.rows.size])
    linear, squares, is_square = *np.zeros((2, keys.size), np.int64), firsts == seconds
    linear[owns], squares[firsts[is_square]] = own.data, products.values[is_square]
    ends = np.append(products.firsts, products.seconds), np.append(seconds, firsts)
    couplings = sparse.csr_array((np.tile(products.values * ~is_square, 2), ends), (form.size, keys.size))
    return _Fields(keys >> 32, keys & 0xFFFFFFFF, linear, squares, couplings)


def _with_entries(rows: sparse.csr_array, fields: _Fields, values: Array) -> sparse.csr_array:
    """The rows, with these values in place of the coefficients of the quadratic ones."""
    if not values.size:
        return rows
    return rows + sparse.csr_array((values - fields.linear, (fields.rows, fields.variables)), rows.shape)


def _greatest(matrix: sparse.sparray) -> Array:
    """The greatest magnitude in each row."""
    matrix = sparse.csr_array(matrix)
    greatest, is_filled = np.zeros(matrix.shape[0], np.int64), np.diff(matrix.indptr) > 0
    greatest[is_filled] = np.maximum.reduceat(abs(matrix.data), matrix.indptr[:-1][is_filled])
    return greatest


def _load_ranges(form: ConstrainedForm, products: RowProducts) -> tuple[Array, Array]:
    """The sums of the least values of each row's terms, and of the greatest."""
    ends = products.values * form.tops[products.firsts] * form.tops[products.seconds]
    starts = np.searchsorted(products.rows, np.arange(form.lows.size + 1))
    total = form.rows @ form.tops + segment_sums(ends, starts)
    spread = abs(form.rows) @ form.tops + segment_sums(abs(ends), starts)
    return (total - spread) // 2, (total + spread) // 2


def _severities(form: ConstrainedForm, rows: Array, ranges: Array) -> Array:
    """Scaled by a power of two, so that the worst violation of all the rows is just below ENERGY_LIMIT."""
    units = np.ones(rows.size) if form.row_units is None else form.row_units[rows]
    return np.ldexp(units, ENERGY_LIMIT.bit_length() - 2 - np.frexp((units * ranges).sum())[1])


def _disjoint_one_hot_rows(form: ConstrainedForm, is_eligible: Array) -> Array:
    """One-hot rows that share no variable, chosen greedily with the longest first."""
    rows, lengths = form.rows, np.diff(form.rows.indptr)
    plain = (abs(rows) @ np.ones(form.size, np.int64) == lengths) & (abs(rows @ form.tops) == lengths)
    plain &= (abs(rows) @ form.tops == lengths) & (lengths > 1) & is_eligible
    sign = np.sign(rows @ form.tops)
    candidates = np.flatnonzero(plain & (form.lows == sign) & (form.highs == sign))
    taken, chosen = np.zeros(form.size, bool), []
    for row in candidates[np.argsort(-lengths[candidates], kind="stable")]:
        members = rows.indices[rows.indptr[row] : rows.indptr[row + 1]]
        if not taken[members].any():
            taken[members] = True
            chosen.append(row)
    return np.array(chosen, np.int64)


def _groups_of(members: sparse.csr_array, rows: sparse.csr_array) -> Groups:
    count, size = members.shape
    group_of, entangled = np.full(size, -1, np.int32), np.zeros(count, bool)
    group_of[members.indices] = np.repeat(np.arange(count), np.diff(members.indptr))
    sharing = sparse.coo_array(abs(members) @ (rows != 0).astype(np.int64).T)
    entangled[sharing.row[sharing.data > 1]] = True
    return Groups(frozen(group_of), *_sparse(members)[:2], frozen(entangled))


def _between_groups(couplings: sparse.csr_array, group_of: Array, owners: Array) -> sparse.csr_array:
    """The couplings without those inside a group, whose members are never set together.

    `owners` has the variable of each field.
    """
    own, couplings = np.repeat(group_of, np.diff(couplings.indptr)), couplings.copy()
    couplings.data[(own >= 0) & (own == group_of[owners][couplings.indices])] = 0
    couplings.eliminate_zeros()
    return couplings


def _sparse(matrix: sparse.csr_array) -> Sparse:
    matrix.sort_indices()
    return Sparse(
        frozen(matrix.indptr, np.uint32), frozen(matrix.indices, np.uint32), frozen(matrix.data, np.int64)
    )
