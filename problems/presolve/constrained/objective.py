"""The objective of a constrained model in integers, which presolving can rearrange without rounding."""

from dataclasses import dataclass, replace

import numpy as np

from pns_dist.problems.data.coefficients import Array, merge
from pns_dist.problems.data.matrices import Entries

SHORT_ENOUGH = 2**58  # the sum of magnitudes that leaves 64 bits room for the steps of a substitution


@dataclass(frozen=True)
class WholeObjective:
    """constant + sum(linear[i] x[i] + squares[i] x[i] ** 2) + the sum of the products, to be minimised.

    `products` holds each pair of distinct variables at most once. The arrays are int64 where that cannot
    overflow, and otherwise hold Python's integers.
    """

    constant: int
    linear: Array
    squares: Array
    products: Entries

    @classmethod
    def of(cls, linear: Array, entries: Entries) -> "WholeObjective":
        """From entries in any order, which may repeat or lie on the diagonal."""
        ends = entries.rows, entries.columns
        keys, values = merge(np.minimum(*ends).astype(np.int64) << 32 | np.maximum(*ends), entries.values)
        merged = Entries(entries.size, keys >> 32, keys & 0xFFFFFFFF, values)
        is_square, squares = merged.rows == merged.columns, np.zeros(entries.size, values.dtype)
        squares[merged.rows[is_square]] = values[is_square]
        return cls(0, linear, squares, merged.select(~is_square))

    @property
    def coefficients(self) -> list[Array]:
        return [self.linear, self.squares, self.products.values]

    @property
    def is_linear(self) -> bool:
        return not (self.products.values.size or self.squares.any())

    def with_coefficients(self, linear: Array, squares: Array, values: Array) -> "WholeObjective":
        return WholeObjective(self.constant, linear, squares, replace(self.products, values=values))

    def negated(self) -> "WholeObjective":
        return replace(
            self.with_coefficients(*(-part for part in self.coefficients)), constant=-self.constant
        )

    def scaled(self, steps: Array, factor: int) -> "WholeObjective":
        """Over variables that count these steps, and multiplied by a factor that makes it whole again."""
        sizes = steps, steps**2, steps[self.products.rows] * steps[self.products.columns]
        parts = (
            part.astype(object) * size * factor // 1
            for part, size in zip(self.coefficients, sizes, strict=True)
        )
        return self.with_coefficients(*parts)

    def slopes(self, tops: Array) -> tuple[Array, Array]:
        """The least and the greatest that each variable's linear term and products add at each step."""
        first, second, values = self.products.rows, self.products.columns, self.products.values
        lowest, highest = self.linear.copy(), self.linear.copy()
        for slopes, part in (lowest, np.minimum(values, 0)), (highest, np.maximum(values, 0)):
            np.add.at(slopes, first, part * tops[second])
            np.add.at(slopes, second, part * tops[first])
        return lowest, highest

    def term_sizes(self, reach: Array) -> list[Array]:
        """For each coefficient, the most that its variables come to, if each is at most its `reach`."""
        reach = reach.astype(np.float64)
        return [reach, reach**2, reach[self.products.rows] * reach[self.products.columns]]

    def magnitude(self, reach: Array) -> float:
        """The most that the terms can add up to, without their signs."""
        pairs = zip(self.coefficients, self.term_sizes(reach), strict=True)
        return sum(float((np.abs(values.astype(np.float64)) * sizes).sum()) for values, sizes in pairs)

    def coupled(self) -> Array:
        """Marks the variables that are in a product."""
        marks = np.zeros(self.linear.size, bool)
        marks[self.products.rows] = marks[self.products.columns] = True
        return marks

    def substitute(self, base: Array, steps: Array, tops: Array) -> "WholeObjective":
        """The same objective over y, where x = base + steps * y. A variable whose top is 0 drops out."""
        reach = np.abs(base.astype(np.float64)) + np.maximum(tops * steps.astype(np.float64), 1.0)
        kind = np.int64 if max(self.magnitude(reach), reach.max(initial=0)) < SHORT_ENOUGH else object
        linear, squares, values = (part.astype(kind) for part in self.coefficients)
        base, steps = base.astype(kind), (steps * (tops > 0)).astype(kind)
        first, second, pulls = self.products.rows, self.products.columns, np.zeros(tops.size, kind)
        if base.any():
            np.add.at(pulls, first, values * base[second])
            np.add.at(pulls, second, values * base[first])
        constant = (
            self.constant + int(((linear + squares * base) * base).sum()) + int((pulls * base).sum()) // 2
        )
        linear, squares = (linear + 2 * squares * base + pulls) * steps, squares * steps**2
        products = replace(self.products, values=values)
        if (steps != 1).any():
            values = values * steps[first] * steps[second]
            products = replace(products, values=values).select(values != 0)
        # The square of a bit is the bit itself.
        return WholeObjective(constant, linear + squares * (tops == 1), squares * (tops > 1), products)

    def lower_bound(self, tops: Array) -> int:
        """The objective if every term were at its own best."""
        turn = -self.linear // np.where(self.squares > 0, 2 * self.squares, 1)
        tried = np.stack([0 * tops, tops, np.clip(turn, 0, tops), np.clip(turn + 1, 0, tops)])
        own = ((self.linear + self.squares * tried) * tried).min(axis=0)
        products = (
            np.minimum(self.products.values, 0) * tops[self.products.rows] * tops[self.products.columns]
        )
        return self.constant + int(own.sum()) + int(products.sum())
