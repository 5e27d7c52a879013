"""Which states meet the constraints, and by how much the others miss.

Each row is multiplied through to whole numbers once, with its tolerance added to its sides. Those whole rows
are then the definition of feasibility. Presolving and the kernels start from them, so all three agree.

Unless the user gives a tolerance, a row's is what the rounding of its own numbers can account for. A row of
whole numbers and short decimals therefore has none, and an exact big M adds nothing to it.
"""

import math

import numpy as np

from pns_dist.problems.data.bounds import Box
from pns_dist.problems.data.coefficients import Array, Number, as_python_integers, peak
from pns_dist.problems.data.rows import FARTHEST, Layout, LinearRows, WholeRows
from pns_dist.problems.forms import ROW_LIMIT, WIDEST_RANGE
from pns_dist.problems.judge.decimals import Decimals, as_decimals

# However much was rounded, a row is given no more than the tolerance that HiGHS, SCIP and Gurobi use by
# default. That is meant for coefficients near 1, so it is kept between these shares of the row's smallest.
SOLVER_TOLERANCE, SHARES_OF_SMALLEST = 1e-6, (1e-6, 1e-3)
SIMPLE_FRACTIONS = math.lcm(*range(1, 17))  # the common denominator of halves, thirds, ..., sixteenths


class RowJudge:
    """Judges states against a problem's rows.

    Attributes:
        whole: The rows in whole numbers. A state is feasible exactly when it meets them.
        has_tolerance: Marks the rows that a feasible state may miss by a little.
    """

    def __init__(self, rows: LinearRows, box: Box, tolerance: float | None) -> None:
        self.names, layout, literal = rows.names, rows.layout, tolerance is not None
        values, sizes = as_decimals(rows.values, literal), np.abs(rows.values.astype(np.float64))
        reach = _reach(box)[layout.columns]
        ceiling = np.clip(SOLVER_TOLERANCE, *np.outer(SHARES_OF_SMALLEST, layout.reduce(np.minimum, sizes)))
        blur = np.minimum(layout.reduce(np.add, values.errors * reach), ceiling)
        whole_values, self._scales = _in_whole_numbers(layout, values, sizes, reach, blur)

        # A lower side is handled as an upper side of the negated row, so each array here has both kinds.
        given = np.concatenate([-rows.lows, rows.highs])
        is_open = np.abs(given) == math.inf
        sides = as_decimals(np.where(is_open, 0, given), literal)
        allowed = np.minimum(np.tile(blur, 2) + sides.errors, np.tile(ceiling, 2))
        extra = as_decimals(allowed if tolerance is None else np.full(given.size, tolerance), literal)
        self.has_tolerance = (extra.digits != 0).reshape(2, -1).any(axis=0)
        # In units of 1 / (scale * fineness), a side as given is a whole number too.
        places = np.tile(sides.places.reshape(2, -1).max(axis=0), 2)
        scales, fineness = np.tile(self._scales, 2), _powers_of_ten(places)
        exact = sides.digits * _powers_of_ten(places - sides.places) * scales
        tens = _powers_of_ten(extra.places)
        limits = (exact * tens + extra.digits * fineness * scales) // (fineness * tens)
        out_of_reach = (peak(whole_values) * peak(layout.lengths) + 1) * 4 * FARTHEST
        limits[is_open] = out_of_reach

        (lows, highs), (exact_lows, exact_highs) = limits.reshape(2, -1), exact.reshape(2, -1)
        self.whole = WholeRows(layout, whole_values, -lows, highs)
        self._exact_sides, self._fineness = (-exact_lows, exact_highs), fineness[: len(layout)]
        self._short_sides = [np.clip(side, -(2**62), 2**62).astype(np.int64) for side in (-lows, highs)]

    @property
    def denominators(self) -> Array:
        """For each row, what `excess` must be divided by to give a violation in the user's units."""
        return self._scales * self._fineness

    def breaks(self, sums: Array, rows: Array | slice | int = slice(None)) -> Array:
        """Which of some sums of the whole rows lie outside their sides."""
        lows, highs = (self.whole.lows, self.whole.highs) if sums.dtype == object else self._short_sides
        return (sums < lows[rows]) | (sums > highs[rows])

    def excess(self, sums: Array, rows: Array | int) -> Array:
        """How far sums that break their rows are from the sides as given, as Python's integers."""
        (lows, highs), fine = self._exact_sides, sums.astype(object) * self._fineness[rows]
        return np.where(sums > self.whole.highs[rows], fine - highs[rows], lows[rows] - fine)

    def broken(self, state: Array) -> tuple[Array, list[Number]]:
        """The rows that a state breaks, and its violation of each in the user's units."""
        sums = self.whole.layout.dot(self.whole.values, state[self.whole.layout.columns])
        rows = np.flatnonzero(self.breaks(sums))
        fractions = zip(self.excess(sums[rows], rows), self._scales[rows] * self._fineness[rows], strict=True)
        return rows, [top if bottom == 1 else max(top / bottom, math.ulp(0)) for top, bottom in fractions]


