"""The moves of a model with rows.

A basic move flips a bit, steps an integer, or sets a member of a one-hot group and clears the member that was
set. An exchange is two basic moves, of which the second mends a row that the first breaks: for example, one
item goes into a full knapsack and another comes out. A `Move` is (variable, step, variable, step), and in a
basic move the second step is 0.
"""

import numpy as np

from pns_dist.kernels.constrained.moves import (
    BARRED,
    BROKEN,
    WORK,
    Candidate,
    Move,
    list_suspects,
    make,
    propose,
    propose_exchange,
    traits,
)
from pns_dist.kernels.constrained.rows import QUADRATIC, Groups, RowModel
from pns_dist.kernels.constrained.weighting import PRICE, cost_of_load, factor, shift, slope
from pns_dist.kernels.landscapes.models import Sparse
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import implements, inline
from pns_dist.kernels.toolkit.randomness import below
from pns_dist.kernels.toolkit.simd import signed

SUSPECT_ROWS = 6  # the most broken rows that `list_suspects` looks at; set by hand
MOST_SCANNED = 64  # the most members of a row or a group that an exchange looks through; set by hand
LONGEST_MENDER = 400
"""A variable in more rows is never an exchange's second move, as each of those rows would ask for it. Set by
hand."""

Changes = tuple[tuple[int, int], ...]  # pairs of a variable and what is added to it


@implements(propose, RowModel)
def _propose(
    model: RowModel, candidate: Candidate, head: int, offset: int, stream: Array
) -> tuple[float, Move]:
    variable = np.uint64(head)
    step, group = signed(candidate.signs[variable]), model.groups.of[variable]
    if group < 0 and step:
        return _flip_cost(model, candidate, head, step), (head, step, 0, 0)
    if group >= 0 and step < 0:
        return BARRED, (head, 0, 0, 0)
    if group >= 0 and not model.groups.entangled[group]:
        left = signed(candidate.chosen[group])
        cost = _flip_cost(model, candidate, head, 1) + _flip_cost(model, candidate, left, -1)
        return cost, (head, step, 0, 0)
    move = head, step or _integer_step(model, candidate, head, stream), 0, 0
    return _joint_cost(model, candidate, move) if move[1] else BARRED, move


@implements(propose_exchange, RowModel)
def _propose_exchange(model: RowModel, candidate: Candidate, stream: Array) -> tuple[float, Move]:
    first, columns, none = below(stream, candidate.values.size), model.columns, (BARRED, (0, 0, 0, 0))
    step = signed(candidate.signs[first]) or _integer_step(model, candidate, first, stream)
    candidate.tally[WORK] += 25
    if not step or (step < 0 <= model.groups.of[first]):
        return none
    (_, _), (left, cleared) = _changes(model, candidate, first, step)
    # In a group, either the member that is set or the one that is cleared may break a row.
    mover, change = (left, cleared) if cleared and not below(stream, 4) else (first, step)
    if not _length(columns, mover):
        return none
    entry = _random_entry(columns, mover, stream)
    row = signed(columns.others[entry])
    load = candidate.loads[row] + change * factor(
        model, candidate, row, columns.weights[entry], mover, change
    )
    excess = load - min(max(load, model.lows[row]), model.highs[row])
    second, other_step = _mender(model, candidate, row, excess, first, stream) if excess else (0, 0)
    if other_step < 0 <= model.groups.of[second]:
        second, other_step = _successor(model, candidate, second, left, stream), 1
    move = first, step, second, other_step
    return (_joint_cost(model, candidate, move), move) if other_step else none


@implements(list_suspects, RowModel)
def _list_suspects(model: RowModel, candidate: Candidate, heads: Array, stream: Array) -> int:
    rows, groups, broken, count = model.rows, model.groups, candidate.tally[BROKEN], 0
    first = below(stream, broken)
    for number in range(min(broken, SUSPECT_ROWS)):
        row = signed(candidate.broken[(first + number) % broken])
        direction = 1 if candidate.loads[row] < model.lows[row] else -1
        entry = _random_entry(rows, row, stream)
        for _ in range(min(_length(rows, row), heads.size)):
            entry = entry + 1 if entry + 1 < rows.starts[row + 1] else signed(rows.starts[row])
            member = rows.others[entry]
            coefficient = factor(model, candidate, row, rows.weights[entry], member, 0)
            if candidate.signs[member] * coefficient * direction >= 0:
                group, others = groups.of[member], rows.others[entry : entry + 1]
                if group >= 0 and candidate.signs[member] < 0:
                    others = groups.members[groups.starts[group] : groups.starts[group + 1]]
                for other in others[: heads.size - count]:
                    heads[count] = other
                    count += 1
        candidate.tally[WORK] += 10 + min(_length(rows, row), heads.size)
    return count


