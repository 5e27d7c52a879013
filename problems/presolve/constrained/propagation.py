"""Narrows the variables' bounds to what the rows allow. From x + y <= 5 and y >= 3, it follows that x <=
2."""

import math

import numpy as np
from scipy import sparse

from pns_dist.problems.data.bounds import WIDEST_RANGE, Box
from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.data.rows import Layout, WholeRows
from pns_dist.problems.models.constrained import Constrained
from pns_dist.problems.presolve.constrained.model import IntegerModel
from pns_dist.problems.presolve.constrained.rows import require
from pns_dist.problems.presolve.stack import Reduced
from pns_dist.problems.wording import MIXED_INTEGER, counted

# Both stop rows such as x < y and y < x from wearing a long range down, one step a pass.
MOST_PASSES = 100
WORTH_FOLLOWING = 8  # a change is followed up only if the range lost at least one part in so many
DIMOD_UNBOUNDED = 2**52  # dimod's integers end at 2^53 when they are given no bound


def narrow_bounds(model: IntegerModel) -> Reduced[IntegerModel] | None:
    tops = model.tops.astype(model.rows.lows.dtype)
    bounds = _propagate(model.rows, np.zeros_like(tops), tops, tops > 0, MOST_PASSES)
    lows, highs = (ends.astype(np.int64) for ends in bounds)
    is_narrower = highs - lows < model.tops
    fixed, narrowed = (int(np.count_nonzero(is_narrower & marks)) for marks in (lows == highs, lows < highs))
    notes = [f"Presolving fixed {counted(fixed, 'variable')} that the constraints leave one value."] * bool(
        fixed
    )
    notes += [f"Presolving narrowed the bounds of {counted(narrowed, 'integer')}."] * bool(narrowed)
    return model.narrow(lows, highs, *notes) if notes else None


def implied_bounds(problem: Constrained, box: Box) -> Box:
    """Bounds from the rows for the integers that are too wide to search. Refuses any that stays so."""
    if not box.too_wide.any():
        return box
    given = box.lows.astype(object), box.highs.astype(object)
    lows, highs = _propagate(problem._judge.whole, *given, box.too_wide, math.inf)
    for position in np.flatnonzero(highs - lows > WIDEST_RANGE)[:1]:
        missing = [
            side
            for side, own, implied in (("lower", -box.lows, -lows), ("upper", box.highs, highs))
            if own[position] >= DIMOD_UNBOUNDED and implied[position] > WIDEST_RANGE // 2
        ]
        fault = f"no {' or '.join(missing)} bound" if missing else f"more than {WIDEST_RANGE:,} values"
        raise ValueError(
            f"the integer {problem.variables[position]!r} has {fault}, even with what the constraints imply: "
            f"give it closer bounds, or {MIXED_INTEGER}"
        )
    return Box(lows.astype(np.int64), highs.astype(np.int64), box.spins)


def _propagate(
    rows: WholeRows, lows: Array, highs: Array, movable: Array, most_passes: float
) -> tuple[Array, Array]:
    """New bounds for the variables marked `movable`. A pass looks only at the rows that the last one touched.

    The bounds' type is used throughout, so they must be Python's integers unless the rows are short.
    """
    lows, highs, layout = lows.copy(), highs.copy(), rows.layout
    pattern = np.ones(layout.columns.size, bool), layout.columns, layout.starts
    by_column = sparse.csr_array(pattern, shape=(len(layout), lows.size)).tocsc()
    rows_of = Layout(by_column.indptr.astype(np.int64), by_column.indices)
    changed, passes = np.flatnonzero(movable), 0
    while changed.size and passes < most_passes:
        passes += 1
        active = rows.take(np.unique(rows_of.take(changed)[0].columns))
        part, values, columns = active.layout, active.values.astype(lows.dtype), active.layout.columns
        least, greatest = active.extremes(lows, highs)
        room_above, room_below = active.highs - least, greatest - active.lows
        require(active, (room_above >= 0) & (room_below >= 0))
        # How far each variable can rise from its low, and fall from its high, before its row has no room.
        above, below, sizes = part.spread(room_above), part.spread(room_below), np.abs(values)
        rise, fall = np.where(values > 0, above, below) // sizes, np.where(values > 0, below, above) // sizes
        spans = highs[columns] - lows[columns]
        tight = np.flatnonzero(movable[columns] & (np.minimum(rise, fall) < spans))
        columns, spans = columns[tight], spans[tight]
        new_highs, new_lows = lows[columns] + rise[tight], highs[columns] - fall[tight]
        np.minimum.at(highs, columns, new_highs)
        np.maximum.at(lows, columns, new_lows)
        left = highs[columns] - lows[columns]
        if (left < 0).any():
            require(active, part.count(lows > highs) == 0)
        changed = np.unique(columns[(spans - left) * WORTH_FOLLOWING >= spans])
    return lows, highs
