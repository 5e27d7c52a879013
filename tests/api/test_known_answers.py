"""Small inputs of the kinds that break solvers, each with its right answer."""

import itertools
import math

import dimod
import numpy as np
import pytest
from scipy import sparse

import pns_dist as pns
from tests.cli.harness import table
from tests.problems.brute import R_COUPLINGS, R_FIELDS, A, all_states
from tests.solving import answer, ring, ring_cut, solve

pytestmark = pytest.mark.filterwarnings("error")

UPPER = [[-4, 4, 0], [0, -3, -2], [0, 0, 3]]
R_GROUND = [1, -1, -1, 1, -1]
BIG = 2**53


def scaled(coefficients, factor):
    return {key: value * factor for key, value in coefficients.items()}


KNOWN = {
    "convention: symmetric": (pns.Qubo([[-4, 2, 0], [2, -3, -1], [0, -1, 3]]), -4, [1, 0, 0]),
    "convention: upper": (pns.Qubo(UPPER), -4, [1, 0, 0]),
    "convention: lower": (pns.Qubo(np.transpose(UPPER)), -4, [1, 0, 0]),
    "offset": (pns.Qubo(A, offset=12.5), 1.5, [0, 1, 1, 0]),
    "one spin": (pns.Ising({0: 2.5}, {}), -2.5, [-1]),
    "one bit": (pns.Qubo([[-3]]), -3, [1]),
    "truncation": (pns.Qubo({(0, 0): -0.3, (1, 1): -0.45, (0, 1): 0.6}), -0.45, [0, 1]),
    "cold end too warm": (pns.Ising(np.ones(2000), None), -2000, [-1] * 2000),
    "higher order": (pns.Polynomial({(0, 1, 2): -50, (0,): 20, (1,): 20, (2,): 5}), -5, [1, 1, 1]),
    "knapsack: slack": (pns.Knapsack([30, 12, 13], [9, 14, 20], 20), 30, [1, 0, 0]),
    "knapsack: no room": (pns.Knapsack([30, 12, 13], [9, 14, 20], 0), 0, [0, 0, 0]),
    "knapsack: decimals": (pns.Knapsack([4, 6, 3], [1.5, 2.5, 1.25], 3.75), 9, [0, 1, 1]),
    "knapsack: one unit over": (pns.Knapsack([5, 5, 1], [BIG, 2, 1], BIG + 1), 6, None),
    "maximised QUBO": (pns.Qubo(scaled(A, -1), offset=-20, sense="max"), -9, [0, 1, 1, 0]),
    "maximised Ising": (pns.Ising(scaled(R_FIELDS, -1), scaled(R_COUPLINGS, -1), sense="max"), 15, R_GROUND),
    "self-coupled spin": (pns.Ising({0: 1}, {(0, 0): 3, (0, 1): 1}), 1, [-1, 1]),
    "self-loop": (pns.MaxCut([(0, 0, 9), (0, 1, 2)]), 2, None),
    "terms that cancel": (pns.Qubo({(0, 1): 1e18, (1, 0): -1e18, (0, 0): -0.25, (1, 1): 1}), -0.25, [1, 0]),
    "very different sizes": (pns.Qubo({(0, 0): -1e-6, (1, 1): -2e-6, (0, 1): 1e6}), -2e-6, [0, 1]),
    "sums beyond int8": (pns.Qubo(np.full((3, 3), -128, np.int8)), -1152, [1, 1, 1]),
    "sums beyond int64": (pns.Qubo(np.full((2, 2), -(2**62))), -(2**64), [1, 1]),
    "alike in float32": (
        pns.Qubo({(0, 0): -(2**34), (1, 1): -(2**34) - 1, (0, 1): 2**36}),
        -(2**34) - 1,
        [0, 1],
    ),
    "alike in float64": (pns.Qubo({(0, 0): -BIG, (1, 1): -BIG - 1, (0, 1): 2 * BIG}), -BIG - 1, [0, 1]),
    "repeated bit": (pns.Polynomial({(0, 0, 1): -3, (1, 1): 1}), -2, [1, 1]),
    "repeated spin": (pns.Polynomial({(0, 0, 1): 2, (0, 0, 0): -1, (1, 1): 5}, "spin"), 2, [1, -1]),
    "repeated in an equation": (pns.XorSat([[0, 0, 1], [0, 1], [1, 1]], [1, 0, 1]), 1, [1, 1]),
}


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("name", KNOWN)
def test_known_answer(name, presolve):
    problem, objective, state = KNOWN[name]
    result = solve(problem, presolve=presolve)
    assert result.feasible and result.objective == objective == problem.objective(result.state)
    assert state in (None, result.state.tolist())
    assert result.improvements["objective"][-1].as_py() == objective


def test_a_target_includes_the_offset_and_follows_the_sense():
    for problem, target in [(pns.Qubo(A, offset=12.5), 1.5), (pns.Qubo(scaled(A, -1), -20, "max"), -9)]:
        result = solve(problem, target=target, rounds=50)
        assert (result.objective, result.stop_reason) == (target, "target")
    assert solve(pns.Qubo(A, offset=12.5), target=-11, rounds=5).stop_reason == "rounds"


