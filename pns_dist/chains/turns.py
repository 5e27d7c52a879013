"""The sampling kernels. Each turn leaves the Boltzmann law as it is, so the ordinary swap rule is exact.

A turn is a budget of ordinary Metropolis steps that does not depend on the state. Rejection-free kernels
spend it in jumps with geometric holding times, cut the last one short, and keep one subset throughout.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pns_dist.chains.moves import accepts
from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Model, Replica, flip
from pns_dist.kernels.rejection_free.neighbourhoods import list_subset, new_subset
from pns_dist.kernels.replicas.move_costs import Replicas, replica_in
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import generic, implements, inline, kernel
from pns_dist.kernels.toolkit.randomness import below, happens, uniform

Mover = Any
SHORTEST_BUDGET = 6
LONGEST_WAIT = 200.0
"""The logarithm of a holding time beyond which the rest is kept apart, so that nothing overflows."""
NEGLIGIBLE = 50.0
"""A move that weighs exp(-50) of the best one is far below the resolution of a random draw."""


class Sweeper(NamedTuple):
    """Algorithm 2. A turn is a proposal for each variable, on average, and gives one sample."""

    model: Model
    size: int
    barrier: int


class Jumper(NamedTuple):
    """Algorithm 3 on `members` of the `moves`, for `budget` ordinary steps or up to twice that.

    With a budget of 0 a turn never ends. `sums` holds the running sums of the members' weights.
    """

    model: Model
    barrier: int
    members: int
    budget: int
    moves: Array
    sums: Array


class Chain(NamedTuple):
    """Rung r, from the coldest, holds replica slots[r], and has swapped swaps[r] times with the next."""

    betas: Array
    slots: Array
    swaps: Array
    replicas: Replicas
    energies: Array


class Record(NamedTuple):
    """Samples, of weight weights * exp(exponents). `row[0]` is the next, and is negative while burning in.

    A variable that is not set is written as `low`.
    """

    states: Array
    weights: Array
    exponents: Array
    row: Array
    low: int
    halt: Array


def new_mover(landscape: Landscape, kernel: str, subset: float, tempered: bool) -> Mover:
    size, barrier = landscape.size, int(np.iinfo(landscape.cost_type).max)
    if kernel == "metropolis":
        return Sweeper(landscape.model, size, barrier)
    members = new_subset(size, subset).members if kernel == "pns" else size
    budget = max(min(size, 2 * members), SHORTEST_BUDGET) if tempered or members < size else 0
    return Jumper(
        landscape.model, barrier, members, budget, np.arange(size, dtype=np.uint32), np.zeros(members)
    )


def new_ladder(log_temperatures: Array, replicas: Replicas, energies: Array) -> Chain:
    count = log_temperatures.size
    return Chain(
        np.exp(-log_temperatures), np.arange(count), np.zeros(count - 1, np.int64), replicas, energies
    )


@kernel
def fill(mover: Mover, ladder: Chain, record: Record, stream: Array) -> None:
    """Fill the record from the coldest rung. Even and odd pairs of rungs take turns to be offered a swap."""
    betas, slots, swaps, replicas, energies = ladder
    parity = 0
    while _wants_more(record):
        for rung in range(slots.size):
            replica = replica_in(replicas, slots[rung])
            energies[slots[rung]] += take_turn(mover, replica, betas[rung], stream, record, rung == 0)
        for rung in range(parity, slots.size - 1, 2):
            cold, hot = slots[rung], slots[rung + 1]
            if happens(stream, (betas[rung] - betas[rung + 1]) * (energies[hot] - energies[cold])):
                slots[rung], slots[rung + 1] = hot, cold
                swaps[rung] += 1
        parity ^= 1


@generic
def take_turn(mover: Mover, replica: Replica, beta: float, stream: Array, record: Record, kept: bool) -> int:
    """Move a replica, and record its samples if they are to be `kept`. Returns the change in its energy."""
    raise NotImplementedError


@implements(take_turn, Sweeper)
def _sweep(sweeper: Sweeper, replica: Replica, beta: float, stream: Array, record: Record, kept: bool) -> int:
    model, size, barrier = sweeper
    change = 0
    for _ in range(size):
        # One more choice, to stay put: on a flat landscape the parity of the state would only alternate.
        variable = below(stream, size + 1)
        if variable < size and accepts(replica.costs[variable], barrier, beta, stream):
            change += replica.costs[variable]
            flip(model, replica, variable, None)
            if record.halt[0]:
                break
    if kept:
        _keep(record, replica, 1.0, 0.0)
    return change


@implements(take_turn, Jumper)
def _jump(jumper: Jumper, replica: Replica, beta: float, stream: Array, record: Record, kept: bool) -> int:
    model, _, members, budget, moves, sums = jumper
    if members < moves.size:
        list_subset(moves, members, stream)
    # A budget of fixed length would fix the parity of the state wherever every proposal is accepted.
    left = float(budget + below(stream, budget)) if budget else math.inf
    change = 0
    while left > 0 and _wants_more(record):
        exponent, total = _weigh(jumper, replica.costs, beta)
        escape = total / members * math.exp(-min(exponent, LONGEST_WAIT))
        wait = 1 + np.floor(math.log1p(-uniform(stream)) / math.log1p(-escape))
        if total == 0 or wait > left:
            if kept:
                _keep(record, replica, left if budget else 1.0, 0.0)
            break
        if kept:
            _keep(record, replica, wait, max(exponent - LONGEST_WAIT, 0.0))
        left -= wait
        target, place = uniform(stream) * total, 0
        while place < members - 1 and sums[place] <= target:
            place += 1
        variable = int(np.int64(moves[place]))
        change += replica.costs[variable]
        flip(model, replica, variable, None)
    return change


@inline
def _weigh(jumper: Jumper, costs: Array, beta: float) -> tuple[float, float]:
    """The members' acceptance probabilities add up to exp(-exponent) * total: returns those two."""
    reference = jumper.barrier
    for place in range(jumper.members):
        reference = min(reference, max(costs[jumper.moves[place]], 0))
    total = 0.0
    for place in range(jumper.members):
        cost = max(costs[jumper.moves[place]], 0)
        excess = (cost - reference) * beta
        if cost < jumper.barrier and excess < NEGLIGIBLE:
            total += math.exp(-excess)
        jumper.sums[place] = total
    return reference * beta, total


@inline
def _wants_more(record: Record) -> bool:
    return record.row[0] < record.weights.size and not record.halt[0]


@inline
def _keep(record: Record, replica: Replica, weight: float, exponent: float) -> None:
    row = record.row[0]
    record.row[0] += 1
    if row >= 0:
        record.weights[row], record.exponents[row] = weight, exponent
        for variable in range(record.states.shape[1]):
            record.states[row, variable] = 1 if replica.signs[variable] < 0 else record.low
