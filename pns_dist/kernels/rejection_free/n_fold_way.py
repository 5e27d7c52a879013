"""Moves filed by cost, so that a sparse model's rejection-free step does not depend on its size.

Class c holds the costs from c * 2**shift up to the next class; the first also holds those below, and the
last all above. A class is drawn by the weight of its lowest cost, so a move proposed from it must still
pass a test on the remainder. With small integer costs the shift is 0, and there is no remainder.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from pns_dist.kernels.landscapes.models import cost_changed
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import by_type, generic, implements, inline
from pns_dist.kernels.toolkit.randomness import happens, random_word, trailing_zeros, uniform
from pns_dist.kernels.toolkit.simd import convert, lane, load, running_sums, signed, to_bits

COUNT = 32
BARRED = COUNT
HEAD = 5
TRIES = 8
CROWD = 8
FAINT = 1e-12


class CostClasses(NamedTuple):
    members: Array
    sizes: Array
    filed: Array
    places: Array
    weights: Array
    shift: Array


def new_cost_classes(size: int) -> CostClasses:
    return CostClasses(
        members=np.empty((COUNT + 1, size), np.uint32),
        sizes=np.zeros(COUNT + 1, np.int32),
        filed=np.zeros(size, np.uint8),
        places=np.zeros(size, np.uint32),
        weights=np.zeros(2 * COUNT, np.float32),
        shift=np.zeros(1, np.uint8),
    )


@inline
def _class_of(classes: CostClasses, cost: int) -> int:
    return min(max(cost, 0) >> (classes.shift[0] & 63), COUNT - 1)


@inline
def _put(classes: CostClasses, variable: int, number: int) -> None:
    place = np.uint32(classes.sizes[number])
    classes.members[number, place] = variable
    classes.places[variable] = place
    classes.filed[variable] = number
    classes.sizes[number] = place + 1


@inline
def _move(classes: CostClasses, variable: int, number: int) -> None:
    old, place = classes.filed[variable], classes.places[variable]
    size = np.uint32(classes.sizes[old] - 1)
    last = classes.members[old, size]
    classes.sizes[old] = size
    classes.members[old, place] = last
    classes.places[last] = place
    _put(classes, variable, number)


@by_type
def is_filed(classes: Any) -> Any:
    filed = classes != types.none
    return lambda classes: filed


@generic
def file_all(classes: CostClasses | None, costs: Array, temperature: float) -> None:
    """Start afresh, with no move barred."""


@generic
def set_barred(classes: CostClasses | None, variable: int, cost: int, barred: bool) -> None:
    """Take a move out of the draws, or put it back."""


@generic
def in_a_crowd(classes: CostClasses | None, variable: int) -> bool:
    """Whether a move has so many equals that it is seldom drawn twice in a row."""
    return False


@implements(file_all, CostClasses)
def _file_all(classes: CostClasses, costs: Array, temperature: float) -> None:
    shift = min(max(int(np.log2(temperature)), 0), 62)
    classes.shift[0] = shift
    ratio, weight = np.exp(-(1 << shift) / temperature), 1.0
    for number in range(COUNT):
        # The first half stays zero, so that a window of the table can start its weights at any class.
        classes.weights[COUNT + number] = weight if weight > 1e-30 else 0.0
        classes.sizes[number] = 0
        weight *= ratio
    classes.sizes[BARRED] = 0
    for variable in range(classes.filed.size):
        _put(classes, variable, _class_of(classes, costs[variable]))


@implements(cost_changed, CostClasses)
def _refile(classes: CostClasses, variable: int, cost: int) -> None:
    _move(classes, variable, max(_class_of(classes, cost), classes.filed[variable] & BARRED))


@implements(set_barred, CostClasses)
def _set_barred(classes: CostClasses, variable: int, cost: int, barred: bool) -> None:
    if barred != (classes.filed[variable] == BARRED):
        _move(classes, variable, BARRED if barred else _class_of(classes, cost))


@implements(in_a_crowd, CostClasses)
def _in_a_crowd(classes: CostClasses, variable: int) -> bool:
    return classes.sizes[classes.filed[variable]] > CROWD


@inline
def draw_filed(classes: CostClasses, costs: Array, beta: float, stream: Array) -> int:
    """A move by the rejection-free law, or -1 if the classes are too coarse to find one quickly."""
    for _ in range(TRIES):
        word = random_word(stream)
        share = np.float32(signed(word >> np.uint64(40))) * np.float32(2.0**-24)
        number = _draw_class(classes, share, stream)
        if number >= COUNT or classes.sizes[number] == 0:  # only by rounding, or with every move barred
            continue
        place = (word & np.uint64(0xFFFFFFFF)) * np.uint64(classes.sizes[number]) >> np.uint64(32)
        variable = classes.members[number, place]
        remainder = costs[variable] - (signed(number) << (classes.shift[0] & 63))
        if remainder <= 0 or happens(stream, remainder * beta):
            return signed(variable)
    return -1


@inline
def _draw_class(classes: CostClasses, share: np.float32, stream: Array) -> np.uint64:
    """Most draws fall in the first few classes, and a bound on the rest spares the slow sum over them all."""
    sizes, weights = classes.sizes, classes.weights
    head, others = np.float32(0), classes.filed.size
    for number in range(HEAD):
        head += np.float32(sizes[number]) * weights[COUNT + number]
        others -= sizes[number]
    target = share * (head + np.float32(others) * weights[COUNT + HEAD])
    if target < head and head > FAINT:
        reached = np.float32(0)
        for number in range(HEAD - 1):
            reached += np.float32(sizes[number]) * weights[COUNT + number]
            if target < reached:
                return np.uint64(number)
        return np.uint64(HEAD - 1)
    counts = convert(load(sizes, 0, COUNT), np.float32)
    # Weights start from the first class that has members, if those of the head would be near underflow.
    first = 0 if head > FAINT else signed(trailing_zeros(to_bits(counts > 0) | np.uint64(1 << (COUNT - 1))))
    sums = running_sums(counts * load(weights, COUNT - first, COUNT))
    if head <= FAINT or target >= lane(sums, COUNT - 1):  # beyond the true total: draw again
        target = lane(sums, COUNT - 1) * np.float32(uniform(stream))
    return trailing_zeros(to_bits(sums > target))
