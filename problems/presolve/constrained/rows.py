"""Arithmetic on the rows of a model whose variables run from 0 to their `tops`."""

import numpy as np

from pns_dist.problems.data.coefficients import LARGEST, Array, exact_products, merge, peak
from pns_dist.problems.data.rows import Layout, Pairs, WholeRows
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
    layout, columns, at_base = rows.layout, rows.layout.columns, rows.sums(base)
    rows, steps = rows._replace(lows=rows.lows - at_base, highs=rows.highs - at_base), steps * (tops > 0)
    if not rows.pairs:
        used = tops[columns] > 0
        return rows._replace(
            layout=layout.keep(used), values=exact_products(rows.values[used], steps[columns[used]])
        )
    # A product multiplies out to a term in each of its variables, and to the product of the new ones.
    is_own = columns < tops.size
    first, second = rows.pairs.ends[columns[~is_own] - tops.size].T
    factors, keys = rows.values[~is_own], np.minimum(first, second) << 32 | np.maximum(first, second)
    is_pair = (tops[first] > (first == second)) & (tops[second] > 0)  # the square of a bit is the bit itself
    keys, numbers = np.unique(keys[is_pair], return_inverse=True)
    joint = first.copy()
    joint[is_pair] = tops.size + numbers
    terms = (
        (columns[is_own], exact_products(rows.values[is_own], steps[columns[is_own]])),
        (first, exact_products(factors, steps[first], base[second])),
        (second, exact_products(factors, base[first], steps[second])),
        (joint, exact_products(factors, steps[first], steps[second])),
    )
    owners = np.append(layout.owners[is_own], np.tile(layout.owners[~is_own], 3))
    rows = rows._replace(pairs=Pairs.of(np.c_[keys >> 32, keys & 0xFFFFFFFF]))
    return with_entries(rows, owners, *map(np.concatenate, zip(*terms, strict=True)))


def with_entries(rows: WholeRows, owners: Array, columns: Array, values: Array) -> WholeRows:
    """The same sides around other terms. Those that share a row and a column are added up."""
    keys, values = merge(owners << 32 | columns, values)
    layout = Layout.of(np.bincount(keys >> 32, minlength=rows.lows.size), keys & 0xFFFFFFFF)
    return rows._replace(layout=layout, values=values)


def negated(rows: WholeRows, marks: Array) -> WholeRows:
    """With the marked rows multiplied by -1."""
    return rows._replace(
        values=np.where(rows.layout.spread(marks), -rows.values, rows.values),
        lows=np.where(marks, -rows.highs, rows.lows),
        highs=np.where(marks, -rows.lows, rows.highs),
    )


def worst_misses(rows: WholeRows, tops: Array) -> Array:
    least, greatest = rows.extremes(np.zeros_like(tops), tops)
    return np.asarray(np.maximum(rows.lows - least, greatest - rows.highs))


def soft_costs(rows: WholeRows, sums: Array) -> Array:
    misses = np.maximum(rows.lows - sums, sums - rows.highs).astype(object)
    return np.asarray(rows.costs * (misses > 0) * misses ** rows.powers.astype(object))


def within_reach(rows: WholeRows, tops: Array) -> WholeRows:
    """Brings each side in to what its row can reach, after which 64 bits usually hold everything.

    A soft row that can never be met keeps the side that it misses, as both of its sides.
    """
    least, greatest = rows.extremes(np.zeros_like(tops), tops)
    lows, highs = np.maximum(rows.lows, least), np.minimum(rows.highs, greatest)
    require(rows, (lows <= highs) | rows.is_soft)
    lows, highs = np.minimum(lows, rows.highs), np.maximum(highs, rows.lows)
    kind = np.int64 if max(peak(greatest - least), peak(lows), peak(highs)) < 2**60 else object
    return rows._replace(values=rows.values.astype(kind), lows=lows.astype(kind), highs=highs.astype(kind))


