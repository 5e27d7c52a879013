"""Many short anneals around a diverse pool, which starts afresh when it stalls.

A long anneal nearly always ends in the same wide valley. Short ones scatter over many, and
the pool keeps the best state of each for long enough to find its bottom.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.models import Dense, Sparse
from pns_dist.searches.annealing import ends_of
from pns_dist.searches.common.context import Allotment, SearchContext
from pns_dist.searches.common.episodes import luby
from pns_dist.searches.common.population_search import PopulationSearch, finished, sweeping_kernel
from pns_dist.searches.relinking.tasks import Elites, Relink, Relinked

DEEPEST, PATIENCE = 4, 15
"""A generation is up to so many times the shortest, by Luby's sequence. A pool waits so many for a better
best."""
RADII = 0.02, 0.05, 0.035


class Recipe(NamedTuple):
    """The fewest variables that it suits, and the sweeps of the shortest generation.

    `reheatings` and `cooling` are multiples of annealing's hot and cold ends. Its `least_weight` is high as
    it is a lottery, whose past draws say little of the next.
    """

    variables: int
    sweeps: int
    reheatings: tuple[float, ...]
    cooling: float
    least_weight: float


# Set by hand on K2000 and Palubeckis's instances, and on random graphs of Gset.
DENSE, SPARSE = Recipe(1000, 25, (0.3, 0.45, 0.6), 0.4, 0.7), Recipe(2500, 1000, (0.45, 0.6, 0.75), 1, 0.4)


class Relinking(PopulationSearch):
    """Each block has a pool of its own, with the number of pools that were begun before it."""

    method = "relinking"

    def __init__(self, context: SearchContext, recipe: Recipe) -> None:
        super().__init__(context, sweeping_kernel(context))
        self._recipe, self.least_weight = recipe, recipe.least_weight
        self._pools: list[tuple[Elites, int]] = []
        self._begun = 0

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Relinking"]:
        settings, landscape = context.settings, context.landscape
        if settings.kernel != "auto" or settings.temperatures or context.is_huge or landscape.interior:
            return []
        # A dense model that has links has penalties, between whose valleys no path leads.
        recipes = [DENSE] * (isinstance(landscape.model, Dense) and not landscape.links)
        recipes += [SPARSE] * isinstance(landscape.model, Sparse)
        return [cls(context, recipe) for recipe in recipes if landscape.size >= recipe.variables]

    def least_work(self) -> int:
        """All pools go equally deep, or a round would wait for the deepest."""
        turn = max(self._begun // max(len(self._pools), 1), 1)
        return self._recipe.sweeps * self.sweep_work * min(luby(turn), DEEPEST)

    def plan(self, allotment: Allotment) -> Sequence[Relink]:
        while len(self._pools) < allotment.blocks:
            self._pools.append(self._new_pool())
        hot, cold = ends_of(self.context.span, 0)
        return [
            Relink(
                kernel=self.kernel,
                elites=elites,
                replicas=self.replicas,
                depth=self.least_work(),
                hot=hot,
                cold=self._recipe.cooling * cold,
                reheatings=self._recipe.reheatings,
                radius=int(RADII[number % len(RADII)] * self.context.landscape.size),
                mirrored=self._mirrored,
                **allotment.terms(key=(self.name, block)),
            )
            for block, (elites, number) in enumerate(self._pools[: allotment.blocks])
        ]

    def learn(
        self, tasks: Sequence[Relink], outcomes: Sequence[Relinked | None], allotment: Allotment
    ) -> None:
        for block, outcome in finished(range(len(tasks)), outcomes):
            stalled = outcome.elites.stale >= PATIENCE
            self._pools[block] = self._new_pool() if stalled else (outcome.elites, self._pools[block][1])

    def save(self) -> dict[str, Any]:
        pools = [{"elites": elites.save(), "number": number} for elites, number in self._pools]
        return {"pools": pools, "begun": self._begun}

    def load(self, saved: dict[str, Any]) -> None:
        self._pools = [(Elites.load(pool["elites"]), pool["number"]) for pool in saved["pools"]]
        self._begun = saved["begun"]

    def _new_pool(self) -> tuple[Elites, int]:
        self._begun += 1
        return Elites(self.context.fresh(1, 0)[:0], np.zeros(0, np.int64)), self._begun - 1

    @cached_property
    def _mirrored(self) -> bool:
        """A quadratic energy is, if every variable has the same costs with all bits set as with none."""
        origin, probe = self.context.landscape.origin, self.context.probe
        return np.array_equal(probe.costs(origin), probe.costs(~origin))
