"""Narrows the variables' bounds to what the rows allow."""

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.data.rows import Layout, WholeRows

WORTH_FOLLOWING = 8  # a range that loses under one part in so many may be creeping, a step at a time


class Contradiction(Exception):
    """The row cannot be met within the bounds that the others leave."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


def extremes_of(layout: Layout, values: Array, lows: Array, highs: Array) -> tuple[Array, Array]:
    """The least and the greatest that each row can reach."""
    rising, lows, highs = values > 0, lows[layout.columns], highs[layout.columns]
    return layout.dot(values, np.where(rising, lows, highs)), layout.dot(
        values, np.where(rising, highs, lows)
    )


def narrowed(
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
        active = np.unique(rows_of.take(changed)[0].columns)
        part, entries = layout.take(active)
        values, columns = rows.values[entries].astype(lows.dtype), part.columns
        least, greatest = extremes_of(part, values, lows, highs)
        room_above, room_below = rows.highs[active] - least, greatest - rows.lows[active]
        for row in active[(room_above < 0) | (room_below < 0)][:1]:
            raise Contradiction(int(row))
        above, below, rising = part.spread(room_above), part.spread(room_below), values > 0
        rise, fall = (
            np.where(rising, *rooms) // np.abs(values) for rooms in ((above, below), (below, above))
        )
        spans = highs[columns] - lows[columns]
        tight = np.flatnonzero(movable[columns] & (np.minimum(rise, fall) < spans))
        columns, spans = columns[tight], spans[tight]
        new_highs, new_lows = lows[columns] + rise[tight], highs[columns] - fall[tight]
        np.minimum.at(highs, columns, new_highs)
        np.maximum.at(lows, columns, new_lows)
        left = highs[columns] - lows[columns]
        for row in part.spread(active)[tight[left < 0]][:1]:
            raise Contradiction(int(row))
        changed = np.unique(columns[(spans - left) * WORTH_FOLLOWING >= spans])
    return lows, highs
