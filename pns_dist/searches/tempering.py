"""Parallel tempering: replicas at a ladder of temperatures, which swap places with their neighbours.

Under Metropolis every block has a whole ladder, since its replicas share a vector or a pass over the matrix.
Under RF, PNS and tabu one ladder is spread over the blocks, each at its own temperatures, and the coordinator
exchanges replicas between them after every round.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from pns_dist.kernels.metropolis.multispin_layout import bonds_of
from pns_dist.kernels.replicas.replica_exchange import OFFERS, ROUND_TRIPS
from pns_dist.kernels.specs import Metropolis
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.searches.common import ladders
from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.population_search import BLOCK_BYTES, PopulationSearch, named_kernel
from pns_dist.searches.common.population_tasks import Ensemble, Explored, Temper
from pns_dist.searches.common.search import Allotment
from pns_dist.workers.task import Task

# These were set by hand.
FEWEST_RUNGS, MOST_RUNGS = 8, 256
FIRST_OFFERS = 8
"""The ladder is tuned when most pairs have been offered so many swaps, then twice as many, and so on."""


class Tempering(PopulationSearch):
    """`_ladders` has each ladder's replicas, with the number of rungs that they were last on."""

    method = "tempering"
    least_weight = 0.1

    def __init__(self, context: SearchContext) -> None:
        super().__init__(context, named_kernel(context) or Metropolis())
        self.in_step = self.kernel.rejection_free
        self._ladders: list[tuple[Ensemble, int]] = []
        self._temperatures, self._sums, self._offers_wanted = np.zeros(0), np.zeros(0), FIRST_OFFERS
        self._arrived: dict[int, Explored] = {}
        self._blocks = 1

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Tempering"]:
        outclassed = context.is_automatic and context.landscape.derived(bonds_of)  # by multi-spin annealing
        return [] if context.is_huge or outclassed else [cls(context)]

    @property
    def kernels(self) -> Hashable:
        return super().kernels, self.in_step

    def warm_ups(self) -> Sequence[Task]:
        if self.in_step:
            ladders.exchanged(
                Ensemble.of(self.context.best.state[None]), np.zeros(1, np.int64), np.ones(1), 0
            )
        return super().warm_ups()

    def plan(self, allotment: Allotment) -> Temper:
        if not self._temperatures.size:
            self._set_temperatures(self._first_temperatures())
        self._blocks, rungs = allotment.blocks, self._temperatures.size
        number, first, end = self._segment_of(allotment.block)
        ladder = self._ladder(number)
        return Temper(
            kernel=self.kernel,
            ensemble=ladders.segment(ladder, first, end) if self.in_step else ladder,
            temperatures=self._temperatures[first:end],
            ends=(rungs > 1 and first == 0, rungs > 1 and end == rungs),
            **allotment.terms(key=(self.name, number, first)),
        )

    def learn(self, task: Temper, outcome: Explored, allotment: Allotment) -> None:
        if self.in_step:
            self._arrived[allotment.block] = outcome
            return
        self._ladders[allotment.block] = outcome.ensemble, task.temperatures.size
        if np.array_equal(task.temperatures, self._temperatures):
            self._add(outcome.sums)

    def end_round(self, random: np.random.Generator) -> None:
        if self._arrived:
            self._join_segments(random)
        given = self.context.settings.temperatures
        may_tune = self._temperatures.size > 1 and (given is None or len(given) == 2)
        if may_tune and np.median(self._sums[OFFERS, :-1]) >= self._offers_wanted:
            barriers = ladders.barriers_of(self._sums)
            rungs = self._rungs_for(ladders.rungs_needed(barriers))
            self._set_temperatures(np.exp(ladders.respaced(np.log(self._temperatures), barriers, rungs)))
            self._offers_wanted *= 2

    def save(self) -> dict[str, Any]:
        return {
            "ladders": [[ladder._asdict(), rungs] for ladder, rungs in self._ladders],
            "temperatures": self._temperatures,
            "sums": self._sums,
            "offers_wanted": self._offers_wanted,
        }

    def load(self, saved: dict[str, Any]) -> None:
        self._ladders = [(Ensemble(**ladder), rungs) for ladder, rungs in saved["ladders"]]
        self._temperatures, self._sums = saved["temperatures"], saved["sums"]
        self._offers_wanted = saved["offers_wanted"]

    def _first_temperatures(self) -> Array:
        """A pair that the user gives is the two ends. Any other number of them is the ladder itself."""
        context = self.context
        if given := [temperature / context.scale for temperature in context.settings.temperatures or ()]:
            return (
                ladders.geometric(given[0], given[1], self._rungs_for(16))
                if len(given) == 2
                else np.array(given)
            )
        cold = context.span.decisive if self.kernel.rejection_free else context.span.cold
        return ladders.geometric(cold, context.span.hot, self._rungs_for(context.span.rungs))

    def _rungs_for(self, needed: int) -> int:
        """At least so many if memory allows, and such that whole ladders fill the kernel's vectors."""
        landscape = self.context.landscape
        most = max(min(MOST_RUNGS, BLOCK_BYTES // landscape.replica_bytes), 2)
        rungs = min(max(needed, FEWEST_RUNGS), most)
        replicas = self.kernel.replicas(landscape, rungs)
        return self.context.settings.replicas or replicas // (replicas // rungs)

    def _set_temperatures(self, temperatures: Array) -> None:
        self._temperatures, self._sums = temperatures, np.zeros((ROUND_TRIPS + 1, temperatures.size))

    def _segment_of(self, block: int) -> tuple[int, int, int]:
        rungs = self._temperatures.size
        return ladders.segments_of(rungs, self._blocks)[block] if self.in_step else (block, 0, rungs)

    def _ladder(self, number: int) -> Ensemble:
        """If the rungs have changed in number, each new one gets a copy of the replica that is nearest."""
        rungs = self._temperatures.size
        count = self.kernel.replicas(self.context.landscape, rungs)
        if number == len(self._ladders):
            self._ladders.append((Ensemble.of(self.context.first_states(count, number)), rungs))
        ladder, old_rungs = self._ladders[number]
        return (
            ladder
            if old_rungs == rungs
            else ladder.chosen(ladder.slots[np.arange(count) % rungs * old_rungs // rungs])
        )

    def _join_segments(self, random: np.random.Generator) -> None:
        """A ladder that lacks any of its segments goes back to where it was before the round."""
        rungs, arrived, self._arrived = self._temperatures.size, self._arrived, {}
        for number, first in enumerate(range(0, self._blocks, rungs)):
            parts = [
                arrived[block] for block in range(first, min(first + rungs, self._blocks)) if block in arrived
            ]
            if sum(part.energies.size for part in parts) == rungs:
                ladder, sums = (
                    Ensemble.joined([part.ensemble for part in parts]),
                    np.hstack([part.sums for part in parts]),
                )
                if len(parts) > 1 and all(part.complete for part in parts):
                    energies, seed = (
                        np.concatenate([part.energies for part in parts]),
                        random.bit_generator.random_raw(),
                    )
                    ladder, more = ladders.exchanged(ladder, energies, self._temperatures, seed)
                    sums += more
                self._ladders[number] = ladder, rungs
                self._add(sums)

    def _add(self, sums: Array) -> None:
        self._sums = self._sums + sums
        self.count(self._temperatures, sums)
