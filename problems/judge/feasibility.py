"""Which states meet the constraints, and by how much the others miss.

Each row is multiplied through to whole numbers once, with its tolerance added to its sides. Those whole rows
are then the definition of feasibility. Presolving and the kernels start from them, so all three agree.

Unless the user gives a tolerance, a row's is what the rounding of its own numbers can account for. A row of
whole numbers and short decimals therefore has none, and an exact big M adds nothing to it.
"""

import math

import numpy as np

from pns_dist.problems.data.bounds import FARTHEST, WIDEST_RANGE, Box
from pns_dist.problems.data.coefficients import Array, Number, as_python_integers, peak
from pns_dist.problems.data.rows import Layout, LinearRows, WholeRows
from pns_dist.problems.forms import ROW_LIMIT
from pns_dist.problems.judge.decimals import Decimals, as_decimals

# However much was rounded, a row gets no more than the tolerance that HiGHS, SCIP and Gurobi use by default,
# in proportion to its smallest coefficient if that is above 1.
SOLVER_TOLERANCE = 1e-6
MOST_OF_SMALLEST = 1e-3  # so that in a row of tiny numbers no variable can hide within the tolerance
SIMPLE_FRACTIONS = math.lcm(*range(1, 17))  # the common denominator of halves, thirds, ..., sixteenths


class RowJudge:
    """Judges states against a problem's rows.

    Attributes:
        whole: The rows in whole numbers. A state is feasible exactly when it meets them.
        has_tolerance: Marks the rows that a feasible state may miss by a little.
        implies_bounds: Marks the rows from which an integer without bounds may get some.
        denominators: What each row's `excess` must be divided by, to give a violation in the user's units.
    """

    def __init__(self, rows: LinearRows, box: Box, tolerance: float | None) -> None:
        layout, literal = rows.layout, tolerance is not None
        # A lower side is handled as the upper side of the negated row, so arrays of sides have two lines.
        given = np.array([-rows.lows, rows.highs])
        is_open = np.abs(given) == math.inf
        values, sides = as_decimals(rows.values, literal), as_decimals(np.where(is_open, 0, given), literal)
        reach = np.where(box.too_wide, WIDEST_RANGE, np.maximum(-box.lows, box.highs))[layout.columns]
        if tolerance is None:
            leeway, allowed = _default_tolerances(layout, values, sides, reach)
        else:
            leeway, allowed = np.zeros(len(rows)), np.full(given.shape, tolerance)
        extra = as_decimals(allowed, literal)
        whole_values, scales = _in_whole_numbers(layout, values, reach, leeway)

        # Once its row is also multiplied by its `fineness`, a side as given is a whole number too.
        places, tens = sides.places.max(axis=0), _powers_of_ten(extra.places)
        self._fineness = _powers_of_ten(places)
        self.denominators = scales * self._fineness
        self._exact_sides = sides.digits * _powers_of_ten(places - sides.places) * scales
        limits = (self._exact_sides * tens + extra.digits * self.denominators) // (self._fineness * tens)
        limits[is_open] = (peak(whole_values) * peak(layout.lengths) + 1) * 4 * FARTHEST
        self._short_limits = np.clip(limits, -(2**62), 2**62).astype(np.int64)
        units = (1 / scales).astype(np.float64)
        self.whole = WholeRows(layout, whole_values, -limits[0], limits[1], np.arange(len(rows)), units)
        self.has_tolerance = (extra.digits != 0).any(axis=0)
        self.implies_bounds = layout.count(box.too_wide) > 0

    def breaks(self, sums: Array) -> Array:
        """Which sums of the whole rows lie outside their sides. The last axis runs over the rows."""
        if sums.dtype == object:
            return (sums < self.whole.lows) | (sums > self.whole.highs)
        return (sums < -self._short_limits[0]) | (sums > self._short_limits[1])

    def excess(self, sums: Array, rows: Array | int) -> Array:
        """How far sums that break their rows are from the sides as given, as Python's integers."""
        fine, (negated_lows, highs) = sums.astype(object) * self._fineness[rows], self._exact_sides[:, rows]
        return np.where(sums > self.whole.highs[rows], fine - highs, -fine - negated_lows)

    def broken(self, state: Array) -> tuple[Array, list[Number]]:
        """The rows that a state breaks, and its violation of each in the user's units."""
        sums = self.whole.layout.dot(self.whole.values, state[self.whole.layout.columns])
        rows = np.flatnonzero(self.breaks(sums))
        if not rows.size:
            return rows, []
        fractions = zip(self.excess(sums[rows], rows), self.denominators[rows], strict=True)
        return rows, [top if bottom == 1 else max(top / bottom, math.ulp(0)) for top, bottom in fractions]


def _default_tolerances(
    layout: Layout, values: Decimals, sides: Decimals, reach: Array
) -> tuple[Array, Array]:
    """How far rounding may have moved each row's sum, and the tolerance of each side.

    `reach` is the greatest size of each entry's variable.
    """
    smallest, blur = layout.reduce(np.minimum, values.sizes), layout.reduce(np.add, values.errors * reach)
    usual, most = SOLVER_TOLERANCE * np.maximum(smallest, 1), MOST_OF_SMALLEST * smallest
    # A float32 has too few digits for that, and dimod measures its tolerance against the side.
    is_single = layout.reduce(np.logical_or, values.is_single) | sides.is_single
    assumed = np.maximum(usual, SOLVER_TOLERANCE * sides.sizes * is_single)
    return np.minimum(blur, np.minimum(usual, most)), np.minimum(
        blur + sides.errors, np.minimum(assumed, most)
    )


@np.errstate(all="ignore")  # a row whose figures overflow or are not numbers keeps all its places
def _in_whole_numbers(layout: Layout, values: Decimals, reach: Array, leeway: Array) -> tuple[Array, Array]:
    """The coefficients times a scale for each row, and those scales.

    Exact coefficients come out exactly. Rounded ones may move to the nearest whole number, provided that no
    sum of their row moves by more than its `leeway`. So a row of thirds becomes a row of small integers.
    """
    is_rounded, sizes = values.errors > 0, values.sizes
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
