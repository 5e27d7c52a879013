"""Draws a move with probability proportional to min(1, exp(-cost / T)), among those that are not barred.

Any exact draw will do, so a quick one is tried first: from the cost classes of a sparse model, or else by
uniform proposals while many moves are likely. When that fails, a vector scan weighs every move relative
to the best one in play, which cannot underflow at any temperature.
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
"""The best move weighs 2**90: most of a float32's range then lies below it, and no sum overflows."""
COLDEST = 1e4
"""Costs are integers, so beyond this inverse temperature nothing changes but the risk of overflow."""
REMIX = np.uint64(0x9E3779B97F4A7C15)
FRESH, WARM, REFERENCE, WORK = range(4)


class MoveSampler(NamedTuple):
    """`floors` is 0, or `barrier` for a barred move. `status` is indexed by the four names above.

    The scan lays `weights` out in rows of WIDTH, and keeps the sum of each column in `columns`.
    """

    size: int
    barrier: int
    floors: Array
    weights: Array
    columns: Array
    status: Array
    classes: CostClasses | None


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
    """Take up a replica and a temperature, with no move barred. Returns the `beta` for the draws."""
    beta = min(1.0 / temperature, COLDEST)
    for j in range(sampler.size):
        sampler.floors[j] = 0
    sampler.status[FRESH] = sampler.status[WARM] = 0
    file_all(sampler.classes, costs, 1.0 / beta)
    return beta


@inline
def moved(sampler: MoveSampler) -> None:
    """Call after each flip."""
    sampler.status[FRESH] = 0


@inline
def bar(sampler: MoveSampler, costs: Array, variable: int) -> None:
    sampler.floors[variable] = sampler.barrier
    set_barred(sampler.classes, variable, costs[variable], True)
    if sampler.status[FRESH]:
        sampler.weights[variable] = 0
        column = variable & (WIDTH - 1)
        total = np.float32(0)  # summed again, since subtracting the best move would leave only rounding
        for j in range(column, sampler.weights.size, WIDTH):
            total += sampler.weights[j]
        sampler.columns[column] = total


@inline
def rule_out(sampler: MoveSampler, costs: Array, variable: int) -> None:
    """Bar a move until the next flip. In a crowded class it is only marked: `draw` bars it if need be."""
    if in_a_crowd(sampler.classes, variable) and not sampler.status[FRESH]:
        sampler.floors[variable] = sampler.barrier
    else:
        bar(sampler, costs, variable)


@inline
def admit(sampler: MoveSampler, costs: Array, variable: int) -> None:
    sampler.floors[variable] = 0
    sampler.status[FRESH] = 0
    set_barred(sampler.classes, variable, costs[variable], False)


@inline
def draw(sampler: MoveSampler, costs: Array, beta: float, stream: Array) -> int:
    """Returns -1 if every move is barred."""
    variable = _draw_quickly(sampler.classes, sampler, costs, beta, stream)
    return variable if variable >= 0 else _draw_by_scan(sampler, costs, beta, stream)


@generic
def _draw_quickly(
    classes: CostClasses | None, sampler: MoveSampler, costs: Array, beta: float, stream: Array
) -> int:
    if sampler.status[FRESH] or not sampler.status[WARM]:
        return -1
    for tries in range(1, 16 + sampler.size // 4):
        word = random_word(stream)
        variable = _scaled(word, sampler.size)
        if _passes(max(costs[variable], sampler.floors[variable]), sampler.barrier, beta, word):
            sampler.status[WORK] += 2 * tries
            return variable
    sampler.status[WORK] += sampler.size // 2
    return -1


@inline
def propose_in_subset(
    sampler: MoveSampler, costs: Array, beta: float, stream: Array, order: Array, members: int
) -> tuple[int, int]:
    """A draw from a fresh subset, if no move is barred and many are likely; or else -1.

    Members are chosen as they are proposed, and brought to the front of `order`. Returns their number too.
    """
    known = 0
    if sampler.status[WARM]:
        for tries in range(1, 16 + sampler.size // 4):
            word = random_word(stream)
            place = _scaled(word, members)
            if place >= known:
                other = np.uint64(known + _scaled(word * REMIX >> np.uint64(32), sampler.size - known))
                variable = order[other]
                order[other], order[np.uint64(known)] = order[np.uint64(known)], variable
                known += 1
            else:
                variable = order[np.uint64(place)]
            if _passes(costs[variable], sampler.barrier, beta, word):
                sampler.status[WORK] += 3 * tries
                return signed(variable), known
        sampler.status[WORK] += sampler.size
    sampler.status[WARM] = 0
    return -1, known


@inline
def _scaled(word: np.uint64, count: int) -> int:
    """Below `count`, from a word's low half."""
    return signed((word & np.uint64(0xFFFFFFFF)) * np.uint64(count) >> np.uint64(32))


@inline
def _passes(cost: int, barrier: int, beta: float, word: np.uint64) -> bool:
    """The Metropolis test, by a word's high half. Its leading zeros settle most without an exponential."""
    zeros, halvings = np.int64(leading_zeros(word | np.uint64(1 << 32))), cost * (beta * LOG2_E)
    if halvings >= zeros + 1 or cost >= barrier:
        return False
    return halvings <= zeros or np.int64(word >> np.uint64(32)) * 2.0**-32 < np.exp(-cost * beta)


@implements(_draw_quickly, CostClasses)
def _draw_from_classes(
    classes: CostClasses, sampler: MoveSampler, costs: Array, beta: float, stream: Array
) -> int:
    while not sampler.status[FRESH]:
        variable = draw_filed(classes, costs, beta, stream)
        if variable < 0 or not sampler.floors[variable]:
            return variable
        set_barred(classes, variable, costs[variable], True)
    return -1


@inline
def _scan(sampler: MoveSampler, costs: Array, beta: float) -> bool:
    """Weigh every move; return whether any is open.

    Writing -cost / T into a float's bits gives 2**x with a straight line between whole powers: a bound
    that is at most 6.2% too high, for two instructions. The draw makes up the difference.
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
    sampler.status[FRESH], sampler.status[REFERENCE] = 1, reference
    sampler.status[WORK] += costs.size * (costs.itemsize + 4) // 48
    likely = lane(running_sums(columns), WIDTH - 1) * 2.0**-TOP_EXPONENT
    sampler.status[WARM] = reference * beta < 1 and likely * (24 + costs.size / 24) > costs.size
    return reference < sampler.barrier


@inline
def _draw_by_scan(sampler: MoveSampler, costs: Array, beta: float, stream: Array) -> int:
    while True:
        if not sampler.status[FRESH] and not _scan(sampler, costs, beta):
            return -1
        sums = running_sums(load(sampler.columns, 0, WIDTH))
        total = lane(sums, WIDTH - 1)
        if total < 2.0**-TOP_EXPONENT:  # the best moves have been barred, and the rest are near underflow
            sampler.status[FRESH] = 0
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
                if chance < 0.94 or chance * bound < np.exp(-excess * beta):
                    return variable
                break


@inline
def draw_among(moves: Array, count: int, costs: Array, barrier: int, beta: float, stream: Array) -> int:
    """The same law over the first `count` of a list of moves; -1 if each of them costs `barrier`."""
    reference = barrier
    for place in range(count):
        reference = min(reference, max(costs[moves[place]], 0))
    while reference < barrier:
        variable = signed(moves[below(stream, count)])
        cost = max(costs[variable], 0)
        if cost < barrier and happens(stream, (cost - reference) * beta):
            return variable
    return -1
