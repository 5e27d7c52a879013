"""Fills a knapsack by dynamic programming, in exact integers and with a fixed amount of work.

Items are decided heaviest first. Of the partial fillings, only those are kept that no lighter one matches in
value (Nemhauser and Ullmann), and that could still beat the best so far (Dantzig's bound). Each is completed
greedily, which loses little once the heavy items are placed. So even an unfinished run gives what single
flips are worst at finding: a filling in which heavy items have displaced many light ones.
"""

from typing import NamedTuple

import numpy as np

from pns_dist.problems.data.coefficients import Array, peak
from pns_dist.problems.forms import Bits

# Work is counted in partial fillings, so that the result is the same on any machine. The costs are rough
# ratios of running times, to that of one filling in 64-bit integers.
STEP_COST = 500
LONG_INTEGER_COST = 8
ITEMS_A_FILLING = 8
FEWEST_STEPS = 100  # the fillings are thinned so that the work lasts for at least this many items


class Filling(NamedTuple):
    bits: Bits
    optimal: bool


def best_filling(values: Array, weights: Array, capacity: int, work: int) -> Filling:
    """Values and weights are integers of any length. The filling is never worse than the greedy one."""
    bits = ((weights == 0) & (values > 0)).astype(np.uint8)
    items = np.flatnonzero((values > 0) & (weights > 0) & (weights <= capacity))
    values, weights = values[items], weights[items]
    short = max(peak(values), items.size) * max(peak(weights), items.size) < 2**62
    values, weights = (array.astype(np.int64 if short else object) for array in (values, weights))
    if weights.sum() <= capacity:
        bits[items] = 1
        return Filling(bits, True)
    order = _by_density(values, weights)
    items, values, weights = items[order], values[order], weights[order]
    greedy = _greedy(values, weights, capacity)
    best = int(values[greedy].sum())
    taken, doubtful = _reduce(values, weights, capacity, best)
    room, to_beat = capacity - int(weights[taken].sum()), best - int(values[taken].sum())
    work //= 1 if short else LONG_INTEGER_COST
    better, optimal = _improve(values[doubtful], weights[doubtful], room, to_beat, work)
    if better is not None:
        taken[doubtful] = better
    bits[items] = greedy if better is None else _topped_up(taken, weights, capacity)
    return Filling(bits, optimal)


def _by_density(values: Array, weights: Array) -> Array:
    """The exact order of falling value for weight. Weights must be positive."""
    if values.dtype != object:
        order = np.argsort(-values / weights, kind="stable")
        if (values[order[:-1]] * weights[order[1:]] >= values[order[1:]] * weights[order[:-1]]).all():
            return order
    # Two fractions that differ do so by at least 1 over the product of their denominators.
    places = 2 * peak(weights).bit_length()
    return np.argsort(-((values.astype(object) << places) // weights.astype(object)), kind="stable")


def _greedy(values: Array, weights: Array, capacity: int) -> Array:
    """The better of two: by density, and the same after the most valuable item."""
    nothing, dearest = np.zeros(values.size, bool), np.arange(values.size) == values.argmax()
    fillings = (_topped_up(start, weights, capacity) for start in (nothing, dearest))
    return max(fillings, key=lambda chosen: values[chosen].sum())


def _topped_up(chosen: Array, weights: Array, capacity: int) -> Array:
    chosen, room = chosen.copy(), capacity - int(weights[chosen].sum())
    others = np.flatnonzero(~chosen)
    for item, weight in zip(others.tolist(), weights[others].tolist(), strict=True):
        if weight <= room:
            chosen[item], room = True, room - weight
    return chosen


def _reduce(values: Array, weights: Array, capacity: int, best: int) -> tuple[Array, Array]:
    """The items that any better filling holds, and those in doubt, by the test of Dembo and Hammer."""
    split = int(np.searchsorted(weights.cumsum(), capacity, side="right"))
    value, weight = int(values[split]), int(weights[split])
    room, surpluses = capacity - int(weights[:split].sum()), values * weight - weights * value
    slack = (int(values[:split].sum()) - best - 1) * weight + room * value
    doubtful = abs(surpluses) <= max(slack, -1)
    return ~doubtful & (np.arange(values.size) < split), doubtful


def _improve(values: Array, weights: Array, capacity: int, best: int, work: int) -> tuple[Array | None, bool]:
    """The best filling found that is worth more than `best`, if any, and whether none can be better still."""
    heaviest = np.argsort(-weights, kind="stable")
    undecided, widest = np.ones(values.size, bool), work // (2 * FEWEST_STEPS) + 1
    rooms, worths = np.array([capacity], weights.dtype), np.zeros(1, values.dtype)
    trail: list[tuple[Array, Array]] = []  # for each item, the fillings' parents and whether they took it
    record, complete = None, True
    for item in heaviest:
        if work <= 0 or not rooms.size:
            break
        undecided[item] = False
        rooms, worths, parents, took = _branch(rooms, worths, values[item], weights[item])
        counts, completed, bounds = _complete(rooms, worths, values[undecided], weights[undecided])
        work -= STEP_COST + rooms.size + values.size // ITEMS_A_FILLING
        if completed[top := completed.argmax()] > best:
            best = completed[top]
            record = len(trail), parents[top], took[top], np.flatnonzero(undecided)[: counts[top]]
        hopeful = np.flatnonzero(bounds > best)
        if hopeful.size > widest:
            complete = False
            hopeful = np.sort(hopeful[np.argsort(-bounds[hopeful], kind="stable")[:widest]])
        rooms, worths = rooms[hopeful], worths[hopeful]
        trail.append((parents[hopeful], took[hopeful]))
    complete &= not rooms.size or not values.size
    if record is None:
        return None, complete
    chosen = np.zeros(values.size, bool)
    depth, filling, chosen[heaviest[record[0]]], completion = record
    chosen[completion] = True
    for step in reversed(range(depth)):
        parents, took = trail[step]
        chosen[heaviest[step]], filling = took[filling], parents[filling]
    return chosen, complete


def _branch(rooms: Array, worths: Array, value: int, weight: int) -> tuple[Array, Array, Array, Array]:
    """The fillings without an item and with it, roomiest first, less those that a roomier one matches."""
    count, fitting = rooms.size, np.count_nonzero(rooms >= weight)
    rooms = np.concatenate([rooms, rooms[:fitting] - weight])
    worths = np.concatenate([worths, worths[:fitting] + value])
    order = np.argsort(-rooms, kind="stable")
    order = order[np.append(True, worths[order[1:]] > np.maximum.accumulate(worths[order[:-1]]))]
    order = order[np.append(rooms[order[:-1]] != rooms[order[1:]], True)]
    return rooms[order], worths[order], order % count, order >= count


def _complete(rooms: Array, worths: Array, values: Array, weights: Array) -> tuple[Array, Array, Array]:
    """How many of these items fit each filling in turn, its worth with them, and with part of the next."""
    zero = np.zeros(1, values.dtype)
    loads, gains = (np.concatenate([zero, array.cumsum()]) for array in (weights, values))
    counts = np.searchsorted(loads, rooms, side="right") - 1
    completed = worths + gains[counts]
    part = (rooms - loads[counts]) * np.append(values, zero)[counts] // np.append(weights, zero + 1)[counts]
    return counts, completed, completed + part
