"""The kernels that a population can run, each a small value that carries its own parameters."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pns_dist.kernels.constrained.landscapes import CompoundLandscape
from pns_dist.kernels.constrained.population import CompoundJumpPopulation, CompoundSweepPopulation
from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Parities
from pns_dist.kernels.metropolis import multispin
from pns_dist.kernels.metropolis.lanes import LanePopulation, lane_sweep_work
from pns_dist.kernels.metropolis.multispin import MultispinPopulation
from pns_dist.kernels.metropolis.multispin_layout import bonds_of
from pns_dist.kernels.metropolis.scalar import SweepPopulation
from pns_dist.kernels.rejection_free.jumps import JumpPopulation, steps_a_sweep
from pns_dist.kernels.rejection_free.neighbourhoods import (
    Neighbourhood,
    new_flip_tabu,
    new_state_tabu,
    new_subset,
)
from pns_dist.kernels.replicas.population import Population
from pns_dist.kernels.toolkit.arrays import WIDTH, padded
from pns_dist.kernels.xor import walk
from pns_dist.kernels.xor.walk import WALK_LANES, WalkPopulation


class Kernel(ABC):
    """`name` is what users see. A `rejection_free` kernel moves at every step, however cold it is."""

    name: ClassVar[str]
    rejection_free: ClassVar[bool] = False

    @abstractmethod
    def population(self, landscape: Landscape, count: int) -> Population: ...

    @abstractmethod
    def sweep_work(self, landscape: Landscape, count: int) -> int:
        """Roughly what a sweep of each of `count` replicas costs, in nominal nanoseconds."""

    def replicas(self, landscape: Landscape, wanted: int) -> int:
        """How many replicas serve for `wanted`: the lanes of a vector come all together."""
        return wanted


@dataclass(frozen=True)
class Metropolis(Kernel):
    """Visits the variables in a fixed order, or if `shuffled` in a fresh one for each sweep."""

    name = "metropolis"
    shuffled: bool = False

    def population(self, landscape: Landscape, count: int) -> Population:
        if isinstance(landscape, CompoundLandscape):
            return CompoundSweepPopulation(landscape, count)
        kind = LanePopulation if landscape.is_sparse else SweepPopulation
        return kind(landscape, count, self.shuffled)

    def sweep_work(self, landscape: Landscape, count: int) -> int:
        if isinstance(landscape, CompoundLandscape):
            return count * CompoundSweepPopulation.sweep_work(landscape)
        if landscape.is_sparse:
            return count // WIDTH * lane_sweep_work(landscape)
        return count * (20 + landscape.size * landscape.flip_work // 20)

    def replicas(self, landscape: Landscape, wanted: int) -> int:
        return padded(wanted) if landscape.is_sparse else wanted


@dataclass(frozen=True)
class Multispin(Kernel):
    """Metropolis for small whole weights, with all replicas at one temperature.

    It makes so many `sweeps` between two looks at the energies, and `sweep_work` covers them all.
    """

    name = "metropolis"
    sweeps: int = 4

    def population(self, landscape: Landscape, count: int) -> Population:
        return MultispinPopulation(landscape, count, self.sweeps)

    def sweep_work(self, landscape: Landscape, count: int) -> int:
        bonds = landscape.derived(bonds_of)
        assert bonds
        return count // multispin.LANES * multispin.sweeps_work(bonds, self.sweeps)

    def replicas(self, landscape: Landscape, wanted: int) -> int:
        return wanted + -wanted % multispin.LANES


class Jumping(Kernel):
    rejection_free = True

    @abstractmethod
    def neighbourhood(self, size: int) -> Neighbourhood: ...

    @property
    def compound_terms(self) -> tuple[float, int]:
        """The share of the compound moves that a step sees, and the tenure of what is tabu."""
        return 1, 0

    def population(self, landscape: Landscape, count: int) -> Population:
        if isinstance(landscape, CompoundLandscape):
            return CompoundJumpPopulation(landscape, count, *self.compound_terms)
        return JumpPopulation(landscape, count, self.neighbourhood(landscape.size))

    def sweep_work(self, landscape: Landscape, count: int) -> int:
        if isinstance(landscape, CompoundLandscape):
            return count * CompoundJumpPopulation.sweep_work(landscape)
        return count * steps_a_sweep(landscape) * (landscape.flip_work + 50)


@dataclass(frozen=True)
class Rf(Jumping):
    name = "rf"

    def neighbourhood(self, size: int) -> Neighbourhood:
        return new_subset(size, 1)


@dataclass(frozen=True)
class Pns(Jumping):
    """Each step sees this share of the moves."""

    name = "pns"
    subset: float

    def neighbourhood(self, size: int) -> Neighbourhood:
        return new_subset(size, self.subset)

    @property
    def compound_terms(self) -> tuple[float, int]:
        return self.subset, 0


@dataclass(frozen=True)
class Tabu(Jumping):
    """Never returns to one of the last `length` states. The paper's longest list has 9."""

    name = "tabu"
    length: int = 9

    def neighbourhood(self, size: int) -> Neighbourhood:
        return new_state_tabu(size, self.length)

    @property
    def compound_terms(self) -> tuple[float, int]:
        return 1, self.length


@dataclass(frozen=True)
class FlipTabu(Jumping):
    """Never flips one of the last `tenure` variables that it flipped."""

    name = "flip-tabu"
    tenure: int

    def neighbourhood(self, size: int) -> Neighbourhood:
        return new_flip_tabu(size, self.tenure)

    @property
    def compound_terms(self) -> tuple[float, int]:
        return 1, self.tenure


@dataclass(frozen=True)
class FocusedPns(Kernel):
    """PNS under rows, with a tabu list. While some are broken, a step sees just the moves that could mend
    them."""

    name = "focused-pns"
    rejection_free = True
    tenure: int

    def population(self, landscape: Landscape, count: int) -> Population:
        assert isinstance(landscape, CompoundLandscape)
        return CompoundJumpPopulation(landscape, count, landscape.subset, self.tenure, focused=True)

    def sweep_work(self, landscape: Landscape, count: int) -> int:
        return Rf().sweep_work(landscape, count)


@dataclass(frozen=True)
class Walk(Kernel):
    """`coin` is the chance of flipping a variable that is in just one broken equation."""

    name = "walk"
    coin: float

    @staticmethod
    def suits(landscape: Landscape) -> bool:
        model = landscape.model
        return (
            isinstance(model, Parities)
            and model.weights.size < 2**15
            and bool((np.diff(model.starts) == 3).all() and (abs(model.weights) == 1).all())
        )

    def population(self, landscape: Landscape, count: int) -> Population:
        return WalkPopulation(landscape, self.coin)

    def sweep_work(self, landscape: Landscape, count: int) -> int:
        return walk.VISIT_WORK * walk.SWEEPS * landscape.size

    def replicas(self, landscape: Landscape, wanted: int) -> int:
        return WALK_LANES
