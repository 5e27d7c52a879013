"""Genetic renormalisation. An epoch fills a pool with independent anneals, breeds it until it stalls, and
then breeds its winner with those of earlier epochs. Each epoch has a larger pool, of longer anneals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pns_dist.kernels.landscapes.models import WORST, Sparse
from pns_dist.searches.common.context import Allotment, SearchContext
from pns_dist.searches.common.search import RungSums, Search
from pns_dist.searches.recombination.tasks import Bred, Breed, WarmUp
from pns_dist.searches.single_replica.search import single_replica_range, sweep_work_of
from pns_dist.searches.single_replica.tasks import Sow, Sown
from pns_dist.workers.task import Found, Task

# Set by hand on generated lattices and random graphs of 5,000 to 100,000 variables.
FIRST_POOL, LARGEST_POOL, POOL_BYTES = 8, 256, 2**24
FIRST_SWEEPS, SWEEPS_GROWTH = 150, 1.5
HOT, COLD = 1.5, 1.5
"""A subproblem's temperatures, as multiples of the whole's: clusters are coupled more strongly."""
MOST_MATES, MOST_WINNERS = 32, 12
LARGEST = 2_000_000
"""A child cannot be halted, and with more variables it would take too long."""
SHORTEST_RUN, SHORTEST_RIVAL = 20_000, 1500
"""In sweeps. On a huge problem the first epoch is a trial, which a shorter run cannot afford, and which must
be judged against a single anneal of about its own length."""


class Recombination(Search):
    """The pool is being sown until it has `_wanted` members. While `_merging`, it holds the epochs'
    winners."""

    method = "recombination"
    least_weight = 0.03

    def __init__(self, context: SearchContext) -> None:
        super().__init__(context, "metropolis", sweep_work_of(context.landscape))
        self._pool: list[Found] = []
        self._winners: list[Found] = []
        self._epoch, self._wanted, self._merging = 0, 0, False
        self._parents, self._fruitless, self._turn = 3.0, 0, 0
        self._places: list[list[int]] = []

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Recombination"]:
        landscape = context.landscape
        suits = isinstance(landscape.model, Sparse) and landscape.size <= LARGEST
        return [cls(context)] if context.goes_deep and context.settings.kernel == "auto" and suits else []

    def warm_ups(self) -> Sequence[Task]:
        return [WarmUp()]

    def most_blocks(self) -> float:
        context, sweep = self.context, self.sweep_work
        early = context.outlook < SHORTEST_RUN * sweep or context.depth < SHORTEST_RIVAL * sweep
        if not context.surveyed or (context.is_huge and early):
            return 0
        return self._wanted - len(self._pool) or len(self._pool) or self._largest_pool

    def insists(self, own: int, elapsed: int) -> bool:
        return self.context.is_huge and not self._winners and own < 3 * SHORTEST_RIVAL * self.sweep_work

    def least_work(self) -> int:
        return 0 if self._breeds else self._anneal_work

    def plan(self, allotment: Allotment) -> Sequence[Task]:
        if not self._wanted:
            self._wanted = min(
                max(FIRST_POOL, 2 * allotment.blocks) * 2 ** min(self._epoch, 20), self._largest_pool
            )
        return self._breed(allotment) if self._breeds else self._sow(allotment)

    def learn(self, tasks: Sequence[Task], outcomes: Sequence[Any], allotment: Allotment) -> RungSums | None:
        if self._breeds:
            self._learn_from_children(outcomes)
        else:
            sown: list[Sown] = [outcome for outcome in outcomes if outcome and outcome.complete]
            self._pool = [*self._pool, *(found for outcome in sown for found in outcome.minima)]
        return None

    def save(self) -> dict[str, Any]:
        return {
            "pool": [found.save() for found in self._pool],
            "winners": [found.save() for found in self._winners],
            "epoch": self._epoch,
            "wanted": self._wanted,
            "merging": self._merging,
            "parents": self._parents,
            "fruitless": self._fruitless,
            "turn": self._turn,
        }

    def load(self, saved: dict[str, Any]) -> None:
        self._pool, self._winners = (list(map(Found.load, saved[key])) for key in ("pool", "winners"))
        self._epoch, self._wanted, self._merging = saved["epoch"], saved["wanted"], saved["merging"]
        self._parents, self._fruitless, self._turn = saved["parents"], saved["fruitless"], saved["turn"]

    @property
    def _breeds(self) -> bool:
        return len(self._pool) == self._wanted > 0

    @property
    def _largest_pool(self) -> int:
        return min(LARGEST_POOL, 8 * POOL_BYTES // self.context.landscape.size)

    @property
    def _anneal_work(self) -> int:
        return int(FIRST_SWEEPS * SWEEPS_GROWTH ** min(self._epoch, 8) * self.sweep_work)

    def _sow(self, allotment: Allotment) -> Sequence[Sow]:
        hot, cold = single_replica_range(self.context.span)
        each = max(round(allotment.work / self._anneal_work), 1)
        total = min(self._wanted - len(self._pool), each * allotment.blocks)
        counts = [(total + block) // allotment.blocks for block in range(allotment.blocks)]
        return [
            Sow(
                count=count,
                hot=hot,
                cold=cold,
                **allotment.terms(work=count * self._anneal_work, key=(self.name, n)),
            )
            for n, count in enumerate(filter(None, counts))
        ]

    def _breed(self, allotment: Allotment) -> Sequence[Breed]:
        """The members are taken in turn, as a task may not have time for all of its own."""
        span, size, tasks = self.context.span, len(self._pool), []
        order = [(self._turn + place) % size for place in range(size)]
        self._places = [order[block :: allotment.blocks] for block in range(min(allotment.blocks, size))]
        for places in self._places:
            others = allotment.random.permutation(np.setdiff1d(order, places))[:MOST_MATES]
            tasks.append(
                Breed(
                    members=tuple(self._pool[place] for place in places),
                    mates=tuple(self._pool[place] for place in others),
                    parents=self._parents,
                    hot=HOT * span.hot,
                    cold=COLD * span.cold,
                    **allotment.terms(record=-WORST if self._merging else allotment.record),
                )
            )
        return tasks

    def _learn_from_children(self, outcomes: Sequence[Bred | None]) -> None:
        before, done = self._winner.energy, [outcome for outcome in outcomes if outcome]
        self._pool = self._pool.copy()
        for places, outcome in zip(self._places, outcomes, strict=True):
            for place, member in zip(places, outcome.members if outcome else (), strict=False):
                self._pool[place] = member
        if not done:
            return
        children = sum(outcome.children for outcome in done)
        self._parents = sum(outcome.parents for outcome in done) / len(done)
        self._turn = (self._turn + children) % len(self._pool)
        self._fruitless = 0 if self._winner.energy < before else self._fruitless + children
        if self._fruitless >= len(self._pool):
            self._move_on()

    @property
    def _winner(self) -> Found:
        return min(self._pool, key=lambda found: found.energy)

    def _move_on(self) -> None:
        """Merging takes in the run's best state too, so this search gets no credit for what it finds then."""
        if self._merging:
            self._pool, self._epoch, self._parents = [], self._epoch + 1, 3.0
        else:
            self._winners = sorted([self._winner, *self._winners], key=lambda found: found.energy)[
                :MOST_WINNERS
            ]
            self._pool = [self.context.best._replace(by=""), *self._winners]
        self._wanted, self._merging, self._fruitless, self._turn = len(self._pool), not self._merging, 0, 0
