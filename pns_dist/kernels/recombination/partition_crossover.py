"""Partition crossover: combines two states of a quadratic model into one that is as good as either.

The variables on which the states differ fall into connected components. No coupling joins two of them, so
each can be taken from whichever state has it cheaper. On lattices and thin graphs there are many, and this
gathers the parts that different replicas got right. A dense model is partitioned along its strong couplings
alone (see `links`). The result is then only sure to be as good as the first state.
"""

import numpy as np

from pns_dist.kernels.landscapes.models import Dense, Model, Sparse
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import generic, implements, kernel
from pns_dist.kernels.toolkit.simd import signed


@generic
def _field(model: Model, bits: Array, variable: int) -> int:
    """What the other variables contribute to the energy of setting this one."""
    raise NotImplementedError


@implements(_field, Sparse)
def _sparse_field(model: Sparse, bits: Array, variable: int) -> int:
    field = 0
    for entry in range(model.starts[variable], model.starts[variable + 1]):
        field += model.weights[entry] * signed(bits[model.others[entry]])
    return field


@implements(_field, Dense)
def _dense_field(model: Dense, bits: Array, variable: int) -> int:
    field = 0
    for other in range(bits.size):
        field += model.couplings[variable, other] * signed(bits[other])
    return field * model.multiplier


@kernel
def partition_crossover(
    model: Model, links: Sparse, linear: Array, bits: Array, differs: Array, component: Array
) -> int:
    """Flip in `bits` each component of `differs` that costs 0 or less. Returns the change in energy."""
    total = 0
    for seed in range(bits.size):
        if not differs[seed]:
            continue
        differs[seed], component[0] = 0, seed
        done, found, change = 0, 1, 0
        while done < found:
            variable = component[np.uint64(done)]
            for entry in range(links.starts[variable], links.starts[variable + 1]):
                other = links.others[entry]
                component[np.uint64(found)] = other  # kept only if it differs, with no branch to mispredict
                found += signed(differs[other])
                differs[other] = 0
            change += (linear[variable] + _field(model, bits, variable)) * (1 - 2 * signed(bits[variable]))
            bits[variable] ^= 1
            done += 1
        if change <= 0:
            total += change
        else:
            for place in range(found):
                bits[component[place]] ^= 1
    return total
