"""Lets Python ask about one packed state: its merit, the costs of its moves, and its best neighbours."""

import numpy as np

from pns_dist.kernels.constrained.landscapes import CompoundLandscape
from pns_dist.kernels.constrained.moves import BARRED
from pns_dist.kernels.constrained.population import CompoundPopulation
from pns_dist.kernels.constrained.steps import list_costs
from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.replicas.move_costs import ReplicaPopulation, compute_neighbour_merits
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.randomness import new_stream

NO_HALT = np.zeros(1, np.uint8)  # a halt flag that nobody sets


class Probe:
    def __init__(self, landscape: Landscape) -> None:
        self.landscape = landscape
        self._population = ReplicaPopulation(landscape, 1)

    def merit(self, state: Array) -> int:
        self._population.load(state[None], NO_HALT)
        return int(self._population.merits()[0])

    def costs(self, state: Array) -> Array:
        self._population.load(state[None], NO_HALT)
        return self._population.replicas.costs[0, : self.landscape.size].copy()

    def neighbour_merits(self, state: Array) -> Array:
        """The merit after each flip."""
        population, merits = self._population, np.empty(self.landscape.size, np.int64)
        population.load(state[None], NO_HALT)
        compute_neighbour_merits(self.landscape.model, population.replicas, population.energies[0], merits)
        return merits

    def neighbours(self, state: Array, count: int) -> list[tuple[int, Array]]:
        """The `count` best states that are one flip away, each as (merit, packed state)."""
        merits = self.neighbour_merits(state)
        best = np.argsort(merits, kind="stable")[:count]
        states = np.tile(state, (best.size, 1))
        states[np.arange(best.size), best // 8] ^= (1 << best % 8).astype(np.uint8)
        return list(zip(merits[best].tolist(), states, strict=True))


class CompoundProbe:
    """The same questions, for a landscape with compound moves."""

    def __init__(self, space: CompoundLandscape) -> None:
        self.landscape, self._population = space, CompoundPopulation(space, 1)

    def merit(self, state: Array) -> int:
        self._population.load(state[None], NO_HALT)
        return int(self._population.merits()[0])

    def costs(self, state: Array) -> Array:
        """What each basic move that can be made adds to the energy, with no penalty for broken rows."""
        space, candidates = self.landscape, self._population.candidates
        self._population.take_up(state[None], np.zeros_like(candidates.weights), None, NO_HALT)
        costs = np.empty((space.size, space.model.reach))
        list_costs(space.model, candidates, costs, new_stream(0))
        return costs[costs < BARRED]

    def neighbours(self, state: Array, count: int) -> list[tuple[int, Array]]:
        """None are listed: the neighbours of a good state are mostly infeasible, or poor."""
        return []


AnyProbe = Probe | CompoundProbe


def probe_of(landscape: Landscape) -> AnyProbe:
    return CompoundProbe(landscape) if isinstance(landscape, CompoundLandscape) else Probe(landscape)
