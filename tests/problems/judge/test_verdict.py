"""`optimal` is true of the user's own coefficients, taken as exact fractions, or is not said."""

import math
import os
import warnings
from fractions import Fraction

import numpy as np
import pytest

import pns_dist as pns
from pns_dist.cli import main
from pns_dist.dimod import PNSSampler
from tests.problems.brute import MODELS, Toy, all_bits, all_states
from tests.solving import solve

EXAMPLES = int(os.environ.get("PNS_DIST_EXAMPLES", 100))
"""For each model."""
KERNELS = ["metropolis", "rf", "pns", "tabu"]


@pytest.fixture(autouse=True)
def one_width(monkeypatch):
    """Each mix of integer widths compiles kernels of its own, which takes minutes and bears on no proof."""
    monkeypatch.setattr("pns_dist.kernels.landscapes.landscape.narrowest", lambda *_: np.int64)
    monkeypatch.setattr("pns_dist.problems.presolve.quadratic.pairs.narrowest", lambda *_: np.dtype(np.int64))


@pytest.mark.filterwarnings("ignore:the (coefficients|weights) span")
@pytest.mark.parametrize("model", MODELS)
def test_every_claim_of_an_optimum_is_true(model):
    claims = 0
    for seed in range(EXAMPLES):
        random = np.random.default_rng([seed, MODELS.index(model)])
        toy = Toy(model, random)
        options = {
            "keep": int(random.choice([1, 1, 3])),
            "presolve": bool(random.random() < 0.75),
            "kernel": "auto" if random.random() < 0.7 else str(random.choice(KERNELS)),
        }
        enumerated = options["presolve"] and options["kernel"] == "auto" and not toy.padded
        result = solve(toy.problem, seed=seed, rounds=None if enumerated else 1, **options)
        ranking, costs = toy.ranking(), [toy.cost(solution.state) for solution in result.solutions]
        assert math.inf not in costs, seed
        if result.stop_reason == "optimal":
            claims += 1
            assert toy.cost(result.state) == ranking[0], seed
        if enumerated:
            assert result.stop_reason == "optimal", seed
            assert sorted(costs) == ranking[: options["keep"]], seed
    assert claims > EXAMPLES / 2


@pytest.mark.parametrize("keep", [1, 2])
def test_one_huge_entry_does_not_hide_the_optimum(keep):
    matrix = np.triu(np.random.default_rng(0).normal(size=(12, 12)))
    matrix[0, 1] = 1e20
    with warnings.catch_warnings(action="error"):
        result = solve(pns.Qubo(matrix), keep=keep)
    assert (round(result.objective, 5), result.stop_reason) == (-8.50195, "optimal")


def test_a_huge_penalty_is_lowered_when_runners_up_are_wanted_too():
    matrix = np.triu(np.random.default_rng(0).normal(size=(24, 24)))
    matrix[0, 1] = 1e3
    mild = solve(pns.Qubo(matrix), rounds=3)
    matrix[0, 1] = 1e20
    assert solve(pns.Qubo(matrix), keep=2, rounds=3).objective == mild.objective


@pytest.mark.parametrize("seed", range(3))
def test_numbers_are_partitioned_exactly(seed):
    numbers = np.random.default_rng(seed).random(16)
    couplings = np.triu(np.outer(numbers, numbers), 1)
    spins = 2.0 * all_bits(16) - 1
    closest = spins[np.argsort(abs(spins @ numbers))[:20]]
    problem = pns.Ising(None, couplings)
    result = solve(problem)
    assert (result.objective, result.stop_reason) == (min(map(problem.objective, closest)), "optimal")


