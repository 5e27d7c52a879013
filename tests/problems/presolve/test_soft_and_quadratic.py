"""Soft and quadratic constraints, against dimod's exact solver and against the definition of a form."""

import itertools

import dimod
import numpy as np
import pytest

import pns_dist as pns
from pns_dist import Constrained, Constraint
from pns_dist.dimod import PNSSampler
from pns_dist.problems.adapters import as_problem
from pns_dist.problems.presolve import formulate
from pns_dist.problems.presolve.constrained import Unmeetable
from tests.problems.brute import feasible_points
from tests.problems.random_models import random_cqm
from tests.solving import solve


def exact_rows(cqm):
    """Every state, in the order of the sorted labels, with its energy and whether it is feasible."""
    exact = dimod.ExactCQMSolver().sample_cqm(cqm)
    states = exact.record.sample[:, [exact.variables.index(label) for label in sorted(cqm.variables)]]
    return dict(
        zip(
            map(tuple, states.tolist()),
            zip(exact.record.energy, exact.record.is_feasible, strict=True),
            strict=True,
        )
    )


def check_form(cqm, presolve):
    rows, problem = exact_rows(cqm), as_problem(cqm)
    energies = [energy for energy, is_feasible in rows.values() if is_feasible]
    try:
        formulation = formulate(problem, presolve)
    except Unmeetable:
        assert not energies
        return
    found = []
    for point, energy in feasible_points(formulation.form):
        theirs, is_feasible = rows[tuple(formulation.decode(point))]
        assert is_feasible and formulation.offset + formulation.scale * energy == pytest.approx(
            theirs, abs=1e-7
        )
        assert energy >= formulation.lower_bound
        found.append(theirs)
    assert min(found, default=None) == pytest.approx(min(energies, default=None))
    assert presolve or len(found) == len(energies)


def check_answer(cqm, **options):
    rows = exact_rows(cqm)
    energies = [energy for energy, is_feasible in rows.values() if is_feasible]
    try:
        result = solve(cqm, **options)
    except Unmeetable:
        assert not energies
        return
    energy, is_feasible = rows[tuple(result.state)]
    assert result.objective == pytest.approx(energy) and result.feasible == is_feasible == bool(energies)
    assert not energies or energy == pytest.approx(min(energies))
    assert options or result.stop_reason == ("optimal" if energies else "infeasible")


@pytest.mark.parametrize("presolve", [False, True])
def test_a_form_has_dimods_energies(presolve):
    for seed in range(80):
        check_form(random_cqm(seed), presolve)


def test_the_answer_is_dimods():
    for seed in range(80):
        check_answer(random_cqm(seed))


def test_a_search_finds_dimods_answer():
    for seed in range(40):
        check_answer(random_cqm(seed), presolve=False, rounds=6)


def test_every_state_is_judged_as_dimod_does_and_converts_back():
    for seed in range(25):
        rows, problem = exact_rows(random_cqm(seed)), as_problem(random_cqm(seed))
        back = exact_rows(problem.to_dimod())
        for state, (energy, is_feasible) in rows.items():
            assert (problem.objective(state), problem.feasible(state)) == (pytest.approx(energy), is_feasible)
            assert back[state] == (pytest.approx(energy), is_feasible)


def test_the_sampler_reports_soft_rows_as_dimod_does():
    for seed in range(12):
        cqm = random_cqm(seed)
        ours = PNSSampler().sample_cqm(cqm, seed=1, workers=1).first
        theirs = dimod.SampleSet.from_samples_cqm(ours.sample, cqm).first
        assert (ours.energy, ours.is_feasible) == (pytest.approx(theirs.energy), theirs.is_feasible)
        assert ours.is_satisfied.tolist() == theirs.is_satisfied.tolist()


