"""Which moves a jump may choose from: all (RF), a random subset (PNS), or those that are not tabu.

A chain's `history` lists the variables that it has flipped; `step` is how many.
"""

from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.rejection_free.move_sampler import (
    WORK,
    MoveSampler,
    admit,
    bar,
    draw,
    draw_among,
    propose_in_subset,
    rule_out,
)
from pns_dist.kernels.rejection_free.n_fold_way import is_filed
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import generic, implements, inline
from pns_dist.kernels.toolkit.randomness import below, uniform

Neighbourhood = Any


class Subset(NamedTuple):
    """A fresh uniform subset of so many `members` at each step: Algorithm 5, and with all, Algorithm 4.

    With all of them, a `tenure` below their number bars the variables that were flipped last.
    """

    members: int
    order: Array
    scratch: Array
    tenure: int = 0


class StateTabu(NamedTuple):
    """Every move but those back to one of the last `length` states: Algorithm 7."""

    length: int
    scratch: Array
    differs: Array


def new_subset(size: int, share: float) -> Subset:
    return Subset(
        min(max(round(share * size), 1), size), np.zeros(size, np.uint32), np.zeros(size, np.uint32)
    )


def new_flip_tabu(size: int, tenure: int) -> Subset:
    return Subset(size, np.zeros(size, np.uint32), np.zeros(size, np.uint32), min(tenure, size - 1))


def new_state_tabu(size: int, length: int) -> StateTabu:
    return StateTabu(length, np.zeros(size, np.uint32), np.zeros(size, np.bool_))


@generic
def choose(
    neighbourhood: Neighbourhood,
    sampler: MoveSampler,
    costs: Array,
    beta: float,
    history: Array,
    step: int,
    stream: Array,
) -> int:
    """The next move, or -1 if the neighbourhood holds none that is allowed."""
    raise NotImplementedError


@inline
def list_subset(moves: Array, count: int, stream: Array) -> None:
    """Bring a uniform subset of `count` to the front of a permutation."""
    for place in range(count):
        other = place + below(stream, moves.size - place)
        moves[place], moves[other] = moves[other], moves[place]


@inline
def _is_among(moves: Array, count: int, variable: int) -> bool:
    found = False
    for place in range(count):
        found |= moves[place] == variable
    return found


@implements(choose, Subset)
def _choose_in_subset(
    subset: Subset, sampler: MoveSampler, costs: Array, beta: float, history: Array, step: int, stream: Array
) -> int:
    members, order, moves, tenure = subset
    known = 0
    if tenure and step:
        bar(sampler, costs, history[step - 1])
        if step > tenure:
            admit(sampler, costs, history[step - 1 - tenure])
    elif members < sampler.size:
        if step == 0:
            for variable in range(sampler.size):
                order[variable] = variable
        if members * members < 4 * sampler.size:  # listing a small subset is cheaper than ruling out the rest
            list_subset(order, members, stream)
            sampler.status[WORK] += 10 * members
            return draw_among(order, members, costs, sampler.barrier, beta, stream)
        if not is_filed(sampler.classes):
            variable, known = propose_in_subset(sampler, costs, beta, stream, order, members)
            if variable >= 0:
                return variable
    # The subset is never built. A draw from all the moves lies in it if it is a `known` member, and else by
    # chance; one that does not is ruled out. The first that does has the law of the subset.
    ruled_out = 0
    while True:
        variable = draw(sampler, costs, beta, stream)
        left = sampler.size - ruled_out
        if variable < 0 or members == left or uniform(stream) * (left - known) < members - known:
            break
        if _is_among(order, known, variable):
            break
        rule_out(sampler, costs, variable)
        moves[ruled_out] = variable
        ruled_out += 1
    for place in range(ruled_out):
        admit(sampler, costs, moves[place])
    sampler.status[WORK] += 25 * ruled_out
    return variable


@implements(choose, StateTabu)
def _choose_new_state(
    tabu: StateTabu, sampler: MoveSampler, costs: Array, beta: float, history: Array, step: int, stream: Array
) -> int:
    # Going back in time, a past state is a neighbour when it differs in one variable, which is then
    # the exclusive or of all those flipped since. The oldest are forgotten rather than bar every move.
    oldest = max(step - tabu.length, 0)
    distance = only = barred = 0
    for past in range(step - 1, oldest - 1, -1):
        tabu.differs[history[past]] ^= True
        distance += 1 if tabu.differs[history[past]] else -1
        only ^= history[past]
        if distance == 1 and sampler.floors[only] == 0:
            bar(sampler, costs, only)
            tabu.scratch[barred] = only
            barred += 1
    for past in range(oldest, step):
        tabu.differs[history[past]] = False
    variable = -1
    while True:
        variable = draw(sampler, costs, beta, stream)
        if variable >= 0 or barred == 0:
            break
        barred -= 1
        admit(sampler, costs, tabu.scratch[barred])
    for place in range(barred):
        admit(sampler, costs, tabu.scratch[place])
    return variable
