"""A form found inside another, and the way between their states."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.forms import AssignmentForm, ConstrainedForm, TourForm, Values


class Encoding(Protocol):
    """How the states of an inner form are written in the variables of an outer one."""

    def expand(self, values: Array) -> Array: ...

    def restrict(self, values: Array) -> Array: ...


@dataclass(frozen=True)
class Structure:
    """A feasible state's expansion has `unit` times its energy, apart from a constant and from rounding."""

    form: ConstrainedForm | AssignmentForm | TourForm
    unit: float
    note: str
    encodings: tuple[Encoding, ...]  # the outermost first

    def expand(self, values: Values) -> Array:
        """The best outer state that stands for a feasible state, and some valid one for any other."""
        for encoding in reversed(self.encodings):
            values = encoding.expand(values)
        return values

    def restrict(self, values: Array) -> Values:
        """A valid inner state near an outer one. It need not meet the rows of a constrained form."""
        for encoding in self.encodings:
            values = encoding.restrict(values)
        return values.astype(np.int32)

    def refined(self, inner: "Structure | None") -> "Structure":
        """This structure, continued by one found in its form, if any."""
        if inner is None:
            return self
        return replace(inner, unit=self.unit * inner.unit, encodings=self.encodings + inner.encodings)
