"""Each mechanism of the searches, seen at work in whole runs."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import pns_dist as pns
from pns_dist.engine import schedulers
from pns_dist.engine.allocator import Allocator, SearchRecord
from pns_dist.kernels.replicas.resampling import MOST_VARIANCE
from pns_dist.kernels.toolkit.arrays import unpack
from pns_dist.problems.generators import generate
from pns_dist.searches import annealing
from pns_dist.searches import fixed_temperature as steady
from pns_dist.searches import xor_walk as walking
from pns_dist.searches.annealing import Annealing
from pns_dist.searches.common import ladders
from pns_dist.searches.common.episodes import Episode, luby
from pns_dist.searches.common.population_tasks import Ensemble
from pns_dist.searches.pilot import Pilot
from tests.engine.driving import advance, new, played
from tests.kernels import rig
from tests.problems.brute import all_bits, energies

SELECTION_SPREAD = MOST_VARIANCE**0.5
WEIGHTED = pns.Ising(
    {}, {(i, (i + step) % 600): 1 + (i * step * 7919) % 97 for i in range(600) for step in (1, 7, 100)}
)
"""Its weights are too large for multi-spin coding, which leaves no room for the steady chains."""


def only(monkeypatch, *searches):
    monkeypatch.setattr("pns_dist.searches.SEARCHES", [Pilot, *searches])


def overlaps(states, size):
    spins = 2.0 * unpack(states, size) - 1
    return abs(spins @ spins.T / size)[np.triu_indices(len(spins), 1)]


def test_a_long_episode_resamples_although_no_single_round_spreads_its_weights_enough(monkeypatch):
    only(monkeypatch, Annealing)
    monkeypatch.setattr(schedulers, "LONGEST_TASK", 50_000)
    monkeypatch.setattr(annealing, "SHORTEST_EPISODE", 20_000_000)
    rounds = played(advance(new(blocks=1), 300)[1:], "annealing/metropolis")
    assert not any(task.leg.after.has_ended for [(task, _)] in rounds)
    weights = [outcome.ensemble.log_weights for [(_, outcome)] in rounds]
    assert all(
        np.array_equal(task.ensemble.log_weights, last)
        for [(task, _)], last in zip(rounds[1:], weights[:-1], strict=True)
    )
    # A round spreads the weights by a small part of the threshold, and only resampling levels them.
    spreads = np.std(weights, axis=1)
    assert np.median(abs(np.diff(spreads))) < 0.1 * SELECTION_SPREAD
    resampled = np.flatnonzero(
        (spreads[:-1] > 0.8 * SELECTION_SPREAD) & (spreads[1:] < 0.2 * SELECTION_SPREAD)
    )
    assert resampled.size >= 2 and spreads.max() < 1.5 * SELECTION_SPREAD


def test_replicas_and_blocks_draw_their_own_random_numbers():
    """Replicas that shared them would soon agree, within a block or across two."""
    outcomes = advance(new(temperatures=(1.5, 2.0)), 3)[-1].outcomes
    assert len(outcomes) == 3
    assert overlaps(np.concatenate([each.ensemble.states for each in outcomes]), 600).max() < 0.5


def test_annealing_reheats_a_warm_start_until_it_can_match_it(monkeypatch):
    problem = generate("maxcut:n=1500,degree=5,seed=1")
    good = pns.solve(problem, seed=1, blocks=1, rounds=25).state.astype(np.int8)
    only(monkeypatch, Annealing)
    rounds = played(advance(new(problem, [good], blocks=1), 5)[1:], "annealing/metropolis")
    (first, _), (second, _) = (
        rounds[0][0],
        next(now[0] for last, now in pairwise(rounds) if last[0][0].leg.after.has_ended),
    )
    assert (
        unpack(first.ensemble.states, 1500) == good
    ).all() and first.leg.before.hot < 0.7 * second.leg.before.hot
    useless = new(problem, [np.zeros(1500, np.int8)], blocks=1)
    starts = [
        task.ensemble.states for [(task, _)] in played(advance(useless, 12)[1:], "annealing/metropolis")
    ]
    assert sum(not states.any(axis=1).all() for states in starts) == 1


def test_an_episode_is_fitted_to_its_horizon():
    def legs(episode, horizon):
        while not episode.has_ended:
            yield (leg := episode.leg(10, horizon))
            episode, horizon = leg.after, horizon - leg.work

    for episode, horizon, total in (
        (Episode(8, 1, 100), np.inf, 100),
        (Episode(8, 1, 100), 57, 57),
        (Episode(8, 1, 100, fitted=True), 233, 233),
    ):
        course = list(legs(episode, horizon))
        assert sum(leg.work for leg in course) == pytest.approx(total, abs=1)
        assert (course[0].before.temperature, course[-1].after.temperature) == (8, 1)
        assert course[1].before.temperature == pytest.approx(8 * 8 ** (-10 / total))


def test_the_luby_sequence():
    assert [luby(count) for count in range(1, 17)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8, 1]


def test_the_ladder_evens_out_its_swap_rates():
    seen, settings = [], {"blocks": 1, "kernel": "metropolis", "temperatures": (0.02, 0.9), "replicas": 24}
    advance(new(**settings), 16, observers=[seen.append])
    first, last = seen[1].rungs, seen[-1].rungs
    assert last.swap_rate[:-1].std() < first.swap_rate[:-1].std() / 2
    assert last.temperature[[0, -1]] == pytest.approx([0.02, 0.9]) and last.round_trips > 0


def test_one_ladder_is_spread_over_the_blocks_and_replicas_cross_its_seams(monkeypatch):
    monkeypatch.setattr(schedulers, "LONGEST_TASK", 50_000)
    seen, problem = [], generate("qubo:n=30,seed=1")
    coordinator = new(problem, kernel="pns", temperatures=(100, 400), replicas=4, blocks=5)
    rounds = advance(coordinator, 200, observers=[seen.append])
    assert [len(task.ensemble.states) for task in rounds[0].tasks] == [1, 1, 1, 1, 4]
    held = np.concatenate([task.temperatures for task in rounds[0].tasks[:4]])
    assert held * coordinator.portfolio.context.scale == pytest.approx(np.geomspace(100, 400, 4))
    alone = advance(
        new(problem, kernel="pns", temperatures=(100, 400), replicas=4, blocks=4),
        200,
        observers=[(seen := []).append],
    )
    assert sum(progress.rungs.round_trips for progress in seen[1:]) > 3
    for last, now in pairwise(alone):
        sent, received = (
            [each.ensemble.states.tobytes() for each in side] for side in (last.outcomes, now.tasks)
        )
        assert sorted(sent) == sorted(received)


def test_segments_exchange_replicas_by_the_metropolis_rule():
    ladder, trials = Ensemble.of(np.zeros((2, 1), np.uint8)), 2000
    seeds = np.random.default_rng(0).bit_generator.random_raw(trials).tolist()
    swaps = sum(
        ladders.exchanged(ladder, np.array([0, 4]), np.array([2.0, 4.0]), seed)[0].slots[0] for seed in seeds
    )
    chance = np.exp(-4 * (1 / 2 - 1 / 4))
    assert abs(swaps / trials - chance) < 4 * np.sqrt(chance * (1 - chance) / trials)


@pytest.mark.parametrize("kernel", ["pns", "rf"])
def test_a_ladder_grows_until_every_pair_swaps(kernel):
    seen, problem = [], generate("maxcut:n=1500,degree=5,seed=1")
    advance(new(problem, kernel=kernel, temperatures=(0.3, 2), blocks=2), 45, observers=[seen.append])
    first, last = seen[1].rungs, seen[-1].rungs
    same = [each.rungs for each in seen[1:] if np.array_equal(each.rungs.temperature, last.temperature)]
    rates = sum(rungs.swaps for rungs in same)[:-1] / sum(rungs.offers for rungs in same)[:-1]
    assert last.temperature.size > 2 * first.temperature.size and rates.min() > 0.1


def test_a_steady_chain_that_is_stuck_starts_afresh(monkeypatch):
    only(monkeypatch, steady.FixedTemperature)
    monkeypatch.setattr(steady, "POSITIONS", (1.0,))
    monkeypatch.setattr(steady, "TENURES", ())
    monkeypatch.setattr(steady, "STUCK_SWEEPS", 100)
    rounds = [
        pair for [pair] in played(advance(new(generate("qubo:n=80,seed=1"), blocks=1), 25), "steady/pns")
    ]
    jumps = [
        (unpack(outcome.ensemble.states, 80) != unpack(task.ensemble.states, 80)).sum()
        for (_, outcome), (task, _) in pairwise(rounds)
    ]
    assert 0 in jumps and max(jumps) > 25


def test_the_number_of_replicas_leaves_the_other_searches_on():
    result = pns.solve(WEIGHTED, replicas=8, rounds=60, blocks=1, seed=1)
    assert {name.partition("/")[0] for name in result.kernels} >= {"annealing", "tempering", "steady"}


def test_several_searches_share_a_round():
    rounds = advance(new(blocks=6), 16)
    assert all(len(each.tasks) == 6 for each in rounds[1:])
    assert max(len({task.key[0] for task in each.tasks if task.key}) for each in rounds) > 1


def regular_system(size, solvable):
    """Each variable is in three equations, and the first two equations have the same variables."""
    random = np.random.default_rng(size)
    equations = [[0, 1, 2], [0, 1, 2]]
    while len({*map(len, map(set, equations[2:]))}) != 1 or len(equations) == 2:
        ends = random.permutation(np.repeat(np.arange(size), 3)[[0, 3, 6, *range(9, 3 * size)]])
        equations[2:] = ends.reshape(-1, 3).tolist()
    parities = random.integers(2, size=size)[equations].sum(axis=1) % 2
    parities[0] ^= not solvable
    return pns.XorSat(equations, parities)


@pytest.mark.parametrize(
    ("solvable", "overdue", "keeps"), [(True, 30, True), (False, 30, False), (True, 1e-12, False)]
)
def test_the_walk_keeps_the_work_only_while_it_can_hope_for_a_solution(solvable, overdue, keeps, monkeypatch):
    monkeypatch.setattr(walking, "TRIAL", 3_000_000)
    monkeypatch.setattr(walking, "OVERDUE", overdue)
    result = pns.solve(regular_system(300, solvable), rounds=50, blocks=1, seed=1)
    assert result.kernels["steady/walk"] > 0.9 if keeps else result.kernels["steady/walk"] < 0.7


@pytest.mark.parametrize("size", range(4, 12))
def test_elimination_tells_whether_a_system_has_a_solution(size):
    form = rig.terms(size, parity=True)
    solvable = energies(form, all_bits(size)).min() == form.weights[form.weights < 0].sum()
    assert walking.consistent(rig.worker_for(form).landscape.model) == solvable


def test_work_goes_to_the_faster_search_but_never_all_of_it():
    advance(coordinator := new(WEIGHTED), 1)
    fast, slow = map(SearchRecord, steady.FixedTemperature.entries(coordinator.portfolio.context)[:2])
    allocator, dealt = Allocator([slow, fast]), Counter()
    for _ in range(2000):
        entry, _ = allocator.choose(1)
        dealt[entry] += 1
        entry.spent += 100 * fast.search.sweep_work
        entry.credit(-entry.spent * (10 if entry is fast else 1))
    assert 0.02 < dealt[slow] / dealt[fast] < 0.15


def test_the_search_in_the_manual_takes_its_share_and_can_be_resumed(monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "adding-a-search.md").read_text()
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    only(monkeypatch, names["Reheating"])
    advance(coordinator := new(), 8)
    assert coordinator.incumbent.found_by == "reheating/metropolis"
    assert new().restore(coordinator.snapshot()) is None