def _reach(box: Box) -> Array:
    """The greatest size of each variable. One without bounds counts as the widest that can be searched."""
    lows, highs = box.lows.astype(np.float64), box.highs.astype(np.float64)
    return np.where(highs - lows > WIDEST_RANGE, WIDEST_RANGE, np.maximum(-lows, highs))


@np.errstate(all="ignore")  # a row whose figures overflow or are not numbers keeps all its places
def _in_whole_numbers(
    layout: Layout, values: Decimals, sizes: Array, reach: Array, leeway: Array
) -> tuple[Array, Array]:
    """The coefficients times a scale for each row, and those scales.

    Exact coefficients come out exactly. Rounded ones may move to the nearest whole number, provided that no
    sum of their row moves by more than its `leeway`. So a row of thirds becomes a row of small integers.
    """
    is_rounded = values.errors > 0
    places, factors = layout.reduce(np.maximum, values.places), np.ones(len(layout), np.int64)
    if not places.any():
        return values.digits, factors.astype(object)
    if is_rounded.any():
        exact_places, moving = layout.reduce(np.maximum, values.places * ~is_rounded), reach * is_rounded
        # Keep as many places as the kernels have room for, and at least as many as the leeway calls for.
        fitting = np.floor(np.log10(ROW_LIMIT / 4 / layout.reduce(np.add, sizes * reach)))
        needed = np.ceil(np.log10(5 * layout.reduce(np.add, moving) / leeway))
        places = np.fmax(np.fmin(places, np.maximum(fitting, needed)), exact_places).astype(np.int64)
        grid = layout.spread(SIMPLE_FRACTIONS * 10.0**exact_places)
        shifts = layout.reduce(np.add, np.abs(sizes * grid - np.rint(sizes * grid)) / grid * moving)
        is_simple = (shifts <= leeway) & (leeway > 0)
        places[is_simple], factors[is_simple] = exact_places[is_simple], SIMPLE_FRACTIONS
    gained, multipliers, digits = layout.spread(places) - values.places, layout.spread(factors), values.digits
    fits = (sizes * multipliers * 10.0 ** layout.spread(places)).max() < 2**62
    shortened = np.rint(digits[gained < 0].astype(np.float64) * (multipliers * 10.0**gained)[gained < 0])
    if fits:
        whole = digits.astype(np.int64) * multipliers * 10 ** gained.clip(0)
    else:
        whole = digits.astype(object) * multipliers * _powers_of_ten(gained.clip(0))
    whole[gained < 0] = shortened if fits else as_python_integers(shortened)
    return whole, _powers_of_ten(places) * factors


def _powers_of_ten(exponents: Array) -> Array:
    """As Python's integers, which cannot overflow."""
    return (10 ** np.arange(exponents.max(initial=0) + 1, dtype=object))[exponents]
