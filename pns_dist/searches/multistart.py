"""Short tabu searches from random states, for small permutations and one-hot groups.

Their optimum often lies in a narrow valley, which a longer search is no likelier to end in.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pns_dist.kernels.constrained.landscapes import CompoundLandscape
from pns_dist.kernels.constrained.population import CompoundJumpPopulation
from pns_dist.kernels.specs import FlipTabu
from pns_dist.searches.common.context import Allotment, SearchContext
from pns_dist.searches.common.population_search import PopulationSearch
from pns_dist.searches.common.population_tasks import Ensemble, Temper
from pns_dist.workers.task import Outcome, Task
from pns_dist.workers.worker import Worker

# Set by hand on QAPLIB and on QPLIB's semi-assignments.
MOST_CHOICES, TENURE = 64, 24
STEPS = 20, 20, 40, 80
"""A start has one of these numbers of steps for each choice."""


@dataclass(frozen=True, kw_only=True)
class Restart(Task):
    """`length` is the work of one step for each choice."""

    kernel: FlipTabu
    temperature: float
    length: int

    def run(self, worker: Worker) -> Outcome:
        random, total = np.random.default_rng(self.seed), Outcome(work=0, steps=0, best=None)
        while (
            total.work < self.work and total.complete and not (total.best and total.best.energy <= self.goal)
        ):
            outcome = Temper(
                kernel=self.kernel,
                ensemble=Ensemble.of(worker.landscape.fresh_states(1, random)),
                temperatures=np.array([self.temperature]),
                work=min(int(random.choice(STEPS)) * self.length, self.work),
                seed=random.bit_generator.random_raw(),
                record=total.best.energy if total.best else self.record,
                goal=self.goal,
                key=self.key,
            ).run(worker)
            total.work, total.steps = total.work + outcome.work, total.steps + outcome.steps
            total.best, total.complete = outcome.best or total.best, outcome.complete
        return total


class Multistart(PopulationSearch):
    method = "multistart"
    least_weight = 0.2  # it is a lottery, whose past draws say little of the next

    def __init__(self, context: SearchContext, space: CompoundLandscape) -> None:
        super().__init__(context, FlipTabu(TENURE), 1)
        self._length = space.choices * CompoundJumpPopulation.step_work(space)

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Multistart"]:
        settings, space = context.settings, context.landscape
        if settings.kernel != "auto" or settings.temperatures or not isinstance(space, CompoundLandscape):
            return []
        return [cls(context, space)] if space.choices <= MOST_CHOICES and not space.has_rows else []

    def plan(self, allotment: Allotment) -> Sequence[Restart]:
        terms: dict[str, Any] = {
            "kernel": self.kernel,
            "temperature": self.context.span.cold,
            "length": self._length,
        }
        return [
            Restart(**terms, **allotment.terms(key=(self.name, block))) for block in range(allotment.blocks)
        ]

    def learn(
        self, tasks: Sequence[Restart], outcomes: Sequence[Outcome | None], allotment: Allotment
    ) -> None:
        """Every start is a fresh one."""
