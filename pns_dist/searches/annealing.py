"""Population annealing, with one population spread over all of the search's blocks.

Each block anneals an *island* of replicas, and resamples them as it goes. Before every leg it takes in a few
of the best replicas of other islands, which multiply if they are in a better valley. No island waits for
another, and one that falls behind is replaced by a copy of one in front. Replicas of other nodes come in the
same way.

Episodes double in length for as long as they set records. After that their lengths follow Luby's sequence.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.constrained.moves import INFEASIBLE
from pns_dist.kernels.landscapes.models import WORST
from pns_dist.kernels.specs import Multispin
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.episodes import Episode, luby
from pns_dist.searches.common.population_search import PopulationSearch, annealing_kernel, named_kernel
from pns_dist.searches.common.population_tasks import Anneal, Ensemble, Explored
from pns_dist.searches.common.search import Allotment
from pns_dist.searches.common.temperatures import annealing_range
from pns_dist.workers.task import Found

# These were set by hand on Gset, K2000 and Palubeckis's instances, unless they say otherwise.
SHORTEST_EPISODE, FEWEST_SWEEPS, MOST_SWEEPS = 1_000_000, 32, 2**17
REPAIR_SHARE = 0.5
WIDE_EVERY = 4
"""Of so many episodes that set no record, one spans enough to reach variables with outsize or tiny
coefficients."""
YOUTH_SWEEPS, YOUTH_WEIGHT = 600, 12
"""Annealing has this weight for its first sweeps, as its first episodes are too short to judge it by."""
STRETCH, PATIENT_STRETCH = 2.5, 12
"""An episode takes all the time that is left, if that is less than so many times its length. The second holds
while longer episodes still do better, in a run that only its time limit can end."""
REHEATING = 0.4
"""A warm start is heated this far from the cold end towards the hot, which loosens it without melting it."""
MULTISPIN_HEAT, MULTISPIN_SELECTION = 0.85, 0.75
"""The multi-spin kernel's factor on the hot end, and its selection. Fitted on Gset and on fresh graphs like
it."""
LONG_EPISODE = 250
"""In an episode of more multi-spin sweeps than this, the energies are counted half as often."""
MIGRANTS, DONORS = 1 / 8, 4
"""Before a leg, this share of an island is replaced by the best replicas of the lowest of so many others. On
G63, shares of 1/32 to 3/8 from 4 or 15 others all did as well as resampling the whole population."""
NEAR, NEAR_ABROAD = 0.08, 0.25
"""Replicas migrate only between temperatures whose logarithms differ by less than the first. Those of another
node have been on their way for longer, and may differ by the second."""


class Island(NamedTuple):
    """A block's replicas, and how far they have come in the episode of this `number`.

    `ranking` lists their slots from the lowest energy up, and `lowest` is that energy.
    """

    ensemble: Ensemble
    episode: Episode
    number: int
    ranking: Array = np.zeros(0, np.int64)
    lowest: int = WORST

    @property
    def position(self) -> float:
        return self.number + self.episode.progress

    def save(self) -> list[Any]:
        return [self.ensemble._asdict(), self.episode._asdict(), *self[2:]]

    @classmethod
    def load(cls, saved: list[Any]) -> "Island":
        return cls(Ensemble(**saved[0]), Episode(**saved[1]), *saved[2:])


class Annealing(PopulationSearch):
    """So many `_episodes` have ended. Their lengths have doubled `_level` times, and the last `_misses` of
    them did not go below the one before."""

    method = "annealing"
    least_weight = 0.3  # the longest episodes pay best, and they come last

    def __init__(self, context: SearchContext) -> None:
        super().__init__(context, annealing_kernel(context))
        self._islands: dict[int, Island] = {}
        self._visitors: Island | None = None
        self._episodes = self._level = self._misses = self._spent = self._unfinished = 0
        self._record = self._to_beat = WORST  # its lowest energy now, and when an episode last ended
        self._unaided = WORST  # the lowest that it has reached from no warm start
        self._migrants = math.ceil(MIGRANTS * self.replicas)

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Annealing"]:
        return (
            []
            if context.settings.temperatures or context.is_huge or named_kernel(context)
            else [cls(context)]
        )

    def weight(self, speed: float) -> float:
        feasible = self.context.best.energy < INFEASIBLE  # until then, chains at fixed temperatures do better
        young = feasible and self._spent < YOUTH_SWEEPS * self.sweep_work
        return YOUTH_WEIGHT if young else super().weight(speed)

    def unfinished_work(self) -> float:
        return self._unfinished

    def plan(self, allotment: Allotment) -> Anneal:
        island = self._island_for(allotment)
        leg, kernel = island.episode.leg(allotment.work, allotment.horizon), self.kernel
        length, selection = min(leg.before.work, 10 * allotment.work), 1.2 - 0.45 * self.context.span.crowding
        if isinstance(kernel, Multispin):
            long = leg.before.work > LONG_EPISODE * self.sweep_work
            kernel, selection = Multispin(kernel.sweeps * (1 + long)), MULTISPIN_SELECTION
        ends = leg.after.has_ended
        return Anneal(
            kernel=kernel,
            ensemble=island.ensemble,
            migrants=self._migrants_for(island, allotment),
            leg=leg,
            selection=selection,
            repair=int(REPAIR_SHARE * length)
            if ends and self.context.has_rows and self.context.is_automatic
            else 0,
            number=island.number,
            **allotment.terms(work=leg.work, key=(self.name, allotment.block)),
        )

    def learn(self, task: Anneal, outcome: Explored, allotment: Allotment) -> None:
        episode, ranking = task.leg.after, np.argsort(outcome.energies, kind="stable")
        self._islands[allotment.block] = Island(
            outcome.ensemble, episode, task.number, ranking, int(outcome.energies[ranking[0]])
        )
        self._spent += outcome.work // allotment.blocks
        self._unfinished += outcome.work
        self._visitors = None if allotment.block == 0 else self._visitors
        self.count(np.array([task.leg.before.temperature]), outcome.sums)
        self._record = min(self._record, outcome.best.energy if outcome.best else WORST)
        if outcome.complete and episode.has_ended:
            slot = outcome.merits.argmin()
            self._end(task.number, Found(int(outcome.merits[slot]), outcome.ensemble.states[slot]))

    def news(self) -> Island | None:
        island = self._islands.get(0)
        if island is None or island.episode.has_ended:
            return None
        return island._replace(
            ensemble=island.ensemble.chosen(island.ranking[: self._migrants]),
            ranking=np.arange(self._migrants),
        )

    def hear(self, news: Island) -> None:
        self._visitors = news

    def save(self) -> dict[str, Any]:
        return {
            "islands": {str(block): island.save() for block, island in self._islands.items()},
            "counts": [self._episodes, self._level, self._misses, self._spent, self._unfinished],
            "records": [self._record, self._to_beat, self._unaided],
        }

    def load(self, saved: dict[str, Any]) -> None:
        self._islands = {int(block): Island.load(island) for block, island in saved["islands"].items()}
        self._episodes, self._level, self._misses, self._spent, self._unfinished = saved["counts"]
        self._record, self._to_beat, self._unaided = saved["records"]

    def _island_for(self, allotment: Allotment) -> Island:
        """The block's own, or a new one. If that is over two legs behind another, a copy of that one."""
        own = self._islands.get(allotment.block)
        if own is None or own.episode.has_ended or own.number < self._episodes - 1:
            own = self._new_island(allotment, own)
        leg = own.episode.leg(allotment.work, allotment.horizon)
        reach = own.position + 2.5 * (leg.after.progress - leg.before.progress)
        ahead = [
            each for each in self._islands.values() if each.position > reach and not each.episode.has_ended
        ]
        return ahead[allotment.block % len(ahead)] if ahead else own

    def _new_island(self, allotment: Allotment, last: Island | None) -> Island:
        context, block, (hot, cold) = self.context, allotment.block, annealing_range(self.context.span)
        if isinstance(self.kernel, Multispin):
            hot *= MULTISPIN_HEAT
        elif self._misses % WIDE_EVERY == 2:
            hot, cold = max(context.span.melting, hot), min(cold, context.span.cold / 2)
        if reheats := self._reheats(self._episodes):
            starts, hot = [context.best, *context.warm_starts], cold * (hot / cold) ** REHEATING
            places = range(block * self.replicas, (block + 1) * self.replicas)
            states = np.array([starts[place % len(starts)].state for place in places])
        elif last is None:
            states = context.first_states(self.replicas, block)
        elif isinstance(self.kernel, Multispin):  # the hot end is too cool to forget the last valley
            states = context.fresh_states(self.replicas, self._episodes << 32 | block)
        else:
            states = last.ensemble.states
        ensemble = Ensemble.of(states)
        ensemble = ensemble._replace(row_weights=last.ensemble.row_weights) if last else ensemble
        episode = self._new_episode(hot, cold, allotment)
        return Island(ensemble, episode._replace(hub_exponent=0) if reheats else episode, self._episodes)

    def _new_episode(self, hot: float, cold: float, allotment: Allotment) -> Episode:
        shortest, longest = FEWEST_SWEEPS * self.sweep_work, MOST_SWEEPS * self.sweep_work
        doublings = round(math.log2(max(SHORTEST_EPISODE * allotment.cores / shortest, 1)))
        length = min(shortest * 2 ** (doublings + self._level) * luby(self._misses + 1), longest)
        stretch = PATIENT_STRETCH if allotment.patient and self._misses <= 1 else STRETCH
        if allotment.horizon < min(stretch * length, STRETCH * longest):
            return Episode(hot, cold, int(allotment.horizon) + 1, fitted=True)
        return Episode(hot, cold, length)

    def _reheats(self, number: int) -> bool:
        """Every other episode starts from the warm starts, until they have been matched unaided."""
        return number % 2 == 0 and any(start.energy < self._unaided for start in self.context.warm_starts)

    def _migrants_for(self, island: Island, allotment: Allotment) -> tuple[Ensemble, Array] | None:
        """The best replicas of another node, or of the lowest of a few islands; and the slots of this one's
        worst."""

        def is_near(other: Island, reach: float) -> bool:
            gap = abs(math.log(other.episode.temperature / island.episode.temperature))
            return other is not island and gap < reach and not other.episode.has_ended

        if not island.episode.progress:
            return None
        donor = self._visitors if allotment.block == 0 else None
        if donor is None or not is_near(donor, NEAR_ABROAD):
            islands = [*self._islands.values()]
            drawn = (islands[place] for place in allotment.random.permutation(len(islands))[:DONORS])
            donor = min(
                (other for other in drawn if is_near(other, NEAR)),
                key=lambda other: other.lowest,
                default=None,
            )
        return donor and (
            donor.ensemble.chosen(donor.ranking[: self._migrants]),
            island.ranking[-self._migrants :],
        )

    def _end(self, number: int, minimum: Found) -> None:
        """One block has ended an episode. The first to do so ends it for all, but any can set its record."""
        if not self._reheats(number):
            self._unaided = min(self._unaided, minimum.energy)
        if number == self._episodes:
            self._episodes, self._misses, self._unfinished = number + 1, self._misses + 1, 0
        if self._record < self._to_beat and self._misses:
            self._level, self._misses = self._level + luby(self._misses).bit_length(), 0
        self._to_beat = self._record
        self.context.add_minima([minimum])
        self.context.measure_span()
