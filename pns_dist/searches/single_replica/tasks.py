"""The task that cools a single replica of a large sparse landscape."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.metropolis.shared_sweep import LINE, new_team
from pns_dist.kernels.metropolis.single_replica import (
    CHANGE,
    ENERGY,
    FLIPS,
    SWEEPS,
    WORK,
    cool_replica,
    load_replica,
    new_list,
    new_single_replica,
)
from pns_dist.kernels.replicas import replica_exchange as ladder
from pns_dist.kernels.toolkit.arrays import Array, aligned, portable
from pns_dist.kernels.toolkit.randomness import new_stream
from pns_dist.searches.common.episodes import Leg
from pns_dist.searches.common.population_tasks import FROZEN
from pns_dist.workers.task import Found, Outcome, Task
from pns_dist.workers.worker import Worker

QUENCH_SWEEPS, PATIENT_SWEEPS = 30, 2
"""A quench ends after the first number of sweeps, or when about the second have gained nothing."""
LONGEST_QUENCH = 250_000_000
"""It cannot be halted, and a run must stop within a second."""


@dataclass(kw_only=True)
class Cooled(Outcome):
    """The replica's `state`, the `minimum` that a quench of it gave, and `Ladder.sums` for its one rung."""

    state: Array
    minimum: Found | None
    sums: Array


@dataclass(frozen=True, kw_only=True)
class Cool(Task):
    """Cool one replica through a `leg`, on several cores. If asked or halted, `quench` a copy and report
    it."""

    state: Array
    leg: Leg
    quench: bool

    def run(self, worker: Worker) -> Cooled:
        replica = worker.cache.take(self.key) or CoolingReplica(worker.landscape)
        replica.load(self.state)
        random, sums = np.random.default_rng(self.seed), np.zeros((ladder.ROUND_TRIPS + 1, 1))
        hot, cold, first, last = portable(
            [self.leg.before.temperature, self.leg.after.temperature, *self.leg.hub_exponents]
        ).tolist()
        before = replica.energy
        totals = replica.sweep(worker, (hot, cold), (first, last), self.work, random)
        steps, work, minimum = int(totals[SWEEPS]) * worker.landscape.size, int(totals[WORK]), None
        sums[ladder.ENERGY] = float(before) * totals[SWEEPS] + totals[ENERGY]
        sums[ladder.FLIPS], sums[ladder.PROPOSALS], sums[ladder.VISITS] = totals[FLIPS], steps, totals[SWEEPS]
        state, complete = replica.state, not worker.halted
        if self.quench or not complete:
            quenched = replica.copy()
            work += quenched.quench(worker, random)
            minimum = Found(quenched.energy, quenched.state)
        worker.cache.put(self.key, replica, replica.arrays.fields.nbytes)
        best = minimum if minimum and minimum.energy < self.record else None
        return Cooled(
            work=work, steps=steps, best=best, complete=complete, state=state, minimum=minimum, sums=sums
        )


class CoolingReplica:
    """The kernel's `arrays`, and the `energy` of their state."""

    def __init__(self, landscape: Landscape) -> None:
        self.arrays, self.energy, self._size = new_single_replica(landscape), landscape.energy, landscape.size

    @property
    def state(self) -> Array:
        return self.arrays.bits.view(np.uint8)[: -(-self._size // 8)].copy()

    def load(self, state: Array) -> None:
        wanted = np.zeros_like(self.arrays.bits)
        wanted.view(np.uint8)[: state.size] = state
        wanted[-1] &= np.uint64(2**64 - 1 >> -self._size % 64)
        self.energy += load_replica(self.arrays, wanted)

    def copy(self) -> "CoolingReplica":
        other, fields = copy.copy(self), aligned(self.arrays.fields.size, self.arrays.fields.dtype)
        fields[:] = self.arrays.fields
        other.arrays = self.arrays._replace(bits=self.arrays.bits.copy(), fields=fields)
        return other

    def quench(self, worker: Worker, random: np.random.Generator) -> int:
        """Fall to a local minimum, even if the worker is halted. Returns the work done."""
        work, sweeps, worker = 0, 0, replace(worker, halt=np.zeros(1, np.uint8))
        while sweeps < QUENCH_SWEEPS and work < LONGEST_QUENCH:
            totals = self.sweep(
                worker, (FROZEN, FROZEN), (0.0, 0.0), PATIENT_SWEEPS * self.arrays.scan_work, random
            )
            work, sweeps = work + int(totals[WORK]), sweeps + int(totals[SWEEPS])
            if not totals[CHANGE]:
                break
        return work

    def sweep(
        self,
        worker: Worker,
        span: tuple[float, float],
        hub_exponents: tuple[float, float],
        work: int,
        random: np.random.Generator,
    ) -> Array:
        """Run `cool_replica` on the worker and its mates, and return its totals."""
        arrays, size, seed = self.arrays, 1 + len(worker.mates), random.bit_generator.random_raw()
        team = worker.cache.take(("team", size)) or new_team(
            size, arrays.model, arrays.colours, arrays.fields.dtype
        )
        totals = aligned((size, LINE), np.int64)
        worker.together(
            lambda rank: cool_replica(
                arrays,
                team,
                rank,
                span,
                hub_exponents,
                work,
                new_stream(seed),
                new_list(),
                worker.halt,
                totals[rank],
            )
        )
        worker.cache.put(
            ("team", size), team, team.addressees.nbytes // 8
        )  # most of its room is never touched
        self.energy += int(totals[0, CHANGE])
        return totals[0]
