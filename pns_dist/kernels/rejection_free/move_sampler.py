"""Draws a move in proportion to its weight, min(1, exp(-cost / T)). A barred move is never drawn.

Three methods give this same law. A model whose variables have few neighbours first tries the n-fold way. Any
other first tries uniform proposals with the Metropolis test, as long as many would pass. If that finds no
move soon, a scan weighs all the moves in vectors. It weighs them relative to the best, so it works at any
temperature.
"""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.rejection_free.n_fold_way import (
    CostClasses,
    draw_filed,
    file_all,
    in_a_crowd,
    new_cost_classes,
    set_barred,
)
from pns_dist.kernels.toolkit.arrays import WIDTH, Array, aligned, padded
from pns_dist.kernels.toolkit.compiling import generic, implements, inline
from pns_dist.kernels.toolkit.randomness import (
    GOLDEN_GAMMA,
    below,
    happens,
    leading_zeros,
    random_word,
    trailing_zeros,
    uniform,
)
from pns_dist.kernels.toolkit.simd import (
    convert,
    full,
    lane,
    load,
    lowest,
    maximum,
    minimum,
    reinterpret,
    running_sums,
    select,
    signed,
    store,
    to_bits,
)

LOG2_E = np.log2(np.e)
TOP_EXPONENT = 90
"""The scan gives the best move the weight 2**90. A float32 reaches 2**127, so no sum of weights overflows."""
COLDEST = 1e4
"""The greatest beta, or 1 / T. Costs are integers, so a greater one changes nothing, but may overflow."""
SCANNED, WARM, REFERENCE, WORK = range(4)
"""The entries of `MoveSampler.status`.

SCANNED says that the scan's weights are up to date, and WARM that uniform proposals are worth trying.
REFERENCE is the cost of the scan's best move, or 0 if that is downhill. WORK counts nominal nanoseconds.
"""


class MoveSampler(NamedTuple):
    """Room for the draws of one replica at a time."""

    size: int  # the number of moves
    barrier: int  # the cost that marks a barred move: the highest of its type
    floors: Array  # a move's cost counts as at least its floor, which is 0, or `barrier` to bar it
    weights: Array  # the scan's weight for each move, read as a table with rows of WIDTH
    columns: Array  # the sum of each column of that table
    status: Array
    classes: CostClasses | None  # for the n-fold way, if the model uses it


def new_move_sampler(size: int, cost_type: type[np.signedinteger], filed: bool) -> MoveSampler:
    return MoveSampler(
        size,
        int(np.iinfo(cost_type).max),
        aligned(padded(size), cost_type),
        aligned(padded(size), np.float32),
        aligned(WIDTH, np.float32),
        np.zeros(4, np.int64),
        new_cost_classes(size) if filed else None,
    )


@inline
def begin(sampler: MoveSampler, costs: Array, temperature: float) -> float:
    """Start on a replica at a temperature, with no move barred. Returns the `beta` to draw with."""
    beta = min(1.0 / temperature, COLDEST)
    for j in range(sampler.size):
        sampler.floors[j] = 0
    sampler.status[SCANNED] = sampler.status[WARM] = 0
    file_all(sampler.classes, costs, 1.0 / beta)
    return beta


@inline
def moved(sampler: MoveSampler) -> None:
    """Call after each flip, which puts the scan's weights out of date."""
    sampler.status[SCANNED] = 0


@inline
def bar(sampler: MoveSampler, costs: Array, variable: int) -> None:
    sampler.floors[variable] = sampler.barrier
    set_barred(sampler.classes, variable, costs[variable], True)
    if sampler.status[SCANNED]:
        sampler.weights[variable] = 0
        column = variable & (WIDTH - 1)
        total = np.float32(0)  # summed again, since subtracting the best move would leave only rounding
        for j in range(column, sampler.weights.size, WIDTH):
            total += sampler.weights[j]
        sampler.columns[column] = total


@inline
def rule_out(sampler: MoveSampler, costs: Array, variable: int) -> None:
    """A cheaper `bar`, for a move that will be admitted again before the next flip.

    A move in a crowded class is unlikely to come up again, so it is only marked. `draw` bars it if it does.
    """
    if in_a_crowd(sampler.classes, variable) and not sampler.status[SCANNED]:
        sampler.floors[variable] = sampler.barrier
    else:
        bar(sampler, costs, variable)


@inline
def admit(sampler: MoveSampler, costs: Array, variable: int) -> None:
    """Undo `bar` or `rule_out`."""
    sampler.floors[variable] = 0
    sampler.status[SCANNED] = 0
    set_barred(sampler.classes, variable, costs[variable], False)


@inline
def draw(sampler: MoveSampler, costs: Array, beta: float, stream: Array) -> int:
    """The variable to flip, or -1 if every move is barred."""
    variable = _draw_quickly(sampler.classes, sampler, costs, beta, stream)
    return variable if variable >= 0 else _draw_by_scan(sampler, costs, beta, stream)


