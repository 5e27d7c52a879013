"""The moves of a travelling salesman's tour, whose cities are `values`. Each reverses a stretch (2-opt)."""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.constrained.assignment import partner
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
from pns_dist.kernels.toolkit.arrays import Array, frozen
from pns_dist.kernels.toolkit.compiling import implements, inline
from pns_dist.problems.forms import TourForm


class Tour(NamedTuple):
    """A move names two stops. The legs that leave them are cut, and the cities between them are reversed."""

    reach: int
    distances: Array


def new_tour(form: TourForm) -> Tour:
    return Tour(form.size // 2, frozen(form.distances))


@inline
def _leg(cities: Array, stop: int) -> tuple[int, int]:
    return cities[np.uint64(stop)], cities[np.uint64(stop + 1 if stop + 1 < cities.size else 0)]


@inline
def _cost(model: Tour, cities: Array, one: int, other: int) -> int:
    (a, b), (c, d), distances = _leg(cities, one), _leg(cities, other), model.distances
    return distances[a, c] + distances[b, d] - distances[a, b] - distances[c, d]


@implements(rebuild, Tour)
def _rebuild(model: Tour, candidate: Candidate) -> None:
    candidate.tally[ENERGY] = 0
    for stop in range(candidate.values.size):
        candidate.tally[ENERGY] += model.distances[_leg(candidate.values, stop)]


@implements(propose, Tour)
def _propose(model: Tour, candidate: Candidate, head: int, offset: int, stream: Array) -> tuple[float, Move]:
    other = partner(candidate.values.size, head, offset)
    cost = BARRED if other < 0 or not offset else float(_cost(model, candidate.values, head, other))
    return cost, (head, 0, other, 0)


@implements(make, Tour)
def _reverse(model: Tour, candidate: Candidate, move: Move) -> None:
    cities, first, last = candidate.values, min(move[0], move[2]) + 1, max(move[0], move[2])
    candidate.tally[ENERGY] += _cost(model, cities, move[0], move[2])
    candidate.tally[WORK] += 20 + (last - first) // 2
    while first < last:
        cities[first], cities[last] = cities[last], cities[first]
        first, last = first + 1, last - 1


@inline
def _pair(size: int, one: int, other: int) -> int:
    return min(one, other) * size + max(one, other)


@implements(traits, Tour)
def _traits(model: Tour, candidate: Candidate, move: Move) -> tuple[int, int, int, int]:
    """A trait is a leg: a pair of cities that are next to each other."""
    (a, b), (c, d) = _leg(candidate.values, move[0]), _leg(candidate.values, move[2])
    size = candidate.values.size
    return _pair(size, a, c), _pair(size, b, d), _pair(size, a, b), _pair(size, c, d)
