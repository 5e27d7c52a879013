"""What each kind of problem contributes to its formulation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pns_dist.problems.data.coefficients import Array, Number
from pns_dist.problems.forms import Bits, Form, TermsForm
from pns_dist.problems.models.polynomial import Terms


@dataclass(frozen=True)
class Draft:
    """A form, of which one unit of energy makes the objective worse by `unit`.

    `expand` takes the form's bits to a bit for each of the problem's variables, and `restrict` goes back.
    The other fields are those of a Formulation.
    """

    form: Form
    unit: Number
    lower_bound: int
    expand: Callable[[Bits], Bits] = np.asarray
    restrict: Callable[[Bits], Bits] = np.asarray
    notes: tuple[str, ...] = ()
    error: float = 0.0
    conclusive: bool = True
    warning: str | None = None
    optimum: Bits | None = None


def draft_terms(size: int, terms: Terms, weights: Array, unit: Number, parity: bool) -> Draft:
    """From simplified terms. Empty ones are constants, and are left out."""
    used = terms.lengths > 0
    starts, weights = np.append(0, terms.starts[1:][used]), weights[used].astype(np.int64)
    form = TermsForm(size, starts, terms.members.copy(), weights, parity)
    return Draft(form, unit, int(weights[weights < 0].sum()))
