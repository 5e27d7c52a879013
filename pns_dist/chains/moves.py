"""The paper's other ways to choose a move: one random proposal, and subset methods B, C and D."""

import math
from typing import NamedTuple

import numpy as np

from pns_dist.kernels.rejection_free.move_sampler import MoveSampler, draw_among
from pns_dist.kernels.rejection_free.neighbourhoods import Neighbourhood, choose, list_subset, new_subset
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import generic, implements, inline
from pns_dist.kernels.toolkit.randomness import below, happens

HOLD = 10
"""The steps for which methods B and D keep a subset."""


class Proposal(NamedTuple):
    """One uniform proposal, which may be rejected: Algorithm 1."""

    size: int


class HeldSubset(NamedTuple):
    """`members` consecutive entries of `moves`, drawn again every `period` steps.

    They are one of `parts` evenly spaced stretches of the variables, or a random subset if `parts` is 0.
    `status` holds the first one's place, and the steps left until the next draw.
    """

    members: int
    parts: int
    period: int
    moves: Array
    status: Array


def new_held_subset(size: int, share: float, method: str) -> HeldSubset:
    """Methods C and D take the fewest stretches of this share that cover every variable."""
    members, parts = new_subset(size, share).members, 0
    if method != "B":
        parts = math.ceil(min(round(1 / share, 9), max(size, 1)))
        members = max(members, -(-size // parts))
    period = 1 if method == "C" else HOLD
    return HeldSubset(members, parts, period, np.zeros(size, np.uint32), np.zeros(2, np.int64))


@generic
def forget(neighbourhood: Neighbourhood) -> None:
    """Drop whatever an earlier run left behind."""


@implements(forget, HeldSubset)
def _forget_subset(subset: HeldSubset) -> None:
    subset.status[0] = subset.status[1] = 0
    for variable in range(subset.moves.size):
        subset.moves[variable] = variable


@inline
def accepts(cost: int, barrier: int, beta: float, stream: Array) -> bool:
    """The Metropolis rule."""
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
