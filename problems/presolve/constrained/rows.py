"""Arithmetic on the rows of a model whose variables run from 0 to their `tops`."""

import numpy as np

from pns_dist.problems.data.coefficients import LARGEST, Array, exact_products, peak
from pns_dist.problems.data.rows import WholeRows
from pns_dist.problems.forms import ROW_LIMIT

# The budget for trying rows as subset sums, in bits shifted: some hundredths of a second.
SUMS_WORK, WORK_PER_TERM = 10**9, 20_000


class Contradiction(Exception):
    """No state is feasible. That showed in the user's constraint at position `origin`."""

    def __init__(self, origin: int) -> None:
        super().__init__(origin)
        self.origin = origin


def require(rows: WholeRows, can_be_met: Array) -> None:
    """Raise Contradiction for the first row that is not marked."""
    if not can_be_met.all():
        raise Contradiction(int(rows.origins[can_be_met.argmin()]))


def substitute_rows(rows: WholeRows, base: Array, steps: Array, tops: Array) -> WholeRows:
    """The same rows over y, where x = base + steps * y. A variable whose top is 0 drops out."""
    layout, columns = rows.layout, rows.layout.columns
    at_base = layout.dot(rows.values, base[columns]).astype(rows.lows.dtype)
    used = tops[columns] > 0
    values = exact_products(rows.values[used], steps[columns[used]])
    return WholeRows(layout.keep(used), values, rows.lows - at_base, rows.highs - at_base, *rows[4:])


def within_reach(rows: WholeRows, tops: Array) -> WholeRows:
    """Brings each side in to what its row can reach, after which 64 bits usually hold everything."""
    least, greatest = rows.extremes(np.zeros_like(tops), tops)
    lows, highs = np.maximum(rows.lows, least), np.minimum(rows.highs, greatest)
    require(rows, lows <= highs)
    kind = np.int64 if peak(greatest - least) < 2**61 else object
    return rows._replace(values=rows.values.astype(kind), lows=lows.astype(kind), highs=highs.astype(kind))


def in_lowest_terms(rows: WholeRows, tops: Array) -> WholeRows:
    """Divides each row by its common factor, so that 2 x + 4 y <= 5 becomes x + 2 y <= 2."""
    divisors = np.maximum(rows.layout.reduce(np.gcd, np.abs(rows.values)), 1)
    values, units = rows.values // rows.layout.spread(divisors), _coarser_units(rows, divisors)
    divisors = divisors.astype(rows.lows.dtype)
    lows, highs = -(-rows.lows // divisors), rows.highs // divisors
    return within_reach(rows._replace(values=values, lows=lows, highs=highs, units=units), tops)


def check_subset_sums(rows: WholeRows, tops: Array) -> None:
    """Raises Contradiction for a row such as 3 x + 5 y == 7, whose sums step over its sides.

    The cheapest rows are tried first, for as long as the budget lasts.
    """
    layout = rows.layout
    least, greatest = rows.extremes(np.zeros_like(tops), tops)
    # No step is longer than the largest coefficient, so a wider window cannot be stepped over.
    is_narrow = rows.highs - rows.lows + 1 < layout.reduce(np.maximum, np.abs(rows.values))
    doubtful = np.flatnonzero(is_narrow & (rows.lows > least) & (rows.highs < greatest))
    work = (np.minimum(rows.highs - least, SUMS_WORK) + WORK_PER_TERM)[doubtful] * layout.lengths[doubtful]
    order = np.argsort(work, kind="stable")
    for row in doubtful[order[work[order].cumsum() < SUMS_WORK]].tolist():
        span = slice(*layout.starts[row : row + 2])
        low, high = int(rows.lows[row] - least[row]), int(rows.highs[row] - least[row])
        if not _subset_sums(np.abs(rows.values[span]), tops[layout.columns[span]], high) >> low:
            raise Contradiction(int(rows.origins[row]))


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


def _lower_big_ms(rows: WholeRows, tops: Array) -> WholeRows:
    """Lowers the huge coefficients of the inequalities that are too long. The same states still meet them.

    Over bits, 3 x + 10^18 y >= 2 says no more than 2 x + 2 y >= 2.
    """
    zeros = np.zeros_like(tops)
    least, greatest = rows.extremes(zeros, tops)
    above, below = greatest - rows.highs, rows.lows - least  # by how much the worst states miss each side
    is_lowered = (greatest - least >= ROW_LIMIT) & ((above == 0) | (below == 0))
    enough = rows.layout.spread(np.where(is_lowered, np.maximum(above + below, 1), greatest - least))
    lowered = rows._replace(values=np.clip(rows.values, -enough, enough))
    least, greatest = lowered.extremes(zeros, tops)
    return in_lowest_terms(lowered._replace(lows=least + below, highs=greatest - above), tops)


def shortened(rows: WholeRows, tops: Array) -> tuple[WholeRows, Array]:
    """Rounds the rows that are too long for the kernels, so that only feasible states meet them.

    Also marks the rows that may now shut out a feasible state. Raises Contradiction if one shuts out all.
    """
    zeros = np.zeros_like(tops)
    if peak(rows.layout.dot(np.abs(rows.values), tops[rows.layout.columns])) < ROW_LIMIT:
        return rows, np.zeros(len(rows.layout), bool)
    rows = _lower_big_ms(rows, tops)
    least, greatest = rows.extremes(zeros, tops)
    layout, has_low, has_high = rows.layout, rows.lows > least, rows.highs < greatest
    spans = (greatest - least).astype(rows.values.dtype)
    units = np.where(spans < ROW_LIMIT, 1, spans // (ROW_LIMIT // 2) + 1)
    steps = layout.spread(units)
    # Rounding away from a row's only side costs no room, which matters if it has no tolerance to spare.
    nudges = np.where(has_low, np.where(has_high, units // 2, 0), units - 1)
    multiples = (rows.values + layout.spread(nudges)) // steps
    fewest, most = rows._replace(values=rows.values - multiples * steps).extremes(zeros, tops)
    lows, highs = -((fewest - rows.lows) // units), (rows.highs - most) // units
    loose_lows, loose_highs = -((most - rows.lows) // units), (rows.highs - fewest) // units
    is_tightened = (has_low & (lows != loose_lows)) | (has_high & (highs != loose_highs))
    sides = np.where(has_low, lows, -ROW_LIMIT), np.where(has_high, highs, ROW_LIMIT)
    used, worths = multiples != 0, _coarser_units(rows, units)
    short = WholeRows(layout.keep(used), multiples[used], *sides, rows.origins, worths)
    return in_lowest_terms(short, tops), is_tightened


def _coarser_units(rows: WholeRows, divisors: Array) -> Array:
    """The units of the rows once they are divided. They only guide the search, so they need not be exact."""
    return rows.units * np.minimum(divisors, LARGEST).astype(np.float64)
