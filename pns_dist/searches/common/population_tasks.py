"""The tasks that advance a population of replicas: tempering it on a ladder, or annealing it."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.constrained.moves import INFEASIBLE
from pns_dist.kernels.probe import probe_of
from pns_dist.kernels.replicas.advance import advance
from pns_dist.kernels.replicas.block import Block
from pns_dist.kernels.replicas.population import Population
from pns_dist.kernels.replicas.replica_exchange import PROPOSALS, ROUND_TRIPS, Ladder
from pns_dist.kernels.replicas.resampling import Cooling
from pns_dist.kernels.specs import FocusedPns, Kernel
from pns_dist.kernels.toolkit.arrays import Array, portable
from pns_dist.kernels.toolkit.randomness import new_stream
from pns_dist.searches.common.episodes import Leg
from pns_dist.workers.task import Found, Outcome, Task
from pns_dist.workers.worker import Worker

FROZEN = 1e-3
"""A temperature at which no integer cost is paid."""
QUENCH_SWEEPS, REPAIR_TENURE = 8, 2  # set by hand


class Ensemble(NamedTuple):
    """A population as it travels between tasks, with a row for each replica.

    Attributes:
        states: Packed.
        slots, headings: Those of `Ladder`.
        log_weights: Those of `Cooling`.
        row_weights: What each replica has learnt of the constraints. It is empty until a task has set it.
    """

    states: Array
    slots: Array
    headings: Array
    log_weights: Array
    row_weights: Array

    @classmethod
    def of(cls, states: Array) -> "Ensemble":
        count = len(states)
        return cls(
            states,
            np.arange(count),
            np.zeros(count, np.int8),
            np.zeros(count),
            np.zeros((count, 0), np.float32),
        )

    @classmethod
    def joined(cls, parts: Sequence["Ensemble"]) -> "Ensemble":
        """If one of them has yet to set its rows' weights, all start those afresh."""
        width, firsts = (
            min(part.row_weights.shape[1] for part in parts),
            accumulate((len(part.slots) for part in parts), initial=0),
        )
        parts = [
            part._replace(slots=part.slots + first, row_weights=part.row_weights[:, :width])
            for part, first in zip(parts, firsts, strict=False)
        ]
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def chosen(self, rows: Array) -> "Ensemble":
        return Ensemble(self.states[rows], np.arange(rows.size), *(array[rows] for array in self[2:]))

    def replaced(self, others: "Ensemble", rows: Array) -> "Ensemble":
        """With other replicas in these rows, which start with the mean weight."""
        states, log_weights, row_weights = (
            self.states.copy(),
            self.log_weights.copy(),
            self.row_weights.copy(),
        )
        states[rows], log_weights[rows], row_weights[rows] = (
            others.states,
            log_weights.mean(),
            others.row_weights,
        )
        return self._replace(states=states, log_weights=log_weights, row_weights=row_weights)


@dataclass(kw_only=True)
class Explored(Outcome):
    """The replicas after a task. Unless it is `complete`, their `energies` and `merits` may not be used.

    `sums` is that of `Ladder`.
    """

    ensemble: Ensemble
    energies: Array
    merits: Array
    sums: Array

    def finds(self, keep: int) -> Iterator[Found]:
        yield from super().finds(keep)
        if keep > 1 and self.complete:
            for slot in np.argsort(self.merits, kind="stable")[:keep]:
                yield Found(int(self.merits[slot]), self.ensemble.states[slot])


@dataclass(frozen=True, kw_only=True)
class Explore(Task):
    """Load the replicas into a kernel's arrays, `_advance` them, and pack them again."""

    kernel: Kernel
    ensemble: Ensemble

    @abstractmethod
    def _advance(self, population: Population, block: Block) -> tuple[Ladder, Cooling, int]:
        """Returns the ladder and the weights as they end, and the work done."""

    def run(self, worker: Worker) -> Explored:
        landscape, states = worker.landscape, self.ensemble.states
        key = self.key, self.kernel, len(states)
        population, held = worker.cache.take(key) or (self.kernel.population(landscape, len(states)), None)
        population.take_up(states, self.ensemble.row_weights, held, worker.halt)
        block = _new_block(self, population, worker)
        ladder, cooling, work = self._advance(population, block)
        if block.proposals.any() or not worker.halted:  # a halt may have come while it was loading
            states = population.states()
        energies, merits, row_weights = (
            population.energies.copy(),
            population.merits(),
            population.row_weights(),
        )
        if not worker.halted:  # a halt may leave the move costs half updated
            worker.cache.put(key, (population, states), population.nbytes)
        record = int(block.record[0])
        return Explored(
            work=work,
            steps=int(ladder.sums[PROPOSALS].sum()),
            best=Found(record, landscape.pack(block.record_values)) if record < self.record else None,
            complete=not worker.halted,
            ensemble=Ensemble(states, ladder.slots, ladder.headings, cooling.log_weights, row_weights),
            energies=energies,
            merits=merits,
            sums=ladder.sums,
        )

    def _ladder(self, temperatures: Any, ends: tuple[bool, bool] = (False, False)) -> Ladder:
        sums = np.zeros((ROUND_TRIPS + 1, len(temperatures)))
        return Ladder(
            portable(temperatures), self.ensemble.slots.copy(), self.ensemble.headings.copy(), ends, sums
        )

    def _cooling(
        self, factor: float = 1, hub_exponents: tuple[float, float] = (0, 0), selection: float = 0
    ) -> Cooling:
        factor, first, last, selection = portable([factor, *hub_exponents, selection]).tolist()
        weights = self.ensemble.log_weights.copy()
        return Cooling(factor, (first, last), selection, weights, np.empty(weights.size, np.int64))


