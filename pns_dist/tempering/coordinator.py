"""The main loop: plan a round, have the workers run it, and learn from their reports."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from pns_dist.kernels.arrays import Array
from pns_dist.kernels.block import PROPOSALS
from pns_dist.kernels.landscape import landscape_of
from pns_dist.kernels.populations import pack
from pns_dist.problems import Problem
from pns_dist.problems.forms import State
from pns_dist.problems.formulate import formulate
from pns_dist.tempering.leaderboard import Leaderboard, Objective
from pns_dist.tempering.pool import Pool
from pns_dist.tempering.progress import Observer, Progress, Rungs, rungs_of
from pns_dist.tempering.proof import Proof
from pns_dist.tempering.rounds import Found, Order, Report
from pns_dist.tempering.settings import Limits, Settings
from pns_dist.tempering.stopping import Standing, Stopping
from pns_dist.tempering.strategy import Strategy
from pns_dist.tempering.worker import Brief

SEARCH_VERSION = 1
"""Raise it when a snapshot's "search" changes meaning: older ones then resume from their best state."""
STALL_FACTOR = 10
PEEK_SECONDS = 0.4
_COUNTS = "rounds", "steps", "seconds", "seconds_to_best", "found_by"


class Coordinator:
    def __init__(self, problem: Problem, settings: Settings, initial: Sequence[State] = ()) -> None:
        self.settings, self._problem, self._initial = settings, problem, list(initial)
        self._formulation = formulate(problem, settings.presolve, settings.keep)
        self._landscape = landscape_of(self._formulation.form)
        self.rounds = self.steps = self._work_to_best = 0
        self.seconds = self.seconds_to_best = 0.0
        self.found_by = "start"
        steered = settings.kernel != "auto" or settings.temperatures or settings.replicas
        may_enumerate = settings.presolve and not steered
        self._proof = Proof(problem, self._formulation, self._landscape, settings.keep, may_enumerate)
        self.notes, self.warning = self._formulation.notes + self._proof.notes, self._proof.warning
        if not all(map(problem.feasible, initial)):
            self.notes += (
                "A starting state is infeasible: the search starts there, but will not report it.",
            )
        self._start_from(self._initial)
        self.brief = Brief(self._landscape, self._strategy.rehearsals() if self._landscape.size else ())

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
        stopping, goal = Stopping(limits, self._problem.sense), self._goal(limits.target)
        resumed_at, zero = self.seconds, time.perf_counter() - self.seconds
        peek = partial(self._peek, zero, on_early_best) if on_early_best else None
        improved, rungs = True, None
        while True:
            interrupted = self._tell(observers, improved, pool.workers, rungs) or cancelled()
            self.seconds = time.perf_counter() - zero
            standing = self._standing(resumed_at)
            if reason := stopping.reason(standing) or (interrupted and "interrupted"):
                return reason
            random = np.random.default_rng([self.rounds, self.settings.seed])
            orders = self._strategy.plan(self._board.champion, goal, random)
            before = self._board.objective
            reports = pool.run(
                orders, stopping.seconds_left(standing), lambda: self._at_bound or cancelled(), peek
            )
            self.seconds = time.perf_counter() - zero
            rungs = self._learn(orders, reports, random, bool(observers))
            improved = self._board.objective != before

    def solutions(self) -> list[tuple[Objective, State]]:
        return self._board.solutions(self._strategy.probe)

    def shares(self) -> dict[str, float]:
        """Each search's share of the work."""
        strategy = self._strategy
        spent = Counter[str]()
        for search in strategy.searches:
            spent[search.name] += search.spent
        return {name: work / strategy.spent for name, work in spent.items() if work}

    def remember(self, state: State, seconds: float) -> None:
        """Take in a state found after the snapshot. It is reported, but does not steer the search."""
        if self._board.offer(state):
            self.seconds_to_best, self.seconds = seconds, max(self.seconds, seconds)

    def snapshot(self) -> dict[str, Any]:
        search = {
            "version": SEARCH_VERSION,
            "work_to_best": self._work_to_best,
            "board": self._board.snapshot(),
            "strategy": self._strategy.snapshot(),
        }
        counts = {name: getattr(self, name) for name in _COUNTS}
        return counts | {"best": self._board.state, "initial": self._initial, "search": search}

    def restore(self, snapshot: dict[str, Any]) -> None:
        vars(self).update({name: snapshot[name] for name in _COUNTS})
        search, self._initial = snapshot["search"], list(snapshot["initial"])
        if search["version"] != SEARCH_VERSION:
            self._initial.insert(0, snapshot["best"])
        self._start_from(self._initial)
        if search["version"] == SEARCH_VERSION:
            self._work_to_best = search["work_to_best"]
            self._board.restore(search["board"])
            self._strategy.restore(search["strategy"])
        self._board.offer(snapshot["best"], wins_ties=True)

    def _start_from(self, initial: list[State]) -> None:
        formulation, landscape = self._formulation, self._landscape
        starts: list[Array] = [pack(formulation.encode(state)) for state in initial]
        self._strategy = Strategy(landscape, self.settings, abs(formulation.scale), starts)
        empty = Found(0, pack(np.zeros(landscape.size, np.uint8)))
        self._board = Leaderboard(self._problem, formulation, self._proof, self.settings.keep, empty)
        for start in starts if landscape.start is None else [*starts, pack(landscape.start)]:
            self._board.crown(Found(self._strategy.probe.merit(start), start))
        if landscape.size and self._proof.enumerated:
            best = pack(formulation.encode(self._proof.enumerated[0]))
            self._board.crown(Found(self._strategy.probe.merit(best), best))
        for state in reversed(initial):
            self._board.offer(state, wins_ties=True)

    def _learn(
        self, orders: list[Order], reports: list[Report], random: np.random.Generator, observed: bool
    ) -> Rungs | None:
        """Returns the round's figures, if it was complete and anyone wants them."""
        board, search = self._board, self._strategy.active
        complete = len(reports) == len(orders) and all(report.complete for report in reports)
        found, finder = self._best_find(reports)
        crowned = complete and found.energy < board.champion.energy
        improved = board.crown(found) if complete else board.glimpse(found)
        if improved:
            self.seconds_to_best, self.found_by = self.seconds, finder
        if not complete:
            return None
        self._strategy.absorb(reports, board.champion, random)
        if crowned:
            self._work_to_best = self._strategy.spent
        for report in reports:
            board.harvest(report)
        sums = np.sum([report.sums for report in reports], axis=0)
        self.rounds, self.steps = self.rounds + 1, self.steps + int(sums[PROPOSALS].sum())
        units = self._formulation.scale, self._formulation.offset
        return rungs_of(search.method, orders[0], sums, *units) if observed else None

    def _best_find(self, reports: Iterable[Report]) -> tuple[Found, str]:
        finds = [(self._board.champion, self.found_by)]
        for report in reports:
            finds += [(report.found, self._strategy.active.name)] if report.found else []
            finds += [(report.merged, "crossover")] if report.merged else []
        return min(finds, key=lambda find: find[0].energy)

    def _peek(self, zero: float, tell: Callable[[Objective, State], None], reports: Iterable[Report]) -> None:
        now = time.perf_counter() - zero
        if now > self.seconds + PEEK_SECONDS:
            self.seconds = now
            found, finder = self._best_find(reports)
            if self._board.glimpse(found):
                self.seconds_to_best, self.found_by = now, finder
                tell(self._board.objective, self._board.state)

    def _tell(self, observers: Sequence[Observer], improved: bool, workers: int, rungs: Rungs | None) -> bool:
        """Returns whether any observer asks to stop."""
        board = self._board
        progress = Progress(
            self.rounds, self.seconds, board.objective, board.state, improved, self.steps, workers, rungs
        )
        return any([observer(progress) for observer in observers])

    @property
    def _at_bound(self) -> bool:
        return not self._landscape.size or self._board.lowest <= self._formulation.lower_bound

    def _standing(self, resumed_at: float) -> Standing:
        strategy = self._strategy
        patience = strategy.patience + STALL_FACTOR * self._work_to_best
        return Standing(
            objective=self._board.objective,
            optimal=self._board.proved,
            at_bound=self._at_bound,
            rounds=self.rounds,
            seconds=self.seconds - resumed_at,
            seconds_stalled=self.seconds - max(resumed_at, self.seconds_to_best),
            enumerated=bool(self._proof.enumerated),
            exhausted=strategy.spent > patience,
        )

    def _goal(self, target: Objective | None) -> int:
        """The energy at which a block may end its round early."""
        formulation = self._formulation
        goal = formulation.lower_bound
        if target is not None:
            energy = (target - formulation.offset) / formulation.scale
            goal = max(goal, math.floor(min(max(energy, -(2.0**62)), 2.0**62) + 1e-6))
        return goal