def in_lowest_terms(rows: WholeRows, tops: Array) -> WholeRows:
    """Divides each row by its common factor, so that 2 x + 4 y <= 5 becomes x + 2 y <= 2.

    A soft row's cost is measured from its sides, so its factor must divide those too.
    """
    divisors = rows.layout.reduce(np.gcd, np.abs(rows.values)).astype(rows.lows.dtype)
    if rows.is_soft.any():
        divisors = np.gcd(divisors, np.gcd(rows.lows, rows.highs) * rows.is_soft)
    divisors = np.maximum(divisors, 1)
    lows, highs = -(-rows.lows // divisors), rows.highs // divisors
    divided = rows._replace(values=rows.values // rows.layout.spread(divisors), lows=lows, highs=highs)
    return within_reach(_in_units_of(divisors, divided), tops)


def check_subset_sums(rows: WholeRows, tops: Array) -> None:
    """Raises Contradiction for a row such as 3 x + 5 y == 7, whose sums step over its sides.

    The cheapest rows are tried first, for as long as the budget lasts.
    """
    layout, counts = rows.layout, rows.pairs.extend(tops)
    least, greatest = rows.extremes(np.zeros_like(tops), tops)
    # No step is longer than the largest coefficient, so a wider window cannot be stepped over.
    is_narrow = rows.highs - rows.lows + 1 < layout.reduce(np.maximum, np.abs(rows.values))
    doubtful = np.flatnonzero(is_narrow & ~rows.is_soft & (rows.lows > least) & (rows.highs < greatest))
    work = (np.minimum(rows.highs - least, SUMS_WORK) + WORK_PER_TERM)[doubtful] * layout.lengths[doubtful]
    order = np.argsort(work, kind="stable")
    for row in doubtful[order[work[order].cumsum() < SUMS_WORK]].tolist():
        span = slice(*layout.starts[row : row + 2])
        low, high = int(rows.lows[row] - least[row]), int(rows.highs[row] - least[row])
        if not _subset_sums(np.abs(rows.values[span]), counts[layout.columns[span]], high) >> low:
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


def tightened(rows: WholeRows, tops: Array, shortest: int = 0) -> WholeRows:
    """Lowers the needlessly large coefficients of the inequalities whose sums span at least `shortest`.

    The same states still meet them. Over bits, 3 x + 10^18 y >= 2 says no more than 2 x + 2 y >= 2.
    """
    zeros = np.zeros_like(tops)
    least, greatest = rows.extremes(zeros, tops)
    above, below = greatest - rows.highs, rows.lows - least  # by how much the worst states miss each side
    is_lowered = (greatest - least >= shortest) & ((above == 0) | (below == 0)) & ~rows.is_soft
    enough = rows.layout.spread(np.where(is_lowered, np.maximum(above + below, 1), greatest - least))
    lowered = rows._replace(values=np.clip(rows.values, -enough, enough))
    least, greatest = lowered.extremes(zeros, tops)
    return in_lowest_terms(lowered._replace(lows=least + below, highs=greatest - above), tops)


def _without_gaps(rows: WholeRows, tops: Array) -> WholeRows:
    """Lowers a factor that a long row's large coefficients share, to just more than its other terms can span.

    The same states still meet it. Over bits, 10^17 a + 10^17 b + 3 c >= 10^17 + 3 becomes 4 a + 4 b + 3 c >=
    7.
    """
    values, lows, highs = (part.astype(object) for part in (rows.values, rows.lows, rows.highs))
    reach = rows.pairs.extend(tops)[rows.layout.columns]
    for row in np.flatnonzero((_spans(rows, tops) >= ROW_LIMIT) & ~rows.is_soft):
        entries = np.arange(*rows.layout.starts[row : row + 2])
        entries = entries[np.argsort(-abs(values[entries]))]
        terms = values[entries] * reach[entries]
        factors, gaps = np.gcd.accumulate(abs(values[entries])), abs(terms).sum() - abs(terms).cumsum() + 1
        last = (factors // gaps).argmax()
        if (factor := factors[last]) > (gap := gaps[last]):
            least = np.minimum(terms[last + 1 :], 0).sum()
            values[entries[: last + 1]] = values[entries[: last + 1]] // factor * gap
            for sides, most in (lows, gap), (highs, gap - 1):
                multiple, rest = divmod(sides[row] - least, factor)
                sides[row] = multiple * gap + min(rest, most) + least
    return within_reach(rows._replace(values=values, lows=lows, highs=highs), tops)


def shortened(rows: WholeRows, tops: Array) -> tuple[WholeRows, Array]:
    """Rounds the rows that are too long for the kernels, so that only feasible states meet them.

    Also marks the rows that may now shut out a feasible state. Raises Contradiction if one shuts out all.
    A soft row is rounded the other way, so that a state that meets it pays nothing, and is always marked.
    """
    zeros = np.zeros_like(tops)
    if peak(_spans(rows, tops)) < ROW_LIMIT:
        return rows, np.zeros(len(rows.layout), bool)
    rows = tightened(_without_gaps(rows, tops), tops, ROW_LIMIT)
    least, greatest = rows.extremes(zeros, tops)
    layout, has_low, has_high = rows.layout, rows.lows > least, rows.highs < greatest
    spans = _spans(rows, tops).astype(rows.values.dtype)
    units = np.where(spans < ROW_LIMIT, 1, spans // (ROW_LIMIT // 2) + 1)
    steps = layout.spread(units)
    # Rounding away from a row's only side costs no room, which matters if it has no tolerance to spare.
    nudges = np.where(has_low, np.where(has_high, units // 2, 0), units - 1)
    multiples = (rows.values + layout.spread(nudges)) // steps
    fewest, most = rows._replace(values=rows.values - multiples * steps).extremes(zeros, tops)
    lows, highs = -((fewest - rows.lows) // units), (rows.highs - most) // units
    loose_lows, loose_highs = -((most - rows.lows) // units), (rows.highs - fewest) // units
    is_tightened = (has_low & (lows != loose_lows)) | (has_high & (highs != loose_highs))
    is_tightened = np.where(rows.is_soft, units > 1, is_tightened)
    lows = np.where(has_low, np.where(rows.is_soft, np.minimum(loose_lows, loose_highs), lows), -ROW_LIMIT)
    highs, used = np.where(has_high, np.where(rows.is_soft, loose_highs, highs), ROW_LIMIT), multiples != 0
    short = rows._replace(layout=layout.keep(used), values=multiples[used], lows=lows, highs=highs)
    return in_lowest_terms(_in_units_of(units, short), tops), is_tightened


def _spans(rows: WholeRows, tops: Array) -> Array:
    """How far apart each row's sums and sides can be."""
    least, greatest = rows.extremes(np.zeros_like(tops), tops)
    return np.asarray(np.maximum(greatest, rows.highs) - np.minimum(least, rows.lows))


def _in_units_of(divisors: Array, rows: WholeRows) -> WholeRows:
    """Updates the units and the costs of rows that have been divided. Units only guide the search."""
    if rows.is_soft.any():
        rows = rows._replace(costs=rows.costs * divisors.astype(object) ** rows.powers.astype(object))
    return rows._replace(units=rows.units * np.minimum(divisors, LARGEST).astype(np.float64))
