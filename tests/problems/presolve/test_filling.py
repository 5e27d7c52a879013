import numpy as np
import pytest

from pns_dist.problems.presolve.knapsack.filling import best_filling


def best_value(values, weights, capacity):
    """By the textbook table over capacities."""
    table = np.zeros(capacity + 1, np.int64)
    for value, weight in zip(values, weights, strict=True):
        if weight <= capacity:
            table[weight:] = np.maximum(table[weight:], table[: table.size - weight] + value)
    return table[-1]


@pytest.mark.parametrize("factor", [1, 3**50])
@pytest.mark.parametrize("work", [0, 2000, 30_000, 10**8])
def test_a_filling_fits_and_is_called_optimal_only_if_it_is(work, factor):
    proofs = 0
    for seed in range(100):
        random = np.random.default_rng(seed)
        weights = random.integers(0, random.choice([5, 50, 2000]), random.integers(0, 40))
        noise = random.integers(-3, random.choice([1, 10, 1000]), weights.size)
        values = [noise, weights + noise, weights + 20, weights][seed % 4]
        capacity = int(random.integers(weights.sum() + 2))
        scaled = (array.astype(object) * factor for array in (values, weights))
        bits, optimal = best_filling(*scaled, capacity * factor, work)
        best = best_value(values, weights, capacity)
        assert bits @ weights <= capacity and 2 * (bits @ values) >= best, seed
        assert bits @ values == best or not optimal, seed
        proofs += optimal
    assert proofs == 100 if work == 10**8 else 0 < proofs < 100


def test_densities_that_floats_cannot_tell_apart_are_ordered():
    big = 2**30
    values, weights = np.array([big, big + 1, big - 1]), np.array([big - 1, big, big - 2])
    bits, optimal = best_filling(values, weights, 2 * big - 2, 10**6)
    assert (bits.tolist(), optimal) == ([0, 1, 1], True)
