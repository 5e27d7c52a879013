"""3-regular 3-XORSAT with exactly one solution."""

import numpy as np

from pns_dist.problems.models.polynomial import XorSat

LARGEST = 100_000  # proving a system invertible takes time cubic in its size


def planted_3r3xor(n: int, seed: int = 0) -> XorSat:
    """n equations of three variables, each of which is in three equations, invertible over GF(2)."""
    if not 4 <= n <= LARGEST:
        raise ValueError(f"n must be from 4 to {LARGEST:,}")
    random = np.random.default_rng(seed)
    while True:
        equations = np.sort(random.permutation(np.repeat(np.arange(n), 3)).reshape(n, 3), axis=1)
        if np.diff(equations, axis=1).all() and is_invertible(equations.tolist()):
            planted = random.integers(0, 2, n)
            return XorSat(equations, planted[equations].sum(axis=1) % 2, variables=n)


def is_invertible(equations: list[list[int]]) -> bool:
    """Whether the square system has full rank over GF(2)."""
    pivots: dict[int, int] = {}
    for row in _dense_core(equations):
        while row and (pivot := pivots.get(row.bit_length())):
            row ^= pivot
        if not row:
            return False
        pivots[row.bit_length()] = row
    return True


def _dense_core(equations: list[list[int]]) -> list[int]:
    """A far smaller system, as bit masks, that is invertible just when this one is.

    An equation with one unknown left gives it in terms of the free variables. When there is no such equation,
    a variable is declared free. Equations that run out of unknowns constrain the free variables alone.
    """
    uses: list[list[int]] = [[] for _ in equations]
    for number, equation in enumerate(equations):
        for variable in equation:
            uses[variable].append(number)
    unknowns = [list(equation) for equation in equations]
    sums = [0] * len(equations)
    waiting: list[list[int]] = [[], [], [], list(range(len(equations)))]  # by their number of unknowns
    core, free = [], 0
    while any(waiting):
        count = next(count for count, stack in enumerate(waiting) if stack)
        number = waiting[count].pop()
        if len(unknowns[number]) != count:
            continue
        if count == 0:
            core.append(sums[number])
            continue
        variable = unknowns[number][0]
        mask = sums[number] if count == 1 else 1 << free
        free += count > 1
        for other in uses[variable]:
            unknowns[other].remove(variable)
            sums[other] ^= mask
            if other != number or count > 1:
                waiting[len(unknowns[other])].append(other)
    return core
