"""Keeping states that are far apart."""

import itertools

import numpy as np
import pytest

import pns_dist as pns
from tests.cli.harness import run
from tests.problems.brute import all_states
from tests.solving import solve


def least_distance(states):
    return min(np.not_equal(one, other).sum() for one, other in itertools.combinations(states, 2))


def test_a_small_problem_gives_each_next_best_state_that_is_far_enough():
    problem, wanted = pns.Qubo(np.random.default_rng(0).normal(size=(9, 9))), []
    for state in sorted(all_states(problem).tolist(), key=problem.objective):
        if not wanted or least_distance([*wanted, state]) >= 4:
            wanted.append(state)
    assert [one.state.tolist() for one in solve(problem, keep=5, distance=4).solutions] == wanted[:5]
    assert len(solve(problem, keep=5, distance=10).solutions) == 1


def test_the_sides_of_a_single_valley_are_searched():
    result = solve(pns.Qubo(np.diag(np.arange(1, 101))), keep=3, distance=10, rounds=3)
    assert least_distance([one.state for one in result.solutions]) >= 10
    assert [one.objective for one in result.solutions] == [
        0,
        sum(range(11)),
        sum(range(6)) + sum(range(11, 16)),
    ]


@pytest.mark.parametrize("kind", ["knapsack", "assignment"])
def test_states_under_constraints_are_feasible_and_apart(kind):
    random = np.random.default_rng(0)
    problem = pns.Knapsack(*random.integers(1, 99, (2, 60)), 1000)
    if kind == "assignment":
        problem = pns.QuadraticAssignment(*random.integers(99, size=(2, 14, 14)))
    kept = solve(problem, keep=3, distance=8, rounds=6).solutions
    assert len(kept) == 3 and all(one.feasible for one in kept)
    assert least_distance([one.state for one in kept]) >= 8


def test_the_distance_is_saved_with_the_run(tmp_path, capsys):
    out, options = tmp_path / "run", ("--workers", 1, "--rounds")
    solving = (
        "solve",
        "maxcut:n=200,degree=5,seed=1",
        "--keep",
        4,
        "--distance",
        30,
        "--out",
        out,
        *options,
        3,
    )
    for command in solving, ("resume", out, *options, 6), ("report", out):
        states = [one["state"] for one in run(capsys, *command, "--json").json["solutions"]]
        assert len(states) == 4 and least_distance(states) >= 30


@pytest.mark.parametrize("options", [{"distance": 3}, {"distance": 0, "keep": 2}])
def test_a_distance_that_means_nothing_is_refused(options):
    with pytest.raises(ValueError, match=r"^distance "):
        solve(pns.Qubo([[1]]), **options)