def chain(size):
    """Fields and couplings, one of them huge, and the exact cost of a state and of the best."""
    fields, couplings = np.random.default_rng(0).normal(size=(2, size)).tolist()
    couplings[size // 2] = 1e18
    best = {spin: Fraction(fields[0]) * spin for spin in (-1, 1)}
    for field, coupling in zip(fields[1:], couplings, strict=False):
        best = {
            spin: spin * Fraction(field) + min(best[last] + spin * last * Fraction(coupling) for last in best)
            for spin in best
        }

    def cost(state):
        spins = state.tolist()
        linear = sum(Fraction(field) * spin for field, spin in zip(fields, spins, strict=True))
        return linear + sum(Fraction(couplings[u]) * spins[u] * spins[u + 1] for u in range(size - 1))

    return pns.Ising(fields, {(u, u + 1): couplings[u] for u in range(size - 1)}), cost, min(best.values())


def test_a_chain_with_one_huge_coupling_is_solved_exactly():
    problem, cost, best = chain(300)
    result = solve(problem)
    assert (cost(result.state), result.stop_reason) == (best, "optimal")


def test_a_chain_too_long_to_solve_exactly_gets_a_warning_and_no_claim(monkeypatch):
    monkeypatch.setattr("pns_dist.problems.presolve.quadratic.MOST_COEFFICIENTS", 100)
    with pytest.warns(RuntimeWarning, match="too wide a range"):
        assert solve(chain(300)[0]).stop_reason == "stall"


def test_a_tie_in_decimals_is_settled_by_the_floats_themselves():
    problem = pns.Qubo({(0, 0): -0.1, (1, 1): -0.2, (2, 2): -0.3, (0, 2): 1, (1, 2): 1}, offset=1000)
    result = solve(problem, initial=[0, 0, 1])
    assert (result.state.tolist(), result.stop_reason) == ([1, 1, 0], "optimal")


def test_a_resumed_run_reports_the_state_that_was_proved(tmp_path):
    problem = pns.Qubo(np.diag([-1e20, *[-1.5] * 20]))
    with pytest.warns(RuntimeWarning):
        first = solve(problem, presolve=False, initial=[1] + [0] * 20, out=tmp_path / "run")
        again = pns.resume(tmp_path / "run", workers=1)
    for result in first, again:
        assert (result.state.all(), result.stop_reason) == (True, "optimal")


def test_a_large_graph_of_floats_is_still_proved_when_every_edge_is_cut():
    weights = np.random.default_rng(0).random((12, 12))
    result = solve(pns.MaxCut([(u, 12 + v, weights[u, v]) for u in range(12) for v in range(12)]))
    assert (result.objective, result.stop_reason) == (math.fsum(weights.ravel()), "optimal")


@pytest.mark.parametrize("options", [{}, {"presolve": False}, {"keep": 2}, {"kernel": "tabu"}], ids=str)
@pytest.mark.parametrize(
    ("values", "weights", "capacity", "best"),
    [
        ([100, 100, 1, 1, 1, 1], [30, 70] + [1 / 7] * 4, 100, 200),
        ([100, 100] + [1] * 30, [30, 70] + [math.sqrt(item + 2) / 9 for item in range(30)], 100, 200),
        ([100, 100] + [1] * 30, [150, 150] + [1] * 30, 300, 200),
        ([7000] * 3 + [9000] + [1] * 5000, [10_000] * 3 + [25_001] + [1] * 5000, 30_000, 21_000),
        ([99.5, 99.5] + [1.1] * 30, [150.5, 149.5] + [1 / 3] * 30, 300, 199),
    ],
    ids=["sevenths", "roots", "displaced", "thousands displaced", "decimals displaced"],
)
def test_heavy_items_that_just_fill_a_sack_are_found(values, weights, capacity, best, options):
    result = solve(pns.Knapsack(values, weights, capacity), rounds=1, **options)
    assert (result.objective, result.feasible) == (best, True)


def test_a_knapsack_of_floats_is_proved_by_dynamic_programming():
    values, weights = np.random.default_rng(0).random((2, 200))
    problem = pns.Knapsack(values, weights, 30)
    result = solve(problem)
    assert (result.stop_reason, result.rounds, result.feasible) == ("optimal", 0, True)


def test_weights_that_round_to_nothing_never_overfill_the_sack():
    problem = pns.Knapsack([100, 100, 1, 2], [30, 70, 1e-20, 3e-25], 100)
    with pytest.warns(RuntimeWarning, match="the weights span"):
        result = solve(problem, presolve=False, keep=3, rounds=2)
        runs = pns.anneal(problem, runs=20, seed=1)
        draws = pns.sample(problem, temperature=50, samples=200, seed=1)
    states = [*(one.state for one in result.solutions), *runs.best_states, *runs.final_states, *draws.states]
    assert result.objective == 200 and all(map(problem.feasible, states))


def test_every_entry_point_warns_of_rounding(tmp_path, capsys):
    matrix = np.triu(np.random.default_rng(0).normal(size=(20, 20)))
    matrix[0, 1] = -1e20
    problem, entries = pns.Qubo(matrix), {pair: matrix[pair] for pair in np.ndindex(20, 20)}
    for call in (
        lambda: solve(problem, rounds=1, out=tmp_path / "run"),
        lambda: pns.resume(tmp_path / "run", rounds=2, workers=1),
        lambda: pns.anneal(problem, runs=1, steps=1),
        lambda: pns.sample(problem, samples=1),
        lambda: PNSSampler().sample_qubo(entries, num_sweeps=1, workers=1),
        lambda: PNSSampler().sample_qubo(entries, time_limit=0.01, workers=1),
    ):
        with pytest.warns(RuntimeWarning, match="too wide a range.*Lower the largest"):
            call()
    np.save(tmp_path / "matrix.npy", matrix)
    main(["solve", str(tmp_path / "matrix.npy"), "--rounds=1", "--workers=1", f"--out={tmp_path / 'cli'}"])
    assert "Warning: the coefficients span" in capsys.readouterr().err


@pytest.mark.parametrize("keep", [1, 3])
@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("vartype", ["binary", "spin"])
def test_a_form_of_few_bits_is_enumerated_if_its_problem_cannot_be(vartype, order, keep, monkeypatch):
    random = np.random.default_rng(order)
    terms = [(tuple(random.integers(8, size=order)), int(random.integers(-9, 10))) for _ in range(30)]
    problem = pns.Polynomial(terms, vartype, "max")
    best = sorted(map(problem.objective, all_states(problem)), reverse=True)[:keep]
    monkeypatch.setattr(problem, "_exact_terms", lambda: None)
    result = solve(problem, keep=keep)
    assert (result.stop_reason, result.rounds) == ("optimal", 0)
    assert [solution.objective for solution in result.solutions] == best
