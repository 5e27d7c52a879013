"""Proofs that no state is feasible, and the least broken state, which is measured in the user's units."""

import numpy as np
import pytest

import pns_dist as pns
from pns_dist import Constrained, Constraint
from tests.cli.harness import run
from tests.solving import solve


def torn(side=1000, padding=0):
    """x = 1 breaks two rows by 1 each, and x = 0 breaks one by `side`. Other variables are in a loose row."""
    others = {f"z{index}": 1 for index in range(padding)}
    rows = [
        Constraint({"x": 1000}, ">=", side, name="large"),
        Constraint({"y": 1} | others, "<=", max(padding // 2, 1), name="loose"),
        Constraint({"x": 1}, "<=", 0, name="small"),
        Constraint({"x": 1, "y": 1}, "<=", 0, name="both"),
    ]
    return Constrained({"y": -1}, rows)


@pytest.mark.parametrize("keep", [1, 3])
def test_a_small_model_stops_at_once_with_the_least_broken_state(keep):
    result = solve(torn(), time_limit=60, keep=keep)
    assert (result.stop_reason, result.rounds, result.assignment) == ("infeasible", 0, {"x": 1, "y": 0})
    assert result.violations == {"small": 1, "both": 1} and result.conflict == ["large", "both"]


@pytest.mark.parametrize(
    ("side", "options", "violation"),
    [(1000, {}, 2), (1000, {"presolve": False}, 2), (1000, {"kernel": "tabu"}, 2), (1, {}, 1)],
    ids=str,
)
def test_a_search_also_ranks_broken_states_in_the_users_units(side, options, violation):
    result = solve(torn(side, padding=30), rounds=3, **options)
    assert (result.stop_reason, result.conflict, sum(result.violations.values())) == ("rounds", [], violation)
    assert ("no state is feasible" in repr(result)) == options.get("presolve", True)


def test_the_objective_settles_ties_between_broken_states():
    rows = [Constraint([1, 1, 1], ">=", 2), Constraint([1, 1, 1], "<=", 1)]
    assert solve(Constrained([3, 1, 2], rows, sense="max")).state.tolist() == [1, 0, 1]


def test_a_conflict_keeps_the_rows_that_bound_its_integers():
    ring = [Constraint({node: 1, (node + 1) % 3: 1, "n": 0}, "==", 1) for node in range(3)]
    result = solve(Constrained(None, [*ring, Constraint({"n": 1}, "<=", 3)], {"n": (0, np.inf)}))
    assert (result.stop_reason, result.conflict) == ("infeasible", ["c0", "c1", "c2", "c3"])


def test_every_command_reports_the_proof(tmp_path, capsys):
    model, out = tmp_path / "torn.lp", tmp_path / "run"
    pns.write(torn(), model)
    for command, status in (("solve", model, "--out", out), 3), (("resume", out), 3), (("report", out), 0):
        ran = run(capsys, *command, "--json")
        assert (ran.status, ran.json["stop_reason"]) == (status, "infeasible")
        assert ran.json["conflict"] == ["large", "both"]
    assert "proved infeasible" in run(capsys, "report", out).out
