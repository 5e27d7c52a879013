"""The arrays that each kernel works on, and the way of packed states into and out of them."""

from abc import ABC, abstractmethod

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.replicas.block import Explorer
from pns_dist.kernels.toolkit.arrays import Array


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
