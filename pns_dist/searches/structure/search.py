"""The usual searches once more, by compound moves on the structure that presolving has found."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from pns_dist.kernels.constrained.moves import INFEASIBLE
from pns_dist.kernels.landscapes.models import WORST
from pns_dist.kernels.probe import probe_of
from pns_dist.kernels.replicas.block import ENERGY, VISITS
from pns_dist.searches.annealing import Annealing
from pns_dist.searches.common.context import Allotment, SearchContext
from pns_dist.searches.common.search import RungSums, Search
from pns_dist.searches.fixed_temperature import FixedTemperature
from pns_dist.searches.multistart import Multistart
from pns_dist.searches.pilot import Pilot
from pns_dist.searches.structure.tasks import Emerged, Inside
from pns_dist.searches.tempering import Tempering
from pns_dist.workers.task import Found, Task

KINDS: list[type[Search]] = [Pilot, Annealing, Tempering, FixedTemperature, Multistart]


class Shared:
    """What these searches share. An inner energy e is `offset + unit * e` outside."""

    def __init__(self, outer: SearchContext) -> None:
        interior = outer.landscape.interior
        probe, self.unit, self.offset = probe_of(interior.space), interior.structure.unit, 0.0
        starts = [interior.inward(outer.landscape, found.state) for found in (outer.best, *outer.warm)]
        finds = [Found(probe.merit(state), state) for state in starts]
        self.best = min(finds, key=lambda found: found.energy)
        self.context = SearchContext(
            outer.settings, probe, outer.scale * self.unit, lambda: self.best, finds[1:]
        )

    def learn(self, outcome: Emerged) -> None:
        if (best := outcome.inner.best) and best.energy < self.best.energy:
            self.best = best
            if best.energy < INFEASIBLE:
                self.offset = outcome.found[0].energy - self.unit * best.energy

    def save(self) -> dict[str, Any]:
        return {"best": self.best.save(), "offset": self.offset, "context": self.context.save()}

    def load(self, saved: dict[str, Any]) -> None:
        self.best, self.offset = Found.load(saved["best"]), saved["offset"]
        self.context.load(saved["context"])


class Structured(Search):
    """Stands for an `inner` search. The first of them `keeps` their structure in its checkpoint."""

    def __init__(self, context: SearchContext, structure: Shared, inner: Search, keeps: bool) -> None:
        super().__init__(context, inner.kernel_name, inner.sweep_work)
        self.method, self.least_weight = f"compound-{inner.method}", inner.least_weight
        self._structure, self._inner, self._keeps, self._record = structure, inner, keeps, WORST

    @classmethod
    def suits(cls, context: SearchContext) -> bool:
        return context.landscape.interior is not None

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["Structured"]:
        structure = Shared(context)
        searches = [search for kind in KINDS for search in kind.entries(structure.context)]
        return [cls(context, structure, search, search is searches[0]) for search in searches]

    @property
    def kernels(self) -> Hashable:
        return "inside", self._inner.kernels

    def warm_ups(self) -> Sequence[Task]:
        return [Inside(task=task) for task in self._inner.warm_ups()]

    def most_blocks(self) -> float:
        return self._inner.most_blocks()

    def insists(self, own: int, elapsed: int) -> bool:
        return self._inner.insists(own, elapsed)

    def plan(self, allotment: Allotment) -> Sequence[Inside]:
        terms: dict[str, Any] = {
            "record": allotment.record,
            "goal": allotment.goal,
            "keep": self.context.settings.keep,
        }
        return [
            Inside(task=replace(task, key=(key := ("inside", task.key))), work=task.work, key=key, **terms)
            for task in self._inner.plan(self._inward(allotment))
        ]

    def learn(
        self, tasks: Sequence[Inside], outcomes: Sequence[Emerged | None], allotment: Allotment
    ) -> RungSums | None:
        allotment, structure = self._inward(allotment), self._structure
        for outcome in filter(None, outcomes):
            structure.learn(outcome)
            self._record = min(self._record, outcome.inner.best.energy if outcome.inner.best else WORST)
        inner = [outcome and outcome.inner for outcome in outcomes]
        if not (reading := self._inner.learn([task.task for task in tasks], inner, allotment)):
            return None
        sums = reading.sums.copy()
        sums[ENERGY] = structure.offset * sums[VISITS] + structure.unit * sums[ENERGY]
        return RungSums(reading.temperatures * structure.unit, sums)

    def save(self) -> dict[str, Any]:
        structure = self._structure.save() if self._keeps else None
        return {"inner": self._inner.save(), "record": self._record, "structure": structure}

    def load(self, saved: dict[str, Any]) -> None:
        self._record = saved["record"]
        self._inner.load(saved["inner"])
        if self._keeps:
            self._structure.load(saved["structure"])

    def _inward(self, allotment: Allotment) -> Allotment:
        return replace(allotment, record=self._record, goal=-WORST)
