"""The walk on XOR systems. Its energies say nothing of its chance to hit the solution, so it is not judged
by them: it has nearly all the work for as long as it can be expected to find one."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from pns_dist.kernels.landscapes.models import Parities
from pns_dist.kernels.specs import Walk
from pns_dist.searches.common.context import Allotment, SearchContext
from pns_dist.searches.common.population_search import PopulationSearch, finished, reading_of
from pns_dist.searches.common.population_tasks import Ensemble, Explored, Temper
from pns_dist.searches.common.search import RungSums

# Fitted on generated 3R3XOR systems of 96 to 144 variables.
COINS, RAREST_COIN, COMMONEST_COIN = 13, 0.07, 0.11
"""The walk does best where its coin has about this chance over the number of variables, within these."""
USUAL_WORK, USUAL_GROWTH = 60, 1.1
"""A solution usually takes USUAL_WORK * USUAL_GROWTH ** variables."""
LARGEST = 400
"""Beyond this many variables the walk will not solve a system, and annealing breaks fewer equations."""

SHARE, OVERDUE = 0.95, 30
"""It has this share until it has done so many times the usual work. From then on, the share falls."""
TRIAL = 50_000_000
"""After this much work, it is worth asking whether there is a solution at all."""


class XorWalking(PopulationSearch):
    method = "steady"
    growth = 8  # a round waits for all its tasks, so those that may end the run at any moment are short

    def __init__(self, context: SearchContext) -> None:
        coin = min(max(COINS / max(context.landscape.size, 1), RAREST_COIN), COMMONEST_COIN)
        super().__init__(context, Walk(coin))
        self._temperatures = np.array([-1 / math.log(coin)])
        self._walkers: list[Ensemble] = []
        self._work = 0

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["XorWalking"]:
        settings, landscape = context.settings, context.landscape
        automatic = settings.kernel == "auto" and not settings.temperatures
        return [cls(context)] if automatic and landscape.size <= LARGEST and Walk.suits(landscape) else []

    def insists(self, own: int, elapsed: int) -> bool:
        if self._hopeless:
            return False
        usual = TRIAL + USUAL_WORK * USUAL_GROWTH**self.context.landscape.size
        return own < SHARE * min(math.sqrt(OVERDUE * usual / (own + 1)), 1) * (elapsed + 1_000_000)

    def patience(self) -> float:
        return 0 if self._hopeless else 1e3 * 2 ** min(self.context.landscape.size / 4, 50)

    def plan(self, allotment: Allotment) -> Sequence[Temper]:
        while len(self._walkers) < allotment.blocks:
            self._walkers.append(Ensemble.of(self.context.starts(self.replicas, len(self._walkers))))
        return [
            Temper(
                kernel=self.kernel,
                ensemble=walkers,
                temperatures=self._temperatures,
                **allotment.terms(key=(self.name, number)),
            )
            for number, walkers in enumerate(self._walkers[: allotment.blocks])
        ]

    def learn(
        self, tasks: Sequence[Temper], outcomes: Sequence[Explored | None], allotment: Allotment
    ) -> RungSums | None:
        for number, outcome in finished(range(len(tasks)), outcomes):
            self._walkers[number] = outcome.ensemble
            self._work += outcome.work
        return reading_of(self._temperatures, outcomes)

    def save(self) -> dict[str, Any]:
        return {"walkers": [walkers.states for walkers in self._walkers], "work": self._work}

    def load(self, saved: dict[str, Any]) -> None:
        self._walkers, self._work = list(map(Ensemble.of, saved["walkers"])), saved["work"]

    @property
    def _hopeless(self) -> bool:
        return self._work > TRIAL and not self._solvable

    @cached_property
    def _solvable(self) -> bool:
        return consistent(self.context.landscape.model)


def consistent(model: Parities) -> bool:
    """Whether no sum of the equations reads 0 = 1. A row is an integer, with its parity in the lowest bit."""
    pivots: dict[int, int] = {}
    members = model.members.tolist()
    for (first, end), weight in zip(
        pairwise(model.member_starts.tolist()), model.weights.tolist(), strict=True
    ):
        row = sum(2 << member for member in members[first:end]) | (weight < 0)
        while row.bit_length() in pivots:
            row ^= pivots[row.bit_length()]
        if row == 1:
            return False
        if row:
            pivots[row.bit_length()] = row
    return True
