"""The penalty for broken rows, which each replica adapts as it goes (constraint weighting).

A row's load is its sum, and its miss is how far the load lies outside its bounds. The penalty is a price
times the weighted violation, which is the sum of weight * miss over the rows. A row's weight grows while it
is broken, and the price falls while none is. This file also keeps a `Candidate` up to date as its variables
and weights change.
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
from pns_dist.kernels.constrained.rows import RowModel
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
def energy_of_step(model: RowModel, candidate: Candidate, variable: int, step: int) -> int:
    slope = candidate.fields[variable] + model.squares[variable] * (2 * candidate.values[variable] + step)
    return step * slope


@inline
def shift(model: RowModel, candidate: Candidate, variable: int, step: int) -> None:
    """Add `step` to a variable, and update all that depends on it."""
    couplings, columns, signs, fines = model.couplings, model.columns, candidate.signs, candidate.fines
    candidate.tally[ENERGY] += energy_of_step(model, candidate, variable, step)
    candidate.values[variable] += step
    first, end = couplings.starts[variable], couplings.starts[variable + 1]
    for entry in range(first, end):
        candidate.fields[couplings.others[entry]] += step * couplings.weights[entry]
    sign, fine, work = signs[variable], fines[variable], 15 + (signed(end) - signed(first)) * 2 // 3
    for entry in range(columns.starts[variable], columns.starts[variable + 1]):
        work += _change_load(model, candidate, columns.others[entry], step * columns.weights[entry])
    signs[variable], fines[variable] = -sign, -fine
    candidate.tally[WORK] += work


@inline
def _change_load(model: RowModel, candidate: Candidate, row: int, change: int) -> int:
    """Add to a row's load, and update its members' fines. Returns the work done.

    A row that no flip could break, before or after, adds nothing to any fine.
    """
    before, stride, rows = candidate.loads[row], model.strides[row], model.rows
    after = candidate.loads[row] = before + change
    if min(before, after) - stride >= model.lows[row] and max(before, after) + stride <= model.highs[row]:
        return 3
    low, high, weight = model.lows[row], model.highs[row], candidate.weights[row]
    was, now = missed(model, row, before), missed(model, row, after)
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        member = rows.others[entry]
        more = candidate.signs[member] * rows.weights[entry]
        rise = max(low - after - more, after + more - high, 0)
        rise -= max(low - before - more, before + more - high, 0)
        candidate.fines[member] += weight * (rise + was - now)
    if was != now:
        _note_miss(model, candidate, row, was, now)
    return 6 + 2 * (signed(rows.starts[row + 1]) - signed(rows.starts[row]))


@inline
def _note_miss(model: RowModel, candidate: Candidate, row: int, was: int, now: int) -> None:
    tally, broken, places = candidate.tally, candidate.broken, candidate.places
    tally[VIOLATION] += int(now * model.severities[row]) - int(was * model.severities[row])
    if not was:
        broken[tally[BROKEN]], places[row] = row, tally[BROKEN]
        tally[BROKEN] += 1
    elif not now:
        tally[BROKEN] -= 1
        last = broken[tally[BROKEN]]
        broken[places[row]], places[last] = last, places[row]


@inline
def _add_fines(model: RowModel, candidate: Candidate, row: int, weight: float) -> None:
    """Add to the fines of a row's members what so much more `weight` on the row calls for."""
    rows, load = model.rows, candidate.loads[row]
    now = missed(model, row, load)
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        member = rows.others[entry]
        then = missed(model, row, load + candidate.signs[member] * rows.weights[entry])
        candidate.fines[member] += weight * (then - now)
    candidate.tally[WORK] += 5 + 2 * (signed(rows.starts[row + 1]) - signed(rows.starts[row]))


@inline
def _recompute_fines(model: RowModel, candidate: Candidate) -> None:
    for variable in range(candidate.fines.size):
        candidate.fines[variable] = 0.0
    for row in range(model.lows.size):
        _add_fines(model, candidate, row, candidate.weights[row])


@implements(rebuild, RowModel)
def _rebuild(model: RowModel, candidate: Candidate) -> None:
    couplings, rows, values, tally = model.couplings, model.rows, candidate.values, candidate.tally
    twice = tally[BROKEN] = tally[VIOLATION] = 0
    for variable in range(values.size):
        field, value = model.linear[variable], values[variable]
        for entry in range(couplings.starts[variable], couplings.starts[variable + 1]):
            field += couplings.weights[entry] * values[couplings.others[entry]]
        candidate.fields[variable] = field
        candidate.signs[variable] = 1 - 2 * value if model.tops[variable] == 1 else 0
        twice += value * (field + model.linear[variable] + 2 * model.squares[variable] * value)
        if value and model.groups.of[variable] >= 0:
            candidate.chosen[model.groups.of[variable]] = variable
    tally[ENERGY] = twice // 2
    for row in range(model.lows.size):
        load = 0
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            load += rows.weights[entry] * values[rows.others[entry]]
        candidate.loads[row] = load
        miss = missed(model, row, load)
        if miss:
            _note_miss(model, candidate, row, 0, miss)
    _recompute_fines(model, candidate)


@implements(adapt, RowModel)
def _adapt(model: RowModel, candidate: Candidate, adaptation: Adaptation) -> None:
    weights, count = candidate.weights, candidate.tally[BROKEN]
    mean = weights[MEAN]
    for row in candidate.broken[:count]:
        gain = adaptation.rise * (weights[row] + mean * model.units[row]) / 2
        weights[row] += gain
        weights[MEAN] += gain / (model.units[row] * model.lows.size)
        _add_fines(model, candidate, row, gain)
    price = weights[PRICE] * weights[MEAN] * (adaptation.if_broken if count else adaptation.if_feasible)
    price = min(max(price, LOWEST_PRICE * model.dearest), HIGHEST_PRICE * model.dearest)
    if weights[MEAN] > GREATEST_MEAN:
        for row in range(model.lows.size):
            weights[row] /= weights[MEAN]
        weights[MEAN] = 1.0
        _recompute_fines(model, candidate)
    weights[PRICE] = price / weights[MEAN]


@implements(penalty_of, RowModel)
def _penalty(model: RowModel, candidate: Candidate) -> float:
    total = 0.0
    for row in candidate.broken[: candidate.tally[BROKEN]]:
        total += candidate.weights[row] * missed(model, row, candidate.loads[row])
    return total * candidate.weights[PRICE]
