"""The arrays that each kernel works on, and the way of packed states into and out of them."""

from abc import ABC, abstractmethod

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Dense, Sparse
from pns_dist.kernels.metropolis.byte_planes import mirror_for
from pns_dist.kernels.metropolis.dense import new_dense_sweeps
from pns_dist.kernels.metropolis.lanes import Lanes, colour, steer_lanes
from pns_dist.kernels.metropolis.multispin import new_multispin, set_spins
from pns_dist.kernels.metropolis.scalar import Sweeps
from pns_dist.kernels.rejection_free.jumps import Jumps
from pns_dist.kernels.rejection_free.move_sampler import new_picker
from pns_dist.kernels.rejection_free.neighbourhoods import Neighbourhood
from pns_dist.kernels.replicas.block import Explorer
from pns_dist.kernels.replicas.move_costs import appraise, steer
from pns_dist.kernels.toolkit.arrays import WIDTH, Array, aligned, frozen, pack, padded
from pns_dist.kernels.toolkit.bit_planes import from_planes, to_planes
from pns_dist.kernels.toolkit.thresholds import ceiling_for
from pns_dist.kernels.xor import walk

WALK_LANES = walk.WORDS * WIDTH


class Population(ABC):
    """Replicas for one kernel, all with no bit set until `load` gives them states."""

    explorer: Explorer

    def __init__(self, landscape: Landscape, count: int) -> None:
        self.landscape = landscape
        self.energies = np.full(count, landscape.energy, np.int64)
        self.nbytes = count * (landscape.size // 4 + 8)  # roughly

    @abstractmethod
    def load(self, states: Array, halt: Array) -> None: ...

    @abstractmethod
    def states(self) -> Array: ...

    def take_up(self, states: Array, row_weights: Array, held: Array | None, halt: Array) -> None:
        """Begin a task. These replicas were left in the states `held`, if any."""
        if held is None or not np.array_equal(held, states):
            self.load(states, halt)

    def row_weights(self) -> Array:
        """What each replica has learnt of the constraints, which travels with its state."""
        return np.zeros((self.energies.size, 0), np.float32)

    def merits(self) -> Array:
        return self.energies.copy()


class ReplicaPopulation(Population):
    """Replicas that each keep their own move costs."""

    def __init__(self, landscape: Landscape, count: int) -> None:
        super().__init__(landscape, count)
        self.replicas = landscape.new_replicas(count)
        self.nbytes += sum(rows.nbytes for rows in self.replicas) + 16 * landscape.size * count

    def load(self, states: Array, halt: Array) -> None:
        steer(self.landscape.model, self.replicas, self.energies, frozen(states), self.landscape.size, halt)

    def merits(self) -> Array:
        merits = np.empty_like(self.energies)
        appraise(self.landscape.model, self.replicas, self.energies, merits)
        return merits

    def states(self) -> Array:
        return pack(self.replicas.signs[:, : self.landscape.size] < 0)


class JumpPopulation(ReplicaPopulation):
    def __init__(self, landscape: Landscape, count: int, neighbourhood: Neighbourhood) -> None:
        super().__init__(landscape, count)
        picker = new_picker(landscape.size, landscape.cost_type, landscape.wants_classes)
        history = np.zeros(steps_a_sweep(landscape), np.uint32)
        self.explorer = Jumps(
            landscape.model, self.replicas, picker, neighbourhood, history, landscape.flip_work
        )


class SweepPopulation(ReplicaPopulation):
    def __init__(self, landscape: Landscape, count: int, shuffled: bool) -> None:
        super().__init__(landscape, count)
        model, order = landscape.model, np.arange(landscape.size, dtype=np.uint32)
        if isinstance(model, Dense) and not shuffled:
            self.explorer = new_dense_sweeps(model, self.replicas)
        else:
            visits, history = order.copy(), order.copy()
            self.explorer = Sweeps(
                model, self.replicas, order, visits, shuffled, history, landscape.flip_work
            )


class LanePopulation(Population):
    def __init__(self, landscape: Landscape, count: int, shuffled: bool) -> None:
        super().__init__(landscape, count)
        sweep_work, order = lane_sweep_work(landscape), _visiting_order(landscape)
        self.explorer = Lanes(
            landscape.model,
            frozen(landscape.linear, landscape.cost_type),
            order,
            order.copy(),
            shuffled,
            int(_fits_byte(landscape).sum()),
            aligned((count // WIDTH, padded(landscape.size)), np.uint64),
            mirror_for(landscape),
            aligned(WIDTH, np.uint16),
            ceiling_for(landscape.cost_type),
            1 + 4000 // sweep_work,  # so that the swaps take a small share of the time
            sweep_work,
        )

    def load(self, states: Array, halt: Array) -> None:
        steer_lanes(self.explorer, self.energies, to_planes(states, self.landscape.size))

    def states(self) -> Array:
        return from_planes(self.explorer.planes, self.landscape.size)


class MultispinPopulation(Population):
    """Its energies are counted by its sweeps, so they say nothing until it has made some."""

    def __init__(self, landscape: Landscape, count: int) -> None:
        super().__init__(landscape, count)
        assert landscape.bonds
        self._places = landscape.bonds.places
        self.explorer = new_multispin(landscape.bonds, count // WIDTH)

    def load(self, states: Array, halt: Array) -> None:
        set_spins(self.explorer, to_planes(states, self.landscape.size))

    def states(self) -> Array:
        planes = np.zeros((len(self.explorer.words), padded(self.landscape.size)), np.uint64)
        planes[:, : self.landscape.size] = self.explorer.words[:, self._places]
        return from_planes(planes, self.landscape.size)


class WalkPopulation(Population):
    def __init__(self, landscape: Landscape, chance: float) -> None:
        super().__init__(landscape, WALK_LANES)
        weights, moves = landscape.model.weights, landscape.walk_moves
        sizes = landscape.size, weights.size, len(moves.pairs)
        bits, broken, turns = (aligned((rows, walk.WORDS), np.uint64) for rows in sizes)
        coins = walk.biased_coins(chance), walk.biased_coins(walk.PAIR_ODDS * chance**2)
        self.explorer = walk.Walkers(
            landscape.model, moves, bits, broken, turns, *coins, -(weights < 0).sum()
        )

    def load(self, states: Array, halt: Array) -> None:
        self.explorer.bits[:] = to_planes(states, self.landscape.size)[:, : self.landscape.size].T
        walk.settle(self.explorer)

    def states(self) -> Array:
        planes = np.zeros((walk.WORDS, padded(self.landscape.size)), np.uint64)
        planes[:, : self.landscape.size] = self.explorer.bits.T
        return from_planes(planes, self.landscape.size)


def _fits_byte(landscape: Landscape) -> Array:
    return landscape.bounds <= 127


def lane_sweep_work(landscape: Landscape) -> int:
    width = landscape.byte_share + (1 - landscape.byte_share) * np.dtype(landscape.cost_type).itemsize
    return int(landscape.size * (4 + 0.5 * landscape.degree * (1 + landscape.cache_misses)) * width) + 40


def steps_a_sweep(landscape: Landscape) -> int:
    """Enough to repay filing the moves and bringing a replica into the cache, or filling a tabu list."""
    return int(np.clip(landscape.size * landscape.wants_classes, 200, 2**14))


def _visiting_order(landscape: Landscape) -> Array:
    """Small costs first, and in stretches that fit the cache. Within one, by degree, so that the loop over
    neighbours is predictable; then by colour, so that a variable does not wait for the flip of the last."""
    model = landscape.model
    colours = np.zeros(landscape.size, np.uint8)
    if isinstance(model, Sparse):
        colour(model, colours)
    degrees = np.minimum(np.diff(model.starts), 255).astype(np.uint8)
    stretches = (np.arange(landscape.size) >> 13).astype(np.uint16)
    return frozen(np.lexsort([colours, degrees, stretches, ~_fits_byte(landscape)]), np.uint32)
