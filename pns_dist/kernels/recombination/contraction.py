"""Shrinks a sparse quadratic model to the choices on which several states, the parents, differ.

This is the genetic renormalisation of Houdayer and Martin. Two coupled variables join one cluster if, from
any parent to any other, both flip or neither does. Each cluster becomes one vertex of a graph. Fields count
as couplings to one more variable, which never flips and is in cluster 0.
"""

import numpy as np

from pns_dist.kernels.landscapes.models import Sparse
from pns_dist.kernels.recombination.graph_reduction import GONE, Edges, add_edge, graph_of, room_for_edges
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import allocating, inline
from pns_dist.kernels.toolkit.simd import full, load, signed, store

MOST_PARENTS = 32  # each takes one bit of a 32-bit word
_BIT_PLACES = np.arange(8, dtype=np.uint32)


@allocating
def contract(model: Sparse, linear: Array, states: Array, parents: Array) -> tuple[Sparse, Array]:
    """The graph of clusters, and each variable's cluster, for the packed states in rows `parents`.

    Take a cut of the graph, and flip in the first parent the clusters on the side without cluster 0. The
    energy changes by half the weight of the cut.
    """
    bits, clusters = np.zeros(8 * states.shape[1], np.uint32), np.empty(linear.size, np.uint32)
    _interleave(states, parents, bits)
    size = _find_clusters(model, linear, bits[: linear.size], clusters, np.empty(linear.size + 1, np.uint32))
    edges = room_for_edges(model.others.size // 2 + linear.size)
    return graph_of(size, edges, _list_edges(model, linear, bits[: linear.size], clusters, edges)), clusters


@inline
def _interleave(states: Array, parents: Array, bits: Array) -> None:
    """Fill a word for each variable: bit 0 is its value in parent 0, and bit p whether parent p differs."""
    places = load(_BIT_PLACES, 0, 8)
    for parent in range(parents.size):
        first, other = states[parents[0]], states[parents[parent]]
        for place in range(first.size):
            octet = full(8, other[place] ^ (first[place] * (parent > 0)), np.uint32)
            store(bits, 8 * place, load(bits, 8 * place, 8) | (octet >> places & 1) << parent)


@inline
def _spin_field(model: Sparse, linear: Array, variable: int) -> int:
    """The field on a variable when the model is written in spins, in the units of the graph's weights."""
    field = 2 * linear[variable]
    for entry in range(model.starts[variable], model.starts[variable + 1]):
        field += model.weights[entry]
    return field


@inline
def _find_clusters(model: Sparse, linear: Array, bits: Array, clusters: Array, queue: Array) -> int:
    """Number the clusters by breadth-first search. Returns how many there are."""
    found = 0
    for variable in range(bits.size):
        anchored = bits[variable] < 2 and _spin_field(model, linear, variable) != 0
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


@inline
def _list_edges(model: Sparse, linear: Array, bits: Array, clusters: Array, edges: Edges) -> int:
    count = signed(0)
    for variable in range(bits.size):
        own, sign = clusters[variable], 1 - 2 * signed(bits[variable] & 1)
        count = add_edge(edges, count, own, 0, sign * _spin_field(model, linear, variable))
        for entry in range(model.starts[variable], model.starts[variable + 1]):
            other = model.others[entry]
            weight = sign * (2 * signed(bits[other] & 1) - 1) * model.weights[entry]
            count = add_edge(edges, count, own, clusters[other], weight * (clusters[other] < own))
    return count
