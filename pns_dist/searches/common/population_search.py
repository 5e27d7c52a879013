"""What the searches that advance populations have in common."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from pns_dist.kernels.metropolis.multispin_layout import bonds_of
from pns_dist.kernels.specs import Kernel, Metropolis, Multispin, Pns, Rf, Tabu
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.problems.memory import require_memory
from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.population_tasks import Crossover, Ensemble, Explored, Temper
from pns_dist.searches.common.search import RungSums, Search
from pns_dist.workers.task import Task

SWEEPING_REPLICAS, JUMPING_REPLICAS = 16, 12
THIN_DEGREE = 8
"""With more neighbours two states seldom differ in separate parts, and crossing them is worth less than
multi-spin sweeps. With twice as many it is not tried."""
LONGEST_SWEEP = 500_000
"""Compound moves are weighed one by one, so a large model has only the replicas that it can sweep in this."""
BLOCK_BYTES = 2**28
"""A search takes fewer replicas rather than more memory than this."""


class PopulationSearch(Search):
    """Each of its populations has so many `replicas`, which step by one kernel."""

    def __init__(self, context: SearchContext, kernel: Kernel, replicas: int | None = None) -> None:
        """By default as many replicas as the user asked for, or as are usual."""
        landscape, blocks = context.landscape, context.settings.blocks
        replica_bytes = landscape.replica_bytes
        usual = JUMPING_REPLICAS if kernel.rejection_free else SWEEPING_REPLICAS
        if context.is_compound:
            usual = min(usual, max(LONGEST_SWEEP // kernel.sweep_work(landscape, 1), 2))
        wanted = replicas or context.settings.replicas or min(usual, max(BLOCK_BYTES // replica_bytes, 2))
        self.kernel, self.replicas = kernel, kernel.replicas(landscape, wanted)
        packed = (
            8 * blocks * self.replicas * (context.best.state.size + 24)
        )  # in tasks, outcomes and checkpoints
        require_memory(
            wanted * replica_bytes + packed, f"a search of {blocks:,} blocks of {wanted:,} replicas"
        )
        super().__init__(context, kernel.name, kernel.sweep_work(landscape, self.replicas))

    @property
    def kernels(self) -> Hashable:
        return type(self.kernel), self._crosses

    def warm_ups(self) -> Sequence[Task]:
        count, best = self.kernel.replicas(self.context.landscape, 1), self.context.best
        ensemble = Ensemble.of(np.tile(self.context.landscape.origin, (count, 1)))
        crossover = Crossover(1, best) if self._crosses else None
        return [Temper(kernel=self.kernel, ensemble=ensemble, temperatures=np.ones(1), crossover=crossover)]

    def crossover(self, work: float) -> Crossover | None:
        """The part of a task that spends about so much work on crossing its replicas with the best state."""
        if not self._crosses:
            return None
        landscape = self.context.landscape
        each = 20_000 + landscape.size * (15 + landscape.degree * (2 if landscape.is_sparse else 0.3))
        if landscape.derived(bonds_of):
            work *= min(THIN_DEGREE / landscape.degree, 1) ** 2
        return Crossover(int(work / each), self.context.best) if work >= each else None

    @property
    def _crosses(self) -> bool:
        landscape = self.context.landscape
        crowded = landscape.derived(bonds_of) and landscape.degree > 2 * THIN_DEGREE
        return self.context.settings.kernel == "auto" and landscape.links is not None and not crowded


def chosen_kernel(context: SearchContext) -> Kernel:
    """The one that the user named, or Metropolis."""
    subset = context.settings.subset or context.landscape.subset
    named: dict[str, Kernel] = {kernel.name: kernel for kernel in (Pns(subset), Rf(), Tabu())}
    return named.get(context.settings.kernel) or sweeping_kernel(context)


def sweeping_kernel(context: SearchContext) -> Kernel:
    return Multispin() if context.landscape.derived(bonds_of) else Metropolis()


def finished(*columns: Sequence[Any]) -> list[tuple[Any, ...]]:
    """The rows whose last entry, an outcome, has come."""
    return [row for row in zip(*columns, strict=False) if row[-1] is not None]


def reading_of(temperatures: Array, outcomes: Sequence[Explored | None]) -> RungSums | None:
    """For tasks that all had these temperatures."""
    sums = [outcome.sums for outcome in outcomes if outcome]
    return RungSums(temperatures, np.sum(sums, axis=0)) if sums else None
