"""The loop of RF, PNS and tabu search. A jump is one step of such a chain: it always flips a variable."""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Model, flip, merit
from pns_dist.kernels.rejection_free.move_sampler import WORK, MoveSampler, begin, moved, new_move_sampler
from pns_dist.kernels.rejection_free.neighbourhoods import Neighbourhood, choose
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


class Jumps(NamedTuple):
    """What the loop works on. A sweep gives each replica in turn as many jumps as `history` has room for."""

    model: Model
    replicas: Replicas
    sampler: MoveSampler  # shared by the replicas
    neighbourhood: Neighbourhood
    history: Array  # the variables that a replica has flipped in this sweep; nothing is tabu at its start
    step_work: int  # nominal nanoseconds for one flip


@implements(explore, Jumps)
def _jump(jumps: Jumps, block: Block) -> int:
    model, replicas, sampler, neighbourhood, history, step_work = jumps
    sampler.status[WORK] = 0
    for slot in range(block.energies.size):
        replica, energy = replica_in(replicas, slot), block.energies[slot]
        beta = begin(sampler, replica.costs, block.temperatures[slot])
        best, best_step, steps = merit(model, replica, energy), 0, 0
        while steps < history.size and not block.halt[0]:
            variable = choose(neighbourhood, sampler, replica.costs, beta, history, steps, block.stream)
            if variable < 0:
                break
            energy += replica.costs[variable]
            flip(model, replica, variable, sampler.classes)
            moved(sampler)
            history[steps] = variable
            steps += 1
            if merit(model, replica, energy) < best:
                best, best_step = merit(model, replica, energy), steps
        record_past(block, replica, best, history, best_step, steps)
        block.energies[slot] = energy
        block.flips[slot] = block.proposals[slot] = steps
        sampler.status[WORK] += steps * step_work
        if block.halt[0]:
            break
    return sampler.status[WORK]


@implements(clone, Jumps)
def _clone(jumps: Jumps, source: int, target: int) -> None:
    copy_replica(jumps.replicas, source, target)


class JumpPopulation(ReplicaPopulation):
    def __init__(self, landscape: Landscape, count: int, neighbourhood: Neighbourhood) -> None:
        super().__init__(landscape, count)
        sampler = new_move_sampler(landscape.size, landscape.cost_type, landscape.wants_classes)
        history = np.zeros(steps_a_sweep(landscape), np.uint32)
        self.explorer = Jumps(
            landscape.model, self.replicas, sampler, neighbourhood, history, landscape.flip_work
        )


def steps_a_sweep(landscape: Landscape) -> int:
    """Enough jumps to repay a sweep's start, which may sort all moves by cost. The limits are set by hand."""
    return int(np.clip(landscape.size * landscape.wants_classes, 200, 2**14))
