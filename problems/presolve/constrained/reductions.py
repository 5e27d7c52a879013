"""Simplifies short rows: fixes what they force, and drops those that say nothing new."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.data.rows import WholeRows
from pns_dist.problems.presolve.constrained.propagation import Contradiction, extremes_of, narrowed
from pns_dist.problems.presolve.constrained.rows import in_lowest_terms, shifted
from pns_dist.problems.wording import counted

MOST_PASSES = 100


class Reduced(NamedTuple):
    """Rows over variables from 0 to `tops`, which start `raised` above where they did."""

    rows: WholeRows
    raised: Array
    tops: Array
    notes: tuple[str, ...] = ()


def reduced(rows: WholeRows, tops: Array) -> Reduced:
    """Raises Contradiction if that shows that no state is feasible."""
    lows, highs = narrowed(rows, np.zeros_like(tops), tops, tops > 0, MOST_PASSES)
    left = highs - lows
    rows = in_lowest_terms(shifted(rows, lows, np.ones_like(tops), left > 0), left)
    rows, twins = _merged(_upright(rows), tops.size)
    for row in np.flatnonzero(rows.lows > rows.highs)[:1]:
        raise Contradiction(int(row))
    least, greatest = extremes_of(rows.layout, rows.values, np.zeros_like(left), left)
    idle = (rows.lows == least) & (rows.highs == greatest)
    deeds = [
        ("fixed {} that the constraints leave one value", (left == 0) & (tops > 0), "variable"),
        ("narrowed the bounds of {}", (left > 0) & (left < tops), "integer"),
        ("dropped {} that cannot bind", idle, "constraint"),
        ("merged {} into others with the same terms", twins & ~idle, "constraint"),
    ]
    notes = tuple(deed.format(counted(int(marks.sum()), noun)) for deed, marks, noun in deeds if marks.any())
    return Reduced(selected(rows, ~idle & ~twins), lows, left, notes)


def selected(rows: WholeRows, marks: Array) -> WholeRows:
    layout, entries = rows.layout.take(np.flatnonzero(marks))
    return WholeRows(layout, rows.values[entries], rows.lows[marks], rows.highs[marks])


def as_matrix(rows: WholeRows, size: int) -> sparse.csr_array:
    layout = rows.layout
    matrix = sparse.csr_array((rows.values, layout.columns, layout.starts), (len(layout), size), copy=True)
    matrix.sort_indices()
    return matrix


def _upright(rows: WholeRows) -> WholeRows:
    """Each row with the sign that makes it mostly positive, so that a row and its negative look the same."""
    layout = rows.layout
    first = layout.columns == layout.spread(layout.reduce(np.minimum, layout.columns))
    leaning = 2 * layout.reduce(np.add, rows.values) + layout.reduce(np.add, np.sign(rows.values) * first)
    turned = leaning < 0
    values = np.where(layout.spread(turned), -rows.values, rows.values)
    lows, highs = np.where(turned, -rows.highs, rows.lows), np.where(turned, -rows.lows, rows.highs)
    return WholeRows(layout, values, lows, highs)


def _merged(rows: WholeRows, size: int) -> tuple[WholeRows, Array]:
    """Gives the first of equal rows the sides of them all, and marks the others."""
    layout, own = rows.layout, np.arange(len(rows.layout))
    keys = np.random.default_rng(0).integers(2**63, size=size)
    digests = layout.reduce(np.add, rows.values * keys[layout.columns])  # which may wrap round
    _, firsts, groups = np.unique(digests, return_index=True, return_inverse=True)
    leaders, matrix = firsts[groups], as_matrix(rows, size)
    twins = leaders != own
    twins[twins] = np.diff((matrix[own[twins]] != matrix[leaders[twins]]).indptr) == 0
    lows, highs = rows.lows.copy(), rows.highs.copy()
    np.maximum.at(lows, leaders[twins], lows[twins])
    np.minimum.at(highs, leaders[twins], highs[twins])
    return WholeRows(layout, rows.values, lows, highs), twins
