"""Each kernel as one would first write it in numba: float64, cached fields, one replica, no vectors.

A loop takes a model's arrays and a count of steps or sweeps, and returns its flips and its proposals.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Sparse = tuple[Indices, Indices, Floats]


@njit(fastmath=True)
def _flip(couplings: Floats | Sparse, spins: Floats, fields: Floats, variable: int) -> None:
    spins[variable] = -spins[variable]
    step = 2 * spins[variable]
    if isinstance(couplings, tuple):
        _add_sparse_row(couplings, variable, step, fields)
    else:
        _add_row(couplings, variable, step, fields)


@njit(fastmath=True)
def _add_row(couplings: Floats, variable: int, step: float, fields: Floats) -> None:
    for other in range(fields.size):
        fields[other] += step * couplings[variable, other]


@njit(fastmath=True)
def _add_sparse_row(couplings: Sparse, variable: int, step: float, fields: Floats) -> None:
    starts, others, weights = couplings
    for entry in range(starts[variable], starts[variable + 1]):
        fields[others[entry]] += step * weights[entry]


@njit(fastmath=True)
def jump(
    couplings: Floats | Sparse, spins: Floats, fields: Floats, temperature: float, subset: int, steps: int
) -> tuple[int, int]:
    order, weights = np.arange(spins.size), np.empty(subset)
    for _ in range(steps):
        for place in range(subset):
            if subset < spins.size:
                other = np.random.randint(place, spins.size)
                order[place], order[other] = order[other], order[place]
            weights[place] = max(0.0, -2 * spins[order[place]] * fields[order[place]])
        least, total = weights.min(), 0.0
        for place in range(subset):
            weights[place] = np.exp((least - weights[place]) / temperature)
            total += weights[place]
        left = np.random.random() * total
        for place in range(subset):
            left -= weights[place]
            if left < 0:
                break
        _flip(couplings, spins, fields, order[place])
    return steps, steps


@njit(fastmath=True)
def sweep(
    couplings: Floats | Sparse, spins: Floats, fields: Floats, temperature: float, sweeps: int
) -> tuple[int, int]:
    flips = 0
    for _ in range(sweeps):
        for variable in range(spins.size):
            cost = -2 * spins[variable] * fields[variable]
            if cost <= 0 or np.random.random() < np.exp(-cost / temperature):
                _flip(couplings, spins, fields, variable)
                flips += 1
    return flips, sweeps * spins.size


@njit
def walk(equations_of: Indices, broken: NDArray[np.uint8], chance: float, sweeps: int) -> tuple[int, int]:
    flips = 0
    for _ in range(sweeps):
        for variable in range(len(equations_of)):
            first, second, third = equations_of[variable]
            count = broken[first] + broken[second] + broken[third]
            if count > 1 or (count == 1 and np.random.random() < chance):
                broken[first] ^= 1
                broken[second] ^= 1
                broken[third] ^= 1
                flips += 1
    return flips, sweeps * len(equations_of)
