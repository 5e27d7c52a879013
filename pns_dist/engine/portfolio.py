"""A portfolio is a set of searches that compete for some workers. It decides whose task comes next."""

import math
from collections import Counter
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from pns_dist.engine.allocator import Allocator, SearchRecord
from pns_dist.searches import searches_for
from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.search import Allotment, RungSums, Search
from pns_dist.workers.task import Found, Outcome, Task

# These were set by hand. Work is in nominal nanoseconds.
SHORTEST_TASK, LONGEST_TASK = 1_000_000, 100_000_000
"""Tasks start short, so that an easy problem ends at once, and grow, so that planning them costs little."""
PLANNING_WORK = 50_000
"""A task holds Python's lock for up to a millisecond, so a node of n threads needs tasks of at least n times
that. From the very start they are so long times n squared: 3 ms on 8 threads, and 50 ms on 32."""
FEWEST_SWEEPS = 8
"""It takes about so many to repay packing and unpacking the states."""
FEWEST_TASKS = 40
"""A time limit has room for so many tasks in a row, which gives the blocks as many chances to trade
states."""
SHORTEST_TIMED = 5_000_000
"""Less work says little about a search's pace, so a toy's course never depends on the clock."""


class Conditions(NamedTuple):
    """What the next tasks are planned for.

    Attributes:
        blocks, cores: So many workers, of which so many share their memory.
        paced: Whether the clock may steer.
        seconds: What is left of the time limit. Infinite if there is none, or if the run is not paced.
        patient, goal: Those of `Allotment`.
    """

    blocks: int
    cores: int
    paced: bool
    seconds: float
    patient: bool
    goal: int


class Job(NamedTuple):
    """A task that has been planned, with the search that planned it."""

    entry: SearchRecord
    allotment: Allotment
    task: Task
    paced: bool

    def finds(self, outcome: Outcome, keep: int) -> list[Found]:
        return [found._replace(by=self.entry.search.name) for found in outcome.finds(keep)]


@dataclass
class Report:
    """What a round has given.

    Attributes:
        finds: The states that may be among the best, each with its finder.
        steps, work: Those of all its tasks, and the second by the name of the search.
        elapsed: The work of one block that was busy all through it.
        patience: How much longer the searches would have a run with no limit wait for them.
        shown: One of its searches, as a method and a kernel, with what that has counted.
        counts: False if it was cut short and must be played again, or if no task ended.
    """

    finds: list[Found] = field(default_factory=list)
    steps: int = 0
    work: Counter[str] = field(default_factory=Counter)
    elapsed: int = 0
    patience: float = 0
    shown: tuple[str, str, RungSums] | None = None
    counts: bool = False

    def add(self, other: "Report", keep: int) -> None:
        """Take in a later round, or another node's, for a run that will `keep` so many states."""
        distinct = {bytes(found.state): found for found in reversed(self.finds + other.finds)}
        self.finds = sorted(reversed(distinct.values()), key=lambda found: found.energy)[:keep]
        self.steps, self.work, self.elapsed = (
            self.steps + other.steps,
            self.work + other.work,
            self.elapsed + other.elapsed,
        )
        self.patience, self.shown, self.counts = (
            other.patience,
            other.shown or self.shown,
            self.counts or other.counts,
        )


