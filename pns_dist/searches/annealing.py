"""Population annealing, in episodes that grow while they set records."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pns_dist.kernels.constrained.moves import INFEASIBLE
from pns_dist.kernels.landscapes.models import WORST
from pns_dist.kernels.metropolis.multispin_layout import bonds_of
from pns_dist.searches.common.context import Allotment, SearchContext
from pns_dist.searches.common.episodes import Episode, Leg, luby
from pns_dist.searches.common.population_search import PopulationSearch, chosen_kernel, finished
from pns_dist.searches.common.population_tasks import Anneal, Ensemble, Explored
from pns_dist.searches.common.search import RungSums
from pns_dist.searches.common.temperatures import Span

# These, and the figures in `ends_of` and `_selection`, were set by hand on Gset, K2000 and Palubeckis's
# instances.
SHORTEST_EPISODE, FEWEST_SWEEPS = 1_000_000, 32
CROSSOVER_SHARE = 0.1
CROWDED_RANGE = 7
"""The hot end over the cold end, for a model that freezes all at once."""
YOUTH_SWEEPS, YOUTH_SHARE = 600, 0.85
"""Annealing has most of the work for its first sweeps, as its first episodes are too short to judge it by."""
STAGGER = 6
"""Further blocks begin up to so many doublings ahead, so that the right length need not wait for the
others."""
STRETCH = 2.5
"""An episode takes all the time that is left, if that is less than so many times its length."""
REHEATING = 0.4
"""A warm start is heated this far from the cold end towards the hot, which loosens it without melting it."""
MULTISPIN_HEAT, MULTISPIN_SELECTION = 0.85, 0.6
"""Factors on the hot end and on selection, fitted on Gset's small graphs and on generated ones like them."""
MULTISPIN_LEG = 3_000_000
"""A first episode is then one task."""


@dataclass
class Island:
    """A population. Its episodes have doubled `level` times, and the last `misses` of them set no record."""

    ensemble: Ensemble
    level: int
    misses: int = 0
    to_beat: int = WORST
    episodes: int = 0
    episode: Episode | None = None

    def save(self) -> dict[str, Any]:
        return {
            "ensemble": self.ensemble.save(),
            "level": self.level,
            "misses": self.misses,
            "to_beat": self.to_beat,
            "episodes": self.episodes,
            "episode": self.episode and self.episode.save(),
        }

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Island":
        counts = saved["level"], saved["misses"], saved["to_beat"], saved["episodes"]
        return cls(
            Ensemble.load(saved["ensemble"]), *counts, saved["episode"] and Episode.load(saved["episode"])
        )


