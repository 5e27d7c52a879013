"""Shrinks a graph whose lightest cut is wanted, by removing vertices whose best side follows from the rest.

A cut puts each vertex on side 0 or 1, and its weight is the sum of the edges between the sides. Weights may
be negative. They are doubled energies, so every cut is even.

Two exact rules apply. If one edge of a vertex is as strong as all its others together, that edge decides its
side. A vertex with three edges is replaced by edges between its neighbours (the star-triangle rule).
"""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.models import Sparse
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import allocating, inline
from pns_dist.kernels.toolkit.randomness import random_word
from pns_dist.kernels.toolkit.simd import signed

GONE = np.iinfo(np.uint32).max  # in place of a vertex's number
LAST_PASS = 0.02
"""A pass that removes no more than this share of the vertices is the last. Set by hand."""


class Edges(NamedTuple):
    """A list of edges in any order, in which a pair of ends may repeat."""

    ends: Array
    weights: Array


@allocating
def room_for_edges(count: int) -> Edges:
    return Edges(np.empty((count + 1, 2), np.uint32), np.empty(count + 1, np.int64))


@allocating
def reduced(graph: Sparse) -> tuple[list[tuple[Sparse, Array]], Sparse]:
    """The passes made, each as its graph and the new numbers of its vertices; and the graph that is left."""
    passes, edges = [], room_for_edges(graph.others.size)
    while True:
        numbers = np.zeros(size_of(graph), np.uint32)
        left = _mark_removable(graph, numbers)
        passes.append((graph, numbers))
        graph = graph_of(left, edges, _bypass(graph, numbers, edges))
        if numbers.size - left <= LAST_PASS * numbers.size:
            return passes, graph


@allocating
def expanded(passes: list[tuple[Sparse, Array]], sides: Array, stream: Array) -> Array:
    """Given the sides of the vertices that were left, the best sides for all. Ties are broken at random."""
    for number in range(len(passes) - 1, -1, -1):
        graph, numbers = passes[number]
        sides, kept_sides = np.empty(numbers.size, np.uint8), sides
        _restore(graph, numbers, kept_sides, sides, stream)
    return sides


@inline
def size_of(graph: Sparse) -> int:
    return graph.starts.size - 1


@allocating
def graph_of(size: int, edges: Edges, count: int) -> Sparse:
    """The graph of `size` vertices that has the first `count` edges, with parallel ones added up."""
    graph = Sparse(
        np.zeros(size + 2, np.uint32), np.empty(2 * count, np.uint32), np.empty(2 * count, np.int64)
    )
    entries = _merge(edges, count, graph, np.zeros(size, np.uint32))
    return Sparse(graph.starts[:-1], graph.others[:entries], graph.weights[:entries])


@inline
def add_edge(edges: Edges, count: int, one: int, other: int, weight: int) -> int:
    """Append an edge to the first `count`, unless it is a loop or weighs 0. Returns the new count."""
    edges.ends[count, 0], edges.ends[count, 1], edges.weights[count] = one, other, weight
    return count + ((one != other) & (weight != 0))


@inline
def _merge(edges: Edges, count: int, graph: Sparse, places: Array) -> int:
    starts, others, weights = graph
    for edge in range(count):
        for side in range(2):
            starts[edges.ends[edge, side] + 2] += 1
    for vertex in range(places.size):
        starts[vertex + 2] += starts[vertex + 1]
    for edge in range(count):
        for side in range(2):
            entry = starts[edges.ends[edge, side] + 1]
            others[entry], weights[entry] = edges.ends[edge, 1 - side], edges.weights[edge]
            starts[edges.ends[edge, side] + 1] = entry + 1
    kept = first = 0
    for vertex in range(places.size):
        merged, end = kept, signed(starts[vertex + 1])
        for entry in range(first, end):
            other, place = others[entry], signed(places[others[entry]])
            if kept <= place < merged and others[place] == other:
                weights[place] += weights[entry]
            else:
                others[merged], weights[merged], places[other] = other, weights[entry], merged
                merged += 1
        for entry in range(kept, merged):
            others[kept], weights[kept] = others[entry], weights[entry]
            kept += weights[entry] != 0
        starts[vertex + 1], first = kept, end
    return kept


@inline
def _dominant_edge(graph: Sparse, vertex: int) -> int:
    """The entry of the edge that is as strong as all the vertex's others together, or -1."""
    total, heaviest, dominant = 0, 0, -1
    for entry in range(graph.starts[vertex], graph.starts[vertex + 1]):
        total += abs(graph.weights[entry])
        if abs(graph.weights[entry]) > heaviest:
            heaviest, dominant = abs(graph.weights[entry]), signed(entry)
    return dominant if 2 * heaviest >= total else -1


@inline
def _mark_removable(graph: Sparse, numbers: Array) -> int:
    """Mark vertices as GONE, no two of them neighbours, and number the others. Returns how many stay."""
    left = 0
    for vertex in range(numbers.size):
        first, end = graph.starts[vertex], graph.starts[vertex + 1]
        goes = end - first <= 3 or _dominant_edge(graph, vertex) >= 0
        for entry in range(first, end):
            goes &= numbers[graph.others[entry]] != GONE
        numbers[vertex] = GONE if goes else left
        left += not goes
    return left


@inline
def _bypass(graph: Sparse, numbers: Array, edges: Edges) -> int:
    """List the edges between the vertices that stay, and those that replace the vertices that are GONE."""
    others, weights, count = graph.others, graph.weights, signed(0)
    for vertex in range(numbers.size):
        first, end = signed(graph.starts[vertex]), signed(graph.starts[vertex + 1])
        own = numbers[vertex]
        dominant = _dominant_edge(graph, vertex) if own == GONE else -1
        if own != GONE:
            for entry in range(first, end):
                other = numbers[others[entry]]
                count = add_edge(edges, count, own, other, weights[entry] * (other < own))
        elif dominant >= 0:
            for entry in range(first, end):
                weight = weights[entry] if weights[dominant] > 0 else -weights[entry]
                count = add_edge(edges, count, numbers[others[dominant]], numbers[others[entry]], weight)
        elif end > first:
            total = weights[first] + weights[first + 1] + weights[first + 2]
            together = min(total, 0)
            apart = 0  # the sum of the costs of each neighbour's being alone on its side
            for entry in range(first, end):
                apart += min(weights[entry], total - weights[entry]) - together
            for place in range(3):
                third = weights[first + place]
                weight = apart // 2 - min(third, total - third) + together
                one, other = others[first + (place + 1) % 3], others[first + (place + 2) % 3]
                count = add_edge(edges, count, numbers[one], numbers[other], weight)
    return count


@inline
def _restore(graph: Sparse, numbers: Array, kept_sides: Array, sides: Array, stream: Array) -> None:
    for vertex in range(numbers.size):
        if numbers[vertex] != GONE:
            sides[vertex] = kept_sides[numbers[vertex]]
        else:
            cost = 0
            for entry in range(graph.starts[vertex], graph.starts[vertex + 1]):
                cost += graph.weights[entry] * (1 - 2 * signed(kept_sides[numbers[graph.others[entry]]]))
            sides[vertex] = cost < signed(random_word(stream) & np.uint64(1))


@inline
def cut_weight(graph: Sparse, sides: Array) -> int:
    total = 0
    for vertex in range(sides.size):
        for entry in range(graph.starts[vertex], graph.starts[vertex + 1]):
            total += graph.weights[entry] * (sides[vertex] > sides[graph.others[entry]])
    return total
