"""The objective of a constrained model, in integers over variables that start at 0."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array, exact_products, merge, widened
from pns_dist.problems.forms import ENERGY_LIMIT
from pns_dist.problems.models.constrained import Constrained
from pns_dist.problems.presolve.scaling import common_divisor
from pns_dist.problems.presolve.units import as_multiples, rounded, too_wide

ROUNDED_TOTAL = 2**50  # an energy that must be rounded anyway leaves room for penalties beside it
BLURRED = 2**10  # a coefficient of fewer steps keeps under three digits


@dataclass(frozen=True)
class Energy:
    """The terms of a ConstrainedForm. The objective is `offset + scale * energy`, within `error`."""

    linear: Array
    squares: Array
    couplings: sparse.csr_array
    scale: Fraction
    offset: Fraction
    error: float
    warning: str | None

    def magnitude(self, tops: Array) -> float:
        tops = tops.astype(np.float64)
        return float(
            (np.abs(self.linear) + np.abs(self.squares) * tops + abs(self.couplings) @ tops / 2) @ tops
        )

    def best_values(self, tops: Array) -> tuple[Array, Array]:
        """Where each variable's own terms are least, and what they come to there."""
        turn = -self.linear // np.where(self.squares > 0, 2 * self.squares, 1)
        tried = np.stack([0 * tops, tops, np.clip(turn, 0, tops), np.clip(turn + 1, 0, tops)])
        energies = (self.linear + self.squares * tried) * tried
        return tried[energies.argmin(axis=0), np.arange(tops.size)], energies.min(axis=0)

    def lower_bound(self, tops: Array) -> int:
        """The energy if every term had its way."""
        return int(self.best_values(tops)[1].sum()) + int(tops @ (self.couplings.minimum(0) @ tops)) // 2


def energy_of(problem: Constrained, base: Array, steps: Array, tops: Array) -> Energy:
    """Over y from 0 to `tops`, where the user's variables are base + steps * y."""
    entries, size, sign = problem._matrix.entries(), tops.size, 1 if problem.sense == "min" else -1
    (costs, values), unit, each = as_multiples(problem._linear, entries.values)
    u, v, every = entries.rows, entries.columns, np.arange(size)
    reach = np.maximum(np.abs(base), np.abs(base + steps * tops)).astype(np.float64)
    error = each * float(reach[problem._linear != 0].sum() + reach[u] @ reach[v]) if each else 0.0
    lost = (
        np.count_nonzero(problem._linear) + entries.count - np.count_nonzero(costs) - np.count_nonzero(values)
    )

    moved = np.flatnonzero((base[u] != 0) | (base[v] != 0))
    mu, mv, shifted = u[moved], v[moved], values[moved]
    at_base = exact_products(costs, base), exact_products(shifted, base[mu], base[mv])
    constant = sum(int(widened(part).sum()) for part in at_base)
    free, steps = tops > 0, steps * (tops > 0)
    live = free[u] & free[v]
    u, v = np.minimum(u[live], v[live]), np.maximum(u[live], v[live])
    products = exact_products(values[live], steps[u], steps[v])
    of_bit = (u == v) & (tops[u] == 1)
    slopes = [
        exact_products(costs, steps),
        exact_products(shifted, base[mv], steps[mu]),
        exact_products(shifted, base[mu], steps[mv]),
        products[of_bit],
    ]
    singles, linear = merge(np.concatenate([every, mu, mv, u[of_bit]]), np.concatenate(slopes))
    keys, products = merge(u[~of_bit] * np.int64(size) + v[~of_bit], products[~of_bit])
    u, v = np.divmod(keys, max(size, 1))

    divisor = common_divisor([linear, products]) or 1
    linear, products = (
        part.astype(object if divisor >= 2**63 else part.dtype) // divisor for part in (linear, products)
    )
    spans = np.concatenate([tops[singles], tops[u] * tops[v]]).astype(np.float64)
    sizes = np.abs(np.concatenate([linear, products]).astype(np.float64))
    total, coarser = float(sizes @ spans), 1
    if total >= (ROUNDED_TOTAL if error else 0.99 * ENERGY_LIMIT):
        coarser = int(total / ROUNDED_TOTAL) + 1
        error += float(unit * divisor * coarser) * float(spans.sum()) / 2
    scale = unit * divisor * coarser
    blurred = coarser > 1 and 10 * np.count_nonzero(sizes < BLURRED * float(coarser)) > sizes.size
    linear, products = sign * rounded(linear, coarser), sign * rounded(products, coarser)

    own, squares, is_pair = np.zeros(size, np.int64), np.zeros(size, np.int64), (u != v) & (products != 0)
    own[singles], squares[u[u == v]] = linear, products[u == v]
    upper = sparse.csr_array((products[is_pair], (u[is_pair], v[is_pair])), shape=(size, size))
    offset = Fraction(problem._offset) + unit * constant
    warning = too_wide(float(scale)) if blurred or lost else None
    return Energy(own, squares, (upper + upper.T).tocsr(), sign * scale, offset, error, warning)
