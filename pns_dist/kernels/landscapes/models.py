"""The kinds of energy over bits that kernels search, and what flipping one variable does in each.

A model is a named tuple of read-only arrays. A replica is one state of it, which keeps the cost of each move:
what flipping that variable would add to the energy. A new model need only implement `flip` for Metropolis,
RF, PNS and tabu to run on it.
"""

from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.toolkit.arrays import WIDTH, Array
from pns_dist.kernels.toolkit.compiling import generic, implements, inline
from pns_dist.kernels.toolkit.simd import choice, convert, load, maximum, store

Model = Any
Listener = Any
"""What `cost_changed` is called on for each cost that a flip changes: the n-fold way's classes, or None."""
WORST = np.iinfo(np.int64).max  # the merit of an infeasible state


class Replica(NamedTuple):
    """One state, with its move costs. Both `signs` and `costs` are padded to whole vectors."""

    signs: Array  # what a flip adds to each bit: 1 if it is clear, -1 if it is set, and 0 in the padding
    costs: Array  # in the padding, the highest value of the type, which bars a move
    tally: Array  # whatever else the model keeps count of


class Dense(NamedTuple):
    """A quadratic energy, in which variables i and j are coupled by multiplier * couplings[i, j]."""

    couplings: Array
    multiplier: int


class Sparse(NamedTuple):
    """A quadratic energy, or a graph, as a matrix in compressed sparse rows."""

    starts: Array  # the entries of row i run from starts[i] to starts[i + 1]
    others: Array  # each entry's column: the variable that i is coupled to
    weights: Array


class Parities(NamedTuple):
    """Terms that are on when an odd number of their members are set, as in XORSAT. The tally says which."""

    starts: Array  # variable i is in terms[starts[i] : starts[i + 1]]
    terms: Array
    member_starts: Array  # term t holds members[member_starts[t] : member_starts[t + 1]]
    members: Array
    weights: Array  # what each term adds to the energy while it is on


class Products(NamedTuple):
    """Like `Parities`, but a term is on when none of its members is clear. The tally counts such members."""

    starts: Array
    terms: Array
    member_starts: Array
    members: Array
    weights: Array


class Sack(NamedTuple):
    """Knapsack, with the energy penalty * |capacity - load| - profits @ x. The tally is (load, value)."""

    values: Array
    weights: Array
    capacity: int
    profits: Array  # see `knapsack.priced_sack`
    penalty: float


@generic
def cost_changed(listener: Listener, variable: int, cost: int) -> None:
    """Tell the listener a move's new cost."""


@generic
def flip(model: Model, replica: Replica, variable: int, listener: Listener) -> None:
    """Flip a variable and update the costs. Sparse models tell the `listener` of each change."""
    raise NotImplementedError


@generic
def merit(model: Model, replica: Replica, energy: int) -> int:
    """What the best state is chosen by: the form's energy, or WORST if the state is infeasible."""
    return energy


@generic
def merit_after(model: Model, replica: Replica, energy: int, variable: int) -> int:
    """What the merit would be after a flip."""
    return energy + replica.costs[variable]


@inline
def turn_over(replica: Replica, variable: int) -> int:
    """Start a `flip`: change the variable's own sign and cost. Returns the change in its bit."""
    sign = replica.signs[variable]
    replica.signs[variable] = -sign
    replica.costs[variable] = -replica.costs[variable]
    return sign


@implements(flip, Dense)
def _flip_dense(model: Dense, replica: Replica, variable: int, listener: None) -> None:
    signs, costs, _ = replica
    step = turn_over(replica, variable) * model.multiplier
    for j in range(0, costs.size, WIDTH):
        row = convert(load(model.couplings, variable * model.couplings.shape[1] + j, WIDTH), costs.dtype)
        store(costs, j, load(costs, j, WIDTH) + row * convert(load(signs, j, WIDTH), costs.dtype) * step)


@implements(flip, Sparse)
def _flip_sparse(model: Sparse, replica: Replica, variable: int, listener: Listener) -> None:
    signs, costs, _ = replica
    step = turn_over(replica, variable)
    cost_changed(listener, variable, costs[variable])
    for entry in range(model.starts[variable], model.starts[variable + 1]):
        other = model.others[entry]
        costs[other] += step * signs[other] * model.weights[entry]
        cost_changed(listener, other, costs[other])


@implements(flip, Parities)
def _flip_parities(model: Parities, replica: Replica, variable: int, listener: Listener) -> None:
    _, costs, on = replica
    turn_over(replica, variable)
    cost_changed(listener, variable, costs[variable])
    for entry in range(model.starts[variable], model.starts[variable + 1]):
        term = model.terms[entry]
        change = (4 * on[term] - 2) * model.weights[term]
        on[term] ^= 1
        first = model.member_starts[term]
        for place in range(first + np.uint32(1), model.member_starts[term + 1]):
            # The first member stands in for the variable itself, which a branch would skip unpredictably.
            member = model.members[place]
            other = choice(member == variable, model.members[first], member)
            costs[other] += change
            cost_changed(listener, other, costs[other])


@implements(flip, Products)
def _flip_products(model: Products, replica: Replica, variable: int, listener: Listener) -> None:
    signs, costs, unset = replica
    step = turn_over(replica, variable)
    cost_changed(listener, variable, costs[variable])
    for entry in range(model.starts[variable], model.starts[variable + 1]):
        term = model.terms[entry]
        others_unset = unset[term] - (step > 0)
        unset[term] -= step
        if others_unset > 1:
            continue
        for place in range(model.member_starts[term], model.member_starts[term + 1]):
            other = model.members[place]
            # A member's flip switches the term only if all the rest are set.
            if other != variable and others_unset == (signs[other] > 0):
                costs[other] += step * signs[other] * model.weights[term]
                cost_changed(listener, other, costs[other])


@implements(flip, Sack)
def _flip_sack(model: Sack, replica: Replica, variable: int, listener: None) -> None:
    signs, costs, tally = replica
    step = turn_over(replica, variable)
    tally[0] += step * model.weights[variable]
    tally[1] += step * model.values[variable]
    excess = tally[0] - model.capacity
    fine = np.int64(abs(excess) * model.penalty)
    for j in range(0, costs.size, WIDTH):
        sign = convert(load(signs, j, WIDTH), np.int64)
        moved = convert(sign * load(model.weights, j, WIDTH) + excess, np.float64) * model.penalty
        fines = convert(maximum(moved, moved * -1.0), np.int64)
        store(costs, j, fines - fine - sign * load(model.profits, j, WIDTH))
    for j in range(model.values.size, costs.size):
        costs[j] = WORST


@implements(merit, Sack)
def _merit_sack(model: Sack, replica: Replica, energy: int) -> int:
    return -replica.tally[1] if replica.tally[0] <= model.capacity else WORST


@implements(merit_after, Sack)
def _merit_after_sack(model: Sack, replica: Replica, energy: int, variable: int) -> int:
    sign, (load, value) = replica.signs[variable], replica.tally
    fits = load + sign * model.weights[variable] <= model.capacity
    return -(value + sign * model.values[variable]) if fits else WORST
