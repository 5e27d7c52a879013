"""What is left to decide between several states: a small problem, whose variables flip whole clusters."""

import numpy as np

from pns_dist.kernels.landscapes.landscape import MIRRORED_DEGREE, NO_TALLY, Landscape
from pns_dist.kernels.landscapes.models import Sparse
from pns_dist.kernels.recombination.contraction import contract
from pns_dist.kernels.recombination.graph_reduction import Reduction, cut_weight, size_of
from pns_dist.kernels.toolkit.arrays import Array, frozen, pack, segment_sums, unpack
from pns_dist.kernels.toolkit.randomness import new_stream

HEADROOM = 32
"""A cluster is frozen if a flip of it could cost so many times that of any single variable."""


class Subproblem:
    """Its state with no bit set is the first parent, and one unit of its energy is `unit` of the whole's.

    Its `landscape` has the whole's number types, so that no kernel is compiled for it. That may take
    rounding.
    """

    def __init__(self, whole: Landscape, parents: Array) -> None:
        self._first = unpack(parents[0], whole.size)
        self._graph, self._clusters = contract(whole.model, whole.linear, frozen(parents))
        self._reduction = Reduction(self._graph)
        self.work = 50_000 + 12 * (whole.size + whole.model.others.size) + 30 * self._reduction.entries
        dtype, rest = whole.model.weights.dtype, self._reduction.rest
        limit = min(np.iinfo(dtype).max, np.iinfo(whole.cost_type).max) // 2
        divisor = max(2 * HEADROOM * whole.cost_bound // limit, 1)
        weights = (rest.weights + divisor // 2) // divisor
        bounds = segment_sums(abs(weights), rest.starts)
        self._free = bounds < limit
        kept = np.repeat(self._free, np.diff(rest.starts)) & self._free[rest.others]
        starts = np.concatenate([[0], np.cumsum(kept)])[rest.starts]
        model = Sparse(
            frozen(starts, np.uint32), frozen(rest.others[kept]), frozen(-2 * weights[kept], dtype)
        )
        self.unit = divisor / 2
        self.landscape = Landscape(
            model,
            linear=frozen(segment_sums(weights, rest.starts) * self._free),
            tally=NO_TALLY,
            bounds=bounds * self._free,
            degree=min(model.others.size / max(size_of(rest), 1), MIRRORED_DEGREE - 1),
            least_cost_type=whole.cost_type,
        )

    def child(self, state: Array, seed: int) -> tuple[int, Array]:
        """For a packed state of this problem: the whole's change in energy from the first parent, and its
        state."""
        sides = self._reduction.expand(unpack(state, self._free.size) * self._free, new_stream(seed))
        return cut_weight(self._graph, sides) // 2, pack(self._first ^ (sides ^ sides[0])[self._clusters])
