"""Whole searches against brute force. Presolving is off, or it would look at every state itself."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pns_dist as pns
from pns_dist.problems.generators import generate
from tests.problems.brute import optimum

kernels = st.sampled_from(["auto", "pns", "rf", "metropolis"])
small = st.integers(-9, 9)


def tables(keys):
    return st.dictionaries(keys, small, min_size=1, max_size=25)


indices = st.integers(0, 8)
pairs = st.tuples(indices, indices)
senses = st.sampled_from(["min", "max"])
products = st.frozensets(indices, min_size=3, max_size=4).map(tuple)
items = st.lists(st.tuples(st.integers(1, 60), st.integers(1, 40)), min_size=1, max_size=9)
PROBLEMS = {
    "qubo": st.builds(pns.Qubo, tables(pairs), small, senses),
    "ising": st.builds(pns.Ising, tables(indices), tables(pairs.filter(lambda pair: pair[0] != pair[1]))),
    "polynomial": st.builds(pns.Polynomial, tables(products), st.sampled_from(["binary", "spin"]), senses),
    "knapsack": st.builds(
        lambda rows, capacity: pns.Knapsack(*zip(*rows, strict=True), capacity), items, st.integers(0, 120)
    ),
}


@pytest.mark.parametrize("kind", PROBLEMS)
@settings(max_examples=30)
@given(data=st.data(), kernel=kernels)
def test_small_models_reach_their_optimum(kind, data, kernel):
    problem = data.draw(PROBLEMS[kind])
    best, _ = optimum(problem)
    result = pns.solve(problem, kernel=kernel, target=best, rounds=25, presolve=False, workers=1, seed=1)
    assert result.objective == best == problem.objective(result.state)


def test_a_tour_is_found_behind_its_penalties():
    cities = np.random.default_rng(0).permutation(14)  # on a ring, so the best tour has length 14
    apart = abs(cities[:, None] - cities)
    same, following = np.eye(14, dtype=int), np.roll(np.eye(14, dtype=int), 1, axis=1)
    once_each = (
        np.kron(same, np.ones_like(same)) + np.kron(np.ones_like(same), same) - 4 * np.kron(same, same)
    )
    tour = pns.Qubo(100 * once_each + np.kron(np.minimum(apart, 14 - apart), following), offset=100 * 28)
    assert pns.solve(tour, target=14, rounds=200, workers=1, seed=1).objective == 14


def test_a_solved_xor_system_ends_the_run():
    result = pns.solve(generate("3r3xor:n=80,seed=1"), rounds=200, blocks=2, seed=1)
    assert (result.objective, result.stop_reason) == (0, "optimal")


def test_an_inconsistent_xor_system_is_never_called_solved():
    chain = [[index, index + 1, index + 2] for index in range(30)]
    result = pns.solve(pns.XorSat([*chain, [0, 1, 2]], [0] * 30 + [1]), rounds=10, workers=1, seed=1)
    assert (result.objective, result.stop_reason) == (1, "rounds")
