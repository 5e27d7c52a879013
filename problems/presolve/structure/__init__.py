"""Finds the constraints that a form hides, so that a search can move among the states that meet them.

What is found is a guess at what the modeller meant: a weak penalty may put the optimum outside it. But on
feasible states the two energies always agree, and every state expands to a valid one of the given form.
"""

from dataclasses import replace

from pns_dist.problems.forms import (
    AssignmentForm,
    ConstrainedForm,
    Form,
    QuadraticForm,
    TourForm,
)
from pns_dist.problems.presolve.stack import Reduction
from pns_dist.problems.presolve.structure.grids import find_permutation
from pns_dist.problems.presolve.structure.penalties import find_constraints
from pns_dist.problems.presolve.structure.tours import find_tour

Structure = Reduction[ConstrainedForm | AssignmentForm | TourForm]


def find_structure(form: Form) -> Structure | None:
    """The same problem in a form that allows better moves, if one is found. The form alone decides."""
    found: Structure | None = None
    match form:
        case QuadraticForm():
            found = find_constraints(form)
        case ConstrainedForm():
            found = find_permutation(form)
        case AssignmentForm():
            found = find_tour(form)
    return found and replace(found, notes=found.notes[-1:])  # the last says the most
