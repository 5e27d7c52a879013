"""One short anneal, whose local minima give the other searches their temperatures and their first states."""

from collections.abc import Sequence

import numpy as np

from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.episodes import Leg
from pns_dist.searches.common.population_search import PopulationSearch, annealing_kernel, named_kernel
from pns_dist.searches.common.population_tasks import Anneal, CompileProbe, Ensemble, Explored
from pns_dist.searches.common.search import Allotment
from pns_dist.searches.common.temperatures import first_guess
from pns_dist.workers.task import Task

SWEEPS = 8  # set by hand


class Pilot(PopulationSearch):
    method = "annealing"

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Pilot"]:
        if context.settings.temperatures or context.is_huge:
            return []
        return [cls(context, named_kernel(context) or annealing_kernel(context))]

    def warm_ups(self) -> Sequence[Task]:
        return [CompileProbe(), *super().warm_ups()]

    def most_blocks(self) -> float:
        return 0 if self.context.knows_temperatures else 1

    def plan(self, allotment: Allotment) -> Anneal:
        states, work = self.context.fresh_states(self.replicas, 0), SWEEPS * self.sweep_work
        leg = Leg.whole(*first_guess(self.context.probe, states[0]), work)
        terms = allotment.terms(work=work, key=(self.name, 0))
        return Anneal(kernel=self.kernel, ensemble=Ensemble.of(states), leg=leg, **terms)

    def learn(self, task: Anneal, outcome: Explored, allotment: Allotment) -> None:
        if outcome.complete:
            self.context.pilot_states = outcome.ensemble.states
            self.context.measure_span()
            self.count(np.array([task.leg.before.hot]), outcome.sums)
