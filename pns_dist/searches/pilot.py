"""One short anneal, whose local minima give the other searches their temperatures and their first states."""

from collections.abc import Sequence

import numpy as np

from pns_dist.engine.progress import Reading
from pns_dist.searches.common.context import Grant, Scene
from pns_dist.searches.common.population_search import Populated, chosen_kernel
from pns_dist.searches.common.population_tasks import Anneal, Ensemble, Explored
from pns_dist.searches.common.temperatures import first_guess
from pns_dist.workers.task import Task

SWEEPS = 8


class Pilot(Populated):
    method = "annealing"

    @classmethod
    def entries(cls, scene: Scene) -> Sequence["Pilot"]:
        return [] if scene.settings.temperatures or scene.is_huge else [cls(scene, chosen_kernel(scene))]

    def warm_ups(self) -> Sequence[Task]:
        if self.scene.is_compound or self.scene.landscape.bonds:
            self.scene.probe.costs(self.scene.best.state)  # a kernel that only the coordinator calls
        return super().warm_ups()

    def most_blocks(self) -> float:
        return 0 if self.scene.surveyed else 1

    def insists(self, own: int, elapsed: int) -> bool:
        return True

    def plan(self, grant: Grant) -> Sequence[Anneal]:
        states, work = self.scene.fresh(self.replicas, 0), SWEEPS * self.sweep_work
        hot, cold = first_guess(self.scene.probe, states[0])
        terms = grant.terms(work=work, key=(self.name, 0), crossover=self.crossover(work / 10))
        return [Anneal(kernel=self.kernel, ensemble=Ensemble.of(states), hot=hot, cold=cold, **terms)]

    def learn(
        self, tasks: Sequence[Anneal], outcomes: Sequence[Explored | None], grant: Grant
    ) -> Reading | None:
        [task], [outcome] = tasks, outcomes
        if not (outcome and outcome.complete):
            return None
        self.scene.minima = outcome.ensemble.states
        self.scene.survey()
        return Reading(np.array([task.hot]), outcome.sums)
