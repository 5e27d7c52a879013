"""The tasks that advance a population of replicas: tempering it on a ladder, or annealing it."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.constrained.moves import INFEASIBLE
from pns_dist.kernels.recombination.partition_crossover import partition_crossover
from pns_dist.kernels.replicas.block import PROPOSALS, ROUND_TRIPS, Block, Ladder, advance
from pns_dist.kernels.replicas.population import Population
from pns_dist.kernels.specs import FocusedPns, Kernel
from pns_dist.kernels.toolkit.arrays import Array, pack, portable, unpack
from pns_dist.kernels.toolkit.randomness import new_stream
from pns_dist.workers.task import Found, Outcome, Task
from pns_dist.workers.worker import Worker

FROZEN = 1e-3
"""A temperature at which no integer cost is paid."""
QUENCH_SWEEPS, REPAIR_TENURE = 8, 2


class Ensemble(NamedTuple):
    """A population as it travels: packed states, and the arrays of `Ladder` that last from round to round.

    Under constraints each replica has its own `row_weights`, which are empty until a task has set them.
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

    def save(self) -> dict[str, Any]:
        return {
            "states": self.states,
            "slots": self.slots,
            "headings": self.headings,
            "log_weights": self.log_weights,
            "row_weights": self.row_weights,
        }

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Ensemble":
        return cls(
            saved["states"], saved["slots"], saved["headings"], saved["log_weights"], saved["row_weights"]
        )


class Crossover(NamedTuple):
    """Cross so many of the lowest replicas, one after another, with an elite state."""

    parents: int
    elite: Found


@dataclass(kw_only=True)
class Explored(Outcome):
    """`sums` is that of `Ladder`. Unless it is `complete`, `energies` and `merits` may not be used."""

    ensemble: Ensemble
    energies: Array
    merits: Array
    sums: Array
    child: Found | None

    def finds(self, keep: int) -> Iterator[Found]:
        yield from filter(None, (self.best, self.child))
        if keep > 1 and self.complete:
            for slot in np.argsort(self.merits, kind="stable")[:keep]:
                yield Found(int(self.merits[slot]), self.ensemble.states[slot])


@dataclass(frozen=True, kw_only=True)
class Explore(Task):
    kernel: Kernel
    ensemble: Ensemble
    crossover: Crossover | None = None

    @abstractmethod
    def _advance(self, population: Population, block: Block) -> tuple[Ladder, int]:
        """Returns the ladder as it ends, and the work done."""

    def run(self, worker: Worker) -> Explored:
        key, states = (self.key, self.kernel, len(self.ensemble.states)), self.ensemble.states
        population, held = worker.cache.take(key) or (
            self.kernel.population(worker.landscape, len(states)),
            None,
        )
        population.take_up(states, self.ensemble.row_weights, held, worker.halt)
        block = _new_block(self, population, worker)
        ladder, work = self._advance(population, block)
        if block.proposals.any():  # else it may have been halted while it was loading
            states = population.states()
        if not worker.halted:  # a halt may leave the move costs half updated
            worker.cache.put(key, (population, states), population.nbytes)
        energies, merits = population.energies.copy(), population.merits()
        return Explored(
            work=work,
            steps=int(ladder.sums[PROPOSALS].sum()),
            best=Found(int(block.record[0]), worker.landscape.pack(block.record_values))
            if block.record[0] < self.record
            else None,
            child=_cross(self.crossover, states, energies, worker) if self.crossover else None,
            complete=not worker.halted,
            ensemble=Ensemble(
                states, ladder.slots, ladder.headings, ladder.log_weights, population.row_weights()
            ),
            energies=energies,
            merits=merits,
            sums=ladder.sums,
        )

    def _ladder(
        self,
        temperatures: Any,
        ends: tuple[bool, bool] = (False, False),
        cooling: float = 1,
        selection: float = 0,
    ) -> Ladder:
        _, slots, headings, log_weights, _ = self.ensemble
        return Ladder(
            temperatures=portable(temperatures),
            slots=slots.copy(),
            headings=headings.copy(),
            ends=ends,
            cooling=float(portable(cooling)),
            selection=float(portable(selection)),
            log_weights=log_weights.copy(),
            sums=np.zeros((ROUND_TRIPS + 1, len(temperatures))),
        )