@pytest.mark.parametrize(("penalty", "cost"), [("linear", 15), ("quadratic", 45), ("constant", 5)])
@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_soft_row_makes_the_objective_worse(penalty, cost, sense):
    row = Constraint({"n": 1}, "<=", 1, "few", weight=5, penalty=penalty)
    model = Constrained({"n": 2}, row, (0, 9), sense=sense)
    assert (
        model.objective([4]) == 8 + (cost if sense == "min" else -cost) and type(model.objective([4])) is int
    )
    assert model.feasible([4]) and model.penalties([4]) == {"few": cost} and model.penalties([1]) == {}
    formulation = formulate(model, presolve=False)
    for point, energy in feasible_points(formulation.form):
        assert formulation.offset + formulation.scale * energy == model.objective(point)


@pytest.mark.parametrize(
    ("weight", "side"), [(np.pi, np.e), (10**30, 1), (2**55 + 1, 1), (1e-9, 10**20), (1, 1 / 3)]
)
@pytest.mark.parametrize("penalty", ["constant", "linear", "quadratic"])
def test_awkward_numbers_are_rounded_but_keep_their_order(weight, side, penalty):
    rows = [
        Constraint([1, np.sqrt(2), 3], relation, side, weight=weight, penalty=penalty)
        for relation in (">=", "==")
    ]
    model = Constrained([weight / 7] * 3, rows, (0, 2))
    formulation = formulate(model, presolve=False)
    objectives = list(map(model.objective, itertools.product(range(3), repeat=3)))
    for point, energy in feasible_points(formulation.form):
        wanted = pytest.approx(model.objective(point), abs=1e-7 * max(objectives))
        assert formulation.offset + formulation.scale * energy == wanted
    assert solve(model).objective == min(objectives)


@pytest.mark.parametrize(
    ("objective", "key", "options", "variables"),
    [
        ({"a": 1, "b": 1}, ("a", "b"), {}, ("a", "b")),
        ({("a", "b"): 1, "a": 1, "b": 1}, ("a", "b"), {}, ("a", "b")),
        ({("a", "b"): 1}, ("b", "b"), {}, ("a", "b")),
        (None, ("a", "b"), {"bounds": {"a": (0, 3), "b": (0, 3)}}, ("a", "b")),
        ([1, 1], (0, 1), {}, range(2)),
        ({(("x", 0),): 1, (("x", 1),): 1}, (("x", 0), ("x", 1)), {}, (("x", 0), ("x", 1))),
        (None, ("a", "b"), {}, (("a", "b"),)),
        ({"a": 1}, ("a", "b"), {}, ("a", ("a", "b"))),
        (None, ("a", "b"), {"variables": ["a", "b", ("a", "b")]}, ("a", "b", ("a", "b"))),
    ],
)
def test_a_pair_of_variables_is_a_product_and_any_other_pair_a_label(objective, key, options, variables):
    model = Constrained(objective, Constraint({key: 2}, "<=", 1), **options)
    assert model.variables == variables and model.violations([1] * len(variables)) == {"c0": 1}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Constraint([1], "<=", 0, "it", weight=0), "weight of constraint 'it' must be above 0"),
        (lambda: Constraint([1], "<=", 0, weight="3"), "not a real number"),
        (lambda: Constraint([1], "<=", 0, weight=3, penalty="cubic"), "must be one of 'constant'"),
        (lambda: Constrained([1, 1, 1], Constraint({(0, 1, 2): 1}, "<=", 0)), "more than two variables"),
        (
            lambda: Constrained({"a": 1}, Constraint({("a", "a"): 1, ("a", "b"): 1}, "<=", 0)),
            "may be a product",
        ),
        (
            lambda: Constrained(
                None, Constraint([1], "<=", 0, "it", weight=1, penalty="constant")
            ).to_dimod(),
            "'it'",
        ),
    ],
)
def test_refusals(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_run_directory_holds_them(tmp_path):
    for seed in range(6):
        problem = as_problem(random_cqm(seed, feasible=True))
        first = solve(problem, out=tmp_path / str(seed))
        again = pns.resume(tmp_path / str(seed), workers=1)
        assert (again.objective, again.assignment) == (first.objective, first.assignment)
        assert exact_rows(again._problem.to_dimod()) == exact_rows(problem.to_dimod())
