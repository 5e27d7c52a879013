"""Genetic renormalisation, for large sparse quadratic models: see `kernels/recombination/breeding.py`.

There, different anneals get different regions right, and a child can take the best of each. `Recombination`
breeds the replicas of its own anneals. `Merging` breeds the results of all the searches on all the nodes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.models import WORST, Sparse
from pns_dist.kernels.recombination.breeding import FRUITLESS, PARENTS, WORK, Brood, breed
from pns_dist.kernels.toolkit.arrays import Array, portable
from pns_dist.kernels.toolkit.randomness import new_stream
from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.elites import Elites, Niches, is_mirrored
from pns_dist.searches.common.episodes import Episode
from pns_dist.searches.common.population_search import PopulationSearch, annealing_kernel
from pns_dist.searches.common.population_tasks import Anneal, Ensemble, Explored
from pns_dist.searches.common.search import Allotment, Search
from pns_dist.searches.common.temperatures import annealing_range
from pns_dist.workers.task import Found, Outcome, Task
from pns_dist.workers.worker import Worker

# Set by hand on lattices, Pegasus graphs and random graphs of 400 to 100,000 variables.
SMALLEST, LARGEST = 300, 2_000_000
"""The variables that it suits. A child cannot be halted, and with more it would take too long."""
MOST_DEGREE = 16
"""With more neighbours, two states seldom differ in separate parts."""
EPOCHS = (100, 12), (400, 24), (1600, 32), (6400, 32), (1600, 32)
"""The sweeps of an epoch's anneal, and how many of its replicas are bred. The last three take turns for ever.
A sweep of the multi-spin kernel counts four times."""
THIN_DEGREE, TRIAL_WEIGHT = 4.5, 12
"""On a thin graph, such as a square lattice, even poor parents give good children, and breeding them is
quick. So the first two epochs are tried only there, and the very first has this weight."""
HEAT, FIRST_PARENTS = 1.5, 6
"""A subproblem's temperatures are so many times the whole's, since clusters are coupled more strongly."""
HUGE_OUTLOOK = 20
"""On a huge problem an epoch is a trial, which only a run so many times as long can afford."""
ARCHIVE, RADIUS, MERGING_WEIGHT = 48, 0.002, 0.15


@dataclass(kw_only=True)
class Bred(Outcome):
    brood: Brood

    def finds(self, keep: int) -> Iterator[Found]:
        for member in np.argsort(self.brood.energies[: self.brood.members], kind="stable")[:keep]:
            yield Found(int(self.brood.energies[member]), self.brood.states[member])

    @property
    def has_stalled(self) -> bool:
        return self.brood.tally[FRUITLESS] >= self.brood.members


@dataclass(frozen=True, kw_only=True)
class Breed(Task):
    """Improve the members of a brood. Subproblems are annealed over the `span` of temperatures."""

    brood: Brood
    span: tuple[float, float]

    def run(self, worker: Worker) -> Bred:
        (states, energies, members, tally), landscape = self.brood, worker.landscape
        brood = Brood(states.copy(), energies.copy(), members, tally.copy())
        breed(
            landscape.model, landscape.linear, brood, self.span, self.work, new_stream(self.seed), worker.halt
        )
        outcome = Bred(
            work=int(brood.tally[WORK]), steps=0, best=None, complete=not worker.halted, brood=brood
        )
        lowest = next(outcome.finds(1))
        outcome.best = lowest if lowest.energy < self.record else None
        return outcome


class Sowing(NamedTuple):
    """An epoch's anneal, so far."""

    ensemble: Ensemble
    episode: Episode


