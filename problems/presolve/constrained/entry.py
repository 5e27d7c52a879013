"""Writes the user's model as an `IntegerModel`. Only an objective of floats is rounded on the way."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from pns_dist.problems.data.bounds import FARTHEST, Box
from pns_dist.problems.data.coefficients import Array, is_integral
from pns_dist.problems.data.grid import as_fraction
from pns_dist.problems.data.rows import WholeRows
from pns_dist.problems.forms import Fixed
from pns_dist.problems.inputs.states import is_two_valued
from pns_dist.problems.models.constrained import Constrained
from pns_dist.problems.presolve.constrained.model import IntegerModel, Shift
from pns_dist.problems.presolve.constrained.objective import WholeObjective
from pns_dist.problems.presolve.scaling import Scale, scale_for
from pns_dist.problems.presolve.stack import Reduced

FLOAT_TOTAL = (
    2**56
)  # the sum of the magnitudes of the integers that floats become; 64 bits can rearrange them


@dataclass(frozen=True)
class OnGrid:
    """The undo of counting each variable in steps of numerators / denominators, in Python's integers."""

    numerators: Array
    denominators: Array

    def expand(self, values: Array) -> Array:
        return np.asarray(values * self.numerators / self.denominators, np.float64)

    def restrict(self, values: Array) -> Array:
        counts = np.array(list(map(Fraction, values.tolist()))) * self.denominators / self.numerators
        return np.array(list(map(round, counts)), object)


def as_integer_model(
    problem: Constrained, fixed: Fixed, keep: int
) -> tuple[Reduced[IntegerModel], Fraction, Scale]:
    """Also gives what 1 in its objective stands for, and the scale that made the coefficients whole."""
    box, rows, entries = problem._box.holding(fixed), problem._judge.whole, problem._matrix.entries()
    parts, scale = [problem._linear, entries.values, rows.costs], Scale(1)
    if not all(map(is_integral, parts)):
        scale = scale_for(parts, FLOAT_TOTAL)
        parts = list(map(scale, parts))
    linear, products, weights = parts
    objective = WholeObjective.of(linear, replace(entries, values=products))

    # The objective is multiplied through, until each step and each miss of a soft row costs a whole number.
    steps = problem._steps(box) if box.reals else {}
    per_miss = problem._judge.denominators[rows.is_soft] ** rows.powers[rows.is_soft].astype(object)
    factor = math.lcm(
        *per_miss, *(step.denominator ** (2 if products.size else 1) for step in steps.values())
    )
    if per_miss.size:
        costs = weights.astype(object)
        costs[rows.is_soft] = np.maximum(costs[rows.is_soft], 1) * (factor // per_miss)
        rows = rows._replace(costs=costs)
    else:
        rows = rows._replace(costs=np.zeros(weights.size, np.int8))
    grid, lows, highs, undo = np.ones(box.lows.size, np.int64), box.lows, box.highs, ()
    if steps:
        grid = np.array([steps.get(position, 1) for position in range(grid.size)], object)
        on_grid = OnGrid(*np.array([(step.numerator, step.denominator) for step in grid], object).T)
        rows, (lows, highs), undo = _rows_on(on_grid, rows), _bounds_on(steps, box), (on_grid,)  # type: ignore[assignment]
    if steps or factor > 1:
        objective = objective.scaled(grid.astype(object), factor)
    if problem.sense == "max":
        objective = objective.negated()

    strides = 1 + box.spins.astype(np.int64)
    tops = (highs.astype(object) if box.too_wide.any() else highs) - lows
    model = IntegerModel(
        highs, objective, rows, 0 * lows, grid.astype(np.float64), box.is_real, box.too_wide, keep
    )
    shift = Shift(lows.astype(np.int8) if is_two_valued(problem) else lows, strides, tops // strides)
    unit = Fraction(scale.unit) / factor
    stack = Reduced(model, undo, unit=scale.unit if factor == 1 else float(unit)).then(
        lambda _: model.substitute(shift)
    )
    return (
        replace(stack, model=replace(stack.model, is_unlocked=box.is_real | stack.model.is_wide)),
        unit,
        scale,
    )


def _rows_on(grid: OnGrid, rows: WholeRows) -> WholeRows:
    """The rows over counts of steps, each multiplied through to whole numbers."""
    layout = rows.layout
    numerators, denominators = (
        rows.pairs.extend(part)[layout.columns] for part in (grid.numerators, grid.denominators)
    )
    factors = np.maximum(layout.reduce(np.lcm, denominators), 1)
    values = rows.values * numerators * (layout.spread(factors) // denominators)
    units = rows.units / factors.astype(np.float64)
    return rows._replace(values=values, lows=rows.lows * factors, highs=rows.highs * factors, units=units)


def _bounds_on(steps: dict[int, Fraction], box: Box) -> tuple[Array, Array]:
    lows, highs = box.lows.astype(object), box.highs.astype(object)
    for position, step in steps.items():
        low, high = (as_fraction(min(max(end, -FARTHEST), FARTHEST)) / step for end in box.reals[position])
        lows[position], highs[position] = math.ceil(low), math.floor(high)
    return lows, highs
