"""Which moves a jump may choose from: all (RF), a random subset (PNS), or those that are not tabu."""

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
    """PNS, with a fresh uniform subset at each step: Algorithm 5, by the paper's method A.

    A subset that holds every move gives RF, Algorithm 4. Only that one may have a `tenure`.
    """

    members: int  # how many moves the subset holds
    order: Array  # a permutation of the moves, with the members chosen so far at its front
    scratch: Array  # the moves that this step has ruled out
    tenure: int = 0  # how many of the variables flipped last may not be flipped again


class StateTabu(NamedTuple):
    """Algorithm 7: every move but those back to one of the last `length` states."""

    length: int
    scratch: Array  # the moves that this step has barred
    differs: Array  # where a past state differs from this one; all False between steps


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
    """The variable to flip next, or -1 if there is none. `history[:step]` lists the flips so far."""
    raise NotImplementedError


@inline
def list_subset(moves: Array, count: int, stream: Array) -> None:
    """Bring `count` random moves to the front of `moves`, by a partial Fisher-Yates shuffle."""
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
    members, order, outsiders, tenure = subset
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
    # Draw from all the moves, and only then decide whether that move is in the subset. It is if it is one of
    # the `known` members, and otherwise with the chance that an undecided move has. If it is not, rule it out
    # and draw again. The first member to be drawn has the same law as a draw from the subset alone.
    ruled_out = 0
    while True:
        variable = draw(sampler, costs, beta, stream)
        left = sampler.size - ruled_out
        if variable < 0 or members == left or uniform(stream) * (left - known) < members - known:
            break
        if _is_among(order, known, variable):
            break
        rule_out(sampler, costs, variable)
        outsiders[ruled_out] = variable
        ruled_out += 1
    for place in range(ruled_out):
        admit(sampler, costs, outsiders[place])
    sampler.status[WORK] += 25 * ruled_out
    return variable


@implements(choose, StateTabu)
def _choose_new_state(
    tabu: StateTabu, sampler: MoveSampler, costs: Array, beta: float, history: Array, step: int, stream: Array
) -> int:
    # Go back through the flips. A past state is one move away if it differs in just one variable. Any other
    # variable was flipped an even number of times, so the exclusive or of the flips names that `only` one.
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
        barred -= 1  # every move is barred, so allow the one back to the oldest state
        admit(sampler, costs, tabu.scratch[barred])
    for place in range(barred):
        admit(sampler, costs, tabu.scratch[place])
    return variable
