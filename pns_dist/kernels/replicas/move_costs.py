"""A population whose replicas each keep their own move costs."""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Model, Replica, flip, merit, merit_after
from pns_dist.kernels.replicas.block import Block
from pns_dist.kernels.replicas.population import Population
from pns_dist.kernels.toolkit.arrays import Array, aligned, frozen, pack, padded
from pns_dist.kernels.toolkit.compiling import inline, kernel


class Replicas(NamedTuple):
    """The arrays of `Replica`, with a row for each slot."""

    signs: Array
    costs: Array
    tallies: Array


@inline
def replica_in(replicas: Replicas, slot: int) -> Replica:
    return Replica(replicas.signs[slot], replicas.costs[slot], replicas.tallies[slot])


@inline
def _copy_row(rows: Array, source: int, target: int) -> None:
    for j in range(rows.shape[1]):
        rows[target, j] = rows[source, j]


@inline
def copy_replica(replicas: Replicas, source: int, target: int) -> None:
    _copy_row(replicas.signs, source, target)
    _copy_row(replicas.costs, source, target)
    _copy_row(replicas.tallies, source, target)


@inline
def set_record(block: Block, replica: Replica, value: int) -> None:
    block.record[0] = value
    for j in range(block.record_values.size):
        block.record_values[j] = replica.signs[j] < 0


@inline
def offer_record(block: Block, model: Model, replica: Replica, energy: int) -> None:
    value = merit(model, replica, energy)
    if value < block.record[0]:
        set_record(block, replica, value)


@inline
def record_past(block: Block, replica: Replica, value: int, history: Array, since: int, steps: int) -> None:
    """Record the state as it was before history[since:steps]: one copy a sweep, however many records fell."""
    if value < block.record[0]:
        set_record(block, replica, value)
        for step in range(since, steps):
            block.record_values[history[step]] ^= 1


@kernel
def load_states(
    model: Model, replicas: Replicas, energies: Array, states: Array, size: int, halt: Array
) -> None:
    """Bring each replica to its packed state by flipping the bits that differ, so its costs stay right."""
    for slot in range(states.shape[0]):
        replica = replica_in(replicas, slot)
        for variable in range(size):
            if (replica.signs[variable] < 0) != (states[slot, variable >> 3] >> (variable & 7)) & 1:
                if halt[0]:
                    return
                energies[slot] += replica.costs[variable]
                flip(model, replica, variable, None)


@kernel
def compute_merits(model: Model, replicas: Replicas, energies: Array, merits: Array) -> None:
    for slot in range(energies.size):
        merits[slot] = merit(model, replica_in(replicas, slot), energies[slot])


@kernel
def compute_neighbour_merits(model: Model, replicas: Replicas, energy: int, merits: Array) -> None:
    """The merit of each state that is one flip from the first replica's."""
    replica = replica_in(replicas, 0)
    for variable in range(merits.size):
        merits[variable] = merit_after(model, replica, energy, variable)


def new_replicas(landscape: Landscape, count: int) -> Replicas:
    """With no bit set."""
    shape = count, padded(landscape.size)
    signs, costs = aligned(shape, np.int8), aligned(shape, landscape.cost_type)
    signs[:, : landscape.size] = 1
    costs[:, : landscape.size] = landscape.linear
    costs[:, landscape.size :] = np.iinfo(landscape.cost_type).max
    return Replicas(signs, costs, np.tile(landscape.tally, (count, 1)).copy())


class ReplicaPopulation(Population):
    """Replicas that each keep their own move costs."""

    def __init__(self, landscape: Landscape, count: int) -> None:
        super().__init__(landscape, count)
        self.replicas = new_replicas(landscape, count)
        self.nbytes += sum(rows.nbytes for rows in self.replicas) + 16 * landscape.size * count

    def load(self, states: Array, halt: Array) -> None:
        load_states(
            self.landscape.model, self.replicas, self.energies, frozen(states), self.landscape.size, halt
        )

    def merits(self) -> Array:
        merits = np.empty_like(self.energies)
        compute_merits(self.landscape.model, self.replicas, self.energies, merits)
        return merits

    def states(self) -> Array:
        return pack(self.replicas.signs[:, : self.landscape.size] < 0)