class Recombination(PopulationSearch):
    """Each block goes through *epochs*: it anneals replicas without selection, then breeds the best of
    them."""

    method = "recombination"
    least_weight = 0.15

    def __init__(self, context: SearchContext) -> None:
        super().__init__(context, annealing_kernel(context), 1)
        self._stages: dict[int, Sowing | Brood] = {}
        self._epochs: dict[int, int] = {}

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Recombination"]:
        return [cls(context)] if _suits(context) else []

    def warm_ups(self) -> Sequence[Task]:
        return [*super().warm_ups(), _warm_up(self.context)]

    def most_blocks(self) -> float:
        trial = _recipe(self._epoch_of(0))[0] * self.sweep_work
        too_early = self.context.is_huge and not self._epochs and self.context.outlook < HUGE_OUTLOOK * trial
        return 0 if too_early else super().most_blocks()

    def weight(self, speed: float) -> float:
        return TRIAL_WEIGHT if self._epoch_of(0) == 0 else super().weight(speed)

    def plan(self, allotment: Allotment) -> Task:
        stage = self._stages.get(allotment.block)
        if isinstance(stage, Brood):
            return Breed(brood=stage, span=_span(self.context), **allotment.terms())
        if stage is None:
            number = self._epoch_of(allotment.block)
            states = self.context.fresh_states(self.replicas, number << 32 | 1 << 31 | allotment.block)
            episode = Episode(*annealing_range(self.context.span), _recipe(number)[0] * self.sweep_work)
            stage = Sowing(Ensemble.of(states), episode)
        leg = stage.episode.leg(allotment.work, allotment.horizon / 2)
        terms = allotment.terms(work=leg.work, key=(self.name, allotment.block))
        return Anneal(kernel=self.kernel, ensemble=stage.ensemble, leg=leg, **terms)

    def learn(self, task: Task, outcome: Explored | Bred, allotment: Allotment) -> None:
        block, number = allotment.block, self._epoch_of(allotment.block)
        self._epochs[block] = number
        if isinstance(outcome, Bred):
            self._stages[block] = outcome.brood
            if outcome.has_stalled:
                self.context.add_minima(outcome.finds(1))
                del self._stages[block]
                self._epochs[block] += 1
        elif isinstance(task, Anneal) and not task.leg.after.has_ended:
            self._stages[block] = Sowing(outcome.ensemble, task.leg.after)
        elif outcome.complete:
            best = np.argsort(outcome.energies, kind="stable")[: _recipe(number)[1]]
            self._stages[block] = _new_brood(outcome.ensemble.states[best], outcome.energies[best], best.size)

    def save(self) -> dict[str, Any]:
        def saved(stage: Sowing | Brood | None) -> Any:
            return (
                [part._asdict() for part in stage] if isinstance(stage, Sowing) else stage and stage._asdict()
            )

        return {str(block): [epoch, saved(self._stages.get(block))] for block, epoch in self._epochs.items()}

    def load(self, saved: dict[str, Any]) -> None:
        for block, (epoch, stage) in zip(map(int, saved), saved.values(), strict=True):
            self._epochs[block] = epoch
            if isinstance(stage, dict):
                self._stages[block] = Brood(**stage)
            elif stage:
                self._stages[block] = Sowing(Ensemble(**stage[0]), Episode(**stage[1]))

    def _epoch_of(self, block: int) -> int:
        thin = self.context.landscape.degree < THIN_DEGREE
        return self._epochs.get(block, min(block // 2, 1 + block % 2) if thin else 2)


class Merging(Search):
    """Crosses each new result of an anneal with the best state, and with an archive of earlier results."""

    method = "recombination"

    def __init__(self, context: SearchContext) -> None:
        super().__init__(context, "metropolis", 5 * context.landscape.size)
        self._archive = Elites.none(context)

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Merging"]:
        return [cls(context)] if _suits(context) else []

    @property
    def kernels(self) -> str:
        return "merging"

    def warm_ups(self) -> Sequence[Task]:
        Elites.none(self.context).joined_by(*Elites.none(self.context), Niches(1, 0, 1, False))
        return [_warm_up(self.context)]

    def most_blocks(self) -> float:
        return bool(self.context.unmerged)

    def weight(self, speed: float) -> float:
        """It builds on the others' work, so its speed says nothing."""
        return MERGING_WEIGHT

    def plan(self, allotment: Allotment) -> Breed:
        members = [self.context.best, *self.context.unmerged]
        states = np.concatenate([[found.state for found in members], self._archive.states])
        energies = np.concatenate([[found.energy for found in members], self._archive.energies])
        terms = allotment.terms(record=-WORST, work=4 * allotment.work)
        return Breed(brood=_new_brood(states, energies, len(members)), span=_span(self.context), **terms)

    def learn(self, task: Breed, outcome: Bred, allotment: Allotment) -> None:
        """The archive keeps the results as they came, since their children are much like the best state."""
        states, energies = (part[1 : task.brood.members] for part in task.brood[:2])
        self._archive, merged = (
            self._archive.joined_by(states, energies, self._niches),
            set(map(bytes, states)),
        )
        self.context.unmerged = [found for found in self.context.unmerged if bytes(found.state) not in merged]

    def save(self) -> dict[str, Any]:
        return self._archive._asdict()

    def load(self, saved: dict[str, Any]) -> None:
        self._archive = Elites(**saved)

    @cached_property
    def _niches(self) -> Niches:
        size = self.context.landscape.size
        return Niches(ARCHIVE, int(RADIUS * size), size, is_mirrored(self.context))


def _suits(context: SearchContext) -> bool:
    landscape = context.landscape
    is_sparse = isinstance(landscape.model, Sparse) and landscape.degree <= MOST_DEGREE
    return context.is_automatic and is_sparse and SMALLEST <= landscape.size <= LARGEST


def _recipe(epoch: int) -> tuple[int, int]:
    return EPOCHS[min(epoch, 2 + (epoch - 2) % 3)]


def _span(context: SearchContext) -> tuple[float, float]:
    hot, cold = portable([HEAT * context.span.hot, HEAT * context.span.cold]).tolist()
    return hot, cold


def _new_brood(states: Array, energies: Array, members: int) -> Brood:
    tally = np.zeros(PARENTS + 1)
    tally[PARENTS] = FIRST_PARENTS
    return Brood(states, energies, members, tally)


def _warm_up(context: SearchContext) -> Breed:
    return Breed(brood=_new_brood(context.best.state[None], np.zeros(1, np.int64), 1), span=(1.0, 1.0))
