"""Path relinking, for large dense models: many short anneals that start between two good states.

A long anneal nearly always ends in the same wide valley, which is seldom the deepest. Short ones scatter over
many valleys, and a pool keeps the best state of each for long enough to find its bottom. A pool that has
stalled is dropped, and a new one begun.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.models import Dense
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.elites import Elites, Niches, is_mirrored
from pns_dist.searches.common.episodes import Leg, luby
from pns_dist.searches.common.population_search import PopulationSearch, annealing_kernel
from pns_dist.searches.common.population_tasks import Anneal, Ensemble, Explored
from pns_dist.searches.common.search import Allotment
from pns_dist.searches.common.temperatures import annealing_range
from pns_dist.workers.task import Task

# Set by hand on K2000 and on Palubeckis's instances.
SMALLEST, POOL, RADII = 1000, 48, (0.02, 0.05, 0.035)
SWEEPS, DEEPEST = 25, 4
"""An anneal has so many sweeps, times a term of Luby's sequence up to the second number."""
CROSSED, REHEATINGS, COOLING = 0.7, (0.3, 0.45, 0.6), 0.4
"""This share of the children start between two parents, and the rest at one. They are annealed from one of
these multiples of the usual hot end, at which they stay in their parents' valleys, to a multiple of the cold
end."""
PATIENCE = 15
"""A pool has stalled after so many generations with no better best."""
BLOCKS_A_POOL = 4


class ElitePool(NamedTuple):
    """So many pools were begun before this one. Of its `generations`, the last `stale` found no better
    best."""

    elites: Elites
    number: int
    generations: int = 0
    stale: int = 0


class Relinking(PopulationSearch):
    """A task is one generation of one pool. Several blocks work on each pool."""

    method = "relinking"
    least_weight = 0.7  # it is a lottery, whose past draws say little of the next

    def __init__(self, context: SearchContext) -> None:
        super().__init__(context, annealing_kernel(context))
        self._pools: list[ElitePool] = []

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Relinking"]:
        landscape = context.landscape
        # A dense model that has few strong couplings, or a structure, has penalties, between whose valleys no
        # path leads.
        plain = isinstance(landscape.model, Dense) and landscape.neighbours > 20 and not landscape.interior
        return [cls(context)] if context.is_automatic and landscape.size >= SMALLEST and plain else []

    def warm_ups(self) -> Sequence[Task]:
        Elites.none(self.context).joined_by(*Elites.none(self.context), Niches(1, 0, 1, False))
        return super().warm_ups()

    def plan(self, allotment: Allotment) -> Anneal:
        place, random = allotment.block // BLOCKS_A_POOL, allotment.random
        if place == len(self._pools):
            self._pools.append(self._new_pool())
        pool, (hot, cold) = self._pools[place], annealing_range(self.context.span)
        if pool.generations * self.replicas < POOL:
            states = self.context.landscape.fresh_states(self.replicas, random)
        else:
            states, hot = self._children(pool.elites, random), hot * random.choice(REHEATINGS)
        work = SWEEPS * self.sweep_work * min(luby(pool.number + 1), DEEPEST)
        leg = Leg.whole(hot, min(COOLING * cold, hot), work)
        terms = allotment.terms(work=work, key=(self.name, allotment.block))
        return Anneal(kernel=self.kernel, ensemble=Ensemble.of(states), leg=leg, number=pool.number, **terms)

    def learn(self, task: Anneal, outcome: Explored, allotment: Allotment) -> None:
        place, size = allotment.block // BLOCKS_A_POOL, self.context.landscape.size
        known, number, generations, stale = self._pools[place]
        if outcome.complete and task.number == number:
            niches = Niches(POOL, int(RADII[number % len(RADII)] * size), size, self._is_mirrored)
            elites = known.joined_by(outcome.ensemble.states, outcome.merits, niches)
            stale = stale + 1 if generations and elites.energies[0] == known.energies[0] else 0
            pool = ElitePool(elites, number, generations + 1, stale)
            self._pools[place] = pool if stale < PATIENCE else self._new_pool()

    def save(self) -> dict[str, Any]:
        return {"pools": [[elites._asdict(), *counts] for elites, *counts in self._pools]}

    def load(self, saved: dict[str, Any]) -> None:
        self._pools = [ElitePool(Elites(**elites), *counts) for elites, *counts in saved["pools"]]

    def _new_pool(self) -> ElitePool:
        return ElitePool(Elites.none(self.context), max((pool.number + 1 for pool in self._pools), default=0))

    def _children(self, elites: Elites, random: np.random.Generator) -> Array:
        """Each has a random half of the bits on which two parents differ, or is a copy of one parent."""
        first, second = elites.states[random.integers(len(elites.states), size=(2, self.replicas))]
        paths = first ^ second
        if self._is_mirrored:
            paths[np.bitwise_count(paths).sum(axis=1) > self.context.landscape.size // 2] ^= 255
        paths[random.random(self.replicas) > CROSSED] = 0
        return first ^ (paths & np.frombuffer(random.bytes(paths.size), np.uint8).reshape(paths.shape))

    @cached_property
    def _is_mirrored(self) -> bool:
        return is_mirrored(self.context)
