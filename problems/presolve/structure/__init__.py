"""Finds the constraints that a form hides, so that a search can move among the states that meet them.

What is found is a guess at what the modeller meant: a weak penalty may put the optimum outside it. But on
feasible states the two energies always agree, and every state expands to a valid one of the given form.
"""

from pns_dist.problems.forms import (
    AssignmentForm,
    ConstrainedForm,
    KnapsackForm,
    QuadraticForm,
    TermsForm,
    TourForm,
)
from pns_dist.problems.presolve.structure.grids import find_permutation
from pns_dist.problems.presolve.structure.knapsack import with_capacity_row
from pns_dist.problems.presolve.structure.penalties import find_constraints
from pns_dist.problems.presolve.structure.structure import Structure
from pns_dist.problems.presolve.structure.tours import find_tour

__all__ = ["Structure", "find_structure"]


def find_structure(
    form: QuadraticForm | TermsForm | KnapsackForm | ConstrainedForm | AssignmentForm | TourForm,
) -> Structure | None:
    """The same problem in a form that allows better moves, if one is found. The form alone decides."""
    match form:
        case QuadraticForm():
            return find_constraints(form)
        case ConstrainedForm():
            return find_permutation(form)
        case AssignmentForm():
            return find_tour(form)
        case KnapsackForm():
            return with_capacity_row(form)
    return None
