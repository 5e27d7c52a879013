"""The n-fold way (Bortz, Kalos and Lebowitz): a draw by weight whose time does not grow with the model.

Moves are filed in classes by cost. A draw picks a class by its total weight, and then a member uniformly.
After a flip only the moves whose costs changed are filed again, and in a sparse model those are few.

Class c holds the costs from c * width up to the next class. The first also holds all below, and the last all
above. A member is weighed as if it cost c * width, so it must still pass a Metropolis test on the remainder.
The width is a power of two near the temperature, and at least 1.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from pns_dist.kernels.landscapes.models import cost_changed
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import by_type, generic, implements, inline
from pns_dist.kernels.toolkit.randomness import happens, random_word, trailing_zeros, uniform
from pns_dist.kernels.toolkit.simd import convert, lane, load, running_sums, signed, to_bits

CLASSES = 32  # the lanes of the vector that sums their weights; a power of two, as `_refile` masks by it
BARRED = CLASSES  # one more class, which is never drawn
# Set by hand. They change the speed of a draw, but not its law.
HEAD = 5  # the cheapest classes, which are summed first
TRIES = 8  # draws to try before the sampler falls back on its scan
CROWD = 8  # a class with more members is crowded
FAINT = 1e-12  # a total weight below this is too near a float32's underflow


class CostClasses(NamedTuple):
    members: Array  # class c holds members[c, : sizes[c]]
    sizes: Array
    filed: Array  # each move's class
    places: Array  # each move's index among the members of its class
    weights: Array  # a member of class c weighs weights[CLASSES + c]; the first half is all zeros
    shift: Array  # the width of a class is 2 ** shift[0]


def new_cost_classes(size: int) -> CostClasses:
    return CostClasses(
        members=np.empty((CLASSES + 1, size), np.uint32),
        sizes=np.zeros(CLASSES + 1, np.int32),
        filed=np.zeros(size, np.uint8),
        places=np.zeros(size, np.uint32),
        weights=np.zeros(2 * CLASSES, np.float32),
        shift=np.zeros(1, np.uint8),
    )


@inline
def _class_of(classes: CostClasses, cost: int) -> int:
    return min(max(cost, 0) >> (classes.shift[0] & 63), CLASSES - 1)


@inline
def _append(classes: CostClasses, variable: int, number: int) -> None:
    place = np.uint32(classes.sizes[number])
    classes.members[number, place] = variable
    classes.places[variable] = place
    classes.filed[variable] = number
    classes.sizes[number] = place + 1


@inline
def _transfer(classes: CostClasses, variable: int, number: int) -> None:
    old, place = classes.filed[variable], classes.places[variable]
    size = np.uint32(classes.sizes[old] - 1)
    last = classes.members[old, size]
    classes.sizes[old] = size
    classes.members[old, place] = last
    classes.places[last] = place
    _append(classes, variable, number)


@by_type
def is_filed(classes: Any) -> Any:
    """Whether there are classes. Like the functions below, it takes None for a model that has none."""
    filed = classes != types.none
    return lambda classes: filed


@generic
def file_all(classes: CostClasses | None, costs: Array, temperature: float) -> None:
    """File every move afresh, with none barred."""


@generic
def reweigh(classes: CostClasses | None, costs: Array, beta: float) -> None:
    """Change to a new temperature. No move may be barred."""


@generic
def set_barred(classes: CostClasses | None, variable: int, cost: int, barred: bool) -> None:
    """Take a move out of the draws, or put it back."""


@generic
def in_a_crowd(classes: CostClasses | None, variable: int) -> bool:
    """Whether a move's class is so large that the move is seldom drawn twice in a row."""
    return False


@inline
def _set_weights(classes: CostClasses, ratio: float) -> None:
    weight = 1.0
    for number in range(CLASSES):
        classes.weights[CLASSES + number] = weight if weight > 1e-30 else 0.0
        weight *= ratio


