"""Sampling one or two spins, whose law can be worked out by hand."""

import numpy as np
import pytest

import pns_dist as pns

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("tempering", [False, True])
def test_two_spins_have_their_boltzmann_shares(tempering):
    """The spread of many short runs gives the standard error."""
    problem, figures = pns.Ising({0: 0.5}, {(0, 1): -1}), []
    for seed in range(30):
        draws = pns.sample(problem, samples=5000, kernel="metropolis", tempering=tempering, seed=seed)
        shares = np.bincount((draws.states > 0) @ [2, 1], draws.weights, 4) / draws.weights.sum()
        figures.append([*shares, shares @ [-1.5, 0.5, 1.5, -0.5]])
    errors = np.std(figures, axis=0, ddof=1) / np.sqrt(len(figures))
    assert (abs(np.mean(figures, axis=0) - [0.6439, 0.0871, 0.0321, 0.2369, -0.9927]) < 4 * errors).all()


def test_a_free_spin_does_not_simply_alternate():
    problem = pns.Ising([0], None)
    options = {"samples": 100, "kernel": "metropolis", "initial_state": [1], "burn_in": 0}
    ups = sum(pns.sample(problem, seed=seed, **options).states[99, 0] == 1 for seed in range(1000))
    assert abs(ups - 500) <= 63
