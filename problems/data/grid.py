"""Finds a step for each continuous variable, such that some best state uses only multiples of those steps.

The variable can then be searched as an integer, or removed like one. For example, in `2 x + 4 s = 7` with x
whole, s is a multiple of 1/4. There are two arguments.

- An equality whose other variables all have steps gives the last one a step, in every feasible state.
- Once the integers are chosen, what is left is a linear programme, whose optimum is at a vertex. If its
  matrix can be scaled to one that is totally unimodular, every vertex lies on a grid. That is so for slacks
  and maxima, which join the rows in no cycle, and for cycles of differences such as `end - start >= 3`.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np

from pns_dist.problems.data.bounds import Box
from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.data.rows import WholeRows

FINEST = 10**60  # the common denominator of the steps; a product of two must not overflow a float

Links = dict[int, dict[int, int]]  # coefficients, by row and then by variable, or the other way round


class NoGrid(Exception):
    """The continuous variables at these `positions` cannot be searched."""

    def __init__(self, positions: Any) -> None:
        self.positions = sorted(positions)


def find_steps(rows: WholeRows, box: Box, in_products: Array) -> dict[int, Fraction]:
    """The step of each of `box.reals`. `in_products` marks the variables in the objective's products."""
    layout, is_real = rows.layout, rows.pairs.mark(box.is_real)
    entries = np.flatnonzero(is_real[layout.columns])
    owners, columns = layout.owners[entries], layout.columns[entries]
    if barred := box.reals.keys() & {
        *columns[rows.is_soft[owners]].tolist(),
        *rows.pairs.ends.ravel().tolist(),
    }:
        raise NoGrid(barred)
    by_row: Links = defaultdict(dict)
    by_variable: Links = {variable: {} for variable in box.reals}
    for row, variable, value in zip(
        owners.tolist(), columns.tolist(), rows.values[entries].tolist(), strict=True
    ):
        by_row[row][variable] = by_variable[variable][row] = value
    # A row's grain divides its sides, and every value of its terms that have steps already.
    whole = layout.reduce(np.gcd, np.abs(rows.values) * ~is_real[layout.columns])
    least, greatest = rows.extremes(box.lows, box.highs)
    sides = np.where(rows.lows >= least, rows.lows, 0), np.where(rows.highs <= greatest, rows.highs, 0)
    grains = {row: Fraction(math.gcd(int(whole[row]), sides[0][row], sides[1][row])) for row in by_row}
    is_equality, steps = rows.lows == rows.highs, {}

    waiting = [(variable, as_fraction(low)) for variable, (low, high) in box.reals.items() if low == high]
    defining = [row for row in by_row if is_equality[row]]
    while waiting or defining:
        if waiting:
            variable, step = waiting.pop()
            steps[variable] = abs(step) or Fraction(1)
            for row, value in by_variable.pop(variable).items():
                grains[row] = _gcd(grains[row], value * step)
                del by_row[row][variable]
                defining += [row] * bool(is_equality[row])
        elif len(by_row[row := defining.pop()]) == 1:
            waiting += [(variable, grains[row] / value) for variable, value in by_row[row].items()]
    if barred := {variable for variable in by_variable if in_products[variable]} | _tangled(
        by_row, by_variable
    ):
        raise NoGrid(barred)
    for variable in by_variable:
        if variable not in steps:
            steps |= _steps_of_component(variable, by_row, by_variable, grains, box)
    common = 1
    for variable, step in steps.items():
        if (common := math.lcm(common, step.denominator)) > FINEST:
            raise NoGrid([variable])
    return steps


def as_fraction(number: float) -> Fraction:
    """The decimal that a number prints as."""
    return Fraction(str(number))


def _tangled(by_row: Links, by_variable: Links) -> set[int]:
    """The variables of the rows that lie on cycles, and are not differences of two variables."""
    rows, variables = ({key: dict(links) for key, links in side.items()} for side in (by_row, by_variable))
    leaves = [(rows, variables, row) for row in rows] + [(variables, rows, key) for key in variables]
    while leaves:
        own, other, key = leaves.pop()
        if len(own[key]) == 1:
            neighbour, _ = own[key].popitem()
            del other[neighbour][key]
            leaves.append((other, own, neighbour))
    return {
        variable
        for terms in rows.values()
        if len(terms) > 2 or sum(terms.values()) != 0
        for variable in terms
    }


def _steps_of_component(
    first: int, by_row: Links, by_variable: Links, grains: dict[int, Fraction], box: Box
) -> dict[int, Fraction]:
    """The steps of the variables that rows join to `first`. Within a row, each step is worth the same."""
    ratios, reached, seen, unit = {first: Fraction(1)}, [first], set[int](), Fraction(0)
    for variable in reached:
        for end in filter(math.isfinite, box.reals[variable]):
            unit = _gcd(unit, as_fraction(end) / ratios[variable])
        for row in by_variable[variable].keys() - seen:
            seen.add(row)
            worth = abs(by_row[row][variable]) * ratios[variable]
            unit = _gcd(unit, grains[row] / worth)
            for other, value in by_row[row].items():
                if other not in ratios:
                    ratios[other] = worth / abs(value)
                    reached.append(other)
    return {variable: ratio * (unit or 1) for variable, ratio in ratios.items()}


def _gcd(one: Fraction, other: Fraction) -> Fraction:
    return Fraction(math.gcd(one.numerator, other.numerator), math.lcm(one.denominator, other.denominator))
