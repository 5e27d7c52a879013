"""Long anneals of single replicas, each swept by the cores of a node. On a huge sparse problem the energy
averages over the graph, so replicas hardly differ, and only depth pays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import WORST
from pns_dist.kernels.metropolis.single_replica import works_of
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.problems.memory import require_memory
from pns_dist.searches.common.context import Allotment, SearchContext
from pns_dist.searches.common.episodes import Episode, Leg
from pns_dist.searches.common.population_search import finished
from pns_dist.searches.common.search import RungSums, Search
from pns_dist.searches.common.temperatures import Span, first_guess
from pns_dist.searches.single_replica.tasks import Cool, Cooled
from pns_dist.workers.task import Task

# These, and the figures in `single_replica_range`, were set by hand on generated lattices and random graphs
# of 50,000 to 1,000,000 variables, with unit and Gaussian weights.
USUAL_ACCEPTANCE = 0.03
PILOT_SWEEPS, FIRST_SWEEPS = 24, 150
GROWTH, PATIENT_GROWTH = 3, 12
"""An episode is so many times longer than the last. If only the end counts, the early ones are insurance."""
STAGGER = 1.5
"""Each further replica begins with a longer episode, so that the right length need not wait for the
others."""
QUENCH_EVERY = 600
"""In sweeps. Reporting a better state costs the coordinator as much as some fifty."""
REHEATING = 0.6
VARIABLES_A_CORE = 2**14
"""With fewer, the threads would spend their time on waiting for each other."""


@dataclass
class Descent:
    """One replica, whose longest episode took `length`. This one has `spent` so much, `unquenched` of it
    since it last reported, and was `reheated` if it began from the run's best state."""

    state: Array
    length: int
    episode: Episode | None = None
    spent: int = 0
    unquenched: int = 0
    reheated: bool = False

    def save(self) -> dict[str, Any]:
        return {
            "state": self.state,
            "length": self.length,
            "episode": self.episode and self.episode.save(),
            "spent": self.spent,
            "unquenched": self.unquenched,
            "reheated": self.reheated,
        }

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Descent":
        episode = saved["episode"] and Episode.load(saved["episode"])
        progress = saved["spent"], saved["unquenched"], saved["reheated"]
        return cls(saved["state"], saved["length"], episode, *progress)


class Deep(Search):
    method = "deep"

    def __init__(self, context: SearchContext) -> None:
        super().__init__(context, "metropolis", sweep_work_of(context.landscape))
        self.least_weight = 0.3 if context.is_huge else 0.04
        self.most_cores = max(context.landscape.size // VARIABLES_A_CORE, 1)
        landscape, blocks = context.landscape, context.settings.blocks
        fields = 2 * landscape.size * np.dtype(landscape.cost_type).itemsize  # with a copy to quench
        require_memory(fields + landscape.size * -(-blocks // self.most_cores), "a deep search")
        self._descents: list[Descent] = []
        self._legs: list[Leg] = []
        self._unaided = WORST  # the lowest energy reached from no warm start

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Deep"]:
        return [cls(context)] if context.goes_deep else []

    def warm_ups(self) -> Sequence[Task]:
        return [Cool(state=np.zeros(0, np.uint8), hot=1, cold=1, quench=False)]

    def most_blocks(self) -> float:
        return math.inf if self.context.surveyed else self.most_cores * self.context.is_huge

    def insists(self, own: int, elapsed: int) -> bool:
        """Until it has ended an anneal that the other searches can be judged by."""
        first_lasts = not self._descents or self._descents[0].length < FIRST_SWEEPS * self.sweep_work // 2
        return self.context.is_huge and first_lasts and own < 3 * FIRST_SWEEPS * self.sweep_work

    def plan(self, allotment: Allotment) -> Sequence[Cool]:
        cores = min(allotment.cores, self.most_cores)
        count = max(allotment.blocks // cores, 1) if self.context.surveyed else 1
        while len(self._descents) < count:
            length = self._descents[0].length // GROWTH if self._descents else 0
            self._descents.append(Descent(self.context.fresh(1, len(self._descents))[0], length))
        tasks, self._legs = [], []
        for number, descent in enumerate(self._descents[:count]):
            horizon = sum(allotment.horizon(number * cores + core) for core in range(cores))
            if descent.episode is None:
                self._begin(descent, number, horizon, allotment.patient)
            assert descent.episode is not None
            self._legs.append(
                leg := descent.episode.leg(max(cores * allotment.work, self.sweep_work), horizon)
            )
            quench = not leg.after or descent.unquenched + leg.work >= QUENCH_EVERY * self.sweep_work
            terms = allotment.terms(work=leg.work, key=(self.name, number), cores=cores)
            tasks.append(Cool(state=descent.state, hot=leg.hot, cold=leg.cold, quench=quench, **terms))
        return tasks

    def learn(
        self, tasks: Sequence[Cool], outcomes: Sequence[Cooled | None], allotment: Allotment
    ) -> RungSums | None:
        for descent, leg, task, outcome in finished(self._descents, self._legs, tasks, outcomes):
            descent.state, descent.episode, descent.spent = outcome.state, leg.after, descent.spent + leg.work
            descent.unquenched = 0 if task.quench else descent.unquenched + leg.work
            if outcome.best and not descent.reheated:
                self._unaided = min(self._unaided, outcome.best.energy)
            if not leg.after:
                descent.length, descent.spent = max(descent.spent, descent.length), 0
                self.context.depth = max(self.context.depth, descent.length)
                if not self.context.surveyed:
                    self.context.survey()
        return RungSums(np.array([tasks[0].hot]), outcomes[0].sums) if outcomes[0] else None

    def save(self) -> dict[str, Any]:
        return {"descents": [descent.save() for descent in self._descents], "unaided": self._unaided}

    def load(self, saved: dict[str, Any]) -> None:
        self._descents, self._unaided = list(map(Descent.load, saved["descents"])), saved["unaided"]

    def _begin(self, descent: Descent, number: int, horizon: float, patient: bool) -> None:
        """An anneal that is no longer than the last could not beat it, so it reheats the best state instead.

        So do every other one and the last, until the warm starts have been matched unaided.
        """
        context = self.context
        if not context.surveyed:
            hot, cold = first_guess(context.probe, descent.state)
            descent.episode = Episode(hot, cold, PILOT_SWEEPS * self.sweep_work, linear=True)
            return
        hot, cold = single_replica_range(context.span)
        length = max(int(FIRST_SWEEPS * STAGGER ** (number % 12)) * self.sweep_work, GROWTH * descent.length)
        if patient and horizon > length:
            length = int(horizon / PATIENT_GROWTH ** int(math.log(horizon / length, PATIENT_GROWTH)))
        last = horizon < 2 * length
        aided = any(start.energy < self._unaided for start in context.warm) and (last or not descent.reheated)
        descent.reheated = aided or horizon < 1.5 * descent.length
        if descent.reheated:
            descent.state, hot = context.best.state, REHEATING * hot
        descent.episode = Episode(hot, cold, length, last, linear=True)


def sweep_work_of(landscape: Landscape) -> int:
    scan_work, flip_work = works_of(landscape)
    return scan_work + int(USUAL_ACCEPTANCE * landscape.size * flip_work)


def single_replica_range(span: Span) -> tuple[float, float]:
    """Where costs are of many sizes, the dearest variables freeze well above the typical one."""
    hot = span.hot * span.hub_heat * min(max(0.33 * math.sqrt(span.hot / span.cold), 0.75), 1.2)
    return hot, min(hot / 8, span.cold)