def test_a_qubo_and_its_ising_form_list_the_same_states():
    qubo, ising = pns.Qubo({(0, 0): -6, (1, 1): 2, (0, 1): -4}), pns.Ising([-4, 0], {(0, 1): -1}, offset=-3)
    for problem in (qubo, ising):
        listed = [(one.objective, (one.state > 0).tolist()) for one in solve(problem, keep=4).solutions]
        assert listed == [(-8, [1, 1]), (-6, [1, 0]), (0, [0, 0]), (2, [0, 1])]


def test_the_arguments_are_left_unchanged():
    matrix, offset, start = np.zeros((4, 4)), np.array(2.0), np.ones(4, np.int8)
    matrix[tuple(zip(*A, strict=True))] = list(A.values())
    before = matrix.copy()
    assert [solve(pns.Qubo(matrix, offset), initial=start).objective for _ in range(2)] == [-9, -9]
    assert (matrix == before).all() and offset == 2 and start.all()
    assert matrix.flags.writeable and start.flags.writeable


@pytest.mark.parametrize(("matrix", "offset"), [({}, 0), ({}, 4), (np.zeros((0, 0)), 0)])
def test_a_problem_with_no_variables(tmp_path, matrix, offset):
    result = solve(pns.Qubo(matrix, offset), keep=3, out=tmp_path)
    assert [answer(one) for one in result.solutions] == [(offset, [])]
    saved = table(tmp_path, "improvements")
    assert saved.schema == result.improvements.schema == solve(A).improvements.schema
    assert saved["state"].to_pylist() == [[]]


def test_zero_or_no_couplings_end_at_once():
    zeros, diagonal = (solve(matrix, time_limit=60) for matrix in (np.zeros((3, 3)), np.diag([2, -1, 0])))
    assert (zeros.objective, zeros.stop_reason) == (0, "optimal")
    assert (diagonal.objective, diagonal.state[:2].tolist(), diagonal.stop_reason) == (-1, [0, 1], "optimal")


def test_tiny_coefficients():
    fields = np.array([(-1) ** i * (i + 1) * 1e-9 for i in range(20)])
    result = solve(pns.Ising(fields, None))
    assert math.isclose(result.objective, -2.1e-7) and (result.state == -np.sign(fields)).all()


def with_rungs(problem, **options):
    """The result, and each round's figures by rung."""
    seen = []
    result = solve(problem, callback=lambda progress: seen.append(progress.rungs), **options)
    return result, [rungs for rungs in seen if rungs]


def test_temperatures_follow_the_scale_of_the_problem():
    def temperatures(problem, objective):
        result, rounds = with_rungs(problem, presolve=False, rounds=12)
        assert (result.objective, np.where(result.state > 0, 1, -1).tolist()) == (objective, R_GROUND)
        return np.concatenate([rungs.temperature for rungs in rounds])

    plain = temperatures(pns.Ising(R_FIELDS, R_COUPLINGS), -15)
    for factor in (2.0**-40, 2**40):
        problem = pns.Ising(scaled(R_FIELDS, factor), scaled(R_COUPLINGS, factor))
        np.testing.assert_allclose(temperatures(problem, -15 * factor), plain * factor)
    np.testing.assert_allclose(
        temperatures(pns.Qubo(*dimod.ising_to_qubo(R_FIELDS, R_COUPLINGS)), -15), plain
    )


def test_huge_energies_leave_the_ladder_finite():
    problem = pns.Qubo(scaled(A, 1e6), offset=-1e9)
    result, rounds = with_rungs(problem, temperatures=(0.01, 100), replicas=3, rounds=4, presolve=False)
    assert answer(result) == (-1_011_000_000, [0, 1, 1, 0])
    np.testing.assert_allclose(rounds[0].temperature, [0.01, 1, 100])
    for rungs in rounds:
        assert np.isfinite(rungs.mean_energy).all()
        assert ((rungs.swap_rate[:-1] >= 0) & (rungs.swap_rate[:-1] <= 1)).all()


def test_the_best_states_in_order():
    assert [one.objective for one in solve(A, keep=6).solutions] == [-11, -10, -9, -9, -7, -7]
    assert [one.objective for one in solve(pns.Ising(R_FIELDS, R_COUPLINGS), keep=2).solutions] == [-15, -13]


def test_ties_are_distinct_states():
    best = {tuple(state) for state in all_states(ring(5)).tolist() if ring_cut(state) == 4}
    assert {tuple(one.state) for one in solve(ring(5), keep=len(best)).solutions} == best
    flat = solve(np.zeros((3, 3)), keep=20).solutions
    assert sorted(tuple(one.state) for one in flat) == list(itertools.product((0, 1), repeat=3))


@pytest.mark.parametrize(
    ("problem", "options", "cause"),
    [
        ({(0, 1): np.nan}, {}, r"\(0, 1\).* nan"),
        ({(0, 0): np.inf}, {}, r"\(0, 0\).* inf"),
        (np.ones((2, 3)), {}, "square.*2.*3"),
        (sparse.csr_array([[0, np.nan], [0, 0]]), {}, "0, 1.* nan"),
        (A, {"time_limit": -1}, "time_limit"),
        (A, {"subset": 0}, "subset"),
    ],
)
def test_bad_numbers_are_refused_by_name(problem, options, cause):
    with pytest.raises(ValueError, match=cause):
        pns.solve(problem, **options)
