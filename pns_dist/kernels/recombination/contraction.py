"""Contracts what several states of a sparse quadratic model agree on (Houdayer and Martin).

Coupled variables that flip together from each state to every other form a cluster. Fields count as couplings
to one more variable, which never flips, and whose cluster is the first.
"""

import numpy as np

from pns_dist.kernels.landscapes.models import Sparse
from pns_dist.kernels.recombination.graph_reduction import GONE, Edges, add_edge, graph_of
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import inline, kernel
from pns_dist.kernels.toolkit.simd import signed

MOST_PARENTS = 32


def contract(model: Sparse, linear: Array, parents: Array) -> tuple[Sparse, Array]:
    """From packed states: a graph of clusters, and each variable's cluster.

    Flipping the first parent's clusters on one side of a cut changes its energy by half that cut's weight.
    """
    bits, clusters = np.zeros(linear.size, np.uint32), np.empty(linear.size, np.uint32)
    _interleave(parents, bits)
    size = _find_clusters(model, linear, bits, clusters, np.empty(linear.size + 1, np.uint32))
    edges = Edges.room_for(model.others.size // 2 + linear.size)
    return graph_of(size, edges, _list_edges(model, linear, bits, clusters, edges)), clusters


@kernel
def _interleave(parents: Array, bits: Array) -> None:
    """Bit 0 of each word is the first parent's, and bit p says whether parent p differs from it."""
    for parent in range(len(parents)):
        for place in range(parents.shape[1]):
            octet = parents[parent, place] ^ (parents[0, place] * (parent > 0))
            for bit in range(min(8, bits.size - 8 * place)):
                bits[np.uint64(8 * place + bit)] |= (octet >> bit & 1) << parent


@inline
def _field(model: Sparse, linear: Array, variable: int) -> int:
    """Twice the field on a spin."""
    field = 2 * linear[variable]
    for entry in range(model.starts[variable], model.starts[variable + 1]):
        field += model.weights[entry]
    return field


@kernel
def _find_clusters(model: Sparse, linear: Array, bits: Array, clusters: Array, queue: Array) -> int:
    found = 0
    for variable in range(bits.size):
        anchored = bits[variable] < 2 and _field(model, linear, variable) != 0
        clusters[variable], queue[found] = 0 if anchored else GONE, variable
        found += anchored
    done = count = root = 0
    while True:
        while done < found:
            variable = queue[np.uint64(done)]
            done += 1
            for entry in range(model.starts[variable], model.starts[variable + 1]):
                other = model.others[entry]
                joins = (clusters[other] == GONE) & (bits[other] ^ bits[variable] < 2)
                queue[np.uint64(found)] = other  # kept only if it joins, with no branch to mispredict
                clusters[other] = count if joins else clusters[other]
                found += joins
        count += 1
        if found == bits.size:
            return count
        while clusters[root] != GONE:
            root += 1
        clusters[root], queue[found] = count, root
        found += 1


@kernel
def _list_edges(model: Sparse, linear: Array, bits: Array, clusters: Array, edges: Edges) -> int:
    count = signed(0)
    for variable in range(bits.size):
        own, sign = clusters[variable], 1 - 2 * signed(bits[variable] & 1)
        count = add_edge(edges, count, own, 0, sign * _field(model, linear, variable))
        for entry in range(model.starts[variable], model.starts[variable + 1]):
            other = model.others[entry]
            weight = sign * (2 * signed(bits[other] & 1) - 1) * model.weights[entry]
            count = add_edge(edges, count, own, clusters[other], weight * (clusters[other] < own))
    return count