@dataclass(frozen=True, kw_only=True)
class Temper(Explore):
    """Step at fixed temperatures, with swaps between neighbouring rungs. `ends` is that of `Ladder`."""

    temperatures: Array
    ends: tuple[bool, bool] = (False, False)

    def _advance(self, population: Population, block: Block) -> tuple[Ladder, int]:
        ladder = self._ladder(self.temperatures, self.ends)
        return ladder, advance(population.explorer, block, ladder, self.work, self.goal)


@dataclass(frozen=True, kw_only=True)
class Anneal(Explore):
    """Cool from `hot` to `cold`, and with `quench` descend to local minima. `selection` is `Ladder`'s.

    Under many rows, some are always broken. Up to `repair` more work then goes on mending the best replica.
    """

    hot: float
    cold: float
    selection: float = 0.0
    quench: bool = True
    repair: int = 0

    def run(self, worker: Worker) -> Explored:
        outcome = super().run(worker)
        if not (self.repair and outcome.complete and outcome.merits.min() >= INFEASIBLE):
            return outcome
        slot = [outcome.energies.argmin()]
        mended = Temper(
            kernel=FocusedPns(REPAIR_TENURE),
            ensemble=Ensemble.of(outcome.ensemble.states[slot])._replace(
                row_weights=outcome.ensemble.row_weights[slot]
            ),
            temperatures=np.array([self.cold]),
            work=self.repair,
            seed=self.seed,
            goal=INFEASIBLE - 1,
            key=self.key,
        ).run(worker)
        if mended.best and mended.best.energy < (outcome.best.energy if outcome.best else self.record):
            outcome.best = mended.best
        outcome.work, outcome.complete = outcome.work + mended.work, mended.complete
        return outcome

    def _advance(self, population: Population, block: Block) -> tuple[Ladder, int]:
        ladder = self._ladder([self.hot], cooling=self.cold / self.hot, selection=self.selection)
        work = advance(population.explorer, block, ladder, self.work, self.goal)
        if self.quench and block.record[0] > min(self.goal, self.record - 1):
            frozen = self._ladder([FROZEN])
            for _ in range(QUENCH_SWEEPS):
                before = population.energies.copy()
                work += advance(population.explorer, block, frozen, 1, self.goal)
                if not (population.energies < before).any():
                    break
        return ladder, work


def _new_block(task: Task, population: Population, worker: Worker) -> Block:
    count = population.energies.size
    return Block(
        temperatures=np.empty(count),
        energies=population.energies,
        flips=np.zeros(count, np.int64),
        proposals=np.zeros(count, np.int64),
        record=np.array([task.record], np.int64),
        record_values=np.zeros(worker.landscape.size, worker.landscape.value_type),
        stream=new_stream(task.seed),
        halt=worker.halt,
    )


def _cross(crossover: Crossover, states: Array, energies: Array, worker: Worker) -> Found:
    landscape, (energy, state, _) = worker.landscape, crossover.elite
    bits, component = unpack(state, landscape.size), np.empty(landscape.size + 1, np.uint32)
    model, links = landscape.model, landscape.links
    assert links is not None
    for slot in np.argsort(energies, kind="stable")[: crossover.parents]:
        if worker.halted:
            break
        other = unpack(states[slot], landscape.size)
        # Where flipping every bit changes nothing, the complement is as good a parent.
        for parent in (other, other ^ 1):
            energy += partition_crossover(model, links, landscape.linear, bits, bits ^ parent, component)
    return Found(energy, pack(bits), "crossover")
