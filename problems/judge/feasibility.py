"""Which states meet the constraints, and by how much the others miss.

Each row is multiplied through to whole numbers once, with its tolerance added to its sides. Those whole rows
are then the definition of feasibility. Presolving and the kernels start from them, so all three agree.

Unless the user gives a tolerance, a row's is what the rounding of its own numbers can account for. A row of
whole numbers and short decimals therefore has none, and an exact big M adds nothing to it. The exception is a
row with a continuous variable, whose value is itself rounded.
"""

import math

import numpy as np

from pns_dist.problems.data.bounds import FARTHEST, WIDEST_RANGE, Box
from pns_dist.problems.data.coefficients import Array, Number, as_python_integers, is_integral, peak
from pns_dist.problems.data.rows import Layout, NamedRows, WholeRows
from pns_dist.problems.forms import ROW_LIMIT
from pns_dist.problems.judge.decimals import Decimals, as_decimals

# However much was rounded, a row gets no more than the tolerance that HiGHS, SCIP and Gurobi use by default,
# in proportion to its smallest coefficient if that is above 1.
SOLVER_TOLERANCE = 1e-6
MOST_OF_SMALLEST = 1e-3  # so that in a row of tiny numbers no variable can hide within the tolerance
FLOAT_NOISE = (
    2.0**-50
)  # the share of its size by which a continuous value may be off, however small the tolerance
SIMPLE_FRACTIONS = math.lcm(*range(1, 17))  # the common denominator of halves, thirds, ..., sixteenths


