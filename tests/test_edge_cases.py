"""Small inputs of the kinds that break solvers, each with its right answer."""

import itertools
import math

import dimod
import numpy as np
import pytest
from scipy import sparse

import pns_dist as pns
from pns_dist.dimod import PNSSampler
from tests.cli.harness import table
from tests.problems.brute import R_COUPLINGS, R_FIELDS, A, all_states, optimum
from tests.solving import answer, ring, ring_cut, solve

pytestmark = pytest.mark.filterwarnings("error")

UPPER = [[-4, 4, 0], [0, -3, -2], [0, 0, 3]]
R_GROUND = [1, -1, -1, 1, -1]
BIG = 2**53


def scaled(coefficients, factor):
    return {key: value * factor for key, value in coefficients.items()}


def with_rungs(problem, **options):
    """The result, and each round's figures by rung."""
    seen = []
    result = solve(problem, callback=lambda progress: seen.append(progress.rungs), **options)
    return result, [rungs for rungs in seen if rungs]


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


def test_wrong_energy():
    merged = PNSSampler().sample_qubo(A, num_reads=200, num_sweeps=1, seed=1).aggregate()
    assert len(merged) > 1 and merged.record.num_occurrences.sum() == 200
    for sample, energy in merged.data(["sample", "energy"]):
        assert energy == sum(weight * sample[u] * sample[v] for (u, v), weight in A.items())


def test_a_target_includes_the_offset_and_follows_the_sense():
    for problem, target in [(pns.Qubo(A, offset=12.5), 1.5), (pns.Qubo(scaled(A, -1), -20, "max"), -9)]:
        result = solve(problem, target=target, rounds=50)
        assert (result.objective, result.stop_reason) == (target, "target")
    assert solve(pns.Qubo(A, offset=12.5), target=-11, rounds=5).stop_reason == "rounds"


def test_conversion():
    qubo, ising = pns.Qubo({(0, 0): -6, (1, 1): 2, (0, 1): -4}), pns.Ising([-4, 0], {(0, 1): -1}, offset=-3)
    for problem in (qubo, ising):
        listed = [(one.objective, (one.state > 0).tolist()) for one in solve(problem, keep=4).solutions]
        assert listed == [(-8, [1, 1]), (-6, [1, 0]), (0, [0, 0]), (2, [0, 1])]


def test_input_unchanged():
    matrix, offset, start = np.zeros((4, 4)), np.array(2.0), np.ones(4, np.int8)
    matrix[tuple(zip(*A, strict=True))] = list(A.values())
    before = matrix.copy()
    assert [solve(pns.Qubo(matrix, offset), initial=start).objective for _ in range(2)] == [-9, -9]
    assert (matrix == before).all() and offset == 2 and start.all()
    assert matrix.flags.writeable and start.flags.writeable


@pytest.mark.parametrize(("matrix", "offset"), [({}, 0), ({}, 4), (np.zeros((0, 0)), 0)])
def test_empty(tmp_path, matrix, offset):
    result = solve(pns.Qubo(matrix, offset), keep=3, out=tmp_path)
    assert [answer(one) for one in result.solutions] == [(offset, [])]
    saved = table(tmp_path, "improvements")
    assert saved.schema == result.improvements.schema == solve(A).improvements.schema
    assert saved["state"].to_pylist() == [[]]


def test_one_variable_has_a_finite_ladder():
    """`solve` proves these optimal before it needs a ladder, so ask the sampler, which always has one."""
    for sampleset in (PNSSampler().sample_ising({0: 2.5}, {}), PNSSampler().sample_qubo({(0, 0): -3})):
        hot, cold = sampleset.info["beta_range"]
        assert 0 < hot < cold < math.inf


def test_zero_or_no_couplings_end_at_once():
    zeros, diagonal = (solve(matrix, time_limit=60) for matrix in (np.zeros((3, 3)), np.diag([2, -1, 0])))
    assert (zeros.objective, zeros.stop_reason) == (0, "optimal")
    assert (diagonal.objective, diagonal.state[:2].tolist(), diagonal.stop_reason) == (-1, [0, 1], "optimal")


def test_tiny_coefficients():
    fields = np.array([(-1) ** i * (i + 1) * 1e-9 for i in range(20)])
    result = solve(pns.Ising(fields, None))
    assert math.isclose(result.objective, -2.1e-7) and (result.state == -np.sign(fields)).all()


def test_scale():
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


