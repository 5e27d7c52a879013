import math

import numpy as np
import pytest

import pns_dist as pns
from tests.chains.exact import ISING, QUBO, SACK, boltzmann, energy, flipped, frequencies

KERNELS = ("metropolis", "rf", "pns")
CHAINS = 40


def flat(size):
    return pns.Knapsack([0] * size, [1] * size, size)


def misses(draws, law):
    """The total variation from a law, and the largest miss in standard errors, judged from the chains."""
    law = np.array(list(law.values()))
    pieces = zip(
        *(np.split(rows, draws.chain_starts[1:]) for rows in (draws.states, draws.weights)), strict=True
    )
    error = np.std([frequencies(*piece) for piece in pieces], axis=0, ddof=1) / math.sqrt(CHAINS)
    miss = abs(frequencies(draws.states, draws.weights) - law)
    return miss.sum() / 2, (miss / (error + 1e-6)).max()


@pytest.mark.parametrize("tempering", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("problem", "temperature"), [(QUBO, 1.0), (SACK, 1.5), (ISING, 2.0), (flat(2), 1.0)], ids=str
)
def test_samples_follow_the_boltzmann_law(problem, temperature, kernel, tempering):
    draws = pns.sample(
        problem,
        temperature=temperature,
        samples=200_000,
        kernel=kernel,
        tempering=tempering,
        chains=CHAINS,
        seed=1,
    )
    distance, errors = misses(draws, boltzmann(problem, temperature))
    assert distance < 0.015
    assert errors < 5
    assert all(map(problem.feasible, np.unique(draws.states[:5000], axis=0)))


def test_the_check_can_tell_a_slightly_wrong_law():
    draws = pns.sample(QUBO, temperature=1.05, samples=200_000, chains=CHAINS, seed=1)
    assert misses(draws, boltzmann(QUBO, 1.0))[1] > 5


def test_rf_gives_a_jump_chain_with_geometric_multiplicities():
    draws = pns.sample(QUBO, temperature=1.0, samples=50_000, seed=1)
    assert (np.abs(np.diff(draws.states, axis=0)).sum(axis=1) == 1).all()
    peak = tuple(draws.states[draws.objectives.argmax()].tolist())
    costs = [energy(QUBO, flipped(QUBO, peak, variable)) - energy(QUBO, peak) for variable in range(4)]
    escape = np.exp(-np.array(costs)).mean()
    waits = draws.weights[(draws.states == peak).all(axis=1)]
    assert draws.objectives.max() == QUBO.objective(peak)
    assert (waits == waits.round()).all()
    assert abs(waits.mean() - 1 / escape) < 4 * waits.std() / math.sqrt(waits.size)
    assert abs((waits == 1).mean() - escape) < 4 * math.sqrt(escape / waits.size)


@pytest.mark.parametrize("kernel", KERNELS)
def test_tempering_crosses_a_barrier_that_one_chain_cannot(kernel):
    either = pns.Knapsack([40, 41], [1, 1], 1)
    settings = {"kernel": kernel, "initial_state": [1, 0], "samples": 200_000, "chains": CHAINS, "seed": 1}
    if kernel != "rf":  # which has to jump, however long the wait
        assert (pns.sample(either, **settings).states == [1, 0]).all()
    draws = pns.sample(either, tempering=True, **settings)
    assert misses(draws, boltzmann(either, 1.0))[1] < 5
    assert draws.temperatures[0] == 1.0
    assert (np.diff(draws.temperatures) > 0).all()


def test_free_flips_do_not_just_alternate():
    ends = [
        pns.sample(flat(1), kernel="metropolis", samples=100, initial_state=[1], seed=seed).states[-1, 0]
        for seed in range(400)
    ]
    assert abs(sum(map(int, ends)) - 200) < 40


@pytest.mark.parametrize("tempering", [False, True])
@pytest.mark.parametrize("temperature", [1e-3, 5e-324])
def test_waits_too_long_for_a_float_keep_their_proportions(temperature, tempering):
    tied = pns.Knapsack([7, 7, 3], [1, 1, 1], 1)
    draws = pns.sample(tied, temperature=temperature, tempering=tempering, seed=1)
    assert np.isfinite(draws.weights).all() and (draws.weights > 0).all()
    assert np.average(draws.states, axis=0, weights=draws.weights) == pytest.approx([0.5, 0.5, 0], abs=0.03)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_seed_fixes_the_result_on_any_number_of_workers(kernel):
    settings = {"kernel": kernel, "tempering": True, "samples": 1003, "chains": 5}
    first = pns.sample(QUBO, workers=1, **settings)
    again = pns.sample(QUBO, workers=3, seed=first.seed, **settings)
    assert first.states.shape == (1003, 4)
    assert np.array_equal(first.states, again.states) and np.array_equal(first.weights, again.weights)
    assert not np.array_equal(first.states, pns.sample(QUBO, seed=first.seed + 1, **settings).states)


def test_burn_in_drops_the_start_of_the_chain():
    whole, rest = (
        pns.sample(
            ISING, temperature=9, samples=50 - dropped, burn_in=dropped, initial_state=[1, -1, 1, 1], seed=1
        )
        for dropped in (0, 20)
    )
    assert whole.states[0].tolist() == [1, -1, 1, 1]
    assert np.array_equal(whole.states[20:], rest.states)


@pytest.mark.parametrize("tempering", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("problem", [pns.Qubo({}), pns.Knapsack([4, 5], [2, 3], 1)], ids=str)
def test_a_problem_with_one_feasible_state(problem, kernel, tempering):
    draws = pns.sample(problem, samples=5, kernel=kernel, tempering=tempering)
    assert draws.objectives.tolist() == [0] * 5
    assert np.isfinite(draws.weights).all() and (draws.weights > 0).all()


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("temperature", bad) for bad in (0, -1, np.inf, np.nan, "1", (1, 2))),
        ("samples", 0),
        ("kernel", "tabu"),
        ("tempering", "yes"),
        ("subset", 1.5),
        ("initial_state", [1] * 6),
        ("burn_in", -1),
        ("chains", 11),
    ],
)
def test_bad_options_are_refused_by_name(option, value):
    with pytest.raises(ValueError, match=f"^{option} "):
        pns.sample(SACK, **{"samples": 10, option: value})


def test_too_many_samples_are_refused():
    with pytest.raises(ValueError, match=r"samples needs about .* of memory"):
        pns.sample(SACK, samples=10**15)
