"""The penalty for broken rows, which each replica adapts as it goes (constraint weighting).

A row's load is its sum, and its miss is how far the load lies outside its bounds. The penalty is a price
times the weighted violation, which is the sum of weight * miss over the hard rows. A row's weight grows
while it is broken, and the price falls while none is. This file also keeps a `Candidate` up to date as its
variables and weights change.
"""

from pns_dist.kernels.constrained.moves import (
    BROKEN,
    ENERGY,
    VIOLATION,
    WORK,
    Adaptation,
    Candidate,
    adapt,
    penalty_of,
    rebuild,
)
from pns_dist.kernels.constrained.rows import CACHED, QUADRATIC, RowModel
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import implements, inline
from pns_dist.kernels.toolkit.simd import signed

PRICE, MEAN = -2, -1  # the last two `weights`: the price, and the mean of the rows' weight / units
LOWEST_PRICE, HIGHEST_PRICE = 1e-9, 100.0
"""Limits on price * mean, in multiples of `dearest`, so that both rows and energy count. Set by hand."""
GREATEST_MEAN = 1e4
"""Weights only grow, so at this mean they are scaled back, and the fines computed afresh. Set by hand."""


@inline
def missed(model: RowModel, row: int, load: int) -> int:
    return max(model.lows[row] - load, load - model.highs[row], 0)


@inline
def fee(model: RowModel, row: int, miss: int) -> int:
    """What a soft row adds to the energy."""
    power = model.powers[row]
    return int(model.costs[row] * (float(miss) * miss if power == 2 else miss if power else min(miss, 1)))


@inline
def cost_of_load(model: RowModel, candidate: Candidate, row: int, change: int) -> float:
    """What a change in a row's load would add to the energy and the penalty."""
    was, now = missed(model, row, candidate.loads[row]), missed(model, row, candidate.loads[row] + change)
    if signed(row) < model.hard:
        return candidate.weights[PRICE] * candidate.weights[row] * (now - was)
    return fee(model, row, now) - fee(model, row, was)


@inline
def slope(model: RowModel, candidate: Candidate, field: int, variable: int, step: int) -> int:
    """What the energy or load that this field belongs to gains for each unit of its variable's step."""
    return candidate.fields[field] + model.squares[field] * (2 * candidate.values[variable] + step)


@inline
def factor(model: RowModel, candidate: Candidate, row: int, weight: int, variable: int, step: int) -> int:
    """A variable's coefficient in a row, given the `weight` of its entry in `rows` or `columns`."""
    return slope(model, candidate, weight, variable, step) if model.kinds[row] == QUADRATIC else weight


@inline
def shift(model: RowModel, candidate: Candidate, variable: int, step: int) -> None:
    """Add `step` to a variable, and update all that depends on it."""
    couplings, columns, signs = model.couplings, model.columns, candidate.signs
    sign, fine, own_fee = signs[variable], candidate.fines[variable], candidate.fees[variable]
    first, end = couplings.starts[variable], couplings.starts[variable + 1]
    work = 15 + (signed(end) - signed(first)) * 2 // 3
    for entry in range(columns.starts[variable], columns.starts[variable + 1]):
        row = columns.others[entry]
        change = step * factor(model, candidate, row, columns.weights[entry], variable, step)
        work += _change_load(model, candidate, row, change)
    candidate.tally[ENERGY] += step * slope(model, candidate, variable, variable, step)
    candidate.values[variable] += step
    for entry in range(first, end):
        candidate.fields[couplings.others[entry]] += step * couplings.weights[entry]
    signs[variable], candidate.fines[variable], candidate.fees[variable] = -sign, -fine, -own_fee
    candidate.tally[WORK] += work


@inline
def _change_load(model: RowModel, candidate: Candidate, row: int, change: int) -> int:
    """Add to a row's load, and update its members' fines or fees. Returns the work done.

    A row that no flip could break, before or after, adds nothing to any of those.
    """
    before, stride, rows = candidate.loads[row], model.strides[row], model.rows
    after = candidate.loads[row] = before + change
    low, high = model.lows[row], model.highs[row]
    if min(before, after) - stride >= low and max(before, after) + stride <= high:
        return 3
    was, now = missed(model, row, before), missed(model, row, after)
    if was != now:
        _note_miss(model, candidate, row, was, now)
    if model.kinds[row] != CACHED:
        return 6
    costs, weight = _cache_of(model, candidate, row)
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        member = rows.others[entry]
        more = candidate.signs[member] * rows.weights[entry]
        rise = max(low - after - more, after + more - high, 0)
        rise -= max(low - before - more, before + more - high, 0)
        costs[member] += weight * (rise + was - now)
    return 6 + 2 * (signed(rows.starts[row + 1]) - signed(rows.starts[row]))


