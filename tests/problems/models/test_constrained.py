"""Building constrained models and assignments, and judging their states."""

import itertools

import dimod
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import pns_dist as pns
from pns_dist import Constrained, Constraint, QuadraticAssignment
from pns_dist.problems.adapters import as_problem
from tests.problems.random_models import random_case

Q = np.array([[2, -3], [0, 1]])


@pytest.mark.parametrize(
    "model",
    [
        lambda row: Constrained(pns.Qubo(Q, 4), row, (-2, 200), linear=[5, 0]),
        lambda row: Constrained(sparse.csr_array(Q), [row], Bounds(-2, 200), linear={0: 5}, offset=4),
        lambda row: Constrained(
            {(0, 0): 2, (0, 1): -3, (1, 1): 1, 0: 2, (0,): 3, (): 4}, row, [(-2, 200)] * 2
        ),
    ],
)
@pytest.mark.parametrize(
    "row",
    [
        Constraint({1: 3, 0: 2}, "<=", 19),
        Constraint(np.array([-2, -3]), ">=", -19),
        LinearConstraint([2, 3], ub=19),
        LinearConstraint(sparse.coo_array(([1, 1, 3], ([0, 0, 0], [0, 0, 1]))), -np.inf, 19),
    ],
)
def test_the_ways_to_write_a_model_agree(model, row):
    problem = model(row)
    for a, b in (-2, 3), (200, 150):
        assert problem.objective([a, b]) == 2 * a * a - 3 * a * b + b * b + 5 * a + 4
    assert (problem.violations([-2, 3]), problem.violations({0: 200, 1: 150})) == ({}, {"c0": 831})


def test_labels_that_are_pairs_are_not_products():
    row = Constraint({("ann", 0): 1, ("bob", 0): 1}, "==", 1)
    model = Constrained({("ann", 0): 3, (("ann", 0), ("bob", 0)): 5}, row)
    assert model.variables == (("ann", 0), ("bob", 0)) and model.objective([1, 1]) == 8
    with pytest.raises(ValueError, match="may be one variable or a product"):
        Constrained({("cy", 0): 3}, row)


def test_other_models_and_pandas_serve_as_objectives():
    row = Constraint(pd.Series({"c": 1, "a": 1}), "<=", 0)
    for given in pns.Ising({"b": 2}, {("b", "c"): -3}, 1, "max"), pns.MaxCut([("b", "c", 4)]):
        model, low = Constrained(given, row), -1 if given.vartype == "spin" else 0
        assert model.sense == "max" and model.objective([1, 1, low]) == given.objective([1, low])
    frame = pd.DataFrame([[1, 2], [4, 8]], index=["c", "a"], columns=["a", "c"])
    assert Constrained(frame, row).objective({"a": 0, "c": 1}) == 2


def test_violations_come_worst_first_and_every_problem_has_them():
    rows = [Constraint([1], "<=", 0, name="c1"), Constraint([5], "<=", 0), Constraint([1], "<=", 1)]
    assert list(Constrained(None, rows).violations([1]).items()) == [("c1_", 5), ("c1", 1)]
    assert pns.Knapsack([1, 1], [0.1, 0.4], 0.3).violations([1, 1]) == {"capacity": 0.2}
    assert pns.Qubo(Q).violations([1, 1]) == {}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Constraint({"a": 1}, "<", 1), "must be '<=', '>=' or '=='"),
        (lambda: Constraint({"a": 1}, "<=", np.nan, name="n"), "bound of constraint 'n'"),
        (lambda: Constrained(None, Constraint({"a": "x"}, "<=", 1)), "of 'a' in constraint 'c0'"),
        (lambda: Constrained(Q, Constraint({"a": 1}, "<=", 1)), "'a' is not one of the 2"),
        (lambda: Constrained(Q, LinearConstraint(np.ones((1, 3)), 0, 1)), "for 3 variables"),
        (lambda: Constrained(Q, [NonlinearConstraint(sum, 0, 1)]), "not linear.*SCIP"),
        (lambda: Constrained(Q, [({0: 1}, "<=", 1)]), "must be a Constraint"),
        (lambda: Constrained({(0, 1, 2): 1}), "product of more"),
        (lambda: Constrained(Q, bounds={0: (0.2, 0.8)}), "variable 0 has no whole number"),
        (lambda: Constrained(Q, bounds={0: 5}), "must be a pair"),
        (lambda: Constrained(Q, sense="up"), "sense must be"),
        (lambda: Constrained(Q, bounds=(0, 5)).objective([6, 0]), "from 0 up to 5"),
        (lambda: Constrained(Q, bounds=(0, 5)).objective([1.5, 0]), "gives 1.5 to variable 0"),
        (lambda: Constrained(Q, bounds={0: "spin"}).feasible([0, 0]), "use -1 or 1"),
        (lambda: QuadraticAssignment(Q, np.eye(3)), "add items with no flows"),
        (lambda: QuadraticAssignment(Q, [1, 2]), "distances must be a square matrix"),
        (lambda: QuadraticAssignment(Q, Q).objective([1, 1]), "both item 0 and item 1 in place 1"),
        (lambda: QuadraticAssignment(Q, Q).objective([1, 2]), "gives 2 to variable 1"),
        (lambda: pns.anneal(Constrained(Q), schedule=1, steps=1), "use solve"),
        (lambda: pns.sample(QuadraticAssignment(Q, Q), temperature=1, samples=1), "use solve"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("seed", range(6))
def test_dimod_agrees_with_a_model_there_and_back(seed):
    case = random_case(seed, "decimal", size=3)
    cqm, sign = case.model.to_dimod(), 1 if case.model.sense == "min" else -1
    again = as_problem(cqm)
    for state, objective in case.objectives.items():
        sample = dict(enumerate(state))
        assert (
            cqm.objective.energy(sample) == pytest.approx(sign * float(objective)) == again.objective(sample)
        )
        assert cqm.check_feasible(sample) == (state in case.feasible) == again.feasible(sample)


def test_an_assignment_for_dimod():
    model = QuadraticAssignment(*np.random.default_rng(0).integers(9, size=(2, 3, 3)))
    feasible = dimod.ExactCQMSolver().sample_cqm(model.to_dimod()).filter(lambda row: row.is_feasible)
    assert sorted(feasible.record.energy) == sorted(map(model.objective, itertools.permutations(range(3))))


@pytest.mark.parametrize(("sign", "side"), [(-1, "upper"), (1, "lower")])
def test_an_objective_that_improves_without_end_is_refused(sign, side):
    cqm, it = dimod.ConstrainedQuadraticModel(), dimod.Integer("it", lower_bound=-(2**53 - 1))
    cqm.set_objective(sign * it)
    cqm.add_constraint(sign * it + dimod.Binary("x") <= 3)
    with pytest.raises(ValueError, match=f"'it' has no {side} bound"):
        pns.solve(cqm)
