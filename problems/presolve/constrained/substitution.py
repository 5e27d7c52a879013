"""Removes variables that an equality defines, and turns that equality into a range.

With s from 0 to 9, 3 a + 5 b + s == 9 says that s is 9 - 3 a - 5 b, and that 3 a + 5 b <= 9. The sum then
takes the place of s in the objective and in any other row.
"""

from dataclasses import dataclass, replace

import numpy as np

from pns_dist.problems.data.coefficients import Array, exact_products
from pns_dist.problems.data.rows import Layout
from pns_dist.problems.presolve.constrained.model import IntegerModel
from pns_dist.problems.presolve.constrained.rows import with_entries
from pns_dist.problems.presolve.stack import Reduced


@dataclass(frozen=True)
class Definitions:
    """The undo. Variable k of `defined` is constants[k] plus row k of `slopes`, kept within its bounds."""

    defined: Array
    tops: Array
    constants: Array
    layout: Layout
    slopes: Array

    def expand(self, values: Array) -> Array:
        wanted = self.constants + self.layout.dot(self.slopes, values[self.layout.columns])
        values = values.copy()
        values[self.defined] = np.clip(wanted, 0, self.tops)
        return values

    def restrict(self, values: Array) -> Array:
        return values


def substitute_defined(model: IntegerModel) -> Reduced[IntegerModel] | None:
    rows, objective, layout = model.rows, model.objective, model.rows.layout
    entries = _choose(model)
    if not entries.size:
        return None
    owners, defined, signs = layout.owners[entries], layout.columns[entries], rows.values[entries]
    stays = np.ones(layout.columns.size, bool)
    stays[entries] = False
    rest = rows._replace(layout=layout.keep(stays), values=rows.values[stays])
    defining, tops = rest.take(owners), model.tops[defined]
    slopes = defining.values * defining.layout.spread(-signs)
    undo = Definitions(defined, tops, signs * defining.lows, defining.layout, slopes)

    # Each other entry of a defined variable gives way to a multiple of its definition.
    numbers = np.full(model.tops.size + len(rows.pairs), -1)
    numbers[defined] = np.arange(defined.size)
    which = numbers[rest.layout.columns]
    is_used, users = which >= 0, rest.layout.owners
    images, sources = undo.layout.take(which[is_used])
    added = exact_products(slopes[sources], images.spread(rest.values[is_used]))
    shifts = rest.layout.dot(rest.values * is_used, undo.constants[which]).astype(object)
    lows, highs = rows.lows - shifts, rows.highs - shifts
    lows[owners] -= np.maximum(signs * tops, 0)
    highs[owners] -= np.minimum(signs * tops, 0)
    rest = with_entries(
        rest._replace(lows=lows, highs=highs),
        np.concatenate([users[~is_used], images.spread(users[is_used])]),
        np.concatenate([rest.layout.columns[~is_used], images.columns]),
        np.concatenate([rest.values[~is_used], added]),
    )
    if (costs := objective.linear[defined].astype(object)).any():
        linear = objective.linear.astype(object)
        np.add.at(linear, undo.layout.columns, undo.layout.spread(costs) * slopes)
        objective = replace(objective, linear=linear, constant=objective.constant + costs @ undo.constants)
    # A cost that has been passed on is no longer limited by its variable's bounds, so the old bound is kept.
    floor = model.objective.lower_bound(model.tops)
    passed_on = replace(
        model, objective=objective, rows=rest, floor=floor if model.floor is None else max(floor, model.floor)
    )
    return Reduced(passed_on, (undo,)).then(lambda wider: wider.without(defined))


def _choose(model: IntegerModel) -> Array:
    """The entries of the variables to remove: one at most in a row, and none in the row of another.

    They are slacks, which are in one row only; one of the two variables of an equality; and variables that
    are too wide to search. Any other would make the rows longer.
    """
    rows, layout = model.rows, model.rows.layout
    is_linear = layout.reduce(np.maximum, layout.columns) < model.tops.size
    is_defining = layout.spread((rows.lows == rows.highs) & ~rows.is_soft & is_linear)
    # Any coefficient but 1 would also ask the rest of the row to be a multiple of it.
    entries = np.flatnonzero(is_defining & (np.abs(rows.values) == 1))
    columns, owners = layout.columns[entries], layout.owners[entries]
    uses, tops = np.bincount(layout.columns)[columns], model.tops[columns]
    is_slack = (uses == 1) & ((tops > 1) | model.is_real[columns])
    is_apt = (model.movable & model.is_linear)[columns] & (
        is_slack | (layout.lengths[owners] == 2) | model.is_wide[columns]
    )
    order = np.lexsort((uses, -tops.astype(np.float64), ~is_slack))
    order = order[is_apt[order]]
    order = order[np.unique(owners[order], return_index=True)[1]]

    # Where one's row holds another, the later in a random order waits for the next round.
    order = np.random.default_rng(0).permutation(order)
    order = order[np.sort(np.unique(columns[order], return_index=True)[1])]
    ranks = np.full(model.tops.size, -1)
    ranks[columns[order]] = np.arange(order.size)
    chosen = layout.take(owners[order])[0]
    holders, held = chosen.owners, ranks[chosen.columns]
    clashes = (held >= 0) & (held != holders)
    return np.sort(np.delete(entries[order], np.maximum(holders, held)[clashes]))
