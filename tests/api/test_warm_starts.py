"""Starting a search from states that the user gives."""

import numpy as np
import pytest

import pns_dist as pns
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
        (A, {0: 0, 1: 1, 2: 1}, "no value for variable 3"),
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