@generic
def _draw_quickly(
    classes: CostClasses | None, sampler: MoveSampler, costs: Array, beta: float, stream: Array
) -> int:
    """A draw without a scan, or -1. This body makes uniform proposals; `_draw_from_classes` is the other."""
    if sampler.status[SCANNED] or not sampler.status[WARM]:
        return -1
    for tries in range(1, 16 + sampler.size // 4):
        word = random_word(stream)
        variable = _index_below(word, sampler.size)
        if _accepted(max(costs[variable], sampler.floors[variable]), sampler.barrier, beta, word):
            sampler.status[WORK] += 2 * tries
            return variable
    sampler.status[WORK] += sampler.size // 2
    return -1


@inline
def propose_in_subset(
    sampler: MoveSampler, costs: Array, beta: float, stream: Array, order: Array, members: int
) -> tuple[int, int]:
    """Try a PNS step by uniform proposals within a subset of so many `members`. No move may be barred.

    A member is chosen only when it is first proposed, and is then brought to the front of `order`. Returns
    the move, or -1 if none passed, and the number of members chosen.
    """
    known = 0
    if sampler.status[WARM]:
        for tries in range(1, 16 + sampler.size // 4):
            word = random_word(stream)
            place = _index_below(word, members)
            if place >= known:
                remixed = word * GOLDEN_GAMMA >> np.uint64(32)
                other = np.uint64(known + _index_below(remixed, sampler.size - known))
                variable = order[other]
                order[other], order[np.uint64(known)] = order[np.uint64(known)], variable
                known += 1
            else:
                variable = order[np.uint64(place)]
            if _accepted(costs[variable], sampler.barrier, beta, word):
                sampler.status[WORK] += 3 * tries
                return signed(variable), known
        sampler.status[WORK] += sampler.size
    sampler.status[WARM] = 0
    return -1, known


@inline
def _index_below(word: np.uint64, count: int) -> int:
    """A random index below `count`, from the low half of a random word."""
    return signed((word & np.uint64(0xFFFFFFFF)) * np.uint64(count) >> np.uint64(32))


@inline
def _accepted(cost: int, barrier: int, beta: float, word: np.uint64) -> bool:
    """The Metropolis test, by a random word's high half. Its leading zeros settle most without an `exp`."""
    zeros, halvings = np.int64(leading_zeros(word | np.uint64(1 << 32))), cost * (beta * LOG2_E)
    if halvings >= zeros + 1 or cost >= barrier:
        return False
    return halvings <= zeros or np.int64(word >> np.uint64(32)) * 2.0**-32 < np.exp(-cost * beta)


@implements(_draw_quickly, CostClasses)
def _draw_from_classes(
    classes: CostClasses, sampler: MoveSampler, costs: Array, beta: float, stream: Array
) -> int:
    while not sampler.status[SCANNED]:
        variable = draw_filed(classes, costs, beta, stream)
        if variable < 0 or not sampler.floors[variable]:
            return variable
        set_barred(classes, variable, costs[variable], True)
    return -1


@inline
def _scan(sampler: MoveSampler, costs: Array, beta: float) -> bool:
    """Weigh every move. Returns False if all are barred.

    An exponential would be slow, so -cost / T is written straight into a float's bits. That gives 2**x with a
    straight line between whole powers, which is at most 6.2% too high. `_draw_by_scan` rejects the excess.
    """
    floors = sampler.floors
    least = full(WIDTH, sampler.barrier, costs.dtype)
    for j in range(0, costs.size, WIDTH):
        least = minimum(least, maximum(load(costs, j, WIDTH), load(floors, j, WIDTH)))
    reference = lowest(least)
    slope = -beta * LOG2_E * 2.0**23
    columns = full(WIDTH, 0, np.float32)
    for j in range(0, costs.size, WIDTH):
        cost = maximum(load(costs, j, WIDTH), load(floors, j, WIDTH))
        pattern = maximum(convert(cost - reference, np.float32) * slope + (127 + TOP_EXPONENT) * 2.0**23, 0)
        weights = select(cost < sampler.barrier, reinterpret(convert(pattern, np.int32), np.float32), 0)
        store(sampler.weights, j, weights)
        columns += weights
    store(sampler.columns, 0, columns)
    sampler.status[SCANNED], sampler.status[REFERENCE] = 1, reference
    sampler.status[WORK] += costs.size * (costs.itemsize + 4) // 48
    likely = lane(running_sums(columns), WIDTH - 1) * 2.0**-TOP_EXPONENT
    sampler.status[WARM] = reference * beta < 1 and likely * (24 + costs.size / 24) > costs.size
    return reference < sampler.barrier


@inline
def _draw_by_scan(sampler: MoveSampler, costs: Array, beta: float, stream: Array) -> int:
    """Draw a column of the table of weights, and then a move within that column."""
    while True:
        if not sampler.status[SCANNED] and not _scan(sampler, costs, beta):
            return -1
        sums = running_sums(load(sampler.columns, 0, WIDTH))
        total = lane(sums, WIDTH - 1)
        if total < 2.0**-TOP_EXPONENT:  # the best moves have been barred, and the rest are near underflow
            sampler.status[SCANNED] = 0
            continue
        column = np.int64(trailing_zeros(to_bits(sums > total * uniform(stream)))) & (WIDTH - 1)
        left = np.float32(sampler.columns[column] * uniform(stream))
        sampler.status[WORK] += 30 + costs.size // 64
        # Rounding may run past the last row. Then draw again: the last index could be padding, or barred.
        for variable in range(column, costs.size, WIDTH):
            left -= sampler.weights[variable]
            if left < 0:
                chance, excess = uniform(stream), max(costs[variable], 0) - sampler.status[REFERENCE]
                bound = sampler.weights[variable] * 2.0**-TOP_EXPONENT
                if chance < 0.94 or chance * bound < np.exp(-excess * beta):  # 0.94 < 1 / 1.062
                    return variable
                break


@inline
def draw_among(moves: Array, count: int, costs: Array, barrier: int, beta: float, stream: Array) -> int:
    """A draw by weight from `moves[:count]` alone, or -1 if each of them costs `barrier`."""
    reference = barrier
    for place in range(count):
        reference = min(reference, max(costs[moves[place]], 0))
    while reference < barrier:
        variable = signed(moves[below(stream, count)])
        cost = max(costs[variable], 0)
        if cost < barrier and happens(stream, (cost - reference) * beta):
            return variable
    return -1
