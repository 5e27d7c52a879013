"""One short anneal, whose local minima give the other searches their temperatures and their first states."""

from collections.abc import Sequence

import numpy as np

from pns_dist.kernels.metropolis.multispin_layout import bonds_of
from pns_dist.searches.common.context import Allotment, SearchContext
from pns_dist.searches.common.population_search import PopulationSearch, chosen_kernel
from pns_dist.searches.common.population_tasks import Anneal, Ensemble, Explored
from pns_dist.searches.common.search import RungSums
from pns_dist.searches.common.temperatures import first_guess
from pns_dist.workers.task import Task

SWEEPS = 8


class Pilot(PopulationSearch):
    method = "annealing"

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Pilot"]:
        return (
            [] if context.settings.temperatures or context.is_huge else [cls(context, chosen_kernel(context))]
        )

    def warm_ups(self) -> Sequence[Task]:
        if self.context.is_compound or self.context.landscape.derived(bonds_of):
            self.context.probe.costs(self.context.best.state)  # a kernel that only the coordinator calls
        return super().warm_ups()

    def most_blocks(self) -> float:
        return 0 if self.context.surveyed else 1

    def insists(self, own: int, elapsed: int) -> bool:
        return True

    def plan(self, allotment: Allotment) -> Sequence[Anneal]:
        states, work = self.context.fresh(self.replicas, 0), SWEEPS * self.sweep_work
        hot, cold = first_guess(self.context.probe, states[0])
        terms = allotment.terms(work=work, key=(self.name, 0), crossover=self.crossover(work / 10))
        return [Anneal(kernel=self.kernel, ensemble=Ensemble.of(states), hot=hot, cold=cold, **terms)]

    def learn(
        self, tasks: Sequence[Anneal], outcomes: Sequence[Explored | None], allotment: Allotment
    ) -> RungSums | None:
        [task], [outcome] = tasks, outcomes
        if not (outcome and outcome.complete):
            return None
        self.context.minima = outcome.ensemble.states
        self.context.survey()
        return RungSums(np.array([task.hot]), outcome.sums)
