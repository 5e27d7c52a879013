"""The rows and the ranges that a search needs, or a refusal that names what stands in the way."""

import math
from typing import NamedTuple

import numpy as np

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.data.rows import FARTHEST, WholeRows
from pns_dist.problems.forms import WIDEST_RANGE, Fixed
from pns_dist.problems.models.constrained import Constrained
from pns_dist.problems.presolve.constrained.propagation import Contradiction, narrowed
from pns_dist.problems.presolve.constrained.rows import in_lowest_terms, shifted, shortened, unmeetable
from pns_dist.problems.wording import MIXED_INTEGER, counted


class Region(NamedTuple):
    """The user's variables are base + steps * y, with y from 0 to `tops`. The rows are over y, in int64.

    `inexact` marks the rows that may shut out a feasible state.
    """

    base: Array
    steps: Array
    tops: Array
    rows: WholeRows
    inexact: Array
    notes: tuple[str, ...]


def region_of(problem: Constrained, fixed: Fixed) -> Region:
    given, box = problem._judge, problem._box
    lows, highs = box.lows.astype(object), box.highs.astype(object)
    lows[list(fixed)] = highs[list(fixed)] = list(fixed.values())
    wide, notes = np.asarray(highs - lows > WIDEST_RANGE, bool), []
    if wide.any():
        lows, highs = _derived(problem, lows, highs, wide, bool(fixed))
        notes.append(f"The constraints imply bounds for {counted(int(wide.sum()), 'integer')}.")
    base, steps = lows.astype(np.int64), 1 + box.spins.astype(np.int64)
    tops = (highs.astype(np.int64) - base) // steps
    rows = shifted(given.whole, base, steps, tops > 0)
    lowest = in_lowest_terms(rows, tops)
    if (row := unmeetable(lowest, tops)) is not None:
        within = "the fixed values and the variables' bounds" if fixed else "the variables' bounds"
        raise ValueError(f"no state can meet constraint {given.names[row]!r}, given {within}")
    rows, inexact = shortened(lowest, tops)
    for index in np.flatnonzero(rows.lows > rows.highs)[:1]:
        if not inexact[index]:
            raise ValueError(f"no state can meet constraint {given.names[index]!r}")
        raise ValueError(
            f"constraint {given.names[index]!r} needs more digits than the search has, which is about 15 for "
            f"a whole row: round its coefficients, give it a range, or {MIXED_INTEGER}"
        )
    short = WholeRows(rows.layout, *(part.astype(np.int64) for part in rows[1:]))
    return Region(base, steps, tops, short, inexact, tuple(notes))


def conflict(problem: Constrained, row: int, is_fixed: bool) -> str:
    others = "the fixed values, the bounds" if is_fixed else "the bounds"
    return (
        f"no state is feasible: constraint {problem._rows.names[row]!r} cannot be met together with "
        f"{others} and the other constraints"
    )


def _derived(
    problem: Constrained, lows: Array, highs: Array, wide: Array, is_fixed: bool
) -> tuple[Array, Array]:
    rows = problem._judge.whole
    rows = shifted(rows, np.zeros(wide.size, np.int8), np.ones(wide.size, np.int8), np.ones_like(wide))
    try:
        lows, highs = narrowed(rows, lows, highs, wide, math.inf)
    except Contradiction as found:
        raise ValueError(conflict(problem, found.row, is_fixed)) from None
    for position in np.flatnonzero(highs - lows > WIDEST_RANGE)[:1]:
        name, box = problem.variables[position], problem._box
        # dimod's integers end at 2^53 when they are given no bound.
        missing = [
            side
            for side, own, implied in (("lower", -box.lows, -lows), ("upper", box.highs, highs))
            if own[position] >= FARTHEST >> 10 and implied[position] > WIDEST_RANGE // 2
        ]
        why = f"has no {' or '.join(missing)} bound" if missing else f"has more than {WIDEST_RANGE:,} values"
        raise ValueError(
            f"the integer {name!r} {why}, even with what the constraints imply: "
            f"give it closer bounds, or {MIXED_INTEGER}"
        )
    return lows, highs
