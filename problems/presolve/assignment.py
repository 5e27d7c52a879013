"""Formulates a quadratic assignment problem."""

import math
from dataclasses import dataclass

import numpy as np

from pns_dist.problems.data.coefficients import Array, peak
from pns_dist.problems.forms import ENERGY_LIMIT, AssignmentForm, Fixed, Formulation
from pns_dist.problems.inputs.states import overruled
from pns_dist.problems.models.assignment import QuadraticAssignment
from pns_dist.problems.presolve.scaling import Scale, scale_for
from pns_dist.problems.presolve.stack import Reduced

ROOM = ENERGY_LIMIT // 4  # for the sum of the flows times the longest distance; a swap's cost doubles both


@dataclass(frozen=True)
class FreeItems:
    """The undo of fixing some items. The form's items and places are the others, in order."""

    fixed: Fixed
    items: Array
    places: Array

    def expand(self, values: Array) -> Array:
        state = np.empty(self.items.size + len(self.fixed), np.int64)
        state[list(self.fixed)], state[self.items] = list(self.fixed.values()), self.places[values]
        return state

    def restrict(self, values: Array) -> Array:
        state = overruled(np.asarray(values), self.fixed, "permutation")
        return self.places.searchsorted(state[self.items]).astype(np.int32)


def formulate_assignment(problem: QuadraticAssignment, fixed: Fixed) -> Reduced[Formulation]:
    by_flow, by_distance = _choose_scales(problem._flows, problem._distances)
    flows, distances = by_flow(problem._flows), by_distance(problem._distances)
    settled, taken = np.array(list(fixed), np.int64), np.array(list(fixed.values()), np.int64)
    items, places = (np.setdiff1d(np.arange(len(flows)), used) for used in (settled, taken))
    # An item's flows to itself and to the fixed items depend on its own place alone.
    linear = np.outer(flows[items, items], distances[places, places])
    for one, other in (flows, distances), (flows.T, distances.T):
        linear += one[np.ix_(items, settled)] @ other[np.ix_(places, taken)].T
    constant = int((flows[np.ix_(settled, settled)] * distances[np.ix_(taken, taken)]).sum())
    apart = ~np.eye(items.size, dtype=bool)
    form = AssignmentForm(
        linear, flows[np.ix_(items, items)] * apart, distances[np.ix_(places, places)] * apart
    )
    # No pairing of flows with distances costs less than the largest with the shortest.
    bound = int(np.sort(form.flows[apart]) @ np.sort(form.distances[apart])[::-1])
    bound += sum(int(row.min()) for row in linear)
    # Any assignment uses each flow once, and each distance once.
    error = by_flow.error * (peak(problem._distances) + by_distance.error)
    error += by_distance.error * peak(problem._flows)
    unit, warning = by_flow.unit * by_distance.unit, by_flow.warning or by_distance.warning
    formulation = Formulation(form, bound, not error or items.size < 2, float(unit * constant), warning)
    return Reduced(formulation, (FreeItems(fixed, items, places),), unit=unit, error=error)


def _choose_scales(flows: Array, distances: Array) -> tuple[Scale, Scale]:
    """Each matrix gets half of the digits that there is room for, and any that the other does not need."""
    by_flow, count = scale_for([flows], ROOM), max(int(np.count_nonzero(flows)), 1)
    needed = max(int(np.abs(by_flow(flows)).sum()), 1)
    by_distance = scale_for([distances], max(ROOM // needed, math.isqrt(ROOM // count)), peak(distances))
    if needed * (longest := peak(by_distance(distances))) >= ROOM:
        by_flow = scale_for([flows], ROOM // longest)
    return by_flow, by_distance