class Annealing(PopulationSearch):
    method = "annealing"
    least_weight = 0.3  # an episode shows nothing until it ends, and the longest pay best

    def __init__(self, context: SearchContext) -> None:
        super().__init__(context, chosen_kernel(context))
        self._islands: list[Island] = []
        self._legs: list[Leg] = []
        self._unaided = WORST  # the lowest energy reached from no warm start

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Annealing"]:
        unsuited = context.settings.temperatures or context.is_huge or chosen_kernel(context).rejection_free
        return [] if unsuited else [cls(context)]

    def insists(self, own: int, elapsed: int) -> bool:
        feasible = self.context.best.energy < INFEASIBLE  # until then, the steady chains do better
        return feasible and own < min(
            YOUTH_SWEEPS * self.sweep_work, YOUTH_SHARE * (elapsed + 4 * SHORTEST_EPISODE)
        )

    def plan(self, allotment: Allotment) -> Sequence[Anneal]:
        while len(self._islands) < allotment.blocks:
            states = self.context.starts(self.replicas, len(self._islands))
            level = self._islands[0].level + len(self._islands) // 2 % STAGGER if self._islands else 0
            self._islands.append(Island(Ensemble.of(states), level))
        tasks, self._legs, selection = [], [], _selection(self.context.span)
        shortest = self.sweep_work
        if self.context.landscape.derived(bonds_of):
            selection, shortest = MULTISPIN_SELECTION * selection, max(shortest, MULTISPIN_LEG)
        for number, island in enumerate(self._islands[: allotment.blocks]):
            ensemble, episode, horizon = island.ensemble, island.episode, allotment.horizon(number)
            if episode is None:
                ensemble, episode = self._begin(island, number, horizon)
            self._legs.append(leg := episode.leg(max(allotment.work, shortest), horizon))
            crossing = 0 if leg.after else CROSSOVER_SHARE * min(self._length(island), 10 * allotment.work)
            terms = allotment.terms(
                work=leg.work, key=(self.name, number), crossover=self.crossover(crossing)
            )
            cooling: dict[str, Any] = {"hot": leg.hot, "cold": leg.cold, "quench": not leg.after}
            if self.context.has_rows and not leg.after and self.context.settings.kernel == "auto":
                cooling["repair"] = min(self._length(island) // 2, 5 * allotment.work)
            tasks.append(
                Anneal(kernel=self.kernel, ensemble=ensemble, selection=selection, **cooling, **terms)
            )
        return tasks

    def learn(
        self, tasks: Sequence[Anneal], outcomes: Sequence[Explored | None], allotment: Allotment
    ) -> RungSums | None:
        record = min([allotment.record, *(each.best.energy for each in outcomes if each and each.best)])
        for island, leg, outcome in finished(self._islands, self._legs, outcomes):
            if not self._reheats(island) and outcome.complete:
                self._unaided = min(self._unaided, int(outcome.merits.min()))
            island.ensemble, island.episode = outcome.ensemble, leg.after
            if not leg.after:
                self._end(island, record)
        return RungSums(np.array([tasks[0].hot]), outcomes[0].sums) if outcomes[0] else None

    def save(self) -> dict[str, Any]:
        return {"islands": [island.save() for island in self._islands], "unaided": self._unaided}

    def load(self, saved: dict[str, Any]) -> None:
        self._islands, self._unaided = list(map(Island.load, saved["islands"])), saved["unaided"]

    def _length(self, island: Island) -> int:
        doublings = round(math.log2(max(SHORTEST_EPISODE / self.sweep_work / FEWEST_SWEEPS, 1)))
        return FEWEST_SWEEPS * self.sweep_work * 2 ** (doublings + island.level) * luby(island.misses + 1)

    def _reheats(self, island: Island) -> bool:
        """Every other episode starts from the warm starts, until they have been matched unaided."""
        return island.episodes % 2 == 0 and any(start.energy < self._unaided for start in self.context.warm)

    def _begin(self, island: Island, number: int, horizon: float) -> tuple[Ensemble, Episode]:
        states, (hot, cold) = island.ensemble.states, ends_of(self.context.span, island.misses)
        if self.context.landscape.derived(bonds_of):
            hot, cold = ends_of(self.context.span, 0)  # no coefficient is outsize
            hot *= MULTISPIN_HEAT
            if island.episodes:  # that is too cool to forget the last episode's valley
                states = self.context.fresh(self.replicas, island.episodes << 32 | number)
        if self._reheats(island):
            starts = [self.context.best, *self.context.warm]
            places = range(number * self.replicas, (number + 1) * self.replicas)
            states = np.array([starts[place % len(starts)].state for place in places])
            hot = cold * (hot / cold) ** REHEATING
        length = self._length(island)
        ensemble = Ensemble.of(states)._replace(row_weights=island.ensemble.row_weights)
        return ensemble, Episode(hot, cold, length, last=horizon < STRETCH * length)

    def _end(self, island: Island, record: int) -> None:
        if record < island.to_beat:
            island.level, island.misses = island.level + luby(island.misses + 1).bit_length(), 0
        else:
            island.misses += 1
        island.episodes, island.to_beat = island.episodes + 1, record
        self.context.survey()


def ends_of(span: Span, misses: int) -> tuple[float, float]:
    """With many neighbours a variable sees a mean field, and the state freezes all at once, early in the
    span. With few, it goes on mending piece by piece to the end."""
    hot = span.hot * span.hub_heat * (0.75 + 0.35 * span.crowding)
    cold = min(span.cold * (hot / CROWDED_RANGE / span.cold) ** span.crowding, hot / 2)
    if misses % 4 == 2:  # now and then, reach the variables whose coefficients are outsize or tiny
        return max(span.melting, hot), min(cold, span.cold / 2)
    return hot, cold


def _selection(span: Span) -> float:
    """Where the state freezes all at once, selection must not be hasty."""
    return 1.2 - 0.45 * span.crowding
