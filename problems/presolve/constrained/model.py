"""A constrained model as the rules of presolving see it: all in integers, with variables that start at 0."""

from dataclasses import dataclass, replace

import numpy as np

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.data.rows import WholeRows
from pns_dist.problems.presolve.constrained.objective import WholeObjective
from pns_dist.problems.presolve.constrained.rows import substitute_rows, within_reach
from pns_dist.problems.presolve.stack import Reduced


@dataclass(frozen=True)
class Shift:
    """The undo of a substitution: the larger model's variables are base + steps * y, with y from 0 to
    tops."""

    base: Array
    steps: Array
    tops: Array

    def expand(self, values: Array) -> Array:
        return np.asarray(self.base + self.steps * values, self.base.dtype)

    def restrict(self, values: Array) -> Array:
        nearest = np.clip(values, self.base, self.base + self.steps * self.tops)
        return np.asarray((nearest - self.base) // self.steps, np.int32)


@dataclass(frozen=True)
class IntegerModel:
    """Minimise the objective under the rows, with variable i from 0 to tops[i].

    It is exact: a state meets these rows just when the judge calls it feasible. A variable that a rule has
    removed keeps its number, with a top of 0. No feasible state has an objective below `floor`, if known.
    """

    tops: Array
    objective: WholeObjective
    rows: WholeRows
    floor: int | None = None

    def substitute(self, shift: Shift, *notes: str) -> Reduced["IntegerModel"]:
        terms = shift.base, shift.steps, shift.tops
        rows = within_reach(substitute_rows(self.rows, *terms), shift.tops)
        smaller = replace(self, tops=shift.tops, objective=self.objective.substitute(*terms), rows=rows)
        return Reduced(smaller, (shift,), notes)

    def narrow(self, lows: Array, highs: Array, *notes: str) -> Reduced["IntegerModel"]:
        """With each variable kept to these bounds. Where they are equal, it is removed."""
        return self.substitute(Shift(lows, np.ones_like(lows), highs - lows), *notes)
