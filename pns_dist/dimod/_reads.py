"""The two ways to make reads. A read has its own start and seed, and learns nothing from the others."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pns_dist.dimod._keywords import SampleRequest
from pns_dist.engine.codec import StateCodec
from pns_dist.engine.coordinator import Coordinator
from pns_dist.engine.stopping import goal_for
from pns_dist.kernels.specs import Metropolis
from pns_dist.kernels.toolkit.arrays import Array, pack
from pns_dist.problems import Problem
from pns_dist.problems.forms import State
from pns_dist.problems.presolve import formulate
from pns_dist.searches.common.episodes import Leg
from pns_dist.searches.common.population_tasks import Anneal, Ensemble
from pns_dist.searches.common.temperatures import first_guess, span_at
from pns_dist.workers.pool import Pool, Setup
from pns_dist.workers.task import Outcome
from pns_dist.workers.worker import Worker

# These were set by hand.
MOST_REPLICAS = 16
PILOT_SWEEPS = 32
SMALL_SIZE, LOW_DEGREE = 64, 7  # a model that is this small, or sparser, is swept in a random order
SELECTION = 1.0  # replicas multiply by their Boltzmann weights, as in plain population annealing
BATCH_WORK, LARGEST_BATCH = 20_000_000, 64  # a worker gets at most so much work, and so many reads, at once
SHORTEST_SEARCH = 0.005  # seconds


class AnnealedReads:
    """Each read is one task, which anneals a population. So a read costs little more than its sweeps."""

    def __init__(self, problem: Problem, request: SampleRequest) -> None:
        self._request, self._codec = request, StateCodec(problem, formulate(problem, presolve=False), False)
        self.warning, landscape = self._codec.formulation.warning, self._codec.landscape
        # In a fixed order, moves that cost nothing carry the domain walls of a ring round it in step.
        shuffled = landscape.size <= SMALL_SIZE or landscape.degree < LOW_DEGREE
        self._kernel = Metropolis(shuffled=shuffled if request.shuffled is None else request.shuffled)
        self._replicas = self._kernel.replicas(landscape, min(1 + landscape.size // 8, MOST_REPLICAS))
        self._sweeps_made: list[float] = []
        self._cold, self._hot, self._work = 1.0, 1.0, 0
        warm_up = self._task(pack(np.zeros(landscape.size, np.uint8)))
        self.setup = Setup(landscape, (warm_up,) if landscape.size else ())
        if landscape.size:
            self._tune()

    def run(self, pool: Pool, starts: State) -> Iterator[State]:
        if not self._work:
            yield from starts
            return
        codec, deadline, workers = self._codec, _deadline(self._request), max(pool.workers, 1)
        batch = workers * min(1 + BATCH_WORK // self._work, LARGEST_BATCH)
        seeds = _seeds(self._request, len(starts))
        goal = goal_for(self._request.options.limits.target, codec.formulation)
        for first in range(0, len(starts), batch):
            tasks = [
                self._task(codec.encode(start), seed=seeds[read], goal=goal, key=read % workers)
                for read, start in enumerate(starts[first : first + batch], first)
            ]
            outcomes = pool.run(tasks, deadline - time.monotonic(), lambda: False)
            for read, outcome in enumerate(outcomes, first):
                if outcome and (outcome.complete or read == 0):  # one row always returns, even if cut short
                    self._sweeps_made.append(self._sweeps_in(outcome))
                    yield codec.decode(outcome.best.state) if outcome.best else starts[read]
                elif read == 0:
                    yield starts[0]
                if not (outcome and outcome.complete):
                    return
            if time.monotonic() >= deadline:
                return

    def info(self) -> dict[str, Any]:
        scale = self._codec.formulation.scale
        return {
            "beta_range": [1 / (self._hot * scale), 1 / (self._cold * scale)],
            "beta_schedule_type": "geometric",
            "num_replicas": self._replicas,
            "mean_sweeps": float(np.mean(self._sweeps_made or [0])),
        }

    def _tune(self) -> None:
        """Pilot runs find the temperatures and what a sweep costs. They depend on the model alone."""
        codec, given = self._codec, self._request.settings.temperatures
        landscape, worker = codec.landscape, Worker(codec.landscape)
        start = pack(np.random.default_rng(0).integers(2, size=landscape.size, dtype=np.uint8))
        sweeps = min(self._request.sweeps or 1, PILOT_SWEEPS)
        self._work = sweeps * self._kernel.sweep_work(landscape, self._replicas)
        if given:
            self._cold, self._hot = (temperature / codec.formulation.scale for temperature in given)
        else:
            self._hot, self._cold = first_guess(codec.probe, start)
            pilot = self._task(start).run(worker)
            span = span_at(codec.probe, pilot.ensemble.states[pilot.energies.argmin()])
            self._cold, self._hot = span.cold, span.melting  # a read cools only once
        trial = self._task(start, quench=False).run(worker)
        self._work = math.ceil((self._request.sweeps or 0) * trial.work / self._sweeps_in(trial))

    def _task(self, start: Array, quench: bool = True, **terms: Any) -> Anneal:
        ensemble = Ensemble.of(np.tile(start, (self._replicas, 1)))
        leg = Leg.whole(self._hot, self._cold, self._work)
        leg = leg if quench else leg._replace(after=leg.after._replace(progress=0.999))  # not quite ended
        return Anneal(
            kernel=self._kernel, ensemble=ensemble, work=self._work, leg=leg, selection=SELECTION, **terms
        )

    def _sweeps_in(self, outcome: Outcome) -> float:
        return outcome.steps / (self._codec.landscape.size * self._replicas)


class SearchedReads:
    """Each read is a whole search on all the workers, with an equal share of the time that is left."""

    def __init__(self, problem: Problem, request: SampleRequest) -> None:
        self._problem, self._request = problem, request
        coordinator = Coordinator(problem, replace(request.settings, blocks=1))
        self.setup, self.warning = coordinator.setup, coordinator.warning

    def run(self, pool: Pool, starts: State | Sequence[State | None]) -> Iterator[State]:
        limits, deadline = self._request.options.limits, _deadline(self._request)
        for read, seed in enumerate(_seeds(self._request, len(starts))):
            settings = replace(self._request.settings, seed=seed, blocks=max(pool.workers, 1))
            initial = [] if (start := starts[read]) is None else [start]
            coordinator = Coordinator(self._problem, settings, initial)
            if limits.time_limit is not None:
                share = (deadline - time.monotonic()) / (len(starts) - read)
                limits = replace(limits, time_limit=max(share, SHORTEST_SEARCH))
            coordinator.run(pool, limits)
            yield coordinator.incumbent.state
            if time.monotonic() >= deadline:
                return

    def info(self) -> dict[str, Any]:
        return {}


def _seeds(request: SampleRequest, count: int) -> list[int]:
    return np.random.default_rng(request.settings.seed).bit_generator.random_raw(count).tolist()


def _deadline(request: SampleRequest) -> float:
    limit = request.options.limits.time_limit
    return math.inf if limit is None else time.monotonic() + limit
