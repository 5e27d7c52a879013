"""Partition crossover: the best of two states of a quadratic model, component by component.

The variables on which two states differ fall into connected components. No coupling joins two of them, so
each can be taken from whichever state has it cheaper. On lattices and thin graphs, where they are many, this
gathers into one state the parts that different replicas got right. A dense model whose couplings are mostly
faint is partitioned along its strong ones.
"""

import numpy as np
from scipy import sparse

from pns_dist.kernels.landscapes.models import Dense, Model, Sparse
from pns_dist.kernels.toolkit.arrays import Array, frozen
from pns_dist.kernels.toolkit.compiling import generic, implements, kernel
from pns_dist.kernels.toolkit.simd import signed

STRONGEST, STRONG_SHARE = 3, 0.8
"""Couplings are mostly faint if so many in each row make up this share of the sum of squares."""


def strong_links(model: Dense) -> Sparse | None:
    size = len(model.couplings)
    squares = np.sort(model.couplings[:: 1 + size // 32].astype(float) ** 2)
    if size <= 10 * STRONGEST or squares[:, -STRONGEST:].sum() <= STRONG_SHARE * squares.sum():
        return None
    others = np.ravel(
        [np.argsort(abs(row[:size] / 1), kind="stable")[-STRONGEST:] for row in model.couplings]
    )
    links = sparse.csr_array(
        (np.ones(others.size), (np.arange(others.size) // STRONGEST, others)), (size, size)
    )
    links = links + links.T
    return Sparse(frozen(links.indptr, np.uint32), frozen(links.indices, np.uint32), frozen(links.data))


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
    """Flip in `bits` each component of `differs` that costs nothing or less. Returns the change in energy."""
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
