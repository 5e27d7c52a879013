"""Cuts down the variables that have too many values for the kernels after the exact rules."""

from dataclasses import dataclass, replace

import numpy as np

from pns_dist.problems.data.bounds import WIDEST_RANGE
from pns_dist.problems.data.coefficients import Array, as_python_integers
from pns_dist.problems.presolve.constrained.model import IntegerModel, Shift
from pns_dist.problems.presolve.stack import Reduced

# All set by hand. A guess reaches HEADROOM times as far as the largest number that matters to the variables.
HEADROOM, LEAST_NEED = 10, 100.0
BIG_M = 1e7  # a larger number matters only if its row cannot be met without it
ENDLESS = 2.0**45  # a number so large comes from a bound that is missing


def guess_bounds(model: IntegerModel, widening: int) -> tuple[Array, Array, float]:
    """Bounds that keep each wide variable within one reach of its centre, and that reach in user units."""
    needs, is_forced = _needs(model)
    usual = min(HEADROOM * widening * needs[needs < BIG_M].max(initial=LEAST_NEED), WIDEST_RANGE // 2)
    reach = max(usual, HEADROOM * needs[is_forced].max(initial=0))
    radii = np.where(model.is_wide, as_python_integers(np.ceil(reach / model.steps)), model.tops)
    return np.maximum(model.centres - radii, 0), np.minimum(model.centres + radii, model.tops), reach


def _needs(model: IntegerModel) -> tuple[Array, Array]:
    """How far wide variables would have to move, each on its own, to reach a side or the foot of a parabola.

    A side gives two distances, with the other variables at their best and at their worst. The marks are for
    the distances that must be covered.
    """
    rows, objective, is_wide = model.rows, model.objective, model.is_wide
    lows, highs = model.centres * is_wide, np.where(is_wide, model.centres, model.tops)
    layout, (least, greatest) = rows.layout, rows.extremes(lows, highs)
    entries = np.flatnonzero((rows.pairs.extend(~is_wide) == 0)[layout.columns])
    owners, columns = layout.owners[entries], layout.columns[entries]
    gaps = np.array(
        [rows.lows - greatest, least - rows.highs, rows.lows - least, greatest - rows.highs], np.float64
    )
    needs = (
        gaps[:, owners]
        / abs(rows.values[entries]).astype(np.float64)
        * rows.pairs.extend(model.steps)[columns]
    )
    is_forced = (needs > 0) & np.c_[[True, True, False, False]] & ~rows.is_soft[owners]
    needs = abs(needs) ** np.where(columns < is_wide.size, 1, 0.5)
    centred = objective.substitute(lows, np.ones_like(lows), model.tops)
    is_convex = is_wide & (centred.squares > 0)
    feet = abs(centred.linear[is_convex] / (2 * centred.squares[is_convex]) * model.steps[is_convex])
    needs, is_forced = (
        np.append(needs, feet.astype(np.float64)),
        np.append(is_forced, np.zeros(feet.size, bool)),
    )
    return needs, is_forced & (needs < ENDLESS)


@dataclass(frozen=True)
class Capped:
    """The undo of letting variables pass their `tops`."""

    tops: Array

    def expand(self, values: Array) -> Array:
        return np.asarray(np.minimum(values, self.tops))

    def restrict(self, values: Array) -> Array:
        return values


def coarsen(model: IntegerModel) -> Reduced[IntegerModel]:
    """Gives each wide variable longer steps. The last one may pass its top, so that the top is not lost."""
    tops = model.tops.astype(object)
    steps = tops // (WIDEST_RANGE + 1) * 2 + 1
    coarse = model.substitute(Shift(0 * tops, steps, -(-tops // steps)))
    return replace(coarse, undo=(Capped(model.tops), *coarse.undo))
