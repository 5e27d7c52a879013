"""Tolerance: rounded numbers get what their writer assumed, whole ones none, and a big M loosens nothing."""

import dimod
import numpy as np
import pytest

import pns_dist as pns
from pns_dist import Constrained, Constraint
from pns_dist.dimod import PNSSampler
from tests.cli.harness import run
from tests.solving import solve

PULP_THIRDS = """\\* a *\\
Maximize
OBJ: x0 + x1 + x2
Subject To
_C1: 666.666666667 x0 + 666.666666667 x1 + 666.666666667 x2 <= 2000
Binaries
x0
x1
x2
End
"""


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("big", [1e9, 1e15, 1e9 / 7, 333333333.333])
@pytest.mark.parametrize("small", [1 / 3, 0.333333333333, np.pi, 1e-7 / 3])
def test_a_big_m_does_not_loosen_its_row(small, big, presolve):
    costs, bounds = {"x": -1, "open": 100}, {"x": (0, 3)}
    model = Constrained(costs, Constraint({"x": small, "open": -big}, "<=", 0), bounds)
    assert model.violations({"x": 1, "open": 0}) == {"c0": pytest.approx(small, rel=1e-4)}
    result = solve(model, presolve=presolve, rounds=None if presolve else 2)
    assert (result.objective, result.feasible) == (0, True)
    mirrored = Constrained(None, Constraint({"x": small, "shut": big}, "<=", big), bounds)
    assert [mirrored.feasible({"x": x, "shut": 1}) for x in (0, 1)] == [True, False]


@pytest.mark.parametrize(
    ("coefficients", "relation", "bound", "excess"),
    [
        ([0.1, 0.2], "==", 0.3, 0),
        ([0.1 * 3, 0.1 + 0.7], "==", 0.1 * 11, 0),
        ([0.3333333] * 3, "==", 1, 0),
        ([0.3333333] * 3, "==", 0.9999999, 0),
        ([6666666.66667] * 3, "<=", 2e7, 0),
        ([1.41421356237, 1.73205080757], "==", 3.14626436994, 0),
        ([1, 2], "==", 2.99999999999, 0),
        (np.float32([0.1, 0.2]), "==", 0.3, 0),
        (np.float16([0.1, 0.2]), "==", 0.3, 0),
        (np.float32([2000 / 3] * 3), "==", 2000, 0),
        (np.float32([1000.1, 0.01]).tolist(), "==", 1000.11, 0),
        ([1e23, 2e23], "==", 3 * 10**23, 0),
        ([1 / 3, 2 / 3], "<=", 1 - 1e-10, 0),
        ([1 / 3, 2 / 3], "<=", 1 - 1e-8, 1e-8),
        ([0.333333] * 3, "==", 1, 1e-6),
        ([1.000000001], "<=", 1, 1e-9),
        ([1e-12, 2e-12], "<=", 2.5e-12, 5e-13),
        ([1e-310, 3e-310], "<=", 0, 4e-310),
        ([1234567890.12] * 5, "<=", 6172839450.59, 0.01),
        ([1e9 + 0.5, 0.001], "<=", 1e9 + 0.5, 0.001),
        ([1e12 / 3], "<=", 333333333333, 0.333),
        ([10**15], "<=", 1e15 - 0.5, 0.5),
        ([1, 1], ">=", 2.5, 0.5),
        ([2**62, 2**62], "<=", 2**63 - 1, 1),
        ([10**30, 1], "<=", 10**30, 1),
    ],
)
def test_only_rounded_numbers_have_a_tolerance(coefficients, relation, bound, excess):
    size = len(coefficients)
    model = Constrained(None, [Constraint(coefficients, relation, bound), Constraint([np.e] * size, ">=", 0)])
    assert model.violations([1] * size) == ({"c0": pytest.approx(excess, rel=1e-9, abs=0)} if excess else {})


def test_thirds_as_pulp_saves_them_fit(tmp_path):
    (tmp_path / "thirds.lp").write_text(PULP_THIRDS)
    model = pns.read(tmp_path / "thirds.lp")
    results = [solve(model, tolerance=tolerance) for tolerance in (None, 0, 9e-10, 1e-9)]
    assert [result.objective for result in results] == [3, 2, 2, 3]
    assert {result.stop_reason for result in results} == {"optimal"}


@pytest.mark.parametrize(("offset", "bound"), [(0, 0.3), (-0.3, 0), (1000.2, 1000.5)])
def test_a_float32_model_is_judged_as_dimod_judges_it(offset, bound):
    cqm = dimod.ConstrainedQuadraticModel()
    row = dimod.BinaryQuadraticModel({"x": 0.1, "y": 0.2}, {}, offset, "BINARY", dtype=np.float32)
    cqm.add_constraint_from_model(row, "==", bound)
    assert cqm.check_feasible({"x": 1, "y": 1}, atol=1e-7)
    result = solve(cqm)
    assert (result.assignment, result.feasible) == ({"x": 1, "y": 1}, True)


def test_a_given_tolerance_is_in_each_rows_own_units():
    rows = [Constraint([10, 10, 10], "<=", 18, name="tens"), Constraint([0.1, 0.1, 0.1], "<=", 0)]
    model = Constrained([1, 1, 1], rows, sense="max")
    assert [solve(model, tolerance=each).objective for each in (0, 0.1, 1.9, 2, 12)] == [0, 1, 1, 2, 3]
    assert model.violations([1, 1, 1], tolerance=2) == {"tens": 12} and not model.feasible([1, 0, 0])
    sack = pns.Knapsack([1] * 40, [0.1 * 3] * 40, 3)
    assert [solve(sack, tolerance=each).objective for each in (None, 1e-9, 0.3)] == [9, 10, 10]


def test_the_sampler_takes_a_tolerance():
    cqm = Constrained([-1, -1], Constraint([1, 1], "<=", 1.999)).to_dimod()
    first = PNSSampler().sample_cqm(cqm, tolerance=0.01, workers=1).first
    assert (first.energy, first.is_feasible) == (-2, True)


@pytest.mark.parametrize("tolerance", [-1e-6, np.nan, np.inf, "tight", True])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(ValueError, match="tolerance must be a finite number that is not negative"):
        solve(pns.Qubo([[1]]), tolerance=tolerance)


def test_every_command_judges_by_the_runs_tolerance(tmp_path, capsys):
    model, out = tmp_path / "near.lp", tmp_path / "run"
    pns.write(Constrained([1, 1], Constraint([1, 1], "<=", 1.999), sense="max"), model)
    for command in (
        ("solve", model, "--out", out, "--workers", 1, "--tolerance", "0.01"),
        ("resume", out, "--workers", 1),
        ("report", out),
        ("check", model, out / "solution.txt", "--tolerance", "1e-2"),
    ):
        ran = run(capsys, *command, "--json")
        assert (ran.status, ran.json["objective"], ran.json["feasible"]) == (0, 2, True), command
    assert not run(capsys, "check", model, out / "solution.txt", "--json").json["feasible"]
    refused = run(capsys, "check", model, out / "solution.txt", "--tolerance", "loose")
    assert refused.status == 2 and "--tolerance must be" in refused.err
