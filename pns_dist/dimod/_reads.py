"""The two ways to make reads. A read has its own start and seed, and learns nothing from the others."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pns_dist.dimod._keywords import Request
from pns_dist.kernels.block import PROPOSALS
from pns_dist.kernels.landscape import landscape_of
from pns_dist.kernels.models import WORST
from pns_dist.kernels.populations import pack, population_size, turn_work, unpack
from pns_dist.kernels.probe import Probe
from pns_dist.problems import Problem
from pns_dist.problems.forms import Bits, State
from pns_dist.problems.formulate import formulate
from pns_dist.tempering.coordinator import Coordinator
from pns_dist.tempering.ladder import span_at
from pns_dist.tempering.pool import Pool
from pns_dist.tempering.rounds import Order, Report
from pns_dist.tempering.search import crew_of
from pns_dist.tempering.worker import Brief, Worker

MOST_REPLICAS = 16
PILOT_TURNS = 32
SELECTION = 1.0
BATCH_WORK = 20_000_000
"""A worker is given up to this many nominal nanoseconds of short reads at a time."""
LARGEST_BATCH = 64
SHORTEST_SEARCH = 0.005


class AnnealedReads:
    """Each read is one order, which anneals a population. So a read costs little more than its sweeps."""

    def __init__(self, problem: Problem, request: Request) -> None:
        self._request = request
        self._formulation = formulate(problem, presolve=False)
        self.warning = self._formulation.warning
        self._landscape = landscape = landscape_of(self._formulation.form)
        wanted = min(1 + landscape.size // 8, MOST_REPLICAS)
        self._replicas = population_size(landscape, "metropolis", wanted)
        self._sweeps_made: list[float] = []
        self._cold, self._hot, self._work = 1.0, 1.0, 0
        rehearsal = self._order(0, np.zeros(landscape.size, np.uint8), 0)
        self.brief = Brief(landscape, (rehearsal,) if landscape.size else ())
        if landscape.size:
            self._tune()

    def run(self, pool: Pool, starts: State) -> Iterator[State]:
        if not self._work:
            yield from starts
            return
        formulation, deadline = self._formulation, _deadline(self._request)
        batch = max(pool.workers, 1) * min(1 + BATCH_WORK // self._work, LARGEST_BATCH)
        seeds, goal = _seeds(self._request, len(starts)), self._goal()
        for first in range(0, len(starts), batch):
            orders = [
                self._order(block, formulation.encode(start), seeds[first + block], goal)
                for block, start in enumerate(starts[first : first + batch])
            ]
            reports = pool.run(orders, deadline - time.monotonic(), lambda: False)
            if len(reports) < len(orders):  # time ran out on a cluster, and reports do not say whose they are
                if not first:
                    yield starts[0]
                return
            for read, report in enumerate(reports, first):
                if report.complete or not read:
                    self._sweeps_made.append(self._sweeps_in(report))
                    best = report.found.state if report.found else report.crew.states[0]
                    yield formulation.decode(unpack(best, self._landscape.size))
                if not report.complete:
                    return
            if time.monotonic() >= deadline:
                return

    def info(self) -> dict[str, Any]:
        scale = self._formulation.scale
        return {
            "beta_range": [1 / (self._hot * scale), 1 / (self._cold * scale)],
            "beta_schedule_type": "geometric",
            "num_replicas": self._replicas,
            "mean_sweeps": float(np.mean(self._sweeps_made or [0])),
        }

    def _tune(self) -> None:
        """Pilot runs find the temperatures and what a sweep costs. They depend on the model alone."""
        landscape, given = self._landscape, self._request.settings.temperatures
        worker, probe = Worker(self.brief), Probe(landscape)
        bits = np.random.default_rng(0).integers(2, size=landscape.size, dtype=np.uint8)
        turns = min(self._request.sweeps or 1, PILOT_TURNS)
        self._work = turns * turn_work(landscape, "metropolis", self._replicas)
        if given:
            self._cold, self._hot = (temperature / self._formulation.scale for temperature in given)
        else:
            self._hot = max(float(np.median(abs(probe.costs(pack(bits))))), 1.0) / 2
            self._cold = self._hot / 8
            report = worker.run(self._order(0, bits, 0))
            span = span_at(probe, report.crew.states[report.energies.argmin()])
            self._cold, self._hot = span.cold, span.melting  # a read cools only once
        report = worker.run(replace(self._order(0, bits, 0), quench=False))
        self._work = math.ceil((self._request.sweeps or 0) * report.work / self._sweeps_in(report))

    def _order(self, block: int, bits: Bits, seed: int, goal: int = -WORST) -> Order:
        return Order(
            block=block,
            kernel="metropolis",
            parameter=0.0,
            crew=crew_of(np.tile(pack(bits), (self._replicas, 1))),
            temperatures=np.array([self._hot]),
            work=self._work,
            seed=seed,
            goal=goal,
            cooling=self._cold / self._hot,
            selection=SELECTION,
            quench=True,
        )

    def _goal(self) -> int:
        formulation, threshold = self._formulation, self._request.conduct.limits.target
        goal = formulation.lower_bound
        if threshold is None:
            return goal
        energy = np.clip((threshold - formulation.offset) / formulation.scale, -(2.0**62), 2.0**62)
        return max(goal, math.floor(energy + 1e-6))

    def _sweeps_in(self, report: Report) -> float:
        return float(report.sums[PROPOSALS].sum()) / (self._landscape.size * self._replicas)


class SearchedReads:
    """Each read is a whole search on all the workers, with an equal share of the time that is left."""

    def __init__(self, problem: Problem, request: Request) -> None:
        self._problem, self._request = problem, request
        coordinator = Coordinator(problem, replace(request.settings, blocks=1))
        self.brief, self.warning = coordinator.brief, coordinator.warning

    def run(self, pool: Pool, starts: State) -> Iterator[State]:
        limits, deadline = self._request.conduct.limits, _deadline(self._request)
        for read, seed in enumerate(_seeds(self._request, len(starts))):
            settings = replace(self._request.settings, seed=seed, blocks=max(pool.workers, 1))
            coordinator = Coordinator(self._problem, settings, [starts[read]])
            if limits.time_limit is not None:
                share = (deadline - time.monotonic()) / (len(starts) - read)
                limits = replace(limits, time_limit=max(share, SHORTEST_SEARCH))
            coordinator.run(pool, limits)
            yield coordinator.solutions()[0][1]
            if time.monotonic() >= deadline:
                return

    def info(self) -> dict[str, Any]:
        return {}


def _seeds(request: Request, count: int) -> list[int]:
    return np.random.default_rng(request.settings.seed).bit_generator.random_raw(count).tolist()


def _deadline(request: Request) -> float:
    limit = request.conduct.limits.time_limit
    return math.inf if limit is None else time.monotonic() + limit
