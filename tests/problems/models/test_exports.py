"""dimod's energy is the objective, or minus the objective if that is maximised, in every state."""

import sys

import numpy as np
import pytest

from pns_dist.problems import Ising, Knapsack, MaxCut, Polynomial, Qubo, XorSat
from tests.problems.brute import all_states

MATRIX = np.int8([[-3, 100, 0], [100, -2, -1], [5, 0, 1]])
LABELS = ["b", ("k", 2), 7]


@pytest.mark.parametrize(
    "problem",
    [
        Qubo(MATRIX, 2.5, variables=LABELS),
        Qubo(MATRIX, 1, "max", variables=[2, 0, 1]),
        Qubo({}, 3),
        Qubo({}, variables=2),
        Ising([1, -2, 0.5], MATRIX, 4, "max", variables=LABELS),
        MaxCut([("a", "b", 2), ("b", "a", 3), ("b", "c", -1), ("c", "c", 9)], variables=list("dcba")),
        Polynomial([((0, 1, 2), 2), ((2, 1, 0), 1), ((0, 0, 1), -4), ((), 1)], "spin", "max", variables=4),
        Polynomial({("a", "a", "b"): 2, ("a", "b", "c"): -3}),
        XorSat([[0, 1, 2], [1, 1, 3], [0, 3], []], [1, 0, 0, 1], variables=5),
    ],
    ids=repr,
)
def test_energies(problem):
    model, sign = problem.to_dimod(), -1 if problem.sense == "max" else 1
    assert set(model.variables) == set(problem.variables) and model.vartype.name == problem.vartype.upper()
    for state in all_states(problem):
        assignment = dict(zip(problem.variables, state.tolist(), strict=True))
        assert model.energy(assignment) == sign * problem.objective(state)


def test_a_knapsack_keeps_its_constraint():
    problem = Knapsack([3, 0, 5], [0.1, 0.2, 0.25], 0.3)
    model = problem.to_dimod()
    for state in all_states(problem):
        assignment = dict(enumerate(state.tolist()))
        assert model.objective.energy(assignment) == -problem.objective(state)
        assert model.check_feasible(assignment) == problem.feasible(state)


def test_refusals(monkeypatch):
    with pytest.raises(ValueError, match="the limit is 16"):
        XorSat([range(17)], [0]).to_dimod()
    monkeypatch.setitem(sys.modules, "dimod", None)
    with pytest.raises(ImportError, match="pip install dimod"):
        Qubo(MATRIX).to_dimod()