@implements(make, RowModel)
def _make(model: RowModel, candidate: Candidate, move: Move) -> None:
    for variable, step in _all_changes(model, candidate, move):
        if step:
            shift(model, candidate, variable, step)
            if step > 0 <= model.groups.of[variable]:
                candidate.chosen[model.groups.of[variable]] = variable


@implements(traits, RowModel)
def _traits(model: RowModel, candidate: Candidate, move: Move) -> tuple[int, int, int, int]:
    """Trait 2 * i + 1 is that variable i rises, and 2 * i that it falls."""
    second, other_step = (move[2], move[3]) if move[3] else (move[0], move[1])
    left, other_left = (
        _changes(model, candidate, move[0], 1)[1][0],
        _changes(model, candidate, second, 1)[1][0],
    )
    undone = 2 * left + (move[1] < 0 or left != move[0])
    other_undone = 2 * other_left + (other_step < 0 or other_left != second)
    return 2 * move[0] + (move[1] > 0), 2 * second + (other_step > 0), undone, other_undone


@inline
def _changes(model: RowModel, candidate: Candidate, variable: int, step: int) -> Changes:
    """A variable's step, and the opposite step of the member of its group that is set (0 with no group)."""
    group = model.groups.of[variable]
    return (variable, step), (signed(candidate.chosen[group]), -step) if group >= 0 else (variable, 0)


@inline
def _all_changes(model: RowModel, candidate: Candidate, move: Move) -> Changes:
    return _changes(model, candidate, move[0], move[1]) + _changes(model, candidate, move[2], move[3])


@inline
def _flip_cost(model: RowModel, candidate: Candidate, head: int, step: int) -> float:
    bit, uncached = np.uint64(head), model.uncached
    fine = candidate.weights[PRICE] * candidate.fines[bit]
    cost = step * candidate.fields[bit] + candidate.fees[bit] + fine
    if uncached.others.size:
        for entry in range(uncached.starts[bit], uncached.starts[np.uint64(head + 1)]):
            row = uncached.others[entry]
            change = step * factor(model, candidate, row, uncached.weights[entry], head, step)
            cost += cost_of_load(model, candidate, row, change)
            candidate.tally[WORK] += 3
    return cost


@inline
def _joint_cost(model: RowModel, candidate: Candidate, move: Move) -> float:
    """The cost of a move whose changes may share couplings and rows. They are tried out on the loads."""
    changes, columns, loads = _all_changes(model, candidate, move), model.columns, candidate.loads
    energy, cost = 0, 0.0
    for number in range(4):
        variable, step = changes[number]
        if step:
            energy += _gain(model, candidate, variable, changes, number)
            for entry in range(columns.starts[variable], columns.starts[variable + 1]):
                change = _load_gain(model, candidate, entry, changes, number)
                cost += cost_of_load(model, candidate, columns.others[entry], change)
                loads[columns.others[entry]] += change
    for number in range(4):
        variable, step = changes[number]
        if step:
            for entry in range(columns.starts[variable], columns.starts[variable + 1]):
                loads[columns.others[entry]] -= _load_gain(model, candidate, entry, changes, number)
            candidate.tally[WORK] += 15 + 3 * _length(columns, variable)
    return energy + cost


@inline
def _gain(model: RowModel, candidate: Candidate, field: int, changes: Changes, number: int) -> int:
    """What one of a move's changes adds to the energy or load of its `field`, after the earlier changes."""
    variable, step = changes[number]
    gain = slope(model, candidate, field, variable, step)
    for other, other_step in changes[:2]:
        if number >= 2 and other_step:
            gain += other_step * _entry_at(model.couplings, other, field)
    return step * gain


