"""The compiled loop of `anneal`. It runs Algorithms 1 and 4 to 7, which differ only in choosing a move."""

from typing import NamedTuple

import numpy as np

from pns_dist.chains.moves import Proposal, forget, new_held_subset
from pns_dist.chains.schedules import Schedule, beta_at
from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Model, Replica, flip
from pns_dist.kernels.rejection_free.move_sampler import MoveSampler, begin, moved, new_move_sampler
from pns_dist.kernels.rejection_free.n_fold_way import reweigh
from pns_dist.kernels.rejection_free.neighbourhoods import Neighbourhood, choose, new_state_tabu, new_subset
from pns_dist.kernels.replicas.move_costs import Replicas, replica_in
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import inline, kernel

NO_GOAL = -(2**63)  # an energy that no run reaches


class Walker(NamedTuple):
    """What one thread needs to take runs through a schedule, one after another."""

    model: Model
    sampler: MoveSampler
    neighbourhood: Neighbourhood
    history: Array  # the variables flipped lately
    memory: int  # how many of those a tabu list needs, and so are kept when `history` fills up


class RunBatch(NamedTuple):
    """Several runs, with a row of each array for each."""

    replicas: Replicas
    energies: Array
    streams: Array
    best_signs: Array  # a result: the best state of each run
    steps: Array  # a result: the steps that each run took


def new_walker(landscape: Landscape, kernel: str, subset: float, method: str, tabu_length: int) -> Walker:
    size, filed, memory = landscape.size, landscape.wants_classes, 0
    neighbourhood: Neighbourhood
    if kernel == "metropolis":
        neighbourhood, filed = Proposal(size), False
    elif kernel == "tabu":
        neighbourhood, memory = new_state_tabu(size, tabu_length), tabu_length
    elif kernel == "pns" and method != "A":
        neighbourhood, filed = new_held_subset(size, subset, method), False
    else:
        neighbourhood = new_subset(size, subset if kernel == "pns" else 1.0)
    history = np.zeros(2 * memory + size + 256, np.uint32)
    return Walker(
        landscape.model, new_move_sampler(size, landscape.cost_type, filed), neighbourhood, history, memory
    )


def new_batch(replicas: Replicas, energies: Array, streams: Array) -> RunBatch:
    return RunBatch(replicas, energies, streams, np.zeros_like(replicas.signs), np.zeros_like(energies))


@kernel
def walk(walker: Walker, batch: RunBatch, schedule: Schedule, goal: int, halt: Array) -> None:
    """Take each run through the schedule, or until its energy is down to the goal."""
    model, sampler, neighbourhood, history, memory = walker
    varies = schedule.slope != 0 or schedule.logs.size > 1
    for run in range(batch.energies.size):
        replica, best_signs = replica_in(batch.replicas, run), batch.best_signs[run]
        stream = batch.streams[run]
        energy = best = batch.energies[run]
        beta = begin(sampler, replica.costs, 1 / beta_at(schedule, 0))
        forget(neighbourhood)
        step = flips = flips_at_best = 0
        _catch_up(best_signs, replica, history, -1, 0)
        while step < schedule.steps and best > goal and not halt[0]:
            if varies:
                beta = beta_at(schedule, step)
                reweigh(sampler.classes, replica.costs, beta)
            step += 1
            variable = choose(neighbourhood, sampler, replica.costs, beta, history, flips, stream)
            moved(sampler)  # even without a flip, since the temperature may change
            if variable < 0:
                continue
            energy += replica.costs[variable]
            flip(model, replica, variable, sampler.classes)
            if flips == history.size:
                for past in range(memory):
                    history[past] = history[flips - memory + past]
                flips, flips_at_best = memory, -1
            history[flips] = variable
            flips += 1
            if energy < best:
                _catch_up(best_signs, replica, history, flips_at_best, flips)
                best, flips_at_best = energy, flips
        batch.energies[run], batch.steps[run] = energy, step


@inline
def _catch_up(signs: Array, replica: Replica, history: Array, since: int, flips: int) -> None:
    """Bring `signs` up to date by replaying `history[since:flips]`, or by a full copy if `since` is -1."""
    if since < 0:
        for variable in range(signs.size):
            signs[variable] = replica.signs[variable]
    else:
        for past in range(since, flips):
            signs[history[past]] = -signs[history[past]]
