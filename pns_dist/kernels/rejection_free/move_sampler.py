"""Draws a move with probability proportional to min(1, exp(-cost / T)), among those that are not barred.

Any exact draw will do, so a quick one is tried first: from the cost classes of a sparse model, or else by
uniform proposals while many moves are likely. When that fails, a vector scan weighs every move relative
to the best one in play, which cannot underflow at any temperature.
"""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.rejection_free.n_fold_way import (
    Classes,
    draw_filed,
    file_all,
    in_a_crowd,
    new_classes,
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


class Picker(NamedTuple):
    """`floors` is 0, or `barrier` for a barred move. `status` is indexed by the four names above.

    The scan lays `weights` out in rows of WIDTH, and keeps the sum of each column in `columns`.
    """

    size: int
    barrier: int
    floors: Array
    weights: Array
    columns: Array
    status: Array
    classes: Classes | None


def new_picker(size: int, cost_type: type[np.signedinteger], filed: bool) -> Picker:
    return Picker(
        size,
        int(np.iinfo(cost_type).max),
        aligned(padded(size), cost_type),
        aligned(padded(size), np.float32),
        aligned(WIDTH, np.float32),
        np.zeros(4, np.int64),
        new_classes(size) if filed else None,
    )


@inline
def begin(picker: Picker, costs: Array, temperature: float) -> float:
    """Take up a replica and a temperature, with no move barred. Returns the `beta` for the draws."""
    beta = min(1.0 / temperature, COLDEST)
    for j in range(picker.size):
        picker.floors[j] = 0
    picker.status[FRESH] = picker.status[WARM] = 0
    file_all(picker.classes, costs, 1.0 / beta)
    return beta


@inline
def moved(picker: Picker) -> None:
    """Call after each flip."""
    picker.status[FRESH] = 0


@inline
def bar(picker: Picker, costs: Array, variable: int) -> None:
    picker.floors[variable] = picker.barrier
    set_barred(picker.classes, variable, costs[variable], True)
    if picker.status[FRESH]:
        picker.weights[variable] = 0
        column = variable & (WIDTH - 1)
        total = np.float32(0)  # summed again, since subtracting the best move would leave only rounding
        for j in range(column, picker.weights.size, WIDTH):
            total += picker.weights[j]
        picker.columns[column] = total


@inline
def rule_out(picker: Picker, costs: Array, variable: int) -> None:
    """Bar a move until the next flip. In a crowded class it is only marked: `draw` bars it if need be."""
    if in_a_crowd(picker.classes, variable) and not picker.status[FRESH]:
        picker.floors[variable] = picker.barrier
    else:
        bar(picker, costs, variable)


@inline
def admit(picker: Picker, costs: Array, variable: int) -> None:
    picker.floors[variable] = 0
    picker.status[FRESH] = 0
    set_barred(picker.classes, variable, costs[variable], False)


@inline
def draw(picker: Picker, costs: Array, beta: float, stream: Array) -> int:
    """Returns -1 if every move is barred."""
    variable = _draw_quickly(picker.classes, picker, costs, beta, stream)
    return variable if variable >= 0 else _draw_by_scan(picker, costs, beta, stream)


@generic
def _draw_quickly(classes: Classes | None, picker: Picker, costs: Array, beta: float, stream: Array) -> int:
    if picker.status[FRESH] or not picker.status[WARM]:
        return -1
    for tries in range(1, 16 + picker.size // 4):
        word = random_word(stream)
        variable = _scaled(word, picker.size)
        if _passes(max(costs[variable], picker.floors[variable]), picker.barrier, beta, word):
            picker.status[WORK] += 2 * tries
            return variable
    picker.status[WORK] += picker.size // 2
    return -1


@inline
def propose_in_subset(
    picker: Picker, costs: Array, beta: float, stream: Array, order: Array, members: int
) -> tuple[int, int]:
    """A draw from a fresh subset, if no move is barred and many are likely; or else -1.

    Members are chosen as they are proposed, and brought to the front of `order`. Returns their number too.
    """
    known = 0
    if picker.status[WARM]:
        for tries in range(1, 16 + picker.size // 4):
            word = random_word(stream)
            place = _scaled(word, members)
            if place >= known:
                other = np.uint64(known + _scaled(word * REMIX >> np.uint64(32), picker.size - known))
                variable = order[other]
                order[other], order[np.uint64(known)] = order[np.uint64(known)], variable
                known += 1
            else:
                variable = order[np.uint64(place)]
            if _passes(costs[variable], picker.barrier, beta, word):
                picker.status[WORK] += 3 * tries
                return signed(variable), known
        picker.status[WORK] += picker.size
    picker.status[WARM] = 0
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


@implements(_draw_quickly, Classes)
def _draw_from_classes(classes: Classes, picker: Picker, costs: Array, beta: float, stream: Array) -> int:
    while not picker.status[FRESH]:
        variable = draw_filed(classes, costs, beta, stream)
        if variable < 0 or not picker.floors[variable]:
            return variable
        set_barred(classes, variable, costs[variable], True)
    return -1


@inline
def _scan(picker: Picker, costs: Array, beta: float) -> bool:
    """Weigh every move; return whether any is open.

    Writing -cost / T into a float's bits gives 2**x with a straight line between whole powers: a bound
    that is at most 6.2% too high, for two instructions. The draw makes up the difference.
    """
    floors = picker.floors
    least = full(WIDTH, picker.barrier, costs.dtype)
    for j in range(0, costs.size, WIDTH):
        least = minimum(least, maximum(load(costs, j, WIDTH), load(floors, j, WIDTH)))
    reference = lowest(least)
    slope = -beta * LOG2_E * 2.0**23
    columns = full(WIDTH, 0, np.float32)
    for j in range(0, costs.size, WIDTH):
        cost = maximum(load(costs, j, WIDTH), load(floors, j, WIDTH))
        pattern = maximum(convert(cost - reference, np.float32) * slope + (127 + TOP_EXPONENT) * 2.0**23, 0)
        weights = select(cost < picker.barrier, reinterpret(convert(pattern, np.int32), np.float32), 0)
        store(picker.weights, j, weights)
        columns += weights
    store(picker.columns, 0, columns)
    picker.status[FRESH], picker.status[REFERENCE] = 1, reference
    picker.status[WORK] += costs.size * (costs.itemsize + 4) // 48
    likely = lane(running_sums(columns), WIDTH - 1) * 2.0**-TOP_EXPONENT
    picker.status[WARM] = reference * beta < 1 and likely * (24 + costs.size / 24) > costs.size
    return reference < picker.barrier


@inline
def _draw_by_scan(picker: Picker, costs: Array, beta: float, stream: Array) -> int:
    while True:
        if not picker.status[FRESH] and not _scan(picker, costs, beta):
            return -1
        sums = running_sums(load(picker.columns, 0, WIDTH))
        total = lane(sums, WIDTH - 1)
        if total < 2.0**-TOP_EXPONENT:  # the best moves have been barred, and the rest are near underflow
            picker.status[FRESH] = 0
            continue
        column = np.int64(trailing_zeros(to_bits(sums > total * uniform(stream)))) & (WIDTH - 1)
        left = np.float32(picker.columns[column] * uniform(stream))
        picker.status[WORK] += 30 + costs.size // 64
        # Rounding may run past the last row. Then draw again: the last index could be padding, or barred.
        for variable in range(column, costs.size, WIDTH):
            left -= picker.weights[variable]
            if left < 0:
                chance, excess = uniform(stream), max(costs[variable], 0) - picker.status[REFERENCE]
                bound = picker.weights[variable] * 2.0**-TOP_EXPONENT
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
