"""Starting a search from states that the user gives."""

import itertools

import numpy as np
import pytest

import pns_dist as pns
from pns_dist import Constraint
from pns_dist.problems.formats.solutions import read_start
from pns_dist.store.files import read_tree
from tests.cli.harness import run
from tests.problems.brute import A, optimum
from tests.solving import solve

pytestmark = pytest.mark.filterwarnings("error")


def test_a_warm_start_on_target_needs_no_round():
    result = solve(A, initial=[0, 1, 1, 0], target=-11, time_limit=60)
    assert (result.objective, result.stop_reason, result.rounds) == (-11, "target", 0)


@pytest.mark.parametrize(
    ("problem", "initial", "cause"),
    [
        (A, [0, 1, 1], "3 values"),
        (A, [0, 1, 2, 0], "gives 2 to variable 2"),
        (A, [-1, 1, 1, -1], "use 0 or 1"),
        (A, [0, 1, np.nan, 0], "nan"),
        (A, [[0, 1, 1, 0], [0, 1]], "2 values"),
        (A, {0: 0, 1: 2}, "gives 2 to variable 1"),
        (A, {0: 0, "x": 1}, "'x' is not one of the 4 variables"),
        (A, {0: 0, 1: 1, 2: 1, 3: 0, "x": 1}, "names 'x'"),
        (pns.Ising([1, 1], None), [0, 1], "use -1 or 1"),
    ],
)
def test_a_bad_warm_start_is_refused(problem, initial, cause):
    with pytest.raises(ValueError, match=f"initial .*{cause}"):
        solve(problem, initial=initial)


@pytest.mark.parametrize("rounds", [0, 3])
def test_only_feasible_states_are_reported_even_from_an_overfull_start(rounds):
    problem = pns.Knapsack([30, 12, 13, 9], [9, 14, 20, 7], 20)
    result = solve(problem, initial=[1, 1, 1, 1], keep=16, rounds=rounds)
    states = [one.state for one in result.solutions] + result.improvements["state"].to_pylist()
    assert all(np.dot(state, [9, 14, 20, 7]) <= 20 for state in states)
    assert result.objective == optimum(problem)[0]


def shifts(nurses, days=12):
    """Two nurses a day, and each nurse on one to seven days."""
    costs = {f"{nurse}_{day}": (ord(nurse) * (day + 3)) % 11 for nurse in nurses for day in range(days)}
    rows = [Constraint({f"{nurse}_{day}": 1 for nurse in nurses}, ">=", 2) for day in range(days)]
    for nurse, (relation, count) in itertools.product(nurses, [(">=", 1), ("<=", 7)]):
        rows.append(Constraint({f"{nurse}_{day}": 1 for day in range(days)}, relation, count))
    return pns.Constrained(costs, rows)


def test_a_partial_start_is_filled_in_with_the_best_that_it_allows():
    before, model = solve(shifts("abcd"), rounds=4), shifts("abcde")
    cheapest = min((ord("e") * (day + 3)) % 11 for day in range(12))
    for initial in before, before.assignment:
        result = solve(model, initial=initial, rounds=0)
        assert result.feasible and result.objective <= before.objective + cheapest


def test_a_start_that_allows_no_feasible_state_is_mended():
    before = solve(shifts("abcde"), rounds=4)
    assert solve(shifts("abcd"), initial=before, rounds=4).feasible
    assert solve(shifts("abcd"), initial={f"a_{day}": 1 for day in range(12)}, rounds=4).feasible


@pytest.mark.parametrize(
    ("problem", "given"),
    [(pns.Ising(np.ones(40), None), {3: 1}), (pns.QuadraticAssignment(*np.ones((2, 12, 12))), {0: 5, 4: 0})],
)
def test_any_kind_of_problem_takes_a_partial_start(tmp_path, problem, given):
    solve(problem, initial=given, rounds=0, out=tmp_path / "run")
    (start,) = read_tree(tmp_path / "run" / "checkpoint.npz")["snapshot"]["initial"]
    assert given.items() <= dict(enumerate(start.tolist())).items() and problem.feasible(start)


@pytest.mark.parametrize("saved", ["run/solution.txt", "old.sol", "old.csv", "printed.json"])
def test_a_file_may_lack_variables_and_have_others(tmp_path, capsys, saved):
    pns.write(shifts("abcdz"), tmp_path / "old.lp")
    pns.write(shifts("abcde"), tmp_path / "new.lp")
    (tmp_path / "idle").write_text("".join(f"z_{day} {int(not day)}\n" for day in range(12)))
    options = "--rounds", 4, "--workers", 1, "--seed", 1, "--json", "--fix", tmp_path / "idle"
    solution = ("--solution", tmp_path / saved) * saved.startswith("old")
    old = run(capsys, "solve", tmp_path / "old.lp", *options, "--out", tmp_path / "run", *solution)
    (tmp_path / "printed.json").write_text(old.out)
    new = run(
        capsys,
        "solve",
        tmp_path / "new.lp",
        "--initial",
        tmp_path / saved,
        "--rounds",
        0,
        "--out",
        tmp_path / "new",
        "--json",
    )
    assert "skipped" in new.err and "z_0" in new.err and "Filling in 12 variables" in new.err
    assert new.json["feasible"] and new.json["objective"] <= old.json["objective"] + 10


@pytest.mark.parametrize(
    ("content", "message"), [("1 0\n", "has 2 values"), ("x 1\ny 1\n", "'x' is not a variable")]
)
def test_a_file_of_another_problem_is_no_partial_start(tmp_path, content, message):
    (tmp_path / "start").write_text(content)
    with pytest.raises(ValueError, match=message):
        read_start(pns.Qubo(A), tmp_path / "start", print)


def test_a_single_chain_needs_a_whole_start():
    with pytest.raises(ValueError, match="initial_state has no value for some variables"):
        pns.anneal(pns.Qubo(A), initial_state={0: 1})