@inline
def _cache_of(model: RowModel, candidate: Candidate, row: int) -> tuple[Array, float]:
    """Where the costs of flipping a row's members are kept, and what missing it by 1 adds there."""
    if signed(row) < model.hard:
        return candidate.fines, candidate.weights[row]
    return candidate.fees, model.costs[row]


@inline
def _note_miss(model: RowModel, candidate: Candidate, row: int, was: int, now: int) -> None:
    tally, broken, places = candidate.tally, candidate.broken, candidate.places
    if signed(row) >= model.hard:
        tally[ENERGY] += fee(model, row, now) - fee(model, row, was)
        return
    tally[VIOLATION] += int(now * model.severities[row]) - int(was * model.severities[row])
    if not was:
        broken[tally[BROKEN]], places[row] = row, tally[BROKEN]
        tally[BROKEN] += 1
    elif not now:
        tally[BROKEN] -= 1
        last = broken[tally[BROKEN]]
        broken[places[row]], places[last] = last, places[row]


@inline
def _add_costs(model: RowModel, candidate: Candidate, row: int, costs: Array, weight: float) -> None:
    """Add to the fines or fees of a row's members what so much more `weight` on the row calls for."""
    rows, load = model.rows, candidate.loads[row]
    candidate.tally[WORK] += 5
    if model.kinds[row] == CACHED:
        now = missed(model, row, load)
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            member = rows.others[entry]
            then = missed(model, row, load + candidate.signs[member] * rows.weights[entry])
            costs[member] += weight * (then - now)
        candidate.tally[WORK] += 2 * (signed(rows.starts[row + 1]) - signed(rows.starts[row]))


@inline
def _recompute_costs(model: RowModel, candidate: Candidate) -> None:
    for variable in range(candidate.fines.size):
        candidate.fines[variable] = candidate.fees[variable] = 0.0
    for row in range(model.lows.size):
        costs, weight = _cache_of(model, candidate, row)
        _add_costs(model, candidate, row, costs, weight)


@inline
def _twice_share(model: RowModel, candidate: Candidate, field: int, variable: int) -> int:
    """Twice a variable's part in the energy or load that the field belongs to. A product is half its own."""
    return candidate.values[variable] * (slope(model, candidate, field, variable, 0) + model.linear[field])


@implements(rebuild, RowModel)
def _rebuild(model: RowModel, candidate: Candidate) -> None:
    couplings, rows, values, tally = model.couplings, model.rows, candidate.values, candidate.tally
    for field in range(model.linear.size):
        candidate.fields[field] = model.linear[field]
    for variable in range(values.size):
        value = values[variable]
        candidate.signs[variable] = 1 - 2 * value if model.tops[variable] == 1 else 0
        if value:
            for entry in range(couplings.starts[variable], couplings.starts[variable + 1]):
                candidate.fields[couplings.others[entry]] += value * couplings.weights[entry]
            if model.groups.of[variable] >= 0:
                candidate.chosen[model.groups.of[variable]] = variable
    twice = tally[BROKEN] = tally[VIOLATION] = 0
    for variable in range(values.size):
        twice += _twice_share(model, candidate, variable, variable)
    tally[ENERGY] = twice // 2
    for row in range(model.lows.size):
        twice = 0
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            if model.kinds[row] == QUADRATIC:
                twice += _twice_share(model, candidate, rows.weights[entry], rows.others[entry])
            else:
                twice += 2 * rows.weights[entry] * values[rows.others[entry]]
        candidate.loads[row] = twice // 2
        miss = missed(model, row, twice // 2)
        if miss:
            _note_miss(model, candidate, row, 0, miss)
    _recompute_costs(model, candidate)


@implements(adapt, RowModel)
def _adapt(model: RowModel, candidate: Candidate, adaptation: Adaptation) -> None:
    weights, count = candidate.weights, candidate.tally[BROKEN]
    mean = weights[MEAN]
    for row in candidate.broken[:count]:
        gain = adaptation.rise * (weights[row] + mean * model.units[row]) / 2
        weights[row] += gain
        weights[MEAN] += gain / (model.units[row] * model.hard)
        _add_costs(model, candidate, row, candidate.fines, gain)
    price = weights[PRICE] * weights[MEAN] * (adaptation.if_broken if count else adaptation.if_feasible)
    price = min(max(price, LOWEST_PRICE * model.dearest), HIGHEST_PRICE * model.dearest)
    if weights[MEAN] > GREATEST_MEAN:
        for row in range(model.hard):
            weights[row] /= weights[MEAN]
        weights[MEAN] = 1.0
        _recompute_costs(model, candidate)
    weights[PRICE] = price / weights[MEAN]


@implements(penalty_of, RowModel)
def _penalty(model: RowModel, candidate: Candidate) -> float:
    total = 0.0
    for row in candidate.broken[: candidate.tally[BROKEN]]:
        total += candidate.weights[row] * missed(model, row, candidate.loads[row])
    return total * candidate.weights[PRICE]
