"""The main loop: plan a round, have the workers run it, and learn from the outcomes."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pns_dist.engine.checkpoint import SEARCH_VERSION, Snapshot
from pns_dist.engine.codec import StateCodec
from pns_dist.engine.incumbent import Incumbent, Objective
from pns_dist.engine.portfolio import Budget, Plan, Portfolio
from pns_dist.engine.progress import Observer, Progress, Rungs, rungs_of
from pns_dist.engine.stopping import Standing, Stopping, goal_for, patience_for
from pns_dist.kernels.toolkit.arrays import pack
from pns_dist.problems import Problem
from pns_dist.problems.forms import State
from pns_dist.problems.judge.verdict import reach_verdict
from pns_dist.problems.presolve import formulate
from pns_dist.problems.presolve.structure import find_structure
from pns_dist.searches.common.context import SearchContext
from pns_dist.settings import Limits, Settings
from pns_dist.workers.pool import Outcomes, Pool, Setup
from pns_dist.workers.task import Found

PEEK_SECONDS = 0.4
NODE_CORES = 32
"""A run whose course is fixed plans as if so many blocks shared a node."""


class Coordinator:
    clock: Callable[[], float] = time.perf_counter

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        initial: Sequence[State] = (),
        fixed: Mapping[Any, int] | None = None,
    ) -> None:
        self.settings, self._problem = settings, problem
        formulation = formulate(problem, settings.presolve, settings.keep, fixed)
        self._coding = StateCodec(problem, formulation)
        steered = settings.kernel != "auto" or settings.temperatures or settings.replicas
        may_enumerate = settings.presolve and not steered
        self.verdict = verdict = reach_verdict(problem, formulation, settings.keep, may_enumerate)
        self.notes, self.warning = formulation.notes + verdict.notes, verdict.warning
        if settings.presolve and not verdict.best_states and (structure := find_structure(formulation.form)):
            self._coding.adopt(structure)
            self.notes += structure.notes
        if not all(map(problem.feasible, initial)):
            self.notes += (
                "A starting state is infeasible: the search starts there, but any feasible state beats it.",
            )
        self.rounds = self.steps = self._work_to_best = 0
        self.seconds = 0.0
        self._shown: dict[str, int] = {}
        self._start_from(list(initial))

    @cached_property
    def setup(self) -> Setup:
        landscape, searches = self._coding.landscape, self.portfolio.searches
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
        return Setup(self._coding.landscape, ()) if ends else self.setup

    def run(
        self,
        pool: Pool,
        limits: Limits,
        observers: Sequence[Observer] = (),
        cancelled: Callable[[], bool] = lambda: False,
        on_early_best: Callable[[Objective, State], None] | None = None,
    ) -> str:
        """Search until a rule says stop, and return its name.

        Observers hear after each round. In one that drags on, `on_early_best` hears of a better state sooner.
        """
        stopping = Stopping(limits, self._problem.sense)
        goal = goal_for(limits.target, self._coding.formulation)
        resumed_at, self._zero = self.seconds, self.clock() - self.seconds
        improved, rungs = True, None
        while True:
            interrupted = self._tell(observers, improved, pool.workers, rungs) or cancelled()
            self.seconds = self.clock() - self._zero
            standing = self._standing(resumed_at)
            if reason := stopping.reason(standing) or (interrupted and "interrupted"):
                return reason
            before = self.incumbent.violation, self.incumbent.objective
            plan = self.portfolio.plan(self._budget(pool, stopping, standing, goal))
            outcomes = pool.run(
                plan.tasks, stopping.seconds_left(standing), cancelled, self._watch(plan, on_early_best)
            )
            rungs = self._learn(plan, outcomes, bool(observers))
            improved = (self.incumbent.violation, self.incumbent.objective) != before

    def remember(self, state: State, seconds: float) -> None:
        """Take in a state found after the snapshot. It is reported, but does not steer the search."""
        if not np.array_equal(state, self.incumbent.state) and self.incumbent.submit_state(state, seconds):
            self.seconds = max(self.seconds, seconds)

    def snapshot(self) -> dict[str, Any]:
        incumbent = self.incumbent
        search = {
            "version": SEARCH_VERSION,
            "fingerprint": self._coding.fingerprint,
            "work_to_best": self._work_to_best,
            "incumbent": incumbent.save(),
            "portfolio": self.portfolio.save(),
        }
        counts = self.rounds, self.steps, self.seconds, incumbent.seconds
        return Snapshot(*counts, incumbent.found_by, incumbent.state, self._initial, search).save()

    def restore(self, saved: dict[str, Any], kept: Sequence[State] = ()) -> str | None:
        """Take up a snapshot, and the states `kept` with it. Returns a note if the search must start anew."""
        snapshot, note = Snapshot.load(saved), None
        search, mismatch = snapshot.search, snapshot.mismatch(self._coding.fingerprint)
        if not mismatch and not self.portfolio.fits(search["portfolio"]):
            mismatch = "was saved by a release that has other searches"
        if mismatch:
            states = {state.tobytes(): state for state in (snapshot.best, *kept, *snapshot.initial)}
            self._start_from(list(states.values()))
            note = f"the run {mismatch}, so the search starts anew from its best states and warm starts"
        else:
            self._start_from(snapshot.initial)
            self._work_to_best = search["work_to_best"]
            self.incumbent.load(search["incumbent"])
            self.portfolio.load(search["portfolio"])
        self.rounds, self.steps, self.seconds = snapshot.rounds, snapshot.steps, snapshot.seconds
        self.incumbent.submit_state(snapshot.best, wins_ties=True)
        self.incumbent.seconds, self.incumbent.found_by = snapshot.seconds_to_best, snapshot.found_by
        return note

    def _start_from(self, initial: list[State]) -> None:
        coding, start = self._coding, self._coding.landscape.start
        self._initial, self.incumbent = initial, Incumbent(coding, self.verdict, self.settings.keep)
        packed = [coding.encode(state) for state in initial]
        packed += [] if start is None or self.verdict.best_states else [pack(start)]
        finds = [Found(coding.probe.merit(state) if state.size else 0, state) for state in packed]
        self.incumbent.submit(finds)
        for state in reversed(initial):
            self.incumbent.submit_state(state, wins_ties=True)
        incumbent, scale = self.incumbent, abs(coding.formulation.scale)
        context = SearchContext(
            self.settings, coding.probe, scale, lambda: incumbent.best, finds[: len(initial)]
        )
        self.portfolio = Portfolio(context)

    def _budget(self, pool: Pool, stopping: Stopping, standing: Standing, goal: int) -> Budget:
        blocks, random = self.settings.blocks, np.random.default_rng([self.rounds, self.settings.seed])
        if not stopping.paced:
            return Budget(blocks, min(blocks, NODE_CORES), False, math.inf, False, goal, random)
        workers, together = (min(max(count, 1), blocks) for count in pool.capacity)
        return Budget(workers, together, True, stopping.time_left(standing), stopping.patient, goal, random)

    def _watch(
        self, plan: Plan, tell: Callable[[Objective, State], None] | None
    ) -> Callable[[Outcomes], bool]:
        def watch(outcomes: Outcomes) -> bool:
            now = self.clock() - self._zero
            if tell and plan.paced and now > self.seconds + PEEK_SECONDS and None in outcomes:
                self.seconds = now
                if self.incumbent.submit(plan.finds(outcomes, 1), now):
                    tell(self.incumbent.objective, self.incumbent.state)
            return plan.decided_by(outcomes) is not None

        return watch

    def _learn(self, plan: Plan, outcomes: Outcomes, observed: bool) -> Rungs | None:
        """Returns the figures of one of the round's searches, if anyone wants them."""
        self.seconds, lowest = self.clock() - self._zero, self.incumbent.best.energy
        if not plan.paced and (decider := plan.decided_by(outcomes)) is not None:
            # Which of the later tasks have ended is up to the clock.
            outcomes = [outcome if index <= decider else None for index, outcome in enumerate(outcomes)]
        elif not any(outcomes) or not (plan.paced or all(each and each.complete for each in outcomes)):
            self.incumbent.submit(plan.finds(outcomes, 1), self.seconds, steers=False)
            return None  # a resume must play the round again, to end where an unbroken run would
        self.incumbent.submit(plan.finds(outcomes, self.settings.keep), self.seconds)
        readings = self.portfolio.learn(plan, outcomes)
        self.rounds += 1
        self.steps += sum(outcome.steps for outcome in outcomes if outcome)
        if self.incumbent.best.energy < lowest:
            self._work_to_best = self.portfolio.elapsed
        if not (observed and readings):
            return None
        search, reading = min(readings, key=lambda pair: self._shown.get(pair[0].name, 0))
        self._shown[search.name], formulation = self.rounds, self._coding.formulation
        return rungs_of(search.method, search.kernel_name, reading, formulation.scale, formulation.offset)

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
        portfolio, landscape, feasible = self.portfolio, self._coding.landscape, not self.incumbent.violation
        patience = patience_for(landscape.moves, self._work_to_best, feasible)
        patience += sum(each.patience() for each in portfolio.searches)
        return Standing(
            objective=self.incumbent.objective,
            infeasible=self.verdict.infeasible,
            optimal=self.incumbent.proved,
            feasible=feasible,
            at_bound=not landscape.size or self.incumbent.best.energy <= self._coding.formulation.lower_bound,
            rounds=self.rounds,
            seconds=self.seconds - resumed_at,
            seconds_stalled=self.seconds - max(resumed_at, self.incumbent.seconds),
            enumerated=bool(self.verdict.best_states),
            exhausted=portfolio.elapsed > patience,
        )
