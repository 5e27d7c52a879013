"""A constrained model as the rules of presolving see it: all in integers, with variables that start at 0."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pns_dist.problems.data.bounds import WIDEST_RANGE
from pns_dist.problems.data.coefficients import Array, peak
from pns_dist.problems.data.rows import WholeRows
from pns_dist.problems.presolve.constrained.objective import WholeObjective
from pns_dist.problems.presolve.constrained.rows import substitute_rows, within_reach, worst_misses
from pns_dist.problems.presolve.stack import Reduced


@dataclass(frozen=True)
class Shift:
    """The undo of a substitution: the earlier variables are base + steps * y, with y from 0 to tops."""

    base: Array
    steps: Array
    tops: Array

    def expand(self, values: Array) -> Array:
        return np.asarray(self.base + self.steps * values, self.base.dtype)

    def restrict(self, values: Array) -> Array:
        nearest = np.clip(values, self.base, self.base + self.steps * self.tops)
        return np.asarray((nearest - self.base) // self.steps, self.tops.dtype)


@dataclass(frozen=True)
class IntegerModel:
    """Minimise the objective and the soft rows' costs under the hard rows, with variable i from 0 to tops[i].

    It is exact: a state meets these rows just when the judge calls it feasible. A variable that a rule has
    removed keeps its number, with a top of 0. The tops are Python's integers if any is huge, as it is where a
    bound is missing.

    Attributes:
        bases, steps: The value y stands for (bases + y) * steps in the user's model, unless that is a spin.
        is_real: Marks the variables that are continuous in the user's model.
        is_unlocked: Marks the variables that rules may narrow or remove.
        keep: How many of the best states the rules must leave.
        floor: No feasible state has an objective below this, if it is known.
    """

    tops: Array
    objective: WholeObjective
    rows: WholeRows
    bases: Array
    steps: Array
    is_real: Array
    is_unlocked: Array
    keep: int
    floor: int | None = None

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.tops)) + len(self.rows.layout)

    @property
    def movable(self) -> Array:
        return np.asarray(self.is_unlocked & (self.tops > 0))

    @cached_property
    def is_wide(self) -> Array:
        """Marks the variables that have too many values for the kernels."""
        return np.asarray(self.tops > WIDEST_RANGE)

    @property
    def is_linear(self) -> Array:
        """Marks the variables that are in no product or square, of the objective or of a row."""
        marks = (self.objective.squares == 0) & ~self.objective.coupled()
        marks[self.rows.pairs.ends] = False
        return np.asarray(marks)

    @property
    def centres(self) -> Array:
        """The value of each variable that is nearest to the user's 0."""
        return np.asarray(np.clip(-self.bases, 0, self.tops), self.tops.dtype)

    @property
    def largest_term(self) -> float:
        """The most that any coefficient of the objective is multiplied by, in the user's units."""
        reach = max(peak(np.maximum(abs(self.bases), abs(self.bases + self.tops)) * self.steps), 1)
        soft = self.rows.select(self.rows.is_soft)
        misses = (worst_misses(soft, self.tops).astype(np.float64) * soft.units) ** soft.powers
        return float(max(reach ** (1 if self.objective.is_linear else 2), peak(misses)))

    def occurs_in(self, rows: WholeRows) -> Array:
        """Marks the variables that have a linear term in these rows."""
        return np.bincount(rows.layout.columns, minlength=self.tops.size)[: self.tops.size] > 0

    def unlocked(self) -> Reduced["IntegerModel"]:
        return Reduced(replace(self, is_unlocked=np.ones(self.tops.size, bool)))

    def with_rows(self, rows: WholeRows) -> Reduced["IntegerModel"]:
        return Reduced(replace(self, rows=rows))

    def substitute(self, shift: Shift) -> Reduced["IntegerModel"]:
        tops = shift.tops.astype(np.int64 if peak(shift.tops) < 2**61 else object)
        terms = shift.base, shift.steps, tops
        rows = within_reach(substitute_rows(self.rows, *terms), tops)
        objective = self.objective.substitute(*terms)
        return Reduced(
            replace(self, tops=tops, objective=objective, rows=rows, bases=self.bases + shift.base), (shift,)
        )

    def narrow(self, lows: Array, highs: Array) -> Reduced["IntegerModel"] | None:
        """With each variable kept to these bounds. Where they are equal, it is removed."""
        lows, highs = lows.astype(self.tops.dtype), highs.astype(self.tops.dtype)
        if (highs - lows == self.tops).all():
            return None
        return self.substitute(Shift(lows, np.ones_like(lows), highs - lows))

    def without(self, variables: Array) -> Reduced["IntegerModel"] | None:
        """Removes variables that are no longer in any row, and whose values another undo supplies."""
        highs = self.tops.copy()
        highs[variables] = 0
        return self.narrow(0 * highs, highs)
