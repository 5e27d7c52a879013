"""Problems: their models, their files, presolving, and the judge of their states.

This package imports nothing else of the project. docs/presolve.md describes its folders.
"""

from pns_dist.problems.inputs.constraints import Constraint
from pns_dist.problems.models.assignment import QuadraticAssignment
from pns_dist.problems.models.base import Problem
from pns_dist.problems.models.constrained import Constrained
from pns_dist.problems.models.knapsack import Knapsack
from pns_dist.problems.models.polynomial import Polynomial, XorSat
from pns_dist.problems.models.quadratic import Ising, MaxCut, Qubo

__all__ = [
    "Constrained",
    "Constraint",
    "Ising",
    "Knapsack",
    "MaxCut",
    "Polynomial",
    "Problem",
    "QuadraticAssignment",
    "Qubo",
    "XorSat",
]
