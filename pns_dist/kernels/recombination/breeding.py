"""Makes a child of several states, by solving the small problem of where they disagree.

The variables on which the parents agree are contracted into clusters, exact rules remove most of those, and
the rest are annealed. It all happens in one compiled call, so that many threads can breed at once.
"""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.models import Sparse
from pns_dist.kernels.metropolis.lanes import add_gains
from pns_dist.kernels.recombination.contraction import MOST_PARENTS, contract
from pns_dist.kernels.recombination.graph_reduction import cut_weight, expanded, reduced, size_of
from pns_dist.kernels.toolkit.arrays import WIDTH, Array
from pns_dist.kernels.toolkit.compiling import allocating, allocating_kernel, inline
from pns_dist.kernels.toolkit.randomness import below, random_windows, uniform
from pns_dist.kernels.toolkit.simd import full, load, select, signed, store, to_bits, to_mask
from pns_dist.kernels.toolkit.thresholds import thresholds

# Set by hand on generated lattices and random graphs of 5,000 to 100,000 variables.
SWEEPS, CROSSINGS = 50, 8
"""What is left is annealed in 64 lanes for so many sweeps, and the best lanes are then crossed."""
LEAST_REST, REST_SHARE, PARENTS_STEP = 200, 0.02, 0.5
"""Children get more parents, by this step, until so many clusters plus this share of the variables are
left."""
WORK, CHILDREN, FRUITLESS, PARENTS = range(4)
"""The entries of `Brood.tally`. FRUITLESS counts the children since one was better than its first parent."""


class Brood(NamedTuple):
    """Packed states and their energies. The first `members` are bred in turn, and the others only mate.

    A child takes the place of its own first parent, and not of the worst member, which keeps them different.
    """

    states: Array
    energies: Array
    members: int
    tally: Array


@allocating_kernel
def breed(
    model: Sparse,
    linear: Array,
    brood: Brood,
    span: tuple[float, float],
    budget: int,
    stream: Array,
    halt: Array,
) -> None:
    """Make children until the budget is spent, or until a whole turn of the members has gained nothing.

    Their subproblems are annealed over the `span` of temperatures, hot then cold.
    """
    states, energies, members, tally = brood
    most, tally[WORK] = min(energies.size, MOST_PARENTS), 0
    order = np.zeros(energies.size, np.int64)
    while tally[WORK] < budget and tally[FRUITLESS] < members and not halt[0]:
        first, count = int(tally[CHILDREN]) % members, min(int(tally[PARENTS] + uniform(stream)), most)
        _draw_parents(order, first, count, stream)
        graph, clusters = contract(model, linear, states, order[:count])
        passes, rest = reduced(graph)
        sides = expanded(passes, _lightest_cut(rest, span, stream), stream)
        change = cut_weight(graph, sides) // 2
        if change <= 0:
            energies[first] += change
            for variable in range(linear.size):
                states[first, variable >> 3] ^= (sides[clusters[variable]] ^ sides[0]) << (variable & 7)
        step = PARENTS_STEP if size_of(rest) < LEAST_REST + REST_SHARE * linear.size else -PARENTS_STEP
        tally[PARENTS] = min(max(tally[PARENTS] + step, 2), most)
        tally[CHILDREN] += 1
        tally[FRUITLESS] = 0 if change < 0 else tally[FRUITLESS] + 1
        annealing = SWEEPS * (12 * size_of(rest) + 2 * rest.others.size)
        tally[WORK] += 5000 + 5 * (linear.size + model.others.size) + 40 * graph.others.size + annealing


@inline
def _draw_parents(order: Array, first: int, count: int, stream: Array) -> None:
    """Bring `first`, and then `count - 1` others at random, to the front."""
    for place in range(order.size):
        order[place] = place
    order[0], order[first] = first, 0
    for place in range(1, count):
        other = place + below(stream, order.size - place)
        order[place], order[other] = order[other], order[place]


@allocating
def _lightest_cut(graph: Sparse, span: tuple[float, float], stream: Array) -> Array:
    """The sides of a light cut, which is never heavier than the empty one.

    The anneal works in floats, which cannot overflow. Only the crossing must be exact.
    """
    size, entries = size_of(graph), graph.others.size
    rounded = Sparse(graph.starts, graph.others, np.empty(entries, np.float32))
    linear, plane, energies = np.zeros(size, np.int64), np.zeros(size, np.uint64), np.zeros(WIDTH, np.float32)
    for vertex in range(size):
        for entry in range(graph.starts[vertex], graph.starts[vertex + 1]):
            rounded.weights[entry] = -2 * graph.weights[entry]
            linear[vertex] += graph.weights[entry]
    # Weights are doubled.
    temperature, factor = 2 * span[0], float(np.float32((span[1] / span[0]) ** (1 / SWEEPS)))
    for sweep in range(SWEEPS + 2):
        _sweep(rounded, linear, plane, energies, temperature * (sweep < SWEEPS), stream)
        temperature *= factor
    sides, differs, component = (
        np.zeros(size, np.uint8),
        np.empty(size, np.uint8),
        np.empty(size + 1, np.uint32),
    )
    for crossing in range(2 * CROSSINGS):  # each lane, and then its complement, which is the same cut
        best = 0
        for lane in range(WIDTH):
            best = lane if energies[lane] < energies[best] else best
        for vertex in range(size):
            differs[vertex] = (signed(plane[vertex] >> np.uint64(best)) ^ sides[vertex] ^ crossing) & 1
        _take_lighter_components(graph, sides, differs, component)
        energies[best] = np.inf if crossing & 1 else energies[best]
    return sides


@inline
def _sweep(
    model: Sparse, linear: Array, plane: Array, energies: Array, temperature: float, stream: Array
) -> None:
    (window, stride), temperatures = random_windows(stream), full(WIDTH, temperature, np.float32)
    totals = load(energies, 0, WIDTH)
    for vertex in range(linear.size):
        gains = add_gains(model, plane, None, vertex, full(WIDTH, linear[vertex], np.float32))
        costs = select(to_mask(plane[vertex]), gains * -1, gains)
        accepted = costs <= thresholds(window + vertex * stride, temperatures, 2**62, np.float32)
        plane[vertex] ^= to_bits(accepted)
        totals += select(accepted, costs, 0)
    store(energies, 0, totals)


@inline
def _take_lighter_components(graph: Sparse, sides: Array, differs: Array, component: Array) -> None:
    """Partition crossover of `sides` with a cut that `differs` from it.

    The vertices that differ fall into connected components. No edge joins two of those, so each can be taken
    from whichever cut has it lighter.
    """
    for seed in range(sides.size):
        done, found, change = 0, signed(differs[seed]), 0
        differs[seed], component[0] = 0, seed
        while done < found:
            vertex = component[np.uint64(done)]
            for entry in range(graph.starts[vertex], graph.starts[vertex + 1]):
                other = graph.others[entry]
                change += graph.weights[entry] * (1 - 2 * signed(sides[other] ^ sides[vertex]))
                component[np.uint64(found)] = other  # kept only if it differs, with no branch to mispredict
                found, differs[other] = found + signed(differs[other]), 0
            sides[vertex] ^= 1
            done += 1
        for place in range(found * (change > 0)):
            sides[component[place]] ^= 1
