"""Formulates a quadratic assignment problem."""

import math
from fractions import Fraction

import numpy as np

from pns_dist.problems.data.coefficients import Array, peak
from pns_dist.problems.forms import ENERGY_LIMIT, AssignmentForm, Fixed, Formulation, Point, State
from pns_dist.problems.inputs.states import overruled
from pns_dist.problems.models.assignment import QuadraticAssignment
from pns_dist.problems.presolve.scaling import common_divisor
from pns_dist.problems.presolve.units import as_multiples, rounded, too_wide

ROOM = ENERGY_LIMIT // 4  # for the sum of the flows times the longest distance; a swap's cost doubles both


def formulate_assignment(problem: QuadraticAssignment, fixed: Fixed) -> Formulation:
    """The form's items and places are those that are not fixed, in order."""
    size = len(problem.variables)
    flows, distances, unit, error = _in_integers(problem._flows, problem._distances)
    lost = np.count_nonzero(problem._flows) - np.count_nonzero(flows)
    lost += np.count_nonzero(problem._distances) - np.count_nonzero(distances)
    settled, taken = np.array(list(fixed), np.int64), np.array(list(fixed.values()), np.int64)
    items, places = np.setdiff1d(np.arange(size), settled), np.setdiff1d(np.arange(size), taken)
    linear = np.outer(flows[items, items], distances[places, places])
    for one, other in (flows, distances), (flows.T, distances.T):
        linear += one[np.ix_(items, settled)] @ other[np.ix_(places, taken)].T
    constant = int((flows[np.ix_(settled, settled)] * distances[np.ix_(taken, taken)]).sum())
    apart = ~np.eye(items.size, dtype=bool)
    form = AssignmentForm(
        linear, flows[np.ix_(items, items)] * apart, distances[np.ix_(places, places)] * apart
    )

    def decode(point: Point) -> State:
        state = np.empty(size, np.int64)
        state[settled], state[items] = taken, places[point]
        return state

    def encode(state: State) -> Point:
        return places.searchsorted(overruled(problem, np.asarray(state), fixed)[items]).astype(np.int32)

    # No pairing of flows with distances costs less than the largest with the shortest.
    bound = int(np.sort(form.flows[apart]) @ np.sort(form.distances[apart])[::-1])
    bound += sum(int(row.min()) for row in linear)
    return Formulation(
        form,
        scale=float(unit),
        offset=float(unit * constant),
        error=error,
        lower_bound=bound,
        conclusive=not error or items.size < 2,
        decode=decode,
        encode=encode,
        warning=too_wide(float(unit)) if lost else None,
        fixed=fixed,
    )


def _in_integers(*matrices: Array) -> tuple[Array, Array, Fraction, float]:
    """The flows and the distances, the unit of their products, and the most that an objective is out by."""
    wholes, units, errors = [], [], []
    for matrix in matrices:
        (whole,), unit, error = as_multiples(matrix)
        divisor = common_divisor([whole]) or 1
        wholes.append(whole // divisor)
        units.append(unit * divisor)
        errors.append(error)
    peaks, count = [max(peak(whole), 1) for whole in wholes], max(int(np.count_nonzero(wholes[0])), 1)
    if max(int(np.abs(wholes[0]).sum(dtype=object)), 1) * peaks[1] >= ROOM:
        room = ROOM // (2 * count)
        fair = math.isqrt(room)  # each gets half of the digits, and any that the other does not need
        for index, other in enumerate(peaks[::-1]):
            if (coarser := -(-peaks[index] // (room // min(other, fair)))) > 1:
                wholes[index], units[index] = rounded(wholes[index], coarser), units[index] * coarser
                errors[index] += float(units[index]) / 2
    longest = [float(peak(matrix)) + error for matrix, error in zip(matrices, errors, strict=True)]
    error = int(np.count_nonzero(matrices[0])) * (errors[0] * longest[1] + errors[1] * longest[0])
    return wholes[0].astype(np.int64), wholes[1].astype(np.int64), units[0] * units[1], error
