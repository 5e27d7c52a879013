"""Long anneals of single replicas, each swept by several cores of a node.

On a huge sparse problem the energy is an average over the whole graph. So replicas hardly differ, selection
among them gains nothing, and only a slower anneal pays.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.models import WORST
from pns_dist.kernels.metropolis.multispin_layout import bonds_of
from pns_dist.kernels.metropolis.single_replica import works_of
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.problems.memory import require_memory
from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.episodes import Episode
from pns_dist.searches.common.population_tasks import CompileProbe
from pns_dist.searches.common.search import Allotment, Search
from pns_dist.searches.common.temperatures import first_guess
from pns_dist.searches.single_replica.tasks import Cool, Cooled
from pns_dist.workers.task import Task

# These, and the figures in `_new_episode`, were set by hand on generated lattices and random graphs of 50,000
# to 1,000,000 variables, with unit and Gaussian weights.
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


class Descent(NamedTuple):
    """One replica.

    Attributes:
        state, episode: Where it is.
        reheated: Whether this episode began from the run's best state.
        spent, unquenched: The work of this episode, and that since it last reported a state.
        longest: The work of its longest episode that has ended.
    """

    state: Array
    episode: Episode
    reheated: bool = False
    spent: int = 0
    unquenched: int = 0
    longest: int = 0


class SingleReplicaAnnealing(Search):
    method = "deep"

    def __init__(self, context: SearchContext) -> None:
        landscape, (scan_work, flip_work) = context.landscape, works_of(context.landscape)
        super().__init__(
            context, "metropolis", scan_work + int(USUAL_ACCEPTANCE * landscape.size * flip_work)
        )
        self.least_weight = 0.2 if context.is_huge else 0.04
        self.most_cores = max(landscape.size // VARIABLES_A_CORE, 1)
        fields = 2 * landscape.size * np.dtype(landscape.cost_type).itemsize  # with a copy to quench
        require_memory(
            fields + landscape.size * -(-context.settings.blocks // self.most_cores), "a deep search"
        )
        self._descents: dict[int, Descent] = {}
        self._planned: dict[int, Descent] = {}
        self._unaided = WORST  # the lowest energy reached from no warm start

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["SingleReplicaAnnealing"]:
        landscape = context.landscape
        rivals_lanes = (
            context.is_automatic and landscape.colours is not None and not landscape.derived(bonds_of)
        )
        return [cls(context)] if context.is_huge or rivals_lanes else []

    def warm_ups(self) -> Sequence[Task]:
        return [
            CompileProbe(),
            Cool(state=np.zeros(0, np.uint8), leg=Episode(1, 1, 1).leg(1, 1), quench=False),
        ]

    def most_blocks(self) -> float:
        return math.inf if self.context.knows_temperatures else self.context.is_huge

    def unfinished_work(self) -> float:
        return sum(descent.spent for descent in self._descents.values())

    def plan(self, allotment: Allotment) -> Cool:
        block, cores = allotment.block, min(allotment.cores, self.most_cores)
        descent, horizon = self._descents.get(block), allotment.horizon * cores
        if descent is None or descent.episode.has_ended:
            descent = self._new_episode(descent, block, horizon, allotment.patient)
        self._planned[block], leg = (
            descent,
            descent.episode.leg(max(cores * allotment.work, self.sweep_work), horizon),
        )
        quench = leg.after.has_ended or descent.unquenched + leg.work >= QUENCH_EVERY * self.sweep_work
        terms = allotment.terms(work=leg.work, key=(self.name, block), cores=cores)
        return Cool(state=descent.state, leg=leg, quench=quench, **terms)

    def learn(self, task: Cool, outcome: Cooled, allotment: Allotment) -> None:
        _, _, reheated, spent, unquenched, longest = self._planned.pop(allotment.block)
        spent, unquenched = spent + task.work, 0 if task.quench else unquenched + task.work
        if outcome.best and not reheated:
            self._unaided = min(self._unaided, outcome.best.energy)
        if task.leg.after.has_ended:
            spent, longest = 0, max(spent, longest)
            if not self.context.knows_temperatures:
                self.context.measure_span()
            elif outcome.minimum:
                self.context.add_minima([outcome.minimum])
        self._descents[allotment.block] = Descent(
            outcome.state, task.leg.after, reheated, spent, unquenched, longest
        )
        self.count(np.array([task.leg.before.temperature]), outcome.sums)

    def save(self) -> dict[str, Any]:
        descents = {
            str(block): each._asdict() | {"episode": each.episode._asdict()}
            for block, each in self._descents.items()
        }
        return {"descents": descents, "unaided": self._unaided}

    def load(self, saved: dict[str, Any]) -> None:
        self._unaided = saved["unaided"]
        for block, descent in saved["descents"].items():
            self._descents[int(block)] = Descent(**descent | {"episode": Episode(**descent["episode"])})

    def _new_episode(self, last: Descent | None, block: int, horizon: float, patient: bool) -> Descent:
        """An anneal that is no longer than the last could not beat it, so it reheats the best state instead.

        So do every other one and the last, until the warm starts have been matched unaided.
        """
        context = self.context
        state = last.state if last else context.fresh_states(1, block)[0]
        if not context.knows_temperatures:
            return Descent(
                state,
                Episode(*first_guess(context.probe, state), PILOT_SWEEPS * self.sweep_work, linear=True),
            )
        # Where costs are of many sizes, the dearest variables freeze well above the typical one.
        hot = context.span.hot * min(max(0.33 * math.sqrt(context.span.hot / context.span.cold), 0.75), 1.2)
        longest = (
            last.longest
            if last
            else max((each.longest for each in self._descents.values()), default=0) // GROWTH
        )
        length = max(int(FIRST_SWEEPS * STAGGER ** (block % 12)) * self.sweep_work, GROWTH * longest)
        if patient and horizon > length:
            length = int(horizon / PATIENT_GROWTH ** int(math.log(horizon / length, PATIENT_GROWTH)))
        episode = Episode(
            hot, min(hot / 8, context.span.cold), length, fitted=horizon < 2 * length, linear=True
        )
        is_turn = episode.fitted or not (last and last.reheated)
        if horizon < 1.5 * longest or (
            is_turn and any(start.energy < self._unaided for start in context.warm_starts)
        ):
            return Descent(
                context.best.state,
                episode._replace(hot=REHEATING * hot, hub_exponent=0),
                True,
                longest=longest,
            )
        return Descent(state, episode, longest=longest)
