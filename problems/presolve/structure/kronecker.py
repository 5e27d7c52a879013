"""Factors the couplings of a permutation's bits as flows times distances.

Items i and j in places k and l are coupled by F[i, j] D[k, l] + F[j, i] D[l, k]. Adding and subtracting the
coupling with the places exchanged gives (F + F')(D + D') and (F - F')(D - D'): two tables of rank one, with a
row for each pair of items and a column for each pair of places. Any factors of the two will serve.
"""

import math

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array, peak
from pns_dist.problems.forms import ENERGY_LIMIT, AssignmentForm

Factors = tuple[Array, Array]

MOST_ENTRIES = 2**24  # of a table, which is dense however few the couplings are
NOISE_GROWTH = 6  # an entry adds two couplings, and is compared with a product of three entries
PRECISION = 2**20  # of each factor of a rounded table


def factorise(
    linear: Array, couplings: sparse.csr_array, cells: Array, noise: int
) -> tuple[AssignmentForm, float] | None:
    """The assignment and the size of its unit of energy."""
    if math.comb(len(cells), 2) ** 2 > MOST_ENTRIES:
        return None
    costs = linear[cells] - int(np.median(linear))
    sums, differences = _tables(couplings, cells)
    # The tables hold each coupling twice, and an assignment counts each pair twice.
    if found := _assignment(costs, sums, differences, 4, noise):
        return found
    if 64 * len(cells) * max(peak(sums), peak(differences), peak(costs)) >= ENERGY_LIMIT:
        return None
    costs, sums, differences = _without_linear_parts(costs, sums, differences)
    return _assignment(costs, sums, differences, 16, 64 * noise, costs_scale=8)


def _tables(couplings: sparse.csr_array, cells: Array) -> tuple[Array, Array]:
    """The sums and the differences. Couplings within a row or a column of the square never count."""
    side = len(cells)
    first, second = np.triu_indices(side, 1)
    sums, differences = [], []
    for item in range(side - 1):
        by_item = couplings[cells[item]].toarray()[:, cells[item + 1 :]].transpose(1, 0, 2)
        straight, crossed = by_item[:, first, second], by_item[:, second, first]
        sums.append(straight + crossed)
        differences.append(straight - crossed)
    return np.concatenate(sums), np.concatenate(differences)


def _without_linear_parts(costs: Array, sums: Array, differences: Array) -> tuple[Array, Array, Array]:
    """Moves into the costs whatever depends on only one item or one place of a pair.

    Each of the two passes doubles the tables to keep them whole, so the costs come out 8 times as large.
    """
    side = len(costs)
    first, second = np.triu_indices(side, 1)
    costs = 2 * costs
    for _ in range(2):
        # The pairs (0, k) come first, and (1, 2) next. These potentials cancel all of those entries.
        origin = sums[:, :1] + sums[:, 1:2] - sums[:, side - 1 : side]
        even = np.hstack([origin, 2 * sums[:, : side - 1] - origin])
        odd = np.hstack([0 * origin, -2 * differences[:, : side - 1]])
        costs = 2 * costs
        np.add.at(costs, first, even + odd)
        np.add.at(costs, second, even - odd)
        sums = (2 * sums - even[:, first] - even[:, second]).T
        differences = (2 * differences - odd[:, first] + odd[:, second]).T
        costs = costs.T
    return costs, sums, differences


def _assignment(
    costs: Array, sums: Array, differences: Array, scale: int, noise: int, costs_scale: int = 1
) -> tuple[AssignmentForm, float] | None:
    """Factors of the tables give `scale` times the energy, and the costs are `costs_scale` times theirs."""
    step = 1.0
    even, odd = _exact_factors(sums), _exact_factors(differences)
    if not (even and odd):
        if not noise:
            return None
        step = max(peak(sums), peak(differences)) / PRECISION**2
        even, odd = (_rounded_factors(table, step, NOISE_GROWTH * noise) for table in (sums, differences))
        if not (even and odd):
            return None
    flows, distances = (_square(*parts, len(costs)) for parts in zip(even, odd, strict=True))
    weight = scale // costs_scale
    linear_total = np.abs(costs).sum(dtype=np.float64) * weight / step
    if linear_total + np.abs(flows).sum(dtype=np.float64) * peak(distances) >= ENERGY_LIMIT:
        return None
    linear = costs * weight if step == 1 else np.rint(costs * (weight / step)).astype(np.int64)
    for matrix in (flows, distances):
        common = math.gcd(scale, int(np.gcd.reduce(matrix, None)), int(np.gcd.reduce(linear, None)))
        matrix //= common
        linear, scale = linear // common, scale // common
    return AssignmentForm(linear, flows, distances), step / scale


def _cross(table: Array) -> tuple[Array, Array, int]:
    """The column and the row through the entry of greatest magnitude, and that entry."""
    row, column = np.unravel_index(np.abs(table).argmax(), table.shape)
    return table[:, column], table[row], int(table[row, column])


def _exact_factors(table: Array) -> Factors | None:
    column, row, pivot = _cross(table)
    if pivot == 0:
        return column, row
    divisor = int(np.gcd.reduce(row)) * (1 if pivot > 0 else -1)
    column, row = column // (pivot // divisor), row // divisor
    return (column, row) if np.array_equal(np.outer(column, row), table) else None


def _rounded_factors(table: Array, step: float, tolerance: int) -> Factors | None:
    """Whole factors of the table over `step`."""
    column, row, pivot = _cross(table)
    if abs(pivot) <= tolerance:
        return 0 * column, 0 * row
    if np.abs(np.outer(column, row / pivot) - table).max() > tolerance:
        return None
    reach = math.sqrt(abs(pivot) / step)
    return np.rint(column / (step * reach)).astype(np.int64), np.rint(row / pivot * reach).astype(np.int64)


def _square(even: Array, odd: Array, side: int) -> Array:
    """The matrix with these symmetric and antisymmetric parts."""
    first, second = np.triu_indices(side, 1)
    matrix = np.zeros((side, side), np.int64)
    matrix[first, second], matrix[second, first] = even + odd, even - odd
    return matrix