class Portfolio:
    """`elapsed` is the work of one block that has been busy from the start."""

    def __init__(self, context: SearchContext) -> None:
        self.context, self.elapsed = context, 0
        self.entries = [SearchRecord(search) for search in searches_for(context)]
        self._allocator, self._report = Allocator(self.entries), Report()
        self._last_shown = list(self.searches)

    @property
    def searches(self) -> list[Search]:
        return [entry.search for entry in self.entries]

    def plan(
        self,
        conditions: Conditions,
        random: np.random.Generator,
        work: int | None = None,
        longest: int = LONGEST_TASK,
    ) -> Job | None:
        """The next task, or None if every search must wait for an outcome. Its `work` can be set or
        capped."""
        self.context.outlook = conditions.blocks * (
            self.elapsed + (conditions.seconds * 1e9 if conditions.patient else 0)
        )
        if (chosen := self._allocator.choose(conditions.blocks)) is None:
            return None
        entry, share = chosen
        work = work or min(self._task_length(entry, conditions), longest)
        # The first block is served first, so it is always busy if its search has a worker's share or more.
        presence = min(share * conditions.blocks / min(conditions.cores, entry.search.most_cores), 1)
        allotment = Allotment(
            block=next(block for block in count() if block not in entry.running),
            blocks=conditions.blocks,
            cores=conditions.cores,
            work=math.ceil(work / entry.pace),
            horizon=max(presence * conditions.seconds * 1e9 - 1.5 * work * (1.1 - presence), 0) / entry.pace,
            patient=conditions.patient,
            record=entry.lowest,
            goal=conditions.goal,
            random=random,
        )
        job = Job(entry, allotment, entry.search.plan(allotment), conditions.paced)
        entry.running[allotment.block] = job.task.work * entry.pace
        return job

    def learn(self, job: Job, outcome: Outcome | None) -> None:
        """With no outcome, it is as if the task had never been planned."""
        entry, allotment, task, paced = job
        del entry.running[allotment.block]
        if outcome is None:
            return
        if paced and outcome.complete and outcome.work >= SHORTEST_TIMED:
            pace, trust = (
                outcome.seconds * task.cores * 1e9 / outcome.work,
                outcome.work / (outcome.work + 3e7),
            )
            entry.pace += (pace - entry.pace) * min(trust, 0.5)
        work = round(outcome.work * entry.pace)
        entry.spent += work
        entry.credit(outcome.best.energy if outcome.best else entry.lowest)
        finds, report = job.finds(outcome, self.context.settings.keep), self._report
        self.context.offer(finds)
        entry.search.learn(task, outcome, allotment)
        self.elapsed += work // allotment.blocks
        report.finds += finds
        report.work[entry.search.name] += work
        report.steps, report.elapsed, report.counts = (
            report.steps + outcome.steps,
            report.elapsed + work // allotment.blocks,
            True,
        )

    def end_round(self, random: np.random.Generator) -> Report:
        """Report what has been learnt since the last call. The searches take turns to be shown."""
        report, self._report = self._report, Report()
        for search in self.searches if report.counts else ():
            search.end_round(random)
            report.patience += search.patience()
        for search in [search for search in self._last_shown if search.rung_sums]:
            if search.rung_sums and not report.shown:
                report.shown = search.method, search.kernel_name, search.rung_sums
                self._last_shown.sort(key=lambda each: each is search)
            search.rung_sums = None
        return report

    def save(self) -> dict[str, Any]:
        searches = [
            {"name": each.search.name, "record": each.save(), "own": each.search.save()}
            for each in self.entries
        ]
        return {
            "elapsed": self.elapsed,
            "context": self.context.save(),
            "searches": searches,
            "turns": self._allocator.save(),
        }

    def fits(self, saved: dict[str, Any]) -> bool:
        return [search["name"] for search in saved["searches"]] == [search.name for search in self.searches]

    def load(self, saved: dict[str, Any]) -> None:
        self.elapsed = saved["elapsed"]
        self.context.load(saved["context"])
        self._allocator.load(saved["turns"])
        for entry, search in zip(self.entries, saved["searches"], strict=True):
            entry.load(search["record"])
            entry.search.load(search["own"])

    def _task_length(self, entry: SearchRecord, conditions: Conditions) -> int:
        search, left = entry.search, conditions.seconds * 1e9
        shortest = max(SHORTEST_TASK, FEWEST_SWEEPS * search.sweep_work, PLANNING_WORK * conditions.cores**2)
        usual = max(entry.spent // conditions.blocks // 3, self.elapsed // 30, shortest)
        return int(min(usual, max((self.elapsed + left) / FEWEST_TASKS, shortest), max(left, SHORTEST_TASK)))
