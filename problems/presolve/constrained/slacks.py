"""Removes integer slacks. With s from 0 to 9 and in no other row, 3 a + 5 b + s == 9 is 3 a + 5 b <= 9."""

from dataclasses import dataclass, replace

import numpy as np

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.data.rows import Layout
from pns_dist.problems.presolve.constrained.model import IntegerModel
from pns_dist.problems.presolve.stack import Reduced
from pns_dist.problems.wording import counted


@dataclass(frozen=True)
class SlackValues:
    """The undo. Slack k is constants[k] plus row k of `slopes`, or as near to that as its bounds allow."""

    slacks: Array
    tops: Array
    constants: Array
    layout: Layout
    slopes: Array

    def expand(self, values: Array) -> Array:
        wanted = self.constants + self.layout.dot(self.slopes, values[self.layout.columns])
        values = values.copy()
        values[self.slacks] = np.clip(wanted, 0, self.tops)
        return values

    def restrict(self, values: Array) -> Array:
        return values


def remove_slacks(model: IntegerModel) -> Reduced[IntegerModel] | None:
    """Any cost that a slack has passes to the other variables of its row."""
    rows, objective, layout = model.rows, model.objective, model.rows.layout
    owners, entries = _find_slacks(model)
    if not entries.size:
        return None
    slacks, signs, stays = layout.columns[entries], rows.values[entries], np.ones(layout.columns.size, bool)
    stays[entries] = False
    rest = rows._replace(
        layout=layout.keep(stays), values=rows.values[stays], lows=rows.lows.copy(), highs=rows.highs.copy()
    )
    defining = rest.take(owners)
    slopes, ranges = defining.values * defining.layout.spread(-signs), model.tops[slacks]
    undo = SlackValues(slacks, ranges, signs * defining.lows, defining.layout, slopes)
    rest.lows[owners] -= np.maximum(signs * ranges, 0)
    rest.highs[owners] -= np.minimum(signs * ranges, 0)

    if (costs := objective.linear[slacks].astype(object)).any():
        linear = objective.linear.astype(object)
        np.add.at(linear, undo.layout.columns, undo.layout.spread(costs) * slopes)
        objective = replace(objective, linear=linear, constant=objective.constant + costs @ undo.constants)
    tops = model.tops.copy()
    tops[slacks] = 0
    # A cost that has been passed on is no longer limited by its slack's bounds, so the old bound is kept.
    passed_on = IntegerModel(model.tops, objective, rest, floor=model.objective.lower_bound(model.tops))
    note = f"Presolving turned {counted(slacks.size, 'integer slack')} into ranges."
    return Reduced(passed_on, (undo,), (note,)).then(lambda wider: wider.narrow(np.zeros_like(tops), tops))


def _find_slacks(model: IntegerModel) -> tuple[Array, Array]:
    """The equalities that have a slack, and the entry of each one's widest."""
    rows, tops, layout = model.rows, model.tops, model.rows.layout
    is_linear = (model.objective.squares == 0) & ~model.objective.coupled()
    is_alone = (tops > 1) & is_linear & (np.bincount(layout.columns, minlength=tops.size) == 1)
    # Any other coefficient would also ask the rest of the row to be a multiple of it.
    is_unit = np.abs(rows.values) == 1
    entries = np.flatnonzero(is_alone[layout.columns] & is_unit & layout.spread(rows.lows == rows.highs))
    entries = entries[np.argsort(-tops[layout.columns[entries]], kind="stable")]
    owners, firsts = np.unique(layout.starts.searchsorted(entries, "right") - 1, return_index=True)
    return owners, entries[firsts]
