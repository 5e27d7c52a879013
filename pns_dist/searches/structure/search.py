"""The usual searches once more, by compound moves on a structure that presolving has found.

For example, a QUBO whose penalties make its bits a permutation is searched by swaps of that permutation.
Users see these searches as `compound-annealing` and so on. What they find is judged by the model as it was
given.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pns_dist.kernels.constrained.moves import INFEASIBLE
from pns_dist.kernels.landscapes.models import WORST
from pns_dist.kernels.probe import probe_of
from pns_dist.kernels.replicas.replica_exchange import ENERGY, VISITS
from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.search import Allotment, Search
from pns_dist.searches.structure.tasks import Emerged, Inside
from pns_dist.workers.task import Found, Task


def inside_structure(
    outer: SearchContext, searches_for: Callable[[SearchContext], list[Search]]
) -> list[Search]:
    interior = outer.landscape.interior
    probe = probe_of(interior.space)
    starts = [interior.inward(outer.landscape, found.state) for found in (outer.best, *outer.warm_starts)]
    best, *warm_starts = (Found(probe.merit(state), state) for state in starts)
    context = SearchContext(outer.settings, probe, outer.scale * interior.structure.unit, best, warm_starts)
    context.offer(warm_starts)
    return [Structured(outer, search, place == 0) for place, search in enumerate(searches_for(context))]


class Structured(Search):
    """Stands in the portfolio for an `inner` search. The first of them `keeps` their context in its
    checkpoint.

    An inner energy e is `_offset + unit * e` outside. `_record` is the inner search's lowest.
    """

    def __init__(self, context: SearchContext, inner: Search, keeps: bool) -> None:
        super().__init__(context, inner.kernel_name, inner.sweep_work)
        self.method, self.in_step = f"compound-{inner.method}", inner.in_step
        self._inner, self._keeps, self._record, self._offset = inner, keeps, WORST, 0.0
        self._unit = context.landscape.interior.structure.unit

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence[Search]:
        """`inside_structure` makes them."""
        return []

    @property
    def team(self) -> Hashable:
        return "inside", self._inner.team

    @property
    def kernels(self) -> Hashable:
        return "inside", self._inner.kernels

    def warm_ups(self) -> Sequence[Task]:
        return [Inside(task=task) for task in self._inner.warm_ups()]

    def most_blocks(self) -> float:
        return self._inner.most_blocks()

    def weight(self, speed: float) -> float:
        return self._inner.weight(speed)

    def unfinished_work(self) -> float:
        return self._inner.unfinished_work()

    def plan(self, allotment: Allotment) -> Inside:
        task = self._inner.plan(replace(allotment, record=self._record, goal=-WORST))
        task, keep = replace(task, key=("inside", task.key)), self.context.settings.keep
        return Inside(task=task, keep=keep, **allotment.terms(work=task.work, key=task.key))

    def learn(self, task: Inside, outcome: Emerged, allotment: Allotment) -> None:
        if best := outcome.inner.best:
            self._inner.context.offer([best])
            self._record = min(self._record, best.energy)
            if best.energy < INFEASIBLE:
                self._offset = outcome.found[0].energy - self._unit * best.energy
        self._inner.learn(task.task, outcome.inner, allotment)

    def end_round(self, random: np.random.Generator) -> None:
        self._inner.end_round(random)
        if self._inner.rung_sums:
            (temperatures, sums), self._inner.rung_sums = self._inner.rung_sums, None
            sums = sums.copy()
            sums[ENERGY] = self._offset * sums[VISITS] + self._unit * sums[ENERGY]
            self.count(temperatures * self._unit, sums)

    def news(self) -> Any:
        return self._inner.news()

    def hear(self, news: Any) -> None:
        self._inner.hear(news)

    def save(self) -> dict[str, Any]:
        context = self._inner.context.save() if self._keeps else None
        return {
            "inner": self._inner.save(),
            "record": self._record,
            "offset": self._offset,
            "context": context,
        }

    def load(self, saved: dict[str, Any]) -> None:
        self._record, self._offset = saved["record"], saved["offset"]
        self._inner.load(saved["inner"])
        if self._keeps:
            self._inner.context.load(saved["context"])
