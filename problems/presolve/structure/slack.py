"""Takes the slack bits out of the rows that were found, which leaves inequalities.

For example, 3 x + 5 y + s + 2 t + 4 u == 7 becomes 3 x + 5 y <= 7, if s, t and u cost nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.forms import ConstrainedForm
from pns_dist.problems.presolve.structure.couplings import owners, with_values
from pns_dist.problems.presolve.structure.squares import NOISE_GROWTH, PenalisedEnergy, Penalty, factor_matrix


@dataclass(frozen=True)
class SlackRank:
    """The k-th largest slack bit of each row that has so many."""

    rows: Array
    bits: Array
    factors: Array


@dataclass(frozen=True)
class SlackBits:
    """The undo. The slack bits make up the gaps between rows @ x[kept] and the targets, as far as they
    can."""

    kept: Array  # a mask over all the bits
    rows: sparse.csr_array
    targets: Array
    ranks: tuple[SlackRank, ...]

    def expand(self, values: Array) -> Array:
        bits = np.zeros(self.kept.size, np.uint8)
        bits[self.kept] = values
        if self.ranks:
            gaps = self.targets - self.rows @ values
            for rank in self.ranks:
                bits[rank.bits] = fits = gaps[rank.rows] >= rank.factors
                gaps[rank.rows] -= fits * rank.factors
        return bits

    def restrict(self, values: Array) -> Array:
        return values[self.kept]


def without_slack(objective: PenalisedEnergy, rows: Sequence[Penalty]) -> tuple[ConstrainedForm, SlackBits]:
    factors = factor_matrix(rows, objective.size)
    idle = (np.diff(objective.couplings.indptr) == 0) & (
        np.bincount(factors.indices, minlength=objective.size) == 1
    )
    kept, ranges = np.ones(objective.size, bool), np.zeros(len(rows), np.int64)
    ranks: dict[int, list[tuple[int, int, int]]] = {}
    noise = NOISE_GROWTH * objective.noise if any(row.is_blurred for row in rows) else 0
    for index, row in enumerate(rows):
        for rank, (factor, bit) in enumerate(reversed(_slack_of(row, objective.linear, idle, noise))):
            ranks.setdefault(rank, []).append((index, bit, factor))
            kept[bit] = False
            ranges[index] += factor
    factors = factors[:, kept]
    targets = np.array([row.target for row in rows], np.int64)
    lows = np.where([row.at_most for row in rows], 0, targets - ranges)
    slack = SlackBits(kept, factors, targets, tuple(SlackRank(*np.array(rank).T) for rank in ranks.values()))
    couplings = objective.couplings if kept.all() else objective.couplings[kept][:, kept]
    size = couplings.shape[0]
    form = ConstrainedForm(
        objective.linear[kept],
        np.zeros(size, np.int64),
        couplings,
        np.ones(size, np.int64),
        *_binding(factors, lows, targets),
    )
    return form, slack


def _slack_of(row: Penalty, linear: Array, idle: Array, noise: int) -> list[tuple[int, int]]:
    """A row's slack bits as (factor, bit), in rising order. They cost nothing, and their sums leave no
    gaps."""
    if row.at_most or not idle[row.members].any():
        return []
    # A model given in spins has the rounding errors of all a bit's couplings in its linear term.
    blur = noise * row.members.size
    free = idle[row.members] & (np.abs(linear[row.members]) <= blur) & (row.factors > 0)
    slack, reach = [], 0
    for factor, bit in sorted(zip(row.factors[free].tolist(), row.members[free].tolist(), strict=True)):
        if factor <= reach + 1:
            slack.append((factor, bit))
            reach += factor
    return slack


def _binding(factors: sparse.csr_array, lows: Array, highs: Array) -> tuple[sparse.csr_array, Array, Array]:
    """The rows that some state breaks, bounded within reach, and turned to be mostly positive."""
    least = with_values(factors, np.minimum(factors.data, 0)).sum(axis=1)
    most = factors.sum(axis=1) - least
    lows, highs = np.maximum(lows, least), np.minimum(highs, most)
    binding, turned = (lows > least) | (highs < most), least + most < 0
    factors = with_values(factors, np.where(turned[owners(factors)], -factors.data, factors.data))[binding]
    factors.sort_indices()
    return factors, np.where(turned, -highs, lows)[binding], np.where(turned, -lows, highs)[binding]
