"""The moves of quadratic assignment, in which `values[i]` is the place of item i. A move swaps two items.

A replica keeps a field for each item and place: the energy that the item would have there. A swap's cost is
read from four fields. Making it adds a product of two vectors to the fields (Taillard; Bagherbeik and
Sheikholeslami).
"""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.constrained.moves import (
    BARRED,
    ENERGY,
    WORK,
    Candidate,
    Move,
    make,
    propose,
    rebuild,
    traits,
)
from pns_dist.kernels.toolkit.arrays import Array, frozen, narrowest
from pns_dist.kernels.toolkit.compiling import implements, inline
from pns_dist.kernels.toolkit.simd import convert, full, load, store
from pns_dist.problems.forms import AssignmentForm

LANES = 8  # of the vectors that update the fields; set by hand


class Assignment(NamedTuple):
    """Item j in place q adds flows[k, j, i] * distances[k, q, p] to the field of item i in place p.

    That is summed over the layers k. There is one layer if either matrix is symmetric, and otherwise two.
    """

    reach: int
    linear: Array  # by item and place. Its rows, like those of `distances`, are padded to whole vectors.
    flows: Array
    distances: Array
    mutual: Array  # the form's flows and its distances, each plus its transpose


def new_assignment(form: AssignmentForm) -> Assignment:
    flows, distances = form.flows, form.distances
    mutual = np.array([flows + flows.T, distances + distances.T])
    if np.array_equal(distances, distances.T):
        layers = [(mutual[0], distances)]
    elif np.array_equal(flows, flows.T):
        layers = [(flows, mutual[1])]
    else:
        layers = [(flows, distances), (flows.T, distances.T)]
    most_flow = int((abs(flows) + abs(flows.T)).sum(axis=1).max()) + 1
    dtype = narrowest(
        2 * most_flow * (int(abs(distances).max()) + 1) + int(abs(form.linear).max()), np.int32, np.int64
    )
    padding = [(0, 0), (0, -form.size % LANES)]
    return Assignment(
        form.size // 2,
        frozen(np.pad(form.linear, padding), dtype),
        frozen(np.array([layer[0] for layer in layers]), dtype),
        frozen(np.array([np.pad(layer[1], padding) for layer in layers]), dtype),
        frozen(mutual),
    )


@inline
def partner(size: int, head: int, offset: int) -> int:
    """The index `offset + 1` after `head`, round a circle. It is -1 if that would list a pair twice."""
    other = head + offset + 1
    if other < size:
        return other
    return other - size if 2 * (offset + 1) < size else -1


@inline
def _field(model: Assignment, candidate: Candidate, item: int, place: int) -> int:
    return candidate.fields[np.uint64(item * model.linear.shape[1] + place)]


@inline
def _cost(model: Assignment, candidate: Candidate, one: int, other: int) -> int:
    here, there = candidate.values[np.uint64(one)], candidate.values[np.uint64(other)]
    gained = _field(model, candidate, one, there) + _field(model, candidate, other, here)
    lost = _field(model, candidate, one, here) + _field(model, candidate, other, there)
    flow = model.mutual[0, np.uint64(one), np.uint64(other)]
    return gained - lost + flow * model.mutual[1, np.uint64(here), np.uint64(there)]


@implements(rebuild, Assignment)
def _rebuild(model: Assignment, candidate: Candidate) -> None:
    (size, width), values, twice = model.linear.shape, candidate.values, 0
    for item in range(size):
        fields = candidate.fields[item * width : (item + 1) * width]
        for place in range(width):
            fields[place] = model.linear[item, place]
        for layer in range(len(model.flows)):
            for other in range(size):
                flow, distances = model.flows[layer, other, item], model.distances[layer, values[other]]
                for place in range(width):
                    fields[place] += flow * distances[place]
        twice += fields[values[item]] + model.linear[item, values[item]]
    candidate.tally[ENERGY] = twice // 2


@implements(propose, Assignment)
def _propose(
    model: Assignment, candidate: Candidate, head: int, offset: int, stream: Array
) -> tuple[float, Move]:
    other = partner(candidate.values.size, head, offset)
    return BARRED if other < 0 else float(_cost(model, candidate, head, other)), (head, 0, other, 0)


@implements(make, Assignment)
def _swap(model: Assignment, candidate: Candidate, move: Move) -> None:
    (one, _, other, _), (size, width), fields = move, model.linear.shape, candidate.fields
    candidate.tally[ENERGY] += _cost(model, candidate, one, other)
    here, there = candidate.values[one], candidate.values[other]
    candidate.values[one], candidate.values[other] = there, here
    for layer in range(len(model.flows)):
        ones, others = model.flows[layer, one], model.flows[layer, other]
        near, far = model.distances[layer, here], model.distances[layer, there]
        for item in range(size):
            flow = full(LANES, ones[item] - others[item], fields.dtype)
            for place in range(0, width, LANES):
                change = convert(flow * (load(far, place, LANES) - load(near, place, LANES)), fields.dtype)
                store(fields, item * width + place, load(fields, item * width + place, LANES) + change)
    candidate.tally[WORK] += 30 + len(model.flows) * size * (16 + width * fields.itemsize) // 32


@implements(traits, Assignment)
def _traits(model: Assignment, candidate: Candidate, move: Move) -> tuple[int, int, int, int]:
    """A trait is an item's being in a place."""
    one, other, size = move[0], move[2], candidate.values.size
    here, there = candidate.values[one], candidate.values[other]
    return one * size + there, other * size + here, one * size + here, other * size + there
