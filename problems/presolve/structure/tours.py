"""Finds a tour in an assignment, one of whose matrices joins each stop to the next."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pns_dist.problems.data.coefficients import Array, peak
from pns_dist.problems.forms import ENERGY_LIMIT, AssignmentForm, TourForm
from pns_dist.problems.presolve.stack import Reduced


@dataclass(frozen=True)
class Stops:
    """The undo. An assignment puts cities at stops, and the tour passes the stops in this `order`.

    A path is closed into a tour through one more city, the depot, which has no stop. The assignment lists
    each stop's city, or each city's stop if it is `inverted`.
    """

    order: Array
    has_depot: bool
    inverted: bool

    def expand(self, values: Array) -> Array:
        if self.has_depot:
            depot = values.argmax()
            values = np.concatenate([values[depot + 1 :], values[:depot]])
        assignment = np.empty(self.order.size, np.int32)
        if self.inverted:
            assignment[values] = self.order
        else:
            assignment[self.order] = values
        return assignment

    def restrict(self, values: Array) -> Array:
        cities = (np.argsort(values) if self.inverted else values)[self.order]
        return np.append(cities, cities.size) if self.has_depot else cities


def find_tour(form: AssignmentForm, tolerance: float = 0) -> Reduced[Any] | None:
    """A closed tour, or a path closed through a depot. Linear terms within the tolerance are noise."""
    flows, distances = form.flows, form.distances
    # If both have a direction then so has the tour, and a part of it changes length when reversed.
    if form.size < 3 or ((flows != flows.T).any() and (distances != distances.T).any()):
        return None
    return _tour(form.linear, flows, distances, tolerance, inverted=False) or _tour(
        form.linear.T, distances, flows, tolerance, inverted=True
    )


def _tour(
    costs: Array, links: Array, distances: Array, tolerance: float, inverted: bool
) -> Reduced[Any] | None:
    """The tour, if `links` joins each stop to the next and no others. `costs` has a row for each stop."""
    size = len(costs)
    links, apart = links + links.T, ~np.eye(size, dtype=bool)
    levels = np.unique(links[apart])
    if levels.size != 2:
        return None
    # What all pairs of stops have in common adds a constant.
    base, level = sorted(levels, key=abs)
    if (order := _walk((links == level) & apart)) is None:
        base, level = level, base
        if (order := _walk((links == level) & apart)) is None:
            return None
    is_open = links[order[0], order[-1]] == base
    if size * abs(int(level - base)) * int(peak(distances)) >= ENERGY_LIMIT:
        return None
    legs = (level - base) * (distances + distances.T) // 2

    # So does a cost that a city has at every stop, or that a stop has for every city.
    extras = costs[order] - costs[order[1]]
    if is_open:
        ends = extras[0]
        extras = extras - np.outer(np.isin(np.arange(size), (0, size - 1)), ends)
        legs = np.block([[legs, ends[:, None]], [ends, 0]])
    if np.ptp(extras, axis=1).max() > tolerance:
        return None
    legs = legs - legs.min()
    np.fill_diagonal(legs, 0)
    note = f"Presolving found a permutation of {size:,} items, in the form of a tour."
    return Reduced(TourForm(legs), (Stops(order, bool(is_open), inverted),), (note,))


def _walk(joined: Array) -> Array | None:
    """The stops in order, if they form one cycle or one path."""
    degrees = joined.sum(axis=1)
    if degrees.max() > 2:
        return None
    order, unseen = [int(degrees.argmin())], np.ones(len(joined), bool)
    for _ in range(len(joined) - 1):
        unseen[order[-1]] = False
        onward = np.flatnonzero(joined[order[-1]] & unseen)
        if not onward.size:
            return None
        order.append(int(onward[0]))
    return np.array(order)
