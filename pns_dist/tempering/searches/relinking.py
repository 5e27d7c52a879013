"""Many short anneals around a diverse pool, which starts afresh when it stalls.

A long anneal of a dense model nearly always ends in the same wide valley. Short ones scatter over many, and
the pool keeps the best state of each for long enough to find its bottom.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pns_dist.kernels.kinds import Metropolis
from pns_dist.kernels.models import Dense
from pns_dist.tempering.elites import Elites, Relink, Relinked
from pns_dist.tempering.scene import Grant, Scene
from pns_dist.tempering.searches.annealing import ends_of
from pns_dist.tempering.searches.episodes import luby
from pns_dist.tempering.searches.populated import Populated, finished

# Set by hand on K2000 and on Palubeckis's instances.
FEWEST_VARIABLES = 1000
SWEEPS, DEEPEST, PATIENCE = 25, 4, 15
"""A generation has so many sweeps, times a term of Luby's sequence. A pool waits so many for a better
best."""
RADII = 0.02, 0.05, 0.035
COOLING = 0.4


class Relinking(Populated):
    """Each block has a pool of its own, with the number of pools that were begun before it."""

    method = "relinking"
    least_weight = 0.7  # it is a lottery, whose past draws say little of the next

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, Metropolis())
        self._pools: list[tuple[Elites, int]] = []
        self._begun = 0

    @classmethod
    def entries(cls, scene: Scene) -> Sequence["Relinking"]:
        settings, landscape = scene.settings, scene.landscape
        dense = isinstance(landscape.model, Dense) and landscape.size >= FEWEST_VARIABLES
        plain = dense and not landscape.interior and not landscape.links  # or penalties wall its valleys in
        return [cls(scene)] if plain and settings.kernel == "auto" and not settings.temperatures else []

    def least_work(self) -> int:
        return SWEEPS * self.sweep_work

    def plan(self, grant: Grant) -> Sequence[Relink]:
        while len(self._pools) < grant.blocks:
            self._pools.append(self._new_pool())
        hot, cold = ends_of(self.scene.span, 0)
        return [
            Relink(
                kernel=self.kernel,
                elites=elites,
                replicas=self.replicas,
                depth=SWEEPS * self.sweep_work * min(luby(number + 1), DEEPEST),
                hot=hot,
                cold=COOLING * cold,
                radius=int(RADII[number % len(RADII)] * self.scene.landscape.size),
                mirrored=self._mirrored,
                **grant.terms(key=(self.name, block)),
            )
            for block, (elites, number) in enumerate(self._pools[: grant.blocks])
        ]

    def learn(self, tasks: Sequence[Relink], outcomes: Sequence[Relinked | None], grant: Grant) -> None:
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
        return Elites(self.scene.fresh(1, 0)[:0], np.zeros(0, np.int64)), self._begun - 1

    @cached_property
    def _mirrored(self) -> bool:
        """A quadratic energy is, if every variable has the same costs with all bits set as with none."""
        origin, probe = self.scene.landscape.origin, self.scene.probe
        return np.array_equal(probe.costs(origin), probe.costs(~origin))
