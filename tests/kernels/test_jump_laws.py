"""The move that a jump chooses, against the paper's law, worked out by listing every subset."""

import itertools

import numpy as np
import pytest

from pns_dist.kernels.rejection_free.move_sampler import WARM, begin, moved, new_move_sampler
from pns_dist.kernels.rejection_free.neighbourhoods import choose, new_flip_tabu, new_state_tabu, new_subset
from pns_dist.kernels.toolkit.arrays import aligned, padded
from pns_dist.kernels.toolkit.compiling import kernel
from pns_dist.kernels.toolkit.randomness import new_stream
from tests.kernels.rig import follows

DRAWS = 200_000
LOPSIDED = np.array([-9, 0, 1, 2, 2, 3, 5, 8, 13, 21, 34, 4, -1, 7])
CASES = {
    "warm": (LOPSIDED, 6.0),
    "cool": (LOPSIDED, 0.8),
    "crowded": (np.array([2] * 10 + [0, 1, 3, 6]), 1.5),
    "wide classes": (LOPSIDED * 97, 400.0),
    "every exponential underflows": (LOPSIDED + 9000, 1.3),
    "only the cheapest in play counts": (abs(LOPSIDED) * 300, 0.1),
}
PICKERS = {"scan": (np.int16, False), "wide scan": (np.int64, False), "classes": (np.int16, True)}


@kernel
def _count_choices(neighbourhood, sampler, costs, temperature, history, stream, counts, warm):
    """Plays the steps of `history` without changing the costs, and counts the choices that follow."""
    beta = begin(sampler, costs, temperature)
    for _ in range(DRAWS):
        if history.size:
            begin(sampler, costs, temperature)
        for step in range(history.size + 1):
            if warm:
                sampler.status[WARM] = 1
            variable = choose(neighbourhood, sampler, costs, beta, history, step, stream)
            moved(sampler)
        counts[variable] += 1


def choices(neighbourhood, costs, temperature, sampler="scan", history=(), warm=False):
    dtype, filed = PICKERS[sampler]
    row = aligned(padded(costs.size), dtype)
    row[:] = np.iinfo(dtype).max
    row[: costs.size] = costs
    counts, history = np.zeros(row.size, np.int64), np.array(history, np.uint32)
    sampler = new_move_sampler(costs.size, dtype, filed)
    _count_choices(neighbourhood, sampler, row, temperature, history, new_stream(2**63 + 1), counts, warm)
    assert counts[: costs.size].sum() == DRAWS
    return counts[: costs.size]


def law(costs, temperature, subsets):
    chances = np.zeros(costs.size)
    for subset in map(list, subsets):
        paid = np.maximum(costs[subset], 0)
        weights = np.exp((paid.min() - paid) / temperature)
        chances[subset] += weights / weights.sum()
    return chances / chances.sum()


def subset_law(costs, temperature, members):
    return law(costs, temperature, itertools.combinations(range(costs.size), members))


@pytest.mark.parametrize("sampler", PICKERS)
@pytest.mark.parametrize("members", [14, 8, 3], ids=["rf", "pns by ruling out", "pns by listing"])
@pytest.mark.parametrize("case", CASES)
def test_a_step_follows_the_papers_law(case, members, sampler):
    costs, temperature = CASES[case]
    counts = choices(new_subset(costs.size, members / costs.size), costs, temperature, sampler)
    assert follows(counts, subset_law(costs, temperature, members))


@pytest.mark.parametrize("sampler", ["scan", "classes"])
@pytest.mark.parametrize("temperature", [3.0, 30.0])
def test_a_step_follows_the_law_over_several_vectors(sampler, temperature):
    costs = np.random.default_rng(0).integers(-3, 60, 150)
    counts = choices(new_subset(150, 1), costs, temperature, sampler)
    assert follows(counts, law(costs, temperature, [range(150)]))


@pytest.mark.parametrize("members", [8, 12])
def test_a_step_keeps_its_law_when_proposals_give_up_with_some_members_known(members):
    costs = np.array([1, 2, 3, 4] + [6] * 10)
    counts = choices(new_subset(14, members / 14), costs, 1.2, warm=True)
    assert follows(counts, subset_law(costs, 1.2, members))


@pytest.mark.parametrize(("members", "temperature"), [(9, 0.8), (8, 0.84)], ids=["subset", "temperature"])
def test_a_slightly_wrong_kernel_fails_that_test(members, temperature):
    counts = choices(new_subset(14, members / 14), LOPSIDED, temperature)
    assert not follows(counts, subset_law(LOPSIDED, 0.8, 8))


def test_a_kernel_that_favours_steep_descents_fails_that_test():
    counts = choices(new_subset(14, 1), LOPSIDED - LOPSIDED.min(), 6.0)  # exp(-cost / T) with no cap at 1
    assert not follows(counts, subset_law(LOPSIDED, 6.0, 14))


@pytest.mark.parametrize(
    ("neighbourhood", "history", "barred"),
    [
        (new_flip_tabu(14, 2), [0, 1, 12], {1, 12}),
        (new_state_tabu(14, 1), [0, 1, 0], {0}),
        (new_state_tabu(14, 3), [0, 1, 0], {0, 1}),
        (new_state_tabu(14, 3), [2, 1, 0], {0}),
    ],
)
def test_tabu_bars_just_the_moves_that_it_should(neighbourhood, history, barred):
    counts = choices(neighbourhood, LOPSIDED, 6.0, history=history)
    assert follows(counts, law(LOPSIDED, 6.0, [set(range(14)) - barred]))