def test_large_energies():
    problem = pns.Qubo(scaled(A, 1e6), offset=-1e9)
    result, rounds = with_rungs(problem, temperatures=(0.01, 100), replicas=3, rounds=4, presolve=False)
    assert answer(result) == (-1_011_000_000, [0, 1, 1, 0])
    np.testing.assert_allclose(rounds[0].temperature, [0.01, 1, 100])
    for rungs in rounds:
        assert np.isfinite(rungs.mean_energy).all()
        assert ((rungs.swap_rate[:-1] >= 0) & (rungs.swap_rate[:-1] <= 1)).all()


def test_labels_survive_a_run_directory(tmp_path):
    p, q, r, t = 1, "1", ("k", 2), np.int64(7)
    solve({(p, p): -1, (q, q): 2, (r, r): -3, (t, t): 1, (p, r): 2, (r, t): -2}, out=tmp_path)
    loaded = pns.resume(tmp_path, rounds=0)
    assert (loaded.objective, loaded.assignment) == (-4, {1: 0, "1": 0, ("k", 2): 1, 7: 1})


def test_file_header(tmp_path):
    path = tmp_path / "demo.qubo"
    content = "c demo\np qubo unconstrained 4 3 2\n0 0 -2\n1 1 1\n3 3 -1.5\n0 3 3\n1 3 -2\n"
    path.write_text(content)
    assert answer(solve(pns.read(path))) in [(-2.5, [0, 1, free, 1]) for free in (0, 1)]
    for damaged, cause in [
        (content.replace("0 3 3", "0 9 3"), "line 6: index 9"),
        (content.removesuffix("1 3 -2\n"), "line 2: promises"),
    ]:
        path.write_text(damaged)
        with pytest.raises(ValueError, match=cause):
            pns.read(path)


@pytest.mark.parametrize(
    "spelling", ["-25", "-25.", "-2.5e1", "-.25E+2", "-2.5D1", "-025", "\u221225", "-25,0"]
)
def test_spellings_of_numbers(tmp_path, spelling):
    path = tmp_path / "spelt.coo"
    path.write_text(f"0 0 {spelling}\n1 1 +3\n0 1 -0\n", encoding="utf-8")
    assert answer(solve(pns.read(path))) == (-25, [1, 0])


def test_settings_do_not_linger():
    def outcome(sampler, **keywords):
        sampleset = sampler.sample_qubo(A, num_reads=5, seed=1, **keywords)
        return sampleset.record.sample.tolist(), sampleset.info | {"timing": None}

    sampler = PNSSampler()
    assert outcome(sampler, num_sweeps=3) != outcome(sampler) == outcome(PNSSampler())
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="swepes"):
        assert outcome(sampler, swepes=3) == outcome(sampler)
    with pytest.raises(TypeError, match="swepes"):
        pns.solve(A, swepes=3)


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


def test_the_best_states_in_order():
    assert [one.objective for one in solve(A, keep=6).solutions] == [-11, -10, -9, -9, -7, -7]
    assert [one.objective for one in solve(pns.Ising(R_FIELDS, R_COUPLINGS), keep=2).solutions] == [-15, -13]


def test_ties_are_distinct_states():
    best = {tuple(state) for state in all_states(ring(5)).tolist() if ring_cut(state) == 4}
    assert {tuple(one.state) for one in solve(ring(5), keep=len(best)).solutions} == best
    flat = solve(np.zeros((3, 3)), keep=20).solutions
    assert sorted(tuple(one.state) for one in flat) == list(itertools.product((0, 1), repeat=3))


@pytest.mark.parametrize("tempering", [False, True])
def test_adaptive_ladder(tempering):
    """The spread of many short runs gives the standard error."""
    problem, figures = pns.Ising({0: 0.5}, {(0, 1): -1}), []
    for seed in range(30):
        draws = pns.sample(problem, samples=5000, kernel="metropolis", tempering=tempering, seed=seed)
        shares = np.bincount((draws.states > 0) @ [2, 1], draws.weights, 4) / draws.weights.sum()
        figures.append([*shares, shares @ [-1.5, 0.5, 1.5, -0.5]])
    errors = np.std(figures, axis=0, ddof=1) / np.sqrt(len(figures))
    assert (abs(np.mean(figures, axis=0) - [0.6439, 0.0871, 0.0321, 0.2369, -0.9927]) < 4 * errors).all()


def test_update_order():
    problem = pns.Ising([0], None)
    options = {"samples": 100, "kernel": "metropolis", "initial_state": [1], "burn_in": 0}
    ups = sum(pns.sample(problem, seed=seed, **options).states[99, 0] == 1 for seed in range(1000))
    assert abs(ups - 500) <= 63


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
def test_not_a_number(problem, options, cause):
    with pytest.raises(ValueError, match=cause):
        pns.solve(problem, **options)
