"""A single replica, for looking around one state at a time."""

import numpy as np

from pns_dist.kernels.arrays import Array
from pns_dist.kernels.landscape import Landscape
from pns_dist.kernels.populations import ReplicaPopulation
from pns_dist.kernels.replicas import appraise_neighbours


class Probe:
    """Its methods take a packed state."""

    def __init__(self, landscape: Landscape) -> None:
        self._landscape = landscape
        self._population = ReplicaPopulation(landscape, 1, None)
        self._never = np.zeros(1, np.uint8)

    def merit(self, state: Array) -> int:
        self._population.load(state[None], self._never)
        return int(self._population.merits()[0])

    def costs(self, state: Array) -> Array:
        self._population.load(state[None], self._never)
        return self._population.replicas.costs[0, : self._landscape.size].copy()

    def neighbour_merits(self, state: Array) -> Array:
        population, merits = self._population, np.empty(self._landscape.size, np.int64)
        population.load(state[None], self._never)
        appraise_neighbours(self._landscape.model, population.replicas, population.energies[0], merits)
        return merits
