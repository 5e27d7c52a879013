"""A single replica, for looking around one state at a time."""

import numpy as np

from pns_dist.kernels.arrays import Array
from pns_dist.kernels.landscape import Landscape
from pns_dist.kernels.populations import ReplicaPopulation, pack
from pns_dist.kernels.replicas import appraise_all, appraise_neighbours


class Probe:
    """Its methods take a packed state."""

    def __init__(self, landscape: Landscape) -> None:
        self.landscape = landscape
        self._population = ReplicaPopulation(landscape, 1)
        self._never = np.zeros(1, np.uint8)

    def merit(self, state: Array) -> int:
        self._population.load(state[None], self._never)
        return int(self._population.merits()[0])

    def costs(self, state: Array) -> Array:
        self._population.load(state[None], self._never)
        return self._population.replicas.costs[0, : self.landscape.size].copy()

    def neighbour_merits(self, state: Array) -> Array:
        population, merits = self._population, np.empty(self.landscape.size, np.int64)
        population.load(state[None], self._never)
        appraise_neighbours(self.landscape.model, population.replicas, population.energies[0], merits)
        return merits

    def best_of_all(self, count: int) -> list[tuple[int, Array]]:
        """The lowest merits and their states, by looking at every state."""
        size = self.landscape.size
        population, merits = ReplicaPopulation(self.landscape, 1), np.empty(2**size, np.int64)
        appraise_all(self.landscape.model, population.replicas, population.energies[0], merits)
        best = np.flatnonzero(merits <= np.sort(merits)[min(count, merits.size) - 1])
        best = best[np.argsort(merits[best], kind="stable")[:count]]
        return [(int(merits[code]), pack(code >> np.arange(size) & 1)) for code in best]
