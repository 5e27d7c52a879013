"""The main loop: have the workers play a round, take in what they found, and see whether to stop.

The coordinator owns the best state and the clock. The portfolio decides what the workers do, and a scheduler
keeps them supplied.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from pns_dist.engine.checkpoint import SEARCH_VERSION, Snapshot
from pns_dist.engine.codec import StateCodec
from pns_dist.engine.incumbent import Incumbent
from pns_dist.engine.nodes import Nodes
from pns_dist.engine.portfolio import Conditions, Portfolio, Report
from pns_dist.engine.progress import Observer, Progress, Rungs, rungs_of
from pns_dist.engine.schedulers import FreeRunning, Lockstep, Scheduler
from pns_dist.engine.stopping import Standing, Stopping, goal_for, patience_for
from pns_dist.kernels.toolkit.arrays import pack
from pns_dist.problems import Problem
from pns_dist.problems.forms import State
from pns_dist.problems.judge.verdict import reach_verdict
from pns_dist.problems.presolve import formulate
from pns_dist.problems.presolve.structure import find_structure
from pns_dist.searches.common.context import SearchContext
from pns_dist.settings import Limits, Settings
from pns_dist.workers.pool import Cluster, Pool, Setup
from pns_dist.workers.task import Found
from pns_dist.workers.threads import ThreadPool

NODE_CORES = 32
"""A run whose course is fixed plans as if so many blocks shared a node."""


class Coordinator:
    clock: Callable[[], float] = time.perf_counter
    _scheduler: Scheduler | None
    _other_portfolios: list[dict[str, Any]]  # of a cluster's further nodes, from a checkpoint

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        initial: Sequence[State] = (),
        fixed: Mapping[Any, int] | None = None,
    ) -> None:
        self.settings, self._problem = settings, problem
        formulation = formulate(problem, settings.presolve, settings.keep, fixed)
        self._codec = StateCodec(problem, formulation)
        steered = settings.kernel != "auto" or settings.temperatures or settings.replicas
        may_enumerate = settings.presolve and not steered
        self.verdict = verdict = reach_verdict(
            problem, formulation, settings.keep, may_enumerate, settings.distance
        )
        self.notes, self.warning = formulation.notes + verdict.notes, verdict.warning
        if settings.presolve and not verdict.best_states and (structure := find_structure(formulation.form)):
            self._codec.adopt(structure)
            self.notes += structure.notes
        if not all(map(problem.feasible, initial)):
            self.notes += (
                "A starting state is infeasible: the search starts there, but any feasible state beats it.",
            )
        self.rounds = self.steps = self._elapsed = self._work_to_best = 0
        self.seconds, self._patience, self._work = 0.0, 0.0, Counter[str]()
        self._start_from(list(initial))

    @cached_property
    def setup(self) -> Setup:
        landscape, searches = self._codec.landscape, self.portfolio.searches
        unlike = {search.kernels: search for search in reversed(searches)}
        cores = max((search.most_cores for search in searches), default=1)
        warm_ups = tuple(task for search in unlike.values() for task in search.warm_ups())
        return Setup(landscape, warm_ups, cores, landscape.build and (landscape.build, *unlike))

    def setup_for(self, limits: Limits) -> Setup:
        """A run that will end before its first round compiles nothing."""
        ends = Stopping(limits, self._problem.sense).reason(self._standing(self.seconds)) in (
            "optimal",
            "infeasible",
            "stall",
        )
        return Setup(self._codec.landscape, ()) if ends else self.setup

    def run(
        self,
        pool: Pool,
        limits: Limits,
        observers: Sequence[Observer] = (),
        cancelled: Callable[[], bool] = lambda: False,
    ) -> str:
        """Search until a rule says stop, and return its name. Observers hear of the start and of each
        round."""
        stopping, goal = (
            Stopping(limits, self._problem.sense),
            goal_for(limits.target, self._codec.formulation),
        )
        resumed_at, self._zero = self.seconds, self.clock() - self.seconds
        scheduler = self._scheduler = self._scheduler_for(pool, stopping.paced)
        try:
            interrupted = self._tell(observers, True, pool.workers, None)
            while True:
                self.seconds = self.clock() - self._zero
                standing = self._standing(resumed_at)
                if reason := stopping.reason(standing) or ((interrupted or cancelled()) and "interrupted"):
                    break
                conditions = self._conditions(pool, stopping, standing, goal)
                report = scheduler.play_round(
                    conditions, self.rounds, stopping.seconds_left(standing), cancelled
                )
                interrupted = self._take(report, observers, pool.workers)
        except BaseException:
            with suppress(Exception):  # the pool may be used again, so its tasks must end
                self._take(scheduler.finish(lambda: True), (), 0, is_round=False)
            raise
        seconds, objective = self.seconds, self.incumbent.objective
        self._take(scheduler.finish(cancelled), (), 0, is_round=False)
        if self.incumbent.objective == objective:
            self.seconds = seconds
            return reason
        self._tell(observers, True, pool.workers, None)
        return stopping.reason(self._standing(resumed_at)) or reason

    def shares(self) -> dict[str, float]:
        """Each search's share of the work so far."""
        return {name: work / self._work.total() for name, work in self._work.items() if work}

    def remember(self, state: State, seconds: float) -> None:
        """Take in a state found after the snapshot. It is reported, but does not steer the search."""
        if not np.array_equal(state, self.incumbent.state) and self.incumbent.submit_state(state, seconds):
            self.seconds = max(self.seconds, seconds)

    def snapshot(self) -> dict[str, Any]:
        incumbent = self.incumbent
        search = {
            "version": SEARCH_VERSION,
            "fingerprint": self._codec.fingerprint,
            "work": dict(self._work),
            "elapsed": self._elapsed,
            "work_to_best": self._work_to_best,
            "incumbent": incumbent.save(),
            "portfolios": self._portfolios(),
        }
        counts = self.rounds, self.steps, self.seconds, incumbent.seconds
        return Snapshot(*counts, incumbent.found_by, incumbent.state, self._initial, search).save()

    def restore(self, saved: dict[str, Any], kept: Sequence[State] = ()) -> str | None:
        """Take up a snapshot, and the states `kept` with it. Returns a note if the search must start anew."""
        snapshot, note = Snapshot.load(saved), None
        search, mismatch = snapshot.search, snapshot.mismatch(self._codec.fingerprint)
        if not mismatch and not self.portfolio.fits(search["portfolios"][0]):
            mismatch = "was saved by a release that has other searches"
        if mismatch:
            states = {state.tobytes(): state for state in (snapshot.best, *kept, *snapshot.initial)}
            self._start_from(list(states.values()))
            note = f"the run {mismatch}, so the search starts anew from its best states and warm starts"
        else:
            self._start_from(snapshot.initial)
            self._work, self._elapsed = Counter(search["work"]), search["elapsed"]
            self._work_to_best, self._other_portfolios = search["work_to_best"], search["portfolios"][1:]
            self.incumbent.load(search["incumbent"])
            self.portfolio.load(search["portfolios"][0])
            self.portfolio.context.offer([self.incumbent.best])
        self.rounds, self.steps, self.seconds = snapshot.rounds, snapshot.steps, snapshot.seconds
        self.incumbent.submit_state(snapshot.best, wins_ties=True)
        self.incumbent.seconds, self.incumbent.found_by = snapshot.seconds_to_best, snapshot.found_by
        return note

    def _start_from(self, initial: list[State]) -> None:
        codec, start = self._codec, self._codec.landscape.start
        self._initial = initial
        self.incumbent = Incumbent(codec, self.verdict, self.settings.keep, self.settings.distance)
        packed = [codec.encode(state) for state in initial]
        packed += [] if start is None or self.verdict.best_states else [pack(start)]
        finds = [Found(codec.probe.merit(state) if state.size else 0, state) for state in packed]
        self.incumbent.submit(finds)
        for state in reversed(initial):
            self.incumbent.submit_state(state, wins_ties=True)
        scale, warm_starts = abs(codec.formulation.scale), finds[: len(initial)]
        self.portfolio = Portfolio(
            SearchContext(self.settings, codec.probe, scale, self.incumbent.best, warm_starts)
        )
        self._scheduler, self._other_portfolios = None, []

    def _portfolios(self) -> list[dict[str, Any]]:
        return self._scheduler.save() if self._scheduler else [self.portfolio.save(), *self._other_portfolios]

    def _scheduler_for(self, pool: Pool, paced: bool) -> Scheduler:
        if paced and not any(search.in_step for search in self.portfolio.searches):
            if isinstance(pool, Cluster):
                return Nodes(self.portfolio.context, self._portfolios(), pool, self.rounds)
            if isinstance(pool, ThreadPool):
                return FreeRunning(self.portfolio, pool)
        return Lockstep(self.portfolio, pool)

    def _conditions(self, pool: Pool, stopping: Stopping, standing: Standing, goal: int) -> Conditions:
        blocks = self.settings.blocks
        if not stopping.paced:
            return Conditions(blocks, min(blocks, NODE_CORES), False, math.inf, False, goal)
        workers, together = (min(max(count, 1), blocks) for count in pool.capacity)
        return Conditions(workers, together, True, stopping.time_left(standing), stopping.patient, goal)

    def _take(
        self, report: Report, observers: Sequence[Observer], workers: int, is_round: bool = True
    ) -> bool:
        """Take in a report, and tell the observers. Returns whether any of them asks to stop."""
        self.seconds, lowest = self.clock() - self._zero, self.incumbent.best.energy
        improved = self.incumbent.submit(report.finds, self.seconds, steers=report.counts)
        if report.counts:
            self.rounds, self.steps = self.rounds + is_round, self.steps + report.steps
            self._elapsed, self._patience = self._elapsed + report.elapsed, report.patience
            self._work.update(report.work)
        if self.incumbent.best.energy < lowest:
            self._work_to_best = self._elapsed
        if not (observers and (report.counts or improved)):
            return False
        formulation = self._codec.formulation
        rungs = report.shown and rungs_of(*report.shown, formulation.scale, formulation.offset)
        return self._tell(observers, improved, workers, rungs)

    def _tell(self, observers: Sequence[Observer], improved: bool, workers: int, rungs: Rungs | None) -> bool:
        """Returns whether any observer asks to stop."""
        best = self.incumbent.objective, self.incumbent.state
        progress = Progress(
            self.rounds,
            self.seconds,
            *best,
            improved,
            self.steps,
            workers,
            rungs,
            self.incumbent.violation,
        )
        return any([observer(progress) for observer in observers])

    def _standing(self, resumed_at: float) -> Standing:
        landscape, feasible = self._codec.landscape, not self.incumbent.violation
        patience = patience_for(landscape.moves, self._work_to_best, feasible) + self._patience
        return Standing(
            objective=self.incumbent.objective,
            infeasible=self.verdict.infeasible,
            optimal=self.incumbent.proved,
            feasible=feasible,
            at_bound=not landscape.size or self.incumbent.best.energy <= self._codec.formulation.lower_bound,
            rounds=self.rounds,
            seconds=self.seconds - resumed_at,
            seconds_stalled=self.seconds - max(resumed_at, self.incumbent.seconds),
            enumerated=bool(self.verdict.best_states),
            exhausted=self._elapsed > patience,
        )
