"""The ways to choose a move that only `anneal` offers: Metropolis proposals, and PNS by methods B to D.

Section 6 of the paper compares four ways to pick the subset of moves that PNS sees. Methods A and B draw a
random subset, at every step or every tenth. C and D draw one of a few fixed stretches of the variables,
likewise. Method A is in `kernels.rejection_free`.
"""

import math
from typing import NamedTuple

import numpy as np

from pns_dist.kernels.rejection_free.move_sampler import MoveSampler, draw_among
from pns_dist.kernels.rejection_free.neighbourhoods import Neighbourhood, choose, list_subset, new_subset
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import generic, implements, inline
from pns_dist.kernels.toolkit.randomness import below, happens

HELD_STEPS = 10  # how long methods B and D keep a subset, as in the paper


class Proposal(NamedTuple):
    """Simulated annealing, Algorithm 1: one uniform proposal among `size` moves, which may be rejected."""

    size: int


class HeldSubset(NamedTuple):
    """The subset of method B, C or D: a stretch of so many `members` of `moves`."""

    members: int
    parts: int  # how many evenly spaced stretches there are to draw from; 0 for a random subset
    period: int  # the steps from one draw to the next
    moves: Array
    status: Array  # where the stretch starts, and the steps left until the next draw


def new_held_subset(size: int, share: float, method: str) -> HeldSubset:
    """Methods C and D take the fewest stretches of this share that cover every variable."""
    members, parts = new_subset(size, share).members, 0
    if method != "B":
        parts = math.ceil(min(round(1 / share, 9), max(size, 1)))
        members = max(members, -(-size // parts))
    period = 1 if method == "C" else HELD_STEPS
    return HeldSubset(members, parts, period, np.zeros(size, np.uint32), np.zeros(2, np.int64))


@generic
def forget(neighbourhood: Neighbourhood) -> None:
    """Reset a neighbourhood, so that a run does not depend on the one before it."""


@implements(forget, HeldSubset)
def _forget_subset(subset: HeldSubset) -> None:
    subset.status[0] = subset.status[1] = 0
    for variable in range(subset.moves.size):
        subset.moves[variable] = variable


@inline
def accepts(cost: int, barrier: int, beta: float, stream: Array) -> bool:
    """The Metropolis test. A move that costs `barrier` is barred."""
    return cost < barrier and happens(stream, cost * beta)


@implements(choose, Proposal)
def _propose(
    proposal: Proposal,
    sampler: MoveSampler,
    costs: Array,
    beta: float,
    history: Array,
    step: int,
    stream: Array,
) -> int:
    variable = below(stream, proposal.size)
    return variable if accepts(costs[variable], sampler.barrier, beta, stream) else -1


@implements(choose, HeldSubset)
def _choose_in_held_subset(
    subset: HeldSubset,
    sampler: MoveSampler,
    costs: Array,
    beta: float,
    history: Array,
    step: int,
    stream: Array,
) -> int:
    members, parts, period, moves, status = subset
    if status[1] == 0:
        status[1] = period
        if parts == 0:
            list_subset(moves, members, stream)
        else:
            status[0] = below(stream, parts) * (moves.size - members) // max(parts - 1, 1)
    status[1] -= 1
    return draw_among(moves[status[0] :], members, costs, sampler.barrier, beta, stream)
