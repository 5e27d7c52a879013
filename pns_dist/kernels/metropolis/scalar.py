"""Metropolis sweeps for any model, one proposal at a time."""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.hubs import hub_factor, hub_levels
from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Dense, Model, flip, merit
from pns_dist.kernels.metropolis.dense import new_dense_sweeps
from pns_dist.kernels.replicas.block import Block, clone, explore
from pns_dist.kernels.replicas.move_costs import (
    ReplicaPopulation,
    Replicas,
    copy_replica,
    record_past,
    replica_in,
)
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import implements
from pns_dist.kernels.toolkit.randomness import happens, shuffle_into


class Sweeps(NamedTuple):
    """`visits` is `order`, or if `shuffled` a fresh permutation. `history` has room for as many flips."""

    model: Model
    replicas: Replicas
    order: Array
    visits: Array
    levels: Array
    shuffled: bool
    history: Array
    flip_work: int


@implements(explore, Sweeps)
def _sweep(sweeps: Sweeps, block: Block) -> int:
    model, replicas, order, visits, levels, shuffled, history, flip_work = sweeps
    work = 0
    for slot in range(block.energies.size):
        replica, energy = replica_in(replicas, slot), block.energies[slot]
        beta = 1 / block.temperatures[slot]
        best, best_flip, flips = merit(model, replica, energy), 0, 0
        if shuffled:
            shuffle_into(visits, order, block.stream)
        for variable in visits:
            heat = hub_factor(levels[variable], block.hub_exponent[0]) if levels[variable] else 1.0
            if happens(block.stream, replica.costs[variable] * beta / heat) and not block.halt[0]:
                energy += replica.costs[variable]
                flip(model, replica, variable, None)
                history[flips] = variable
                flips += 1
                if merit(model, replica, energy) < best:
                    best, best_flip = merit(model, replica, energy), flips
        record_past(block, replica, best, history, best_flip, flips)
        block.energies[slot], block.flips[slot], block.proposals[slot] = energy, flips, history.size
        work += 3 * history.size + flips * flip_work
    return work


@implements(clone, Sweeps)
def _clone(sweeps: Sweeps, source: int, target: int) -> None:
    copy_replica(sweeps.replicas, source, target)


class SweepPopulation(ReplicaPopulation):
    def __init__(self, landscape: Landscape, count: int, shuffled: bool) -> None:
        super().__init__(landscape, count)
        levels = landscape.derived(hub_levels)
        model, order = landscape.model, np.arange(landscape.size, dtype=np.uint32)
        if isinstance(model, Dense) and not shuffled:
            self.explorer = new_dense_sweeps(model, self.replicas, levels)
        else:
            visits, history = order.copy(), order.copy()
            self.explorer = Sweeps(
                model, self.replicas, order, visits, levels, shuffled, history, landscape.flip_work
            )