@dataclass(frozen=True, kw_only=True)
class Temper(Explore):
    """Step at fixed temperatures, with swaps between neighbouring rungs. `ends` is that of `Ladder`."""

    temperatures: Array
    ends: tuple[bool, bool] = (False, False)

    def _advance(self, population: Population, block: Block) -> tuple[Ladder, Cooling, int]:
        ladder, cooling = self._ladder(self.temperatures, self.ends), self._cooling()
        return ladder, cooling, advance(population.explorer, block, ladder, cooling, self.work, self.goal)


@dataclass(frozen=True, kw_only=True)
class Anneal(Explore):
    """Cool through one `leg` of an episode. If that ends it, *quench* the replicas: let each fall to a
    minimum.

    Attributes:
        selection: That of `Cooling`.
        repair: Under many rows, some are always broken. Up to so much more work then mends the best replica.
        migrants: Replicas from elsewhere, and the slots whose own they replace.
        number: The search's own label for the episode.
    """

    leg: Leg
    selection: float = 0.0
    repair: int = 0
    migrants: tuple[Ensemble, Array] | None = None
    number: int = 0

    def run(self, worker: Worker) -> Explored:
        if self.migrants:
            return replace(self, ensemble=self.ensemble.replaced(*self.migrants), migrants=None).run(worker)
        outcome = super().run(worker)
        if not (self.repair and outcome.complete and outcome.merits.min() >= INFEASIBLE):
            return outcome
        slot = outcome.energies.argmin(axis=0, keepdims=True)
        mended = Temper(
            kernel=FocusedPns(REPAIR_TENURE),
            ensemble=outcome.ensemble.chosen(slot),
            temperatures=np.array([self.leg.after.cold]),
            work=self.repair,
            seed=self.seed,
            goal=INFEASIBLE - 1,
            key=self.key,
        ).run(worker)
        if mended.best and mended.best.energy < (outcome.best.energy if outcome.best else self.record):
            outcome.best = mended.best
        outcome.work, outcome.complete = outcome.work + mended.work, mended.complete
        return outcome

    def _advance(self, population: Population, block: Block) -> tuple[Ladder, Cooling, int]:
        hot, cold = self.leg.before.temperature, self.leg.after.temperature
        ladder, cooling = (
            self._ladder([hot]),
            self._cooling(cold / hot, self.leg.hub_exponents, self.selection),
        )
        work = advance(population.explorer, block, ladder, cooling, self.work, self.goal)
        if self.leg.after.has_ended and block.record[0] > min(self.goal, self.record - 1):
            frozen, constant = self._ladder([FROZEN]), self._cooling()
            for _ in range(QUENCH_SWEEPS):
                before = population.energies.copy()
                work += advance(population.explorer, block, frozen, constant, 1, self.goal)
                if not (population.energies < before).any():
                    break
        return ladder, cooling, work


def _new_block(task: Task, population: Population, worker: Worker) -> Block:
    count = population.energies.size
    return Block(
        temperatures=np.empty(count),
        energies=population.energies,
        flips=np.zeros(count, np.int64),
        proposals=np.zeros(count, np.int64),
        hub_exponent=np.zeros(1),
        record=np.array([task.record], np.int64),
        record_values=np.zeros(worker.landscape.size, worker.landscape.value_type),
        stream=new_stream(task.seed),
        halt=worker.halt,
    )


@dataclass(frozen=True, kw_only=True)
class CompileProbe(Task):
    """Measuring the temperatures takes a kernel that no other task calls."""

    def run(self, worker: Worker) -> Outcome:
        probe_of(worker.landscape).costs(worker.landscape.origin)
        return Outcome(work=0, steps=0, best=None)
