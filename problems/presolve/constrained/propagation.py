"""Narrows the bounds to what the rows allow. From x + y <= 5 and y >= 3, it follows that x <= 2."""

import math

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.data.rows import NO_PAIRS, Layout, WholeRows
from pns_dist.problems.presolve.constrained.model import IntegerModel
from pns_dist.problems.presolve.constrained.rows import require
from pns_dist.problems.presolve.stack import Reduced

# Rows such as x < y and y < x wear a long range down by one step a pass, so the passes have a budget. It is
# counted in entries, comes to some tenths of a second, and is enough for a chain of a thousand rows.
BUDGET, BUDGET_PER_ENTRY, COST_OF_A_PASS = 4 * 10**6, 10, 1500


def narrow_bounds(model: IntegerModel) -> Reduced[IntegerModel] | None:
    """A product counts as one more variable. A bound on a square then passes to its root."""
    rows, size = model.rows.select(~model.rows.is_soft), model.tops.size
    tops = rows.pairs.extend(model.tops)
    tops = tops.astype(np.result_type(tops, rows.lows))
    lows, highs = _propagate(rows._replace(pairs=NO_PAIRS), tops, rows.pairs.extend(model.movable) > 0)
    first, second = rows.pairs.ends.T
    for pair in np.flatnonzero((first == second) & model.movable[first]):
        highs[first[pair]] = max(min(highs[first[pair]], math.isqrt(highs[size + pair])), lows[first[pair]])
    return model.narrow(lows[:size], highs[:size])


def _propagate(rows: WholeRows, tops: Array, movable: Array) -> tuple[Array, Array]:
    """New bounds for the variables marked `movable`. A pass looks only at the rows that the last one touched.

    The tops' type is used throughout, so they must be Python's integers unless the rows are short.
    """
    lows, highs, layout = np.zeros_like(tops), tops.copy(), rows.layout
    pattern = np.ones(layout.columns.size, bool), layout.columns, layout.starts
    by_column = sparse.csr_array(pattern, shape=(len(layout), lows.size)).tocsc()
    rows_of = Layout(by_column.indptr.astype(np.int64), by_column.indices)
    changed, budget = np.flatnonzero(movable), BUDGET + BUDGET_PER_ENTRY * layout.columns.size
    while changed.size and budget > 0:
        active = rows.take(np.unique(rows_of.take(changed)[0].columns))
        part, values, columns = active.layout, active.values.astype(lows.dtype), active.layout.columns
        budget -= COST_OF_A_PASS + columns.size
        least, greatest = active.extremes(lows, highs)
        room_above, room_below = active.highs - least, greatest - active.lows
        require(active, (room_above >= 0) & (room_below >= 0))
        # How far each variable can rise from its low, and fall from its high, before its row has no room.
        above, below, sizes = part.spread(room_above), part.spread(room_below), np.abs(values)
        rise, fall = np.where(values > 0, above, below) // sizes, np.where(values > 0, below, above) // sizes
        spans = highs[columns] - lows[columns]
        tight = np.flatnonzero(movable[columns] & (np.minimum(rise, fall) < spans))
        columns, spans = columns[tight], spans[tight]
        new_highs = lows[columns] + np.minimum(rise[tight], spans)
        new_lows = highs[columns] - np.minimum(fall[tight], spans)
        np.minimum.at(highs, columns, new_highs)
        np.maximum.at(lows, columns, new_lows)
        if (highs[columns] < lows[columns]).any():
            require(active, part.count(lows > highs) == 0)
        changed = np.unique(columns)
    return lows, highs
