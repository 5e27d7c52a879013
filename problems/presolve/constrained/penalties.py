"""Rules for maxima, and for the soft rows that many of them stand for.

A maximum is a variable that the objective pushes one way, and that every row which holds it pushes the other
way. At its best it is therefore the least value that its rows allow. For example, if `late` costs 5 and is
only in `late >= end - 10`, then `end <= 10` is a soft row with a weight of 5, and `late` need not be
searched.
"""

from dataclasses import dataclass, replace

import numpy as np

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.data.rows import WholeRows
from pns_dist.problems.presolve.constrained.model import IntegerModel
from pns_dist.problems.presolve.constrained.rows import negated, soft_costs, with_entries
from pns_dist.problems.presolve.stack import Reduced


@dataclass(frozen=True)
class Maxima:
    """The undo. Each of the `variables` takes as few steps from the end that costs least as its rows allow.

    That end is its top if it `is_reward`, and otherwise 0. Row r of `rests` lacks the variable numbered
    holders[r], each step of which would add sizes[r] to it. Only its low side counts.
    """

    variables: Array
    tops: Array
    is_reward: Array
    rests: WholeRows
    holders: Array
    sizes: Array

    def expand(self, values: Array) -> Array:
        needs, steps = -((self.rests.sums(values) - self.rests.lows) // self.sizes), np.zeros_like(self.tops)
        np.maximum.at(steps, self.holders, np.clip(needs, 0, self.tops[self.holders]).astype(steps.dtype))
        values = values.copy()
        values[self.variables] = np.where(self.is_reward, self.tops - steps, steps)
        return values

    def restrict(self, values: Array) -> Array:
        return values


def settle_maxima(model: IntegerModel) -> Reduced[IntegerModel] | None:
    """Gives each continuous maximum its best value in every state, wherever the search has left it."""
    found = _find_maxima(model, model.is_real)
    return found and Reduced(model, (found[0],))


def soften_penalties(model: IntegerModel) -> Reduced[IntegerModel] | None:
    """Removes each maximum of one row, or of two that no state breaks together, as with an absolute value."""
    rows, tops = model.rows, model.tops
    uses = np.bincount(rows.layout.columns, minlength=tops.size)[: tops.size]
    found = _find_maxima(model, (uses <= 2) & (model.is_real | (model.keep == 1)))
    if not found:
        return None
    maxima, zeros = found[0], 0 * tops
    rests, holders, ranges = maxima.rests, maxima.holders, maxima.tops[maxima.holders]
    # A bit costs the same however much is missed. Any other variable must match the miss, step for step.
    can_mend = (rests.lows - rests.extremes(zeros, tops)[0] <= maxima.sizes * ranges) & (
        (ranges == 1) | (maxima.sizes == 1)
    )
    # If both rows are broken, their sum is at least 2 short of the sum of their sides.
    sides = np.zeros(maxima.variables.size, object)
    np.add.at(sides, holders, rests.lows)
    sums = with_entries(
        rests._replace(lows=sides), rests.layout.spread(holders), rests.layout.columns, rests.values
    )
    is_apt = (uses[maxima.variables] == 1) | (sums.extremes(zeros, tops)[0] > sides - 2)
    is_apt[holders[~can_mend]] = False
    is_apt_variable = np.zeros(tops.size, bool)
    is_apt_variable[maxima.variables[is_apt]] = True
    if not (found := _find_maxima(model, is_apt_variable)):
        return None

    maxima, owners = found
    prices, rests = model.objective.linear[maxima.variables].astype(object), maxima.rests
    soft = rests._replace(
        highs=np.maximum(rests.extremes(zeros, tops)[1], rests.lows),
        costs=abs(prices)[maxima.holders],
        powers=(maxima.tops[maxima.holders] > 1).astype(np.int8),
    )
    earned = int(prices @ (maxima.tops * maxima.is_reward).astype(object))
    objective = replace(model.objective, constant=model.objective.constant + earned)
    others = rows.take(np.setdiff1d(np.arange(len(rows.layout)), owners))
    softened = replace(model, objective=objective, rows=others.followed_by(soft))
    return Reduced(softened, (maxima,)).then(lambda wider: wider.without(maxima.variables))


def _find_maxima(model: IntegerModel, among: Array) -> tuple[Maxima, Array] | None:
    """The maxima `among` the marked variables that share no row with another, and the rows that hold them."""
    rows, layout, tops, prices = model.rows, model.rows.layout, model.tops, model.objective.linear
    is_maximum = rows.pairs.mark(among & model.movable & model.is_linear & (prices != 0))
    entries = np.flatnonzero(is_maximum[layout.columns])
    if not entries.size:
        return None
    owners, columns = layout.owners[entries], layout.columns[entries]
    least, greatest = rows.extremes(0 * tops, tops)
    raises = (rows.values[entries] > 0) == (prices[columns] > 0)  # whether paying more raises the row's sum
    can_harm = np.where(raises, (rows.highs < greatest)[owners], (rows.lows > least)[owners])
    is_maximum[columns[can_harm | rows.is_soft[owners]]] = False
    is_maximum[columns[layout.count(is_maximum)[owners] > 1]] = False
    if not (kept := is_maximum[columns]).any():
        return None
    owners, columns, values = owners[kept], columns[kept], rows.values[entries[kept]]
    variables, holders = np.unique(columns, return_inverse=True)
    own, at_start = rows.take(owners), values * tops[columns] * (prices[columns] < 0)
    stays = ~is_maximum[own.layout.columns]
    rests = own._replace(
        layout=own.layout.keep(stays),
        values=own.values[stays],
        lows=own.lows - at_start,
        highs=own.highs - at_start,
    )
    rests = negated(rests, ~raises[kept])
    return Maxima(variables, tops[variables], prices[variables] < 0, rests, holders, abs(values)), owners


def fold_soft_rows(model: IntegerModel) -> Reduced[IntegerModel] | None:
    """Moves into the objective each soft row of one bit or of none, such as a clause of one literal."""
    rows, tops, objective = model.rows, model.tops, model.objective
    if not rows.is_soft.any():
        return None
    is_bit = rows.pairs.mark(tops == 1)
    is_folded = rows.is_soft & (rows.layout.lengths <= 1) & (rows.layout.count(~is_bit) == 0)
    folded, linear = rows.select(is_folded), objective.linear.astype(object)
    clear, raised = (soft_costs(folded, folded.sums(state)) for state in (0 * tops, tops))
    np.add.at(linear, folded.layout.columns, folded.layout.spread(raised - clear))
    objective = replace(objective, linear=linear, constant=objective.constant + sum(clear))
    return Reduced(replace(model, objective=objective, rows=rows.select(~is_folded)))
