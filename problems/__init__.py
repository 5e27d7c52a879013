"""Models, file formats and generators. Imports nothing else of the project."""

from pns_dist.problems.assignment import QuadraticAssignment
from pns_dist.problems.base import Problem
from pns_dist.problems.constrained import Constrained
from pns_dist.problems.constraints import Constraint
from pns_dist.problems.knapsack import Knapsack
from pns_dist.problems.quadratic import Ising, MaxCut, Qubo
from pns_dist.problems.terms import Polynomial, XorSat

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
