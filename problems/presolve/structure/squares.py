"""The squared penalty that stands for a linear row, and an energy from which penalties can be subtracted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.presolve.structure.couplings import owners, with_values

NOISE_GROWTH = 4  # a coupling less its penalty has its own rounding error and that of the strength


@dataclass(frozen=True)
class Penalty:
    """The penalty strength / 2 * (factors @ x[members] - target) ** 2, with the members in order.

    The strength is a float if rounding has blurred it. The penalty for setting more than one member is
    marked `at_most`. It has the same couplings, and no linear terms.
    """

    members: Array
    factors: Array
    target: int
    strength: int | float
    at_most: bool = False

    @property
    def is_blurred(self) -> bool:
        return isinstance(self.strength, float)

    @property
    def is_exclusive(self) -> bool:
        """Whether no two of its members can be set."""
        return self.target == 1 and bool((self.factors == 1).all())

    def linear_penalty(self) -> Array:
        if self.at_most:
            return np.zeros_like(self.factors)
        # Any multiple of the factors is constant where the row is met, so halving the slope loses nothing.
        pairs, slope = self.factors * (self.factors - 1) // 2, self.strength * (1 - 2 * self.target)
        if self.is_blurred:
            return np.rint(self.strength * pairs + slope / 2 * self.factors).astype(np.int64)
        return self.strength * pairs + slope // 2 * self.factors


def factor_matrix(rows: Sequence[Penalty], size: int) -> sparse.csr_array:
    starts = np.cumsum([0, *(row.members.size for row in rows)], dtype=np.int32)
    members = np.concatenate([row.members for row in rows], dtype=np.int32)
    return sparse.csr_array(
        (np.concatenate([row.factors for row in rows]), members, starts), (len(rows), size)
    )


@dataclass(frozen=True)
class PenalisedEnergy:
    """A quadratic energy over bits, whose couplings rounding may have moved by `noise`."""

    linear: Array
    couplings: sparse.csr_array
    noise: int

    @property
    def size(self) -> int:
        return self.linear.size

    def without(self, rows: Sequence[Penalty]) -> "PenalisedEnergy":
        """The energy less the rows' penalties, which is the same but for a constant wherever they are met."""
        linear, couplings = self.linear.copy(), self.couplings
        for row in rows:
            linear[row.members] -= row.linear_penalty()
        if exact := [row for row in rows if not row.is_blurred]:
            couplings = couplings - self._penalties(exact, [row.strength for row in exact])
        if blurred := [row for row in rows if row.is_blurred]:
            penalties = self._penalties(blurred, [row.strength for row in blurred])
            couplings = couplings - with_values(penalties, np.rint(penalties.data).astype(np.int64))
            real = np.abs(couplings.data) > NOISE_GROWTH * self.noise
            couplings = with_values(couplings, couplings.data * real)
        if exclusive := [row for row in rows if row.is_exclusive]:
            couplings = couplings - couplings.multiply(self._penalties(exclusive, [1] * len(exclusive)) > 0)
        couplings.sort_indices()
        return PenalisedEnergy(linear, couplings, self.noise)

    def _penalties(self, rows: Sequence[Penalty], strengths: Sequence[float]) -> sparse.csr_array:
        factors = factor_matrix(rows, self.size)
        products = factors.T.tocsr() @ with_values(
            factors, factors.data * np.array(strengths)[owners(factors)]
        )
        products.sort_indices()
        return with_values(products, products.data * (products.indices != owners(products)))
