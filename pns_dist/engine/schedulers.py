"""The two ways to keep workers supplied with a portfolio's tasks: all in step, or each as it comes free.

A *round* is the time between two reports to the coordinator. `nodes.py` has a third way, for a cluster.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from pns_dist.engine.portfolio import LONGEST_TASK, Conditions, Job, Portfolio, Report
from pns_dist.workers.pool import Outcomes, Pool
from pns_dist.workers.threads import POLL_SECONDS, ThreadPool

CALLS_SERVED, TASKS_SERVED = 24, 200
"""The coordinator serves so many actors, or tasks, in a fifth of the longest task. More lengthen the
tasks."""
LONGEST_SILENCE = 0.4
"""A round that has found a better state ends after so many seconds, even if most of its tasks are still
running."""


class Scheduler(Protocol):
    def play_round(
        self, conditions: Conditions, number: int, seconds: float, cancelled: Callable[[], bool]
    ) -> Report:
        """Play the round of this number, but for no longer than `seconds`, nor once `cancelled()` is true."""

    def finish(self, cancelled: Callable[[], bool]) -> Report:
        """End the tasks that are still running, and report what they had."""

    def save(self) -> list[dict[str, Any]]:
        """The state of each portfolio."""


class Lockstep:
    """Plans a task for every block, waits for them all, and learns from them in the order planned.

    Which worker ran what, and how fast, then has no bearing on the course of the search. A ladder that is
    spread over several blocks needs this too.
    """

    def __init__(self, portfolio: Portfolio, pool: Pool) -> None:
        self._portfolio, self._pool = portfolio, pool

    def play_round(
        self, conditions: Conditions, number: int, seconds: float, cancelled: Callable[[], bool]
    ) -> Report:
        portfolio = self._portfolio
        random = np.random.default_rng([number, portfolio.context.settings.seed])
        jobs = self._plan(conditions, random)
        outcomes = self._pool.run(
            [job.task for job in jobs],
            seconds,
            cancelled,
            lambda so_far: _decider(so_far, conditions) is not None,
        )
        if not conditions.paced and (decider := _decider(outcomes, conditions)) is not None:
            # Which of the later tasks have ended is up to the clock.
            outcomes = [outcome if index <= decider else None for index, outcome in enumerate(outcomes)]
        elif not conditions.paced and not all(outcome and outcome.complete for outcome in outcomes):
            # A resume must play the round again, to end where an unbroken run would.
            for job in jobs:
                portfolio.learn(job, None)
            return Report(
                [
                    found
                    for job, each in zip(jobs, outcomes, strict=True)
                    if each
                    for found in job.finds(each, 1)
                ]
            )
        for job, outcome in zip(jobs, outcomes, strict=True):
            portfolio.learn(job, outcome)
        return portfolio.end_round(random)

    def finish(self, cancelled: Callable[[], bool]) -> Report:
        return Report()

    def save(self) -> list[dict[str, Any]]:
        return [self._portfolio.save()]

    def _plan(self, conditions: Conditions, random: np.random.Generator) -> list[Job]:
        """All are as long as the first, so that they end together."""
        blocks = conditions.blocks if conditions.paced else min(conditions.blocks, 1000)
        stretch = max(
            (blocks // conditions.cores if conditions.paced else blocks) // CALLS_SERVED,
            blocks // TASKS_SERVED,
            1,
        )
        jobs, free, work = list[Job](), conditions.blocks, None
        while free > 0 and (job := self._portfolio.plan(conditions, random, work, stretch * LONGEST_TASK)):
            jobs.append(job)
            free, work = free - job.task.cores, work or round(job.allotment.work * job.entry.pace)
        return jobs


class FreeRunning:
    """Gives a thread its next task as soon as it has ended the last, so that none waits for another.

    Tasks run on from one round into the next. A round is about one outcome from each thread.
    """

    def __init__(self, portfolio: Portfolio, threads: ThreadPool) -> None:
        self._portfolio, self._threads = portfolio, threads
        self._random = np.random.default_rng([portfolio.elapsed, portfolio.context.settings.seed])

    def play_round(
        self, conditions: Conditions, number: int, seconds: float, cancelled: Callable[[], bool]
    ) -> Report:
        portfolio, threads, context = self._portfolio, self._threads, self._portfolio.context
        began, lowest, awaited = threads.clock(), context.best.energy, conditions.blocks
        while context.best.energy > conditions.goal or context.best.energy == lowest:
            passed = threads.clock() - began
            if passed >= seconds or cancelled():
                break
            self._supply(conditions._replace(seconds=conditions.seconds - passed))
            if awaited <= 0 or (passed > LONGEST_SILENCE and context.best.energy < lowest):
                break
            for job, outcome in threads.finished(min(seconds - passed, POLL_SECONDS)):
                portfolio.learn(job, outcome)
                awaited -= conditions.blocks if threads.idle == threads.workers else job.task.cores
        return portfolio.end_round(self._random)

    def finish(self, cancelled: Callable[[], bool]) -> Report:
        for job, outcome in self._threads.halt():
            self._portfolio.learn(job, outcome)
        return self._portfolio.end_round(self._random)

    def save(self) -> list[dict[str, Any]]:
        return [self._portfolio.save()]

    def _supply(self, conditions: Conditions) -> None:
        spare = self._threads.workers - conditions.blocks
        while self._threads.idle > spare and (job := self._portfolio.plan(conditions, self._random)):
            self._threads.start(job.task, job)


def _decider(outcomes: Outcomes, conditions: Conditions) -> int | None:
    """The task that has reached the goal, which makes the later ones needless.

    Unless the clock may steer, it must be the first in the plan to do so, and not the first to end.
    """
    for index, outcome in enumerate(outcomes):
        if not (conditions.paced or (outcome and outcome.complete)):
            break
        if outcome and outcome.best and outcome.best.energy <= conditions.goal:
            return index
    return None
