"""Finds the constraints that a form hides, so that a search can move among the states that meet them.

People write a constraint into a QUBO as a penalty, such as 100 * (x + y + z - 1) ** 2. Single flips then have
to climb over that penalty, while a move that knows the constraint goes round it. There are three steps, each
of which may follow the one before:

- `penalties.py` turns the penalties of a quadratic form back into rows.
- `grids.py` recognises rows that describe a permutation.
- `tours.py` recognises an assignment that describes a tour.

What is found is a guess at what the modeller meant: a weak penalty may put the optimum outside it. So the
given form is still searched, and still judges every state. The thresholds of the guesses were set by hand.
"""

from dataclasses import replace

from pns_dist.problems.forms import AssignmentForm, ConstrainedForm, Form, QuadraticForm, TourForm
from pns_dist.problems.presolve.stack import Reduced
from pns_dist.problems.presolve.structure.grids import find_permutation
from pns_dist.problems.presolve.structure.penalties import find_constraints
from pns_dist.problems.presolve.structure.tours import find_tour

Structure = Reduced[ConstrainedForm | AssignmentForm | TourForm]


def find_structure(form: Form) -> Structure | None:
    """The same problem in a form that allows better moves, if one is found. The form alone decides."""
    found: Structure | None = None
    match form:
        case QuadraticForm():
            found = find_constraints(form)
        case ConstrainedForm(has_plain_rows=True):
            found = find_permutation(form)
        case AssignmentForm():
            found = find_tour(form)
    return found and replace(found, notes=found.notes[-1:])  # the last says the most