@inline
def _load_gain(model: RowModel, candidate: Candidate, entry: int, changes: Changes, number: int) -> int:
    """The same for the row of an entry in `columns`."""
    if model.kinds[model.columns.others[entry]] == QUADRATIC:
        return _gain(model, candidate, model.columns.weights[entry], changes, number)
    return changes[number][1] * model.columns.weights[entry]


@inline
def _integer_step(model: RowModel, candidate: Candidate, variable: int, stream: Array) -> int:
    """A random step: by 1, by a power of two, to the energy's lowest point, or until a row is tight."""
    kind, columns, value = below(stream, 5), model.columns, signed(candidate.values[variable])
    step, square = 2 * below(stream, 2) - 1, model.squares[variable]
    if kind == 2:
        step <<= below(stream, int(np.log2(model.tops[variable] + 0.5)) + 1)
    elif kind == 3 and square > 0:
        step = (square - candidate.fields[variable]) // (2 * square) - value
    elif kind >= 3 and _length(columns, variable):
        entry = _random_entry(columns, variable, stream)
        row = columns.others[entry]
        coefficient = factor(model, candidate, row, columns.weights[entry], variable, 0) or 1
        room = (model.highs[row] if step > 0 else model.lows[row]) - candidate.loads[row]
        step = step * np.sign(coefficient) * (step * room // abs(coefficient))
    return _within_bounds(model, candidate, variable, step)


@inline
def _within_bounds(model: RowModel, candidate: Candidate, variable: int, step: int) -> int:
    value = signed(candidate.values[variable])
    return min(max(step, -value), model.tops[variable] - value)


@inline
def _mender(
    model: RowModel, candidate: Candidate, row: int, excess: int, first: int, stream: Array
) -> tuple[int, int]:
    """A member of the row, outside `first` and its group, and a step against the `excess`; else (0, 0)."""
    rows, group = model.rows, model.groups.of[first]
    entry, end = _random_entry(rows, row, stream), signed(rows.starts[row + 1])
    for _ in range(min(_length(rows, row), MOST_SCANNED)):
        member = signed(rows.others[entry])
        coefficient = factor(model, candidate, row, rows.weights[entry], member, 0) or 1
        direction = -np.sign(excess) * np.sign(coefficient)
        candidate.tally[WORK] += 2
        if (
            candidate.signs[member] != -direction
            and member != first
            and _length(model.columns, member) <= LONGEST_MENDER
            and (group < 0 or model.groups.of[member] != group)
        ):
            step = direction * -(-abs(excess) // abs(coefficient))
            return member, _within_bounds(model, candidate, member, step)
        entry = entry + 1 if entry + 1 < end else signed(rows.starts[row])
    return 0, 0


@inline
def _successor(model: RowModel, candidate: Candidate, member: int, left: int, stream: Array) -> int:
    """Another member of its group, to set in place of `member`.

    `left` is the variable that the exchange's first move clears. A member that is in one of its rows is
    preferred, which makes the exchange a swap.
    """
    groups, group = model.groups, model.groups.of[member]
    first, count = signed(groups.starts[group]), _length(groups, group)
    if _length(model.columns, left):
        row = signed(model.columns.others[_random_entry(model.columns, left, stream)])
        candidate.tally[WORK] += 2 * min(count, MOST_SCANNED)
        for other in groups.members[first : first + min(count, MOST_SCANNED)]:
            if other != member and _entry_at(model.columns, signed(other), row):
                return signed(other)
    other = signed(groups.members[first + below(stream, count - 1)])
    return signed(groups.members[first + count - 1]) if other == member else other


@inline
def _length(matrix: Sparse | Groups, row: int) -> int:
    return signed(matrix.starts[row + 1]) - signed(matrix.starts[row])


@inline
def _random_entry(matrix: Sparse, row: int, stream: Array) -> int:
    return signed(matrix.starts[row]) + below(stream, _length(matrix, row))


@inline
def _entry_at(matrix: Sparse, row: int, column: int) -> int:
    """`matrix[row, column]`, by binary search."""
    entry, count = signed(matrix.starts[row]), _length(matrix, row)
    while count > 1:
        half = count >> 1
        entry += half * (matrix.others[np.uint64(entry + half)] <= column)
        count -= half
    return matrix.weights[entry] if count and matrix.others[entry] == column else 0
