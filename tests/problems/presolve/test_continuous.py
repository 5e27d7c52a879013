"""Continuous variables and integers with no bounds, against SciPy's mixed-integer solver."""

import json
import warnings

import dimod
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import pns_dist as pns
from pns_dist import Constrained, Constraint
from pns_dist.dimod import PNSSampler
from pns_dist.problems.data.bounds import box_of
from pns_dist.problems.presolve import formulate
from tests.cli.harness import run, table
from tests.problems.formats.helpers import load_text
from tests.solving import solve

INF = np.inf
MAKESPAN = """Minimize
 t
Subject To
 first: 3.5 a + 4 b + 5.25 c - t <= 0
 second: 3.5 a + 4 b + 5.25 c + t >= 12.75
Binaries
 a b c
End
"""


def random_mixed(seed):
    """Three bounded integers, and up to three groups of the variables that people add to such a model."""
    random = np.random.default_rng(seed)
    places = random.choice([0, 0, 1, 2, 15])
    costs, bounds, whole, rows = [*random.integers(-5, 6, 3)], [(0, 1), (0, 3), (-2, 1)], [1, 1, 1], []

    def number(low=-6, high=6):
        return round(random.uniform(low, high), places)

    def new(cost, low=0, high=INF, may_be_whole=True):
        costs.append(cost), bounds.append((low, high)), whole.append(may_be_whole and random.random() < 0.3)
        return len(costs) - 1

    def row(terms, low=-INF, high=INF):
        rows.append(({index: number() for index in range(3)} | terms, low, high))

    for kind in random.integers(8, size=random.integers(1, 4)):
        side, price, factor = number(), int(random.integers(1, 4)), random.choice([1, 1, 2, 0.3])
        if kind == 0:  # a range, as Gurobi saves it
            row({new(random.choice([0, price]), high=number(3, 9), may_be_whole=False): factor}, side, side)
        elif kind == 1:  # a goal, with its shortfall and its excess
            row({new(price, may_be_whole=places == 0): 1, new(1, may_be_whole=places == 0): -1}, side, side)
        elif kind == 2:  # a maximum, or a minimum
            sign = random.choice([-1, 1])
            peak = new(sign * price, low=random.choice([0, -INF]))
            for _ in range(random.integers(1, 4)):
                row({peak: sign * random.choice([1, factor])}, low=number())
        elif kind == 3:  # an absolute value
            row({(size := new(price)): 1}, low=side)
            rows.append(({key: -value for key, value in rows[-1][0].items()} | {size: 1}, -side, INF))
        elif kind == 4:  # two sums, and the greater of them
            peak = new(price)
            for _ in range(2):
                row({(total := new(0, -INF, may_be_whole=False)): -factor}, side, side)
                rows.append(({peak: 1, total: -1}, 0, INF))
        elif kind == 5:  # start times
            first, second, end = new(0, high=50), new(0, high=50), new(price)
            for later, earlier in (second, first), (end, first), (end, second):
                row({later: 1, earlier: -1}, low=number())
        elif kind == 6:  # a constant
            row({new(price, side, side, may_be_whole=False): 1}, high=number(0, 9))
        else:  # a cover
            rows.append(({new(price): 2, new(4): 3}, number(1, 9), INF))
    matrix = np.array([[terms.get(column, 0) for column in range(len(costs))] for terms, _, _ in rows], float)
    constraints = LinearConstraint(matrix, *np.array([row[1:] for row in rows]).T)
    theirs = milp(
        costs,
        constraints=constraints,
        integrality=whole,
        bounds=Bounds(*np.array(bounds).T),
        options={"mip_rel_gap": 0, "presolve": False},
    )
    box = box_of(bounds, range(len(costs)), np.flatnonzero(np.logical_not(whole)).tolist())
    return Constrained(costs, constraints, box), constraints, theirs


def check_mixed(seed, **options):
    model, rows, theirs = random_mixed(seed)
    try:
        with warnings.catch_warnings(action="ignore"):
            result = solve(model, **options)
    except ValueError as error:
        assert "no state can meet" in str(error) and not theirs.success
        return None
    assert result.feasible == theirs.success
    if theirs.success:
        assert result.objective == pytest.approx(theirs.fun, abs=2e-5)
        assert min(map(np.min, rows.residual(result.state))) > -1e-6
    return result.stop_reason


def test_random_models_agree_with_a_mixed_integer_solver():
    endings = [check_mixed(seed) for seed in range(40)]
    assert endings.count("optimal") > 10


@pytest.mark.parametrize("options", [{}, {"presolve": False, "rounds": 4}, {"keep": 3}], ids=str)
def test_a_maximum_keeps_its_value(tmp_path, options):
    result = solve(load_text(tmp_path, MAKESPAN).problem, **options)
    assert result.objective == result.assignment["t"] == result.state[0] == 7.5
    assert type(result.assignment["a"]) is int and result.state.dtype == np.float64
    for one in result.solutions:
        load = one.state[1:] @ [3.5, 4, 5.25]
        assert one.objective == max(load, 12.75 - load)


