"""The structure that presolving has found inside a landscape, and the task that searches there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.probe import probe_of
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.problems.presolve.structure import Structure
from pns_dist.workers.task import Found, Outcome, Task
from pns_dist.workers.worker import Worker


@dataclass(frozen=True)
class InnerLandscape:
    """The `space` of a structure, and the way between its packed states and those of the outer landscape.

    `order` gives the old number of each outer variable, if those were sorted by colour.
    """

    space: Landscape
    structure: Structure
    order: Array | None

    def outward(self, outer: Landscape, state: Array) -> Array:
        values = self.structure.expand(self.space.unpack(state))
        return outer.pack(values if self.order is None else values[self.order])

    def inward(self, outer: Landscape, state: Array) -> Array:
        values = outer.unpack(state)
        if self.order is not None:
            values[self.order] = values.copy()
        return self.space.pack(self.structure.restrict(values))


@dataclass(kw_only=True)
class Emerged(Outcome):
    """`found` are the finds of the `inner` outcome, as the outer landscape sees them."""

    inner: Outcome
    found: list[Found]

    def finds(self, keep: int) -> Iterator[Found]:
        return iter(self.found)


@dataclass(frozen=True, kw_only=True)
class Inside(Task):
    """Run a `task` on the inner landscape. Its best `keep` states are then given their outer energies."""

    task: Task
    keep: int = 1

    def run(self, worker: Worker) -> Emerged:
        outer, interior = worker.landscape, worker.landscape.interior
        inner = self.task.run(replace(worker, landscape=interior.space))
        probe = worker.cache.take("probe") or probe_of(outer)
        states = [interior.outward(outer, found.state) for found in inner.finds(self.keep)]
        found = [Found(probe.merit(state), state) for state in states]
        worker.cache.put("probe", probe, outer.replica_bytes)
        best = min(found, key=lambda each: each.energy, default=None)
        return Emerged(
            work=inner.work,
            steps=inner.steps,
            best=best if best and best.energy < self.record else None,
            complete=inner.complete,
            inner=inner,
            found=found,
        )