@implements(file_all, CostClasses)
def _file_all(classes: CostClasses, costs: Array, temperature: float) -> None:
    shift = min(max(int(np.log2(temperature)), 0), 62)
    classes.shift[0] = shift
    _set_weights(classes, np.exp(-(1 << shift) / temperature))
    for number in range(CLASSES + 1):
        classes.sizes[number] = 0
    for variable in range(classes.filed.size):
        _append(classes, variable, _class_of(classes, costs[variable]))


@implements(reweigh, CostClasses)
def _reweigh(classes: CostClasses, costs: Array, beta: float) -> None:
    """Any width gives the right law, so moves are filed again only once it is far from the temperature."""
    width = (1 << classes.shift[0]) * beta
    if width < 0.25 or (width > 2 and classes.shift[0] > 0):
        file_all(classes, costs, 1 / beta)
    else:
        _set_weights(classes, np.exp(-width))


@implements(cost_changed, CostClasses)
def _refile(classes: CostClasses, variable: int, cost: int) -> None:
    _transfer(classes, variable, max(_class_of(classes, cost), classes.filed[variable] & BARRED))


@implements(set_barred, CostClasses)
def _set_barred(classes: CostClasses, variable: int, cost: int, barred: bool) -> None:
    if barred != (classes.filed[variable] == BARRED):
        _transfer(classes, variable, BARRED if barred else _class_of(classes, cost))


@implements(in_a_crowd, CostClasses)
def _in_a_crowd(classes: CostClasses, variable: int) -> bool:
    return classes.sizes[classes.filed[variable]] > CROWD


@inline
def draw_filed(classes: CostClasses, costs: Array, beta: float, stream: Array) -> int:
    """A move drawn by its weight, or -1 if TRIES draws found none."""
    for _ in range(TRIES):
        word = random_word(stream)
        share = np.float32(signed(word >> np.uint64(40))) * np.float32(2.0**-24)
        number = _draw_class(classes, share, stream)
        if number >= CLASSES or classes.sizes[number] == 0:  # only by rounding, or with every move barred
            continue
        place = (word & np.uint64(0xFFFFFFFF)) * np.uint64(classes.sizes[number]) >> np.uint64(32)
        variable = classes.members[number, place]
        remainder = costs[variable] - (signed(number) << (classes.shift[0] & 63))
        if remainder <= 0 or happens(stream, remainder * beta):
            return signed(variable)
    return -1


@inline
def _draw_class(classes: CostClasses, share: np.float32, stream: Array) -> np.uint64:
    """A class, drawn by its total weight. `share` is uniform in [0, 1).

    Most draws fall in the first HEAD classes. For those a bound on the others' total is enough, which spares
    the slow sum over all classes.
    """
    sizes, weights = classes.sizes, classes.weights
    head, others = np.float32(0), classes.filed.size
    for number in range(HEAD):
        head += np.float32(sizes[number]) * weights[CLASSES + number]
        others -= sizes[number]
    target = share * (head + np.float32(others) * weights[CLASSES + HEAD])
    if target < head and head > FAINT:
        reached = np.float32(0)
        for number in range(HEAD - 1):
            reached += np.float32(sizes[number]) * weights[CLASSES + number]
            if target < reached:
                return np.uint64(number)
        return np.uint64(HEAD - 1)
    counts = convert(load(sizes, 0, CLASSES), np.float32)
    # If the head is faint, slide the weights along so that the first class with members has the weight 1.
    first = 0 if head > FAINT else signed(trailing_zeros(to_bits(counts > 0) | np.uint64(1 << (CLASSES - 1))))
    sums = running_sums(counts * load(weights, CLASSES - first, CLASSES))
    if head <= FAINT or target >= lane(sums, CLASSES - 1):  # beyond the true total: draw again
        target = lane(sums, CLASSES - 1) * np.float32(uniform(stream))
    return trailing_zeros(to_bits(sums > target))
