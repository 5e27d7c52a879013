"""Removes an integer that occurs in just one equality, whose other terms then keep to a range."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.data.rows import WholeRows
from pns_dist.problems.forms import ENERGY_LIMIT
from pns_dist.problems.presolve.constrained.objective import Energy
from pns_dist.problems.presolve.constrained.reductions import as_matrix, selected
from pns_dist.problems.presolve.constrained.rows import in_lowest_terms


class Slacks(NamedTuple):
    """In a feasible state, the variables at `columns` equal `constants + slopes @ y`."""

    columns: Array
    constants: Array
    slopes: sparse.csr_array


def without_slacks(
    rows: WholeRows, energy: Energy, tops: Array, candidates: Array
) -> tuple[WholeRows, Energy, Slacks]:
    """Any cost that a slack has passes to the row's other variables, if the energy has room for that."""
    layout = rows.layout
    uses = np.bincount(layout.columns, minlength=tops.size)
    alone = candidates & (uses == 1) & (energy.squares == 0) & (np.diff(energy.couplings.indptr) == 0)
    reach = layout.spread(layout.dot(np.abs(rows.values), tops[layout.columns])).astype(np.float64)
    growth = np.abs(energy.linear[layout.columns]) * reach
    # Any other coefficient would also ask the rest of the row to be a multiple of it.
    eligible = alone[layout.columns] & (np.abs(rows.values) == 1) & layout.spread(rows.lows == rows.highs)
    if energy.magnitude(tops) + growth[eligible].sum() >= 0.99 * ENERGY_LIMIT:
        eligible &= growth == 0
    entries = np.flatnonzero(eligible)
    entries = entries[np.argsort(-tops[layout.columns[entries]], kind="stable")]  # the widest of a row goes
    owners, firsts = np.unique(layout.spread(np.arange(len(layout)))[entries], return_index=True)
    entries = entries[firsts]
    columns, signs = layout.columns[entries], rows.values[entries]

    stays = np.ones(layout.columns.size, bool)
    stays[entries] = False
    rest = WholeRows(layout.keep(stays), rows.values[stays], rows.lows.copy(), rows.highs.copy())
    defining = selected(rest, np.isin(np.arange(len(layout)), owners))
    slopes = as_matrix(defining._replace(values=defining.values * defining.layout.spread(-signs)), tops.size)
    slacks = Slacks(columns, signs * rows.lows[owners], slopes)
    rest.lows[owners] -= np.maximum(signs * tops[columns], 0)
    rest.highs[owners] -= np.minimum(signs * tops[columns], 0)

    costs = energy.linear[columns]
    linear = energy.linear + costs @ slopes
    linear[columns] = 0
    offset = energy.offset + energy.scale * int(costs @ slacks.constants)
    return in_lowest_terms(rest, tops), replace(energy, linear=linear, offset=offset), slacks
