"""A random walk on XOR systems, which users see as `steady/walk`. See `kernels/xor/walk.py`.

Its energies say nothing of its chance to hit the solution, so it is not judged by them. It has nearly all the
work for as long as it can be expected to find one.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from pns_dist.kernels.landscapes.models import Parities
from pns_dist.kernels.specs import Walk
from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.population_search import PopulationSearch
from pns_dist.searches.common.population_tasks import Ensemble, Explored, Temper
from pns_dist.searches.common.search import Allotment

# Fitted on generated 3R3XOR systems of 96 to 144 variables.
COINS, RAREST_COIN, COMMONEST_COIN = 13, 0.07, 0.11
"""The walk does best where its coin has about this chance over the number of variables, within these."""
USUAL_WORK, USUAL_GROWTH = 60, 1.1
"""A solution usually takes USUAL_WORK * USUAL_GROWTH ** variables."""
LARGEST = 400
"""Beyond this many variables the walk will not solve a system, and annealing breaks fewer equations."""

WEIGHT, OVERDUE = 100, 30
"""It has this weight until it has done so many times the usual work. From then on, the weight falls."""
TRIAL = 50_000_000
"""After this much work, it is worth asking whether there is a solution at all."""


class XorWalking(PopulationSearch):
    method = "steady"

    def __init__(self, context: SearchContext) -> None:
        coin = min(max(COINS / max(context.landscape.size, 1), RAREST_COIN), COMMONEST_COIN)
        super().__init__(context, Walk(coin))
        self._temperatures = np.array([-1 / math.log(coin)])
        self._walkers: list[Ensemble] = []
        self._work = 0

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["XorWalking"]:
        landscape = context.landscape
        return (
            [cls(context)]
            if context.is_automatic and landscape.size <= LARGEST and Walk.suits(landscape)
            else []
        )

    def most_blocks(self) -> float:
        return math.inf

    def weight(self, speed: float) -> float:
        if self._hopeless:
            return super().weight(speed)
        usual = TRIAL + USUAL_WORK * USUAL_GROWTH**self.context.landscape.size
        return max(WEIGHT * min(OVERDUE * usual / (self._work + 1), 1), super().weight(speed))

    def patience(self) -> float:
        return 0 if self._hopeless else 1e3 * 2 ** min(self.context.landscape.size / 4, 50)

    def plan(self, allotment: Allotment) -> Temper:
        if (block := allotment.block) == len(self._walkers):
            self._walkers.append(Ensemble.of(self.context.first_states(self.replicas, block)))
        terms = allotment.terms(key=(self.name, block))
        return Temper(
            kernel=self.kernel, ensemble=self._walkers[block], temperatures=self._temperatures, **terms
        )

    def learn(self, task: Temper, outcome: Explored, allotment: Allotment) -> None:
        self._walkers[allotment.block], self._work = outcome.ensemble, self._work + outcome.work
        self.count(self._temperatures, outcome.sums)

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
