"""Parallel tempering. A ladder is spread over several blocks if its kernel allows, and further blocks hold
further ladders. Replicas swap within a block as it runs, and between blocks after each round."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.replicas.block import OFFERS, ROUND_TRIPS, SWAPS
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.searches.common.context import Allotment, SearchContext
from pns_dist.searches.common.population_search import PopulationSearch, chosen_kernel, finished
from pns_dist.searches.common.population_tasks import Ensemble, Explored, Temper
from pns_dist.searches.common.search import RungSums
from pns_dist.searches.common.temperatures import geometric, respaced

CROSSOVER_SHARE = 0.03
MOST_GIVEN_RUNGS = 32


class Segment(NamedTuple):
    """The places of one ladder that a block holds."""

    ladder: int
    first: int
    end: int


class Tempering(PopulationSearch):
    """The rungs are respaced whenever each pair has been offered `_patience` swaps, which then doubles."""

    method = "tempering"
    least_weight = 0.15

    def __init__(self, context: SearchContext) -> None:
        super().__init__(context, chosen_kernel(context))
        self._ladders: list[Ensemble] = []
        self._segments: list[Segment] = []
        self._temperatures = np.zeros(0)
        self._swaps, self._offers, self._patience = np.zeros(1), np.zeros(1), 32

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Tempering"]:
        return [] if context.is_huge else [cls(context)]

    def plan(self, allotment: Allotment) -> Sequence[Temper]:
        if not self._temperatures.size:
            self._temperatures = self._first_temperatures()
        rungs, tasks = self._temperatures.size, []
        self._segments = self._divide(allotment.blocks)
        for number, first, end in self._segments:
            if number == len(self._ladders):
                self._ladders.append(Ensemble.of(self.context.starts(self.replicas, number)))
            tasks.append(
                Temper(
                    kernel=self.kernel,
                    ensemble=_segment_of(self._ladders[number], first, end),
                    temperatures=self._temperatures[first:end],
                    ends=(rungs > 1 and first == 0, rungs > 1 and end >= rungs),
                    crossover=self.crossover(CROSSOVER_SHARE * allotment.work),
                    **allotment.terms(key=(self.name, number, first)),
                )
            )
        return tasks

    def learn(
        self, tasks: Sequence[Temper], outcomes: Sequence[Explored | None], allotment: Allotment
    ) -> RungSums:
        sums = np.zeros((ROUND_TRIPS + 1, self._temperatures.size))
        parts: list[list[Ensemble]] = [[] for _ in range(self._segments[-1].ladder + 1)]
        for segment, task, outcome in zip(self._segments, tasks, outcomes, strict=True):
            parts[segment.ladder].append((outcome or task).ensemble)
        for (_, first, end), outcome in finished(self._segments, outcomes):
            sums[:, first:end] += outcome.sums
        sums[ROUND_TRIPS, 0] = sums[ROUND_TRIPS].sum()
        ladders = list(map(_joined, parts))
        complete = [outcome.energies for outcome in outcomes if outcome and outcome.complete]
        if len(complete) == len(tasks) and self._temperatures.size > 1:
            replicas = _Replicas(ladders, np.concatenate(complete), self._temperatures, allotment.random)
            for number, first, _ in sorted(self._segments, key=lambda segment: segment.first % 2):
                if first:
                    sums[SWAPS, first - 1] += replicas.exchange(number, number, np.array([first - 1]))
                    sums[OFFERS, first - 1] += 1
            order = allotment.random.permutation(len(ladders))
            rungs = np.arange(allotment.random.integers(2), self._temperatures.size - 1, 2)
            for colder, hotter in zip(order[::2], order[1::2], strict=False):
                replicas.exchange(colder, hotter, rungs)
            self._tune(sums)
        self._ladders[: len(ladders)] = ladders
        return RungSums(np.concatenate([task.temperatures for task in tasks[: len(parts[0])]]), sums)

    def save(self) -> dict[str, Any]:
        return {
            "ladders": [ladder.save() for ladder in self._ladders],
            "temperatures": self._temperatures,
            "swaps": self._swaps,
            "offers": self._offers,
            "patience": self._patience,
        }

    def load(self, saved: dict[str, Any]) -> None:
        self._ladders, self._temperatures = list(map(Ensemble.load, saved["ladders"])), saved["temperatures"]
        self._swaps, self._offers, self._patience = saved["swaps"], saved["offers"], saved["patience"]

    def _first_temperatures(self) -> Array:
        context, settings = self.context, self.context.settings
        if settings.temperatures:
            cold, hot = (temperature / context.scale for temperature in settings.temperatures)
            return geometric(cold, hot, settings.replicas or min(self.replicas, MOST_GIVEN_RUNGS))
        rungs = settings.replicas or self.replicas // max(self.replicas // max(context.span.rungs, 8), 1)
        return geometric(
            context.span.decisive if self.kernel.rejection_free else context.span.cold,
            context.span.hot,
            rungs,
        )

    def _divide(self, blocks: int) -> list[Segment]:
        """Metropolis replicas share a vector or a pass over the matrix, so their ladder is in one block."""
        finest = self.replicas if self.kernel.rejection_free else 1
        segments = []
        for number, served in enumerate(range(0, blocks, finest)):
            count = min(blocks - served, finest)
            cuts = (self.replicas * part // count for part in range(count + 1))
            segments += [Segment(number, first, end) for first, end in pairwise(cuts)]
        return segments

    def _tune(self, sums: Array) -> None:
        self._swaps, self._offers = self._swaps + sums[SWAPS, :-1], self._offers + sums[OFFERS, :-1]
        if self._offers.min() >= self._patience:
            self._temperatures = respaced(self._temperatures, self._swaps / self._offers)
            self._swaps, self._offers, self._patience = np.zeros(1), np.zeros(1), 2 * self._patience


class _Replicas:
    """Ladders of this round's own, whose replicas can be exchanged in place."""

    def __init__(
        self, ladders: list[Ensemble], energies: Array, temperatures: Array, random: np.random.Generator
    ) -> None:
        self._ladders, self._energies = ladders, energies.reshape(len(ladders), -1)
        self._betas, self._random = 1 / temperatures, random

    def exchange(self, colder: int, hotter: int, rungs: Array) -> int:
        """Offer these rungs of a ladder the next hotter replicas of another or itself. Returns how many."""
        one, other, energies = self._ladders[colder], self._ladders[hotter], self._energies
        cold, hot = one.slots[rungs], other.slots[rungs + 1]
        exponents = (self._betas[rungs] - self._betas[rungs + 1]) * (
            energies[hotter, hot] - energies[colder, cold]
        )
        accepted = exponents < self._random.standard_exponential(rungs.size)
        cold, hot = cold[accepted], hot[accepted]
        if cold.size:
            pairs = (
                (one.states, other.states),
                (one.headings, other.headings),
                (one.row_weights, other.row_weights),
                (energies[colder], energies[hotter]),
            )
            for ours, theirs in pairs:
                ours[cold], theirs[hot] = theirs[hot], ours[cold]
        return cold.size


def _segment_of(ladder: Ensemble, first: int, end: int) -> Ensemble:
    """With the replicas in the order of their slots, as a worker that has cached them has them."""
    if end - first == len(ladder.slots):
        return ladder
    slots = ladder.slots[first:end]
    rows = np.sort(slots)
    return Ensemble(*(array[rows] for array in ladder))._replace(slots=rows.searchsorted(slots))


def _joined(segments: list[Ensemble]) -> Ensemble:
    """In new arrays. If a segment has yet to set its rows' weights, all start them afresh."""
    width = min(segment.row_weights.shape[1] for segment in segments)
    segments = [each._replace(row_weights=each.row_weights[:, :width]) for each in segments]
    firsts = np.cumsum([0, *(len(segment.slots) for segment in segments)])
    shifted = [each._replace(slots=each.slots + first) for each, first in zip(segments, firsts, strict=False)]
    return Ensemble(*map(np.concatenate, zip(*shifted, strict=True)))
