"""Brings rows over variables that start at 0 into lowest terms, and into the bits that a form has."""

import numpy as np

from pns_dist.problems.data.coefficients import Array, exact_products
from pns_dist.problems.data.rows import WholeRows
from pns_dist.problems.forms import ROW_LIMIT
from pns_dist.problems.presolve.constrained.propagation import extremes_of

SUMS_WORK, WORK_PER_TERM = 10**9, 20_000  # in bits shifted: some hundredths of a second


def shifted(rows: WholeRows, base: Array, steps: Array, free: Array) -> WholeRows:
    """The same rows over y, where x = base + steps * y, without the columns that are not `free`."""
    layout = rows.layout
    at_base = layout.dot(rows.values, base[layout.columns]).astype(rows.lows.dtype)
    used = free[layout.columns] & (rows.values != 0)
    values = exact_products(rows.values[used], steps[layout.columns[used]])
    return WholeRows(layout.keep(used), values, rows.lows - at_base, rows.highs - at_base)


def in_lowest_terms(rows: WholeRows, tops: Array) -> WholeRows:
    """With any side that was out of reach brought in. A row that cannot be met ends with low > high."""
    layout = rows.layout
    divisors = np.maximum(layout.reduce(np.gcd, np.abs(rows.values)), 1)
    values, divisors = rows.values // layout.spread(divisors), divisors.astype(rows.lows.dtype)
    least, greatest = extremes_of(layout, values, np.zeros_like(tops), tops)
    lows, highs = np.maximum(-(-rows.lows // divisors), least), np.minimum(rows.highs // divisors, greatest)
    return WholeRows(layout, values, lows, highs)


def unmeetable(rows: WholeRows, tops: Array) -> int | None:
    """A row in lowest terms that no state meets. Short ones are tried as subset sums, within a budget."""
    for row in np.flatnonzero(rows.lows > rows.highs)[:1]:
        return int(row)
    layout = rows.layout
    least, greatest = extremes_of(layout, rows.values, np.zeros_like(tops), tops)
    # No step is longer than the largest coefficient, so a wider window cannot be stepped over.
    is_narrow = rows.highs - rows.lows + 1 < layout.reduce(np.maximum, np.abs(rows.values))
    doubtful = np.flatnonzero(is_narrow & (rows.lows > least) & (rows.highs < greatest))
    work = (rows.highs - least + WORK_PER_TERM)[doubtful].astype(np.float64) * layout.lengths[doubtful]
    order = np.argsort(work, kind="stable")
    for row in doubtful[order[work[order].cumsum() < SUMS_WORK]].tolist():
        span = slice(*layout.starts[row : row + 2])
        low, high = int(rows.lows[row] - least[row]), int(rows.highs[row] - least[row])
        if not _subset_sums(np.abs(rows.values[span]), tops[layout.columns[span]], high) >> low:
            return int(row)
    return None


def _subset_sums(steps: Array, counts: Array, most: int) -> int:
    """Bit s is set if s, which is at most `most`, is a sum of the steps, each taken up to its count."""
    sums, mask = 1, (2 << most) - 1
    for step, count in zip(steps.tolist(), counts.tolist(), strict=True):
        count, batch = min(count, most // step), 1
        while count:
            batch = min(batch, count)
            sums |= (sums << step * batch) & mask
            count, batch = count - batch, 2 * batch
    return sums


def shortened(rows: WholeRows, tops: Array) -> tuple[WholeRows, Array]:
    """Rows that fit a form and that only feasible states meet, and which of them may shut out other such.

    The rows' sides must be within reach.
    """
    layout, inexact = rows.layout, np.zeros(len(rows.layout), bool)
    least, greatest = extremes_of(layout, rows.values, np.zeros_like(tops), tops)
    long = np.flatnonzero(greatest - least >= ROW_LIMIT)
    if not long.size:
        return rows, inexact
    part, entries = layout.take(long)
    values = rows.values[entries]
    lows, highs = rows.lows[long], rows.highs[long]
    binds_below, binds_above = lows > least[long], highs < greatest[long]
    units = (greatest - least)[long].astype(object) // (ROW_LIMIT // 2) + 1
    steps = part.spread(units.astype(values.dtype))
    multiples = (values + steps // 2) // steps
    # Rounding away from a row's only side costs no room, which matters if it has no tolerance to spare.
    upwards, downwards = (part.spread(~side) for side in (binds_below, binds_above))
    multiples = np.where(upwards, -(-values // steps), np.where(downwards, values // steps, multiples))
    fewest, most = extremes_of(part, values - multiples * steps, np.zeros_like(tops), tops)
    sure = -((fewest - lows) // units), (highs - most) // units
    possible = -((most - lows) // units), (highs - fewest) // units
    inexact[long] = (binds_below & (sure[0] != possible[0])) | (binds_above & (sure[1] != possible[1]))
    all_values, all_lows, all_highs = rows.values.copy(), rows.lows.copy(), rows.highs.copy()
    all_values[entries] = multiples
    all_lows[long] = np.where(binds_below, sure[0], -ROW_LIMIT)
    all_highs[long] = np.where(binds_above, sure[1], ROW_LIMIT)
    used = all_values != 0
    return in_lowest_terms(WholeRows(layout.keep(used), all_values[used], all_lows, all_highs), tops), inexact