class RowJudge:
    """Judges states against a problem's rows.

    Attributes:
        whole: The rows in whole numbers. A state is feasible exactly when it meets the hard ones.
            Their `costs` are still the user's weights. A row with a continuous variable has its sides as
            given.
        has_tolerance: Marks the rows that a feasible state may miss by a little.
        implies_bounds: Marks the rows from which an integer without bounds may get some.
        is_blurred: Marks the soft and the continuous rows that `whole` describes only up to their tolerance.
        denominators: What each row's `excess` must be divided by, to give a violation in the user's units.
    """

    def __init__(self, rows: NamedRows, box: Box, tolerance: float | None) -> None:
        layout, literal = rows.layout, tolerance is not None
        # A lower side is handled as the upper side of the negated row, so arrays of sides have two lines.
        given = np.array([-rows.lows, rows.highs])
        is_open = np.abs(given) == math.inf
        values, sides = as_decimals(rows.values, literal), as_decimals(np.where(is_open, 0, given), literal)
        sizes = np.where(box.too_wide, WIDEST_RANGE, np.maximum(-box.lows, box.highs))
        reach = rows.pairs.extend(sizes.astype(np.float64))[layout.columns]
        is_wide = rows.pairs.extend(~box.too_wide) == 0
        if tolerance is None:
            leeway, allowed = _default_tolerances(layout, values, sides, reach)
        else:
            leeway, allowed = np.zeros(len(rows)), np.full(given.shape, tolerance)
        extra = as_decimals(allowed, literal)
        whole_values, scales = _in_whole_numbers(layout, values, reach, leeway)

        # Once its row is also multiplied by its `fineness`, a side as given is a whole number too. A soft row
        # is multiplied at once, since its cost is measured from that side, and so is a row with a continuous
        # variable.
        places, tens = sides.places.max(axis=0), _powers_of_ten(extra.places)
        self._exact_sides = sides.digits * _powers_of_ten(places - sides.places) * scales
        self._fineness, is_soft = _powers_of_ten(places), np.asarray(rows.weights > 0)
        self.denominators = scales * self._fineness
        is_real = layout.count(rows.pairs.mark(box.is_real)) > 0
        if (is_finer := (is_soft | is_real) & (places > 0)).any():
            whole_values = whole_values * layout.spread(np.where(is_finer, self._fineness, 1))
            self._fineness[is_finer] = 1
        limits = (self._exact_sides * tens + extra.digits * self.denominators) // (self._fineness * tens)
        self.has_tolerance = ((extra.digits != 0) & ~is_open).any(axis=0)
        is_moved = ((limits != self._exact_sides) & ~is_open).any(axis=0)
        self.is_blurred = np.where(is_real, self.has_tolerance, is_moved & is_soft & (rows.powers > 0))
        limits[:, is_real] = self._exact_sides[:, is_real]
        farthest = FARTHEST**2 if len(rows.pairs) else FARTHEST
        limits[is_open] = (peak(whole_values) * peak(layout.lengths) + 1) * 4 * farthest
        self._short_limits = np.clip(limits, -(2**62), 2**62).astype(np.int64)
        units = (self._fineness / self.denominators).astype(np.float64)
        by_row = np.arange(len(rows)), units, rows.weights, rows.powers
        self.whole = WholeRows(layout, whole_values, -limits[0], limits[1], *by_row, rows.pairs)
        self.implies_bounds, self.budget = layout.count(is_wide) > 0, rows.budget
        self._has_whole_costs = is_integral(rows.weights) and (self.denominators[is_soft] == 1).all()
        self._real_rows, self._is_continuous = self.whole.select(is_real), box.is_real
        smallest = layout.reduce(np.minimum, values.sizes)
        usual = np.minimum(SOLVER_TOLERANCE, MOST_OF_SMALLEST * smallest) if tolerance is None else 0
        self._real_tolerances = np.maximum(allowed, usual)[:, is_real]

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
        """The hard rows that a state breaks, and its violation of each in the user's units."""
        sums = self.whole.sums(_rounded(state))
        if self.budget is not None:
            sums = sums.astype(object)
            sums[self.budget] = sum(self.costs(state)[1])
        among, real = ~self.whole.is_soft, self._real_rows.origins
        among[real] = False
        rows, amounts = self._missed(sums, among)
        if not real.size:
            return rows, amounts
        misses = self._real_misses(state, sums[real])
        return np.append(rows, real[misses > 0]), amounts + misses[misses > 0].tolist()

    def costs(self, state: Array) -> tuple[Array, list[Number]]:
        """The soft rows that a state misses, and what each costs."""
        rows, amounts = self._missed(self.whole.sums(_rounded(state)), self.whole.is_soft)
        terms = zip(self.whole.costs[rows].tolist(), amounts, self.whole.powers[rows].tolist(), strict=True)
        return rows, [weight * amount**power for weight, amount, power in terms]

    def total_cost(self, state: Array) -> Number:
        """It is an int for every state, or for none."""
        costs = self.costs(state)[1] if self.whole.is_soft.any() else []
        return sum(costs) if self._has_whole_costs else math.fsum(costs)

    def _missed(self, sums: Array, among: Array) -> tuple[Array, list[Number]]:
        rows = np.flatnonzero(self.breaks(sums) & among)
        if not rows.size:
            return rows, []
        fractions = zip(self.excess(sums[rows], rows), self.denominators[rows], strict=True)
        return rows, [top if bottom == 1 else max(top / bottom, math.ulp(0)) for top, bottom in fractions]

    def _real_misses(self, state: Array, rounded_sums: Array) -> Array:
        """The violations of the rows with continuous variables, from their sums over the rounded state."""
        rows, fractions = self._real_rows, self.whole.pairs.extend(state - np.rint(state))
        slopes, columns = rows.values.astype(np.float64), rows.layout.columns
        rest = rows.layout.reduce(np.add, slopes * fractions[columns])
        gaps = np.array([rows.lows - rounded_sums, rounded_sums - rows.highs], np.float64)
        sizes = np.abs(slopes * rows.pairs.extend(state * self._is_continuous)[columns])
        misses, noise = (
            (gaps + np.array([-rest, rest])) * rows.units,
            FLOAT_NOISE * rows.layout.reduce(np.add, sizes),
        )
        return np.asarray((misses * (misses > self._real_tolerances + noise * rows.units)).max(axis=0))


def _rounded(state: Array) -> Array:
    return state if is_integral(state) else np.rint(state).astype(np.int64)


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
