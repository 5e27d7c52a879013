"""The base class of searches whose blocks each hold a population of replicas."""

from collections.abc import Hashable, Sequence

import numpy as np

from pns_dist.kernels.metropolis.multispin_layout import bonds_of
from pns_dist.kernels.specs import Kernel, Metropolis, Multispin, Pns, Rf, Tabu
from pns_dist.problems.memory import require_memory
from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.population_tasks import Ensemble, Temper
from pns_dist.searches.common.search import Search
from pns_dist.workers.task import Task

# These were set by hand.
SWEEPING_REPLICAS, JUMPING_REPLICAS = 16, 12
LONGEST_SWEEP = 500_000
"""Compound moves are weighed one by one, so a large model has only the replicas that it can sweep in this."""
BLOCK_BYTES = 2**28
"""A search takes fewer replicas rather than more memory than this."""


class PopulationSearch(Search):
    """Each of its populations has so many `replicas`, which all step by one `kernel`."""

    def __init__(self, context: SearchContext, kernel: Kernel, replicas: int | None = None) -> None:
        """By default there are as many replicas as the user asked for, or as are usual."""
        landscape, blocks = context.landscape, context.settings.blocks
        replica_bytes = landscape.replica_bytes
        usual = JUMPING_REPLICAS if kernel.rejection_free else SWEEPING_REPLICAS
        if context.is_compound:
            usual = min(usual, max(LONGEST_SWEEP // kernel.sweep_work(landscape, 1), 2))
        wanted = replicas or context.settings.replicas or min(usual, max(BLOCK_BYTES // replica_bytes, 2))
        self.kernel, self.replicas = kernel, kernel.replicas(landscape, wanted)
        packed = 8 * blocks * self.replicas * (context.best.state.size + 24)  # tasks, outcomes, checkpoints
        require_memory(
            wanted * replica_bytes + packed, f"a search of {blocks:,} blocks of {wanted:,} replicas"
        )
        super().__init__(context, kernel.name, kernel.sweep_work(landscape, self.replicas))

    @property
    def kernels(self) -> Hashable:
        return type(self.kernel)

    def warm_ups(self) -> Sequence[Task]:
        landscape = self.context.landscape
        ensemble = Ensemble.of(np.tile(landscape.origin, (self.kernel.replicas(landscape, 1), 1)))
        return [Temper(kernel=self.kernel, ensemble=ensemble, temperatures=np.ones(1))]


def named_kernel(context: SearchContext) -> Kernel | None:
    """The rejection-free kernel that the user asked for, if any."""
    subset = context.settings.subset or context.landscape.subset
    named: dict[str, Kernel] = {kernel.name: kernel for kernel in (Pns(subset), Rf(), Tabu())}
    return named.get(context.settings.kernel)


def annealing_kernel(context: SearchContext) -> Kernel:
    """The quickest Metropolis kernel for replicas that all have one temperature."""
    return Multispin() if context.landscape.derived(bonds_of) else Metropolis()
