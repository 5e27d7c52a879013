"""Plans each round: which searches get the blocks, and for how long."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from pns_dist.engine.allocator import Account, Shares
from pns_dist.searches import SEARCHES
from pns_dist.searches.common.context import Allotment, SearchContext
from pns_dist.searches.common.search import RungSums, Search
from pns_dist.workers.pool import Outcomes
from pns_dist.workers.task import Found, Outcome, Task

SHORTEST_ROUND, LONGEST_ROUND = 1_000_000, 100_000_000
FEWEST_SWEEPS = 8
"""It takes about so many to repay packing and sending the states."""
CALLS_SERVED, TASKS_SERVED = 24, 200
"""The coordinator serves so many actors, or tasks, in a fifth of the longest round. More lengthen it."""
SHORTEST_SHARED = 20_000_000
"""A shorter round goes to one search, as the tasks of different ones would end far apart."""
SHORTEST_TIMED = 5_000_000
"""Less work says little about a search's pace, so a toy's course never depends on the clock."""


@dataclass(frozen=True)
class Budget:
    """A round is for so many `blocks`, of which `cores` share memory. See `Allotment` for the rest.

    Only if it is `paced` may the clock steer: `seconds` are then what is left of the time limit.
    """

    blocks: int
    cores: int
    paced: bool
    seconds: float
    patient: bool
    goal: int
    random: np.random.Generator


class Part(NamedTuple):
    account: Account
    allotment: Allotment
    tasks: Sequence[Task]


class Plan:
    def __init__(self, parts: list[Part], paced: bool) -> None:
        self.parts, self.paced = parts, paced
        self.tasks = [task for part in parts for task in part.tasks]

    def split(self, outcomes: Outcomes) -> Iterator[tuple[Part, Outcomes]]:
        remaining = iter(outcomes)
        return ((part, list(islice(remaining, len(part.tasks)))) for part in self.parts)

    def decided_by(self, outcomes: Outcomes) -> int | None:
        """The task that has reached the goal, which makes the later ones needless.

        Unless the clock may steer, it must be the first in the plan to do so, and not the first to end.
        """
        for index, outcome in enumerate(outcomes):
            if not (self.paced or (outcome and outcome.complete)):
                break
            if outcome and outcome.best and outcome.best.energy <= self.tasks[index].goal:
                return index
        return None

    def finds(self, outcomes: Outcomes, keep: int) -> Iterator[Found]:
        """In the order planned, never that of arrival, and each with its finder."""
        for part, own in self.split(outcomes):
            for outcome in filter(None, own):
                for found in outcome.finds(keep):
                    yield found._replace(by=found.by or part.account.search.name)


class Portfolio:
    """`elapsed` is the work of one block that had a part in every round."""

    def __init__(self, context: SearchContext) -> None:
        self.context, self.elapsed = context, 0
        kinds = [kind for kind in SEARCHES if kind.suits(context)]
        self.accounts = [Account(search) for kind in kinds for search in kind.entries(context)]

    @property
    def searches(self) -> list[Search]:
        return [account.search for account in self.accounts]

    def shares(self) -> dict[str, float]:
        """Each search's share of the work so far."""
        spent = Counter[str]()
        for account in self.accounts:
            spent[account.search.name] += account.spent
        return {name: work / spent.total() for name, work in spent.items() if work}

    def plan(self, budget: Budget) -> Plan:
        self.context.outlook = budget.blocks * (
            self.elapsed + (budget.seconds * 1e9 if budget.patient else 0)
        )
        able = [account for account in self.accounts if account.search.most_blocks()]
        shares = Shares(able, budget.blocks)
        keen = next((each for each in able if each.search.insists(each.elapsed, self.elapsed)), None)
        first = keen or shares.most_owed()
        work = self._length(first, budget)
        if keen or work < SHORTEST_SHARED or first.search.least_work() > work:
            dealt = Counter({first: int(min(budget.blocks, first.search.most_blocks()))})
        else:
            dealt = Counter(islice(shares.deal(work), budget.blocks))
        parts = []
        for account, blocks in dealt.items():
            allotment = Allotment(
                blocks=blocks,
                work=math.ceil(work / account.pace),
                cores=min(budget.cores, blocks),
                ahead=budget.seconds * 1e9 / account.pace,
                presence=budget.blocks * (1 if keen else shares.share(account)),
                patient=budget.patient,
                record=account.record,
                goal=budget.goal,
                random=budget.random,
            )
            parts.append(Part(account, allotment, account.search.plan(allotment)))
        return Plan(parts, budget.paced)

    def learn(self, plan: Plan, outcomes: Outcomes) -> list[tuple[Search, RungSums]]:
        """Returns the figures of the searches that have temperatures."""
        readings, longest = [], 0
        for (account, allotment, tasks), own in plan.split(outcomes):
            done = [(task, outcome) for task, outcome in zip(tasks, own, strict=True) if outcome]
            longest = max(longest, _settle(account, allotment, done, plan.paced))
            if reading := account.search.learn(tasks, own, allotment):
                readings.append((account.search, reading))
        self.elapsed += longest
        return readings

    def save(self) -> dict[str, Any]:
        searches = [
            {"name": account.search.name, "account": account.save(), "own": account.search.save()}
            for account in self.accounts
        ]
        return {"elapsed": self.elapsed, "context": self.context.save(), "searches": searches}

    def fits(self, saved: dict[str, Any]) -> bool:
        return [search["name"] for search in saved["searches"]] == [search.name for search in self.searches]

    def load(self, saved: dict[str, Any]) -> None:
        self.elapsed = saved["elapsed"]
        self.context.load(saved["context"])
        for account, search in zip(self.accounts, saved["searches"], strict=True):
            account.load(search["account"])
            account.search.load(search["own"])

    def _length(self, account: Account, budget: Budget) -> int:
        """Rounds grow with the run, so that a quick answer is not held up nor a slow one by messages."""
        blocks = budget.blocks if budget.paced else min(budget.blocks, 1000)
        calls = blocks // budget.cores if budget.paced else blocks
        longest = LONGEST_ROUND * max(calls // CALLS_SERVED, blocks // TASKS_SERVED, 1)
        shortest = max(SHORTEST_ROUND, FEWEST_SWEEPS * account.search.sweep_work)
        usual = max(account.elapsed // account.search.growth, self.elapsed // 30, shortest)
        return int(min(usual, longest, max(budget.seconds * 1e9, SHORTEST_ROUND)))


def _settle(account: Account, allotment: Allotment, done: list[tuple[Task, Outcome]], paced: bool) -> int:
    """Enter a round in a search's account, and return its length."""
    work = sum(outcome.work for _, outcome in done)
    if paced and work >= SHORTEST_TIMED * allotment.blocks and all(outcome.complete for _, outcome in done):
        pace = sum(outcome.seconds * task.cores for task, outcome in done) * 1e9 / work
        account.pace += (pace - account.pace) * min(
            work / allotment.blocks / (work / allotment.blocks + 3e7), 0.5
        )
    account.spent += round(work * account.pace)
    length = round(work * account.pace / allotment.blocks)
    account.elapsed += length
    account.credit(min((outcome.best.energy for _, outcome in done if outcome.best), default=account.record))
    return length
