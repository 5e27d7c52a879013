"""Drops values that are never needed, because moving away from them harms neither a row nor the objective.

In `minimise 3 a + 4 b` with `2 a + 3 b >= 7`, a = 4 meets the row alone, so no more is needed. A variable
that no row needs at all is left with one value, which is known as dual fixing.
"""

import numpy as np

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.presolve.constrained.model import IntegerModel
from pns_dist.problems.presolve.stack import Reduced

FAR = 2.0**52  # a bound beyond this stands for none: dimod's integers end at 2^53, and ours at 2^62


class Endless(Exception):
    """The variable at this position improves the objective without end, for lack of this side's bound."""

    def __init__(self, position: int, side: str) -> None:
        super().__init__(position, side)
        self.position, self.side = position, side


def drop_dominated_values(model: IntegerModel) -> Reduced[IntegerModel] | None:
    tops, rows, squares = model.tops, model.rows, model.objective.squares
    layout, sizes = rows.layout, np.abs(rows.values)
    least, greatest = rows.extremes(0 * tops, tops)
    # How many steps of one variable meet a side, however badly the others are set.
    for_low, for_high = (-(layout.spread(gap) // sizes) for gap in (least - rows.lows, rows.highs - greatest))
    lowest_slopes, highest_slopes = model.objective.slopes(tops)
    rises = _needed(model, np.where(rows.values > 0, for_low, for_high), lowest_slopes)
    falls = _needed(model, np.where(rows.values > 0, for_high, for_low), -highest_slopes - 2 * squares * tops)
    highs, lows = rises, tops - falls
    sinks, soars = (model.bases + highs) * model.steps < -FAR, (model.bases + lows) * model.steps > FAR
    is_priced = model.is_wide & model.is_linear & (model.objective.linear != 0)
    for side, is_pushed in ("lower", sinks & (rises == 0)), ("upper", soars & (falls == 0)):
        for position in np.flatnonzero(is_pushed & is_priced).tolist():
            raise Endless(position, side)
    # Any other variable that would be pushed to a missing bound just stays on that side of 0.
    highs = np.where(sinks, np.maximum(highs, model.centres), highs)
    lows = np.where(soars, np.minimum(lows, model.centres), lows)
    if model.keep > 1:  # for a value further out, so many nearer ones are at least as good
        spare = np.where(model.is_real, 0, min(model.keep - 1, 2**60))
        highs = np.minimum(highs + spare, tops)
        return model.narrow(np.maximum(np.minimum(lows, highs) - spare, 0), highs)
    return model.narrow(np.minimum(lows, highs), highs)


def _needed(model: IntegerModel, for_rows: Array, slopes: Array) -> Array:
    """How many steps from one end of its range each variable may need.

    `for_rows` has that number for each entry of the rows. Step k from that end adds at least
    slopes + squares * (2 k - 1) to the objective.
    """
    tops, squares, columns = model.tops, model.objective.squares, model.rows.layout.columns
    turns = -((slopes + squares) // np.where(squares > 0, 2 * squares, 1))
    needs = np.where(squares > 0, turns, tops * (slopes + squares * (2 * tops - 1) < 0))
    needs, is_own = np.clip(needs, 0, tops).astype(tops.dtype), columns < tops.size
    np.maximum.at(
        needs, columns[is_own], np.clip(for_rows[is_own], 0, tops[columns[is_own]]).astype(tops.dtype)
    )
    is_free = model.movable
    is_free[model.rows.pairs.ends] = False
    return np.where(is_free, needs, tops)
