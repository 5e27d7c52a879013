"""The tasks that cool single replicas of a large sparse landscape."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pns_dist.kernels.metropolis.shared_sweep import LINE, new_team
from pns_dist.kernels.metropolis.single_replica import (
    CHANGE,
    ENERGY,
    FLIPS,
    SWEEPS,
    WORK,
    SingleReplica,
    cool_replica,
    load_replica,
    new_list,
    new_single_replica,
)
from pns_dist.kernels.replicas import block
from pns_dist.kernels.toolkit.arrays import Array, aligned, portable
from pns_dist.kernels.toolkit.randomness import new_stream
from pns_dist.searches.common.population_tasks import FROZEN
from pns_dist.workers.task import Found, Outcome, Task
from pns_dist.workers.worker import Worker

QUENCH_SWEEPS, PATIENT_SWEEPS = 30, 2
"""A quench ends after the first number of sweeps, or when about the second have gained nothing."""
LONGEST_QUENCH = 250_000_000
"""It cannot be halted, and a run must stop within a second."""


@dataclass(kw_only=True)
class Cooled(Outcome):
    """`sums` is that of `Ladder`, for one rung."""

    state: Array
    sums: Array


@dataclass(frozen=True, kw_only=True)
class Cool(Task):
    """Cool one replica, on as many `cores` as are free. If asked or halted, `quench` a copy and report it."""

    state: Array
    hot: float
    cold: float
    quench: bool

    def run(self, worker: Worker) -> Cooled:
        replica = worker.cache.take(self.key) or CoolingReplica(worker)
        replica.load(self.state)
        random, sums = np.random.default_rng(self.seed), np.zeros((block.ROUND_TRIPS + 1, 1))
        before, totals = replica.energy, replica.cool(worker, self.hot, self.cold, self.work, random)
        steps, work, best = int(totals[SWEEPS]) * worker.landscape.size, int(totals[WORK]), None
        sums[block.ENERGY] = float(before) * totals[SWEEPS] + totals[ENERGY]
        sums[block.FLIPS], sums[block.PROPOSALS], sums[block.VISITS] = totals[FLIPS], steps, totals[SWEEPS]
        state, complete = replica.state, not worker.halted
        if self.quench or not complete:
            copy = replica.copy()
            work += copy.quench(worker, random)
            best = Found(copy.energy, copy.state) if copy.energy < self.record else None
        worker.cache.put(self.key, replica, replica.nbytes)
        return Cooled(work=work, steps=steps, best=best, complete=complete, state=state, sums=sums)


@dataclass(kw_only=True)
class Sown(Outcome):
    minima: list[Found]

    def finds(self, keep: int) -> Iterator[Found]:
        return iter(sorted(self.minima, key=lambda found: found.energy)[:keep])


@dataclass(frozen=True, kw_only=True)
class Sow(Task):
    """Anneal so many replicas from random states, one after another."""

    count: int
    hot: float
    cold: float

    def run(self, worker: Worker) -> Sown:
        replica = worker.cache.take(self.key) or CoolingReplica(worker)
        random, minima, work, sweeps = np.random.default_rng(self.seed), list[Found](), 0, 0
        while len(minima) < self.count and not worker.halted:
            replica.load(np.frombuffer(random.bytes(replica.state.size), np.uint8))
            totals = replica.cool(worker, self.hot, self.cold, self.work // self.count, random)
            work += int(totals[WORK]) + replica.quench(worker, random) + replica.load_work
            sweeps += int(totals[SWEEPS])
            minima.append(Found(replica.energy, replica.state))
        worker.cache.put(self.key, replica, replica.nbytes)
        lowest = min(minima, key=lambda found: found.energy, default=None)
        best = lowest if lowest and lowest.energy < self.record else None
        steps = sweeps * worker.landscape.size
        return Sown(work=work, steps=steps, best=best, complete=not worker.halted, minima=minima)


class CoolingReplica:
    def __init__(self, worker: Worker, lone: SingleReplica | None = None) -> None:
        self._lone, self._size = lone or new_single_replica(worker.landscape), worker.landscape.size
        self.energy, self._worker = worker.landscape.energy, Worker(worker.landscape)
        self.nbytes, self.load_work = self._lone.fields.nbytes, self._size * self._lone.flip_work // 2

    @property
    def state(self) -> Array:
        return self._lone.bits.view(np.uint8)[: -(-self._size // 8)].copy()

    def load(self, state: Array) -> None:
        wanted = np.zeros_like(self._lone.bits)
        wanted.view(np.uint8)[: state.size] = state
        wanted[-1] &= np.uint64(2**64 - 1 >> -self._size % 64)
        self.energy += load_replica(self._lone, wanted)

    def copy(self) -> "CoolingReplica":
        lone = self._lone
        fields = aligned(lone.fields.size, lone.fields.dtype)
        fields[:] = lone.fields
        copy = CoolingReplica(self._worker, lone._replace(bits=lone.bits.copy(), fields=fields))
        copy.energy = self.energy
        return copy

    def cool(self, worker: Worker, hot: float, cold: float, work: int, random: np.random.Generator) -> Array:
        """Returns the totals of `cool_replica`."""
        hot, cold = portable([hot, cold])
        return self._sweep(worker, hot, cold, work, random, worker.halt)

    def quench(self, worker: Worker, random: np.random.Generator) -> int:
        """Even if the worker is halted. Returns the work done."""
        work = sweeps = 0
        budget, never = PATIENT_SWEEPS * self._lone.scan_work, np.zeros(1, np.uint8)
        while sweeps < QUENCH_SWEEPS and work < LONGEST_QUENCH:
            totals = self._sweep(worker, FROZEN, FROZEN, budget, random, never)
            work, sweeps = work + int(totals[WORK]), sweeps + int(totals[SWEEPS])
            if not totals[CHANGE]:
                break
        return work

    def _sweep(
        self, worker: Worker, hot: float, cold: float, work: int, random: np.random.Generator, halt: Array
    ) -> Array:
        lone, size, seed = self._lone, 1 + len(worker.mates), random.bit_generator.random_raw()
        key = "team", size
        team = worker.cache.take(key) or new_team(size, lone.model, lone.colours, lone.fields.dtype)
        totals = aligned((size, LINE), np.int64)
        worker.together(
            lambda rank: cool_replica(
                lone, team, rank, hot, cold, work, new_stream(seed), new_list(), halt, totals[rank]
            )
        )
        worker.cache.put(key, team, team.addressees.nbytes // 8)  # most of the room for mail is never touched
        self.energy += int(totals[0, CHANGE])
        return totals[0]