def test_a_continuous_value_is_judged_as_other_solvers_do(tmp_path):
    model = load_text(tmp_path, MAKESPAN).problem
    assert model.feasible([7.4999995, 1, 1, 0]) and model.feasible([8.123, 1, 1, 0])
    assert model.violations([7.25, 1, 1, 0]) == {"first": 0.25}
    assert not model.feasible([7.4999995, 1, 1, 0], tolerance=0) and model.feasible(
        [7.5, 1, 1, 0], tolerance=0
    )
    for state, message in (
        ([-1, 1, 1, 0], "'t': use a number from 0 to inf"),
        ([8, 0.5, 1, 0], "'a': use 0 or 1"),
    ):
        with pytest.raises(ValueError, match=message):
            model.objective(state)
    assert solve(model, fixed={"t": 8.8}).objective == 8.8


def test_every_command_keeps_a_continuous_value(tmp_path, capsys):
    model, out = tmp_path / "model.lp", tmp_path / "run"
    model.write_text(MAKESPAN)
    for command in ("solve", model, "--out", out), ("resume", out), ("report", out):
        printed = run(capsys, *command, "--json").json
        assert printed["state"][0] == printed["assignment"]["t"] == 7.5
        assert json.dumps(printed["state"][1:]) in ("[1, 1, 0]", "[0, 0, 1]")
    assert table(out, "improvements")["state"].to_pylist()[-1] == printed["state"]
    checked = run(capsys, "check", model, out / "solution.txt", "--json").json
    assert (checked["objective"], checked["feasible"]) == (7.5, True)


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".pns"])
def test_continuous_variables_are_written(tmp_path, suffix):
    model = load_text(tmp_path, MAKESPAN.replace("Binaries", "Bounds\n 0.5 <= t <= 9.25\nBinaries")).problem
    pns.write(model, tmp_path / f"again{suffix}")
    again = pns.read(tmp_path / f"again{suffix}")
    assert again._box.reals == {0: (0.5, 9.25)} and solve(again).objective == 7.5
    assert PNSSampler().sample_cqm(again.to_dimod(), workers=1).first.sample["t"] == 7.5


def test_other_continuous_variables_are_refused_by_name(tmp_path):
    blend = "Maximize\n x + y\nSubject To\n 2 x + 3 y + b <= 7\n 3 x + y <= 5\nBinary\n b\nEnd\n"
    with pytest.raises(ValueError, match=r"line 2: variable 'x' is continuous \(as are 1 more\).*SCIP"):
        load_text(tmp_path, blend)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.add_constraint(dimod.Real("it") + dimod.Binary("b") >= 1, weight=2)
    with pytest.raises(ValueError, match="'it' is continuous"):
        solve(cqm)


@pytest.mark.parametrize("high", [None, 1e21, 2**53 - 1, 10**10])
def test_the_objective_bounds_a_cover(high):
    model = Constrained({"a": 3, "b": 4}, Constraint({"a": 2, "b": 3}, ">=", 7), (0, high))
    result = solve(model, keep=4)
    assert result.stop_reason == "optimal" and [one.objective for one in result.solutions] == [10, 11, 12, 12]


def test_a_parabola_bounds_a_free_integer():
    result = solve(Constrained({("x", "x"): 1, "x": 2 * 123_456}, bounds=(None, None)))
    assert (result.assignment, result.stop_reason) == ({"x": -123_456}, "optimal")


def test_a_circle_bounds_its_integers():
    circle = Constraint({("x", "x"): 1, ("y", "y"): 1}, "<=", 25)
    result = solve(Constrained({"x": 3, "y": 4}, circle, (0, None), sense="max"))
    assert (result.objective, result.stop_reason) == (25, "optimal")


@pytest.mark.parametrize(
    ("objective", "rows", "best"),
    [
        ({"x": 1, "y": 1}, [({"x": 7, "y": -11}, "==", 3)], 3),
        ({"x": -1}, [({"x": 1, "y": -1}, "<=", 3)], -1003),
        (
            None,
            [({"x": 2, "y": -3}, ">=", 1), ({"x": 3, "y": -4}, "<=", 40), ({"x": 5, "y": -7}, "==", 8)],
            0,
        ),
        (
            {"x": 1},
            [({"x": 1, "y": -1}, ">=", 1), ({"y": 1, "z": -1}, ">=", 1), ({"z": 1, "x": -1}, ">=", 1)],
            None,
        ),
    ],
    ids=["equality", "endless", "no objective", "cycle"],
)
def test_nothing_is_proved_from_a_guessed_box(objective, rows, best):
    model = Constrained(objective, [Constraint(*row) for row in rows], (0, None))
    if formulate(model).exhaustive:
        assert solve(model).objective == best
        return
    with pytest.warns(RuntimeWarning, match="nothing bounds 'x'.*nothing is proved"):
        result = solve(model, rounds=5)
    assert result.stop_reason not in ("optimal", "infeasible") and "no state is feasible" not in repr(result)
    assert result.feasible == (best is not None) and best in (None, result.objective)
