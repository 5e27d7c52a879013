"""Each mechanism of the searches, seen at work in whole runs."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import pns_dist as pns
from pns_dist.engine import portfolio
from pns_dist.engine.allocator import Account, Shares
from pns_dist.kernels.replicas.block import SELECTION_SPREAD
from pns_dist.kernels.toolkit.arrays import unpack
from pns_dist.problems.generators import generate
from pns_dist.searches import annealing
from pns_dist.searches import fixed_temperature as steady
from pns_dist.searches import xor_walk as walking
from pns_dist.searches.annealing import Annealing
from pns_dist.searches.common.episodes import Episode, luby
from pns_dist.searches.common.population_tasks import Ensemble
from pns_dist.searches.pilot import Pilot
from tests.engine.driving import advance, new, played
from tests.kernels import rig
from tests.problems.brute import all_bits, energies

WEIGHTED = pns.Ising(
    {}, {(i, (i + step) % 600): 1 + (i * step * 7919) % 97 for i in range(600) for step in (1, 7, 100)}
)
"""Its weights are too large for multi-spin coding, which leaves no room for the steady chains."""


def only(monkeypatch, *searches):
    monkeypatch.setattr(portfolio, "SEARCHES", [Pilot, *searches])


def overlaps(states, size):
    spins = 2.0 * unpack(states, size) - 1
    return abs(spins @ spins.T / size)[np.triu_indices(len(spins), 1)]


def test_a_long_episode_resamples_although_no_single_round_spreads_its_weights_enough(monkeypatch):
    only(monkeypatch, Annealing)
    monkeypatch.setattr(portfolio, "LONGEST_ROUND", 50_000)
    monkeypatch.setattr(annealing, "MULTISPIN_LEG", 0)
    monkeypatch.setattr(annealing, "SHORTEST_EPISODE", 20_000_000)
    rounds = played(advance(new(blocks=1), 300)[1:], "annealing/metropolis")
    assert not any(task.quench for [(task, _)] in rounds)
    weights = [outcome.ensemble.log_weights for [(_, outcome)] in rounds]
    assert all(
        np.array_equal(task.ensemble.log_weights, last)
        for [(task, _)], last in zip(rounds[1:], weights[:-1], strict=True)
    )
    # A round spreads the weights by a small part of the threshold, and only resampling levels them.
    spreads = np.ptp(weights, axis=1)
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
        next(now[0] for last, now in pairwise(rounds) if last[0][0].quench),
    )
    assert (unpack(first.ensemble.states, 1500) == good).all() and first.hot < 0.7 * second.hot
    useless = new(problem, [np.zeros(1500, np.int8)], blocks=1)
    starts = [
        task.ensemble.states for [(task, _)] in played(advance(useless, 12)[1:], "annealing/metropolis")
    ]
    assert sum(not states.any(axis=1).all() for states in starts) == 1


def test_an_episode_is_fitted_to_its_horizon():
    def legs(episode, horizon):
        while episode:
            yield (leg := episode.leg(10, horizon))
            episode, horizon = leg.after, horizon - leg.work

    for episode, horizon, total in (
        (Episode(8, 1, 100), np.inf, 100),
        (Episode(8, 1, 100), 57, 57),
        (Episode(8, 1, 100, last=True), 233, 233),
    ):
        course = list(legs(episode, horizon))
        assert sum(leg.work for leg in course) == total and (course[0].hot, course[-1].cold) == (8, 1)
        assert course[1].hot == pytest.approx(8 * 8 ** (-10 / total))


def test_the_luby_sequence():
    assert [luby(count) for count in range(1, 17)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8, 1]


def test_the_ladder_evens_out_its_swap_rates():
    seen, settings = [], {"blocks": 1, "kernel": "metropolis", "temperatures": (0.02, 0.9), "replicas": 24}
    advance(new(**settings), 16, observers=[seen.append])
    first, last = seen[1].rungs, seen[-1].rungs
    assert last.swap_rate[:-1].std() < first.swap_rate[:-1].std() / 2
    assert last.temperature[[0, -1]] == pytest.approx([0.02, 0.9]) and last.round_trips > 0


def test_one_ladder_is_spread_over_the_blocks_and_replicas_cross_its_seams(monkeypatch):
    monkeypatch.setattr(portfolio, "LONGEST_ROUND", 50_000)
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


@pytest.mark.parametrize("kernel", ["metropolis", "rf"])
def test_blocks_exchange_replicas_by_the_metropolis_rule(kernel):
    """Between two ladders, and at the seam of one that is spread over two blocks."""
    coordinator = new(generate("qubo:n=8,seed=1"), kernel=kernel, temperatures=(1, 2), replicas=2, blocks=2)
    [search], random, trials, swaps = coordinator.portfolio.searches, np.random.default_rng(0), 2000, 0
    budget = portfolio.Budget(2, 1, False, np.inf, False, -(2**62), random)
    [outcome, _] = advance(coordinator, 1)[0].outcomes
    search._patience, search._temperatures = np.inf, np.array([2.0, 4.0])
    for _ in range(trials):
        [(_, allotment, tasks)] = coordinator.portfolio.plan(budget).parts
        names = np.arange(sum(len(task.temperatures) for task in tasks), dtype=np.uint8).reshape(2, -1, 1)
        outcomes = [
            type(outcome)(
                **vars(outcome) | {"ensemble": Ensemble.of(own), "energies": 4 * (own[:, 0].astype(int) % 2)}
            )
            for own in names
        ]
        search.learn(tasks, outcomes, allotment)
        after = np.concatenate([task.ensemble.states for task in search.plan(allotment)]).ravel().tolist()
        assert sorted(after) == names.ravel().tolist()
        swaps += after != sorted(after)
    chance = np.exp(-4 * (1 / 2 - 1 / 4)) / (
        2 if kernel == "metropolis" else 1
    )  # two ladders' pair is up half the time
    assert abs(swaps / trials - chance) < 4 * np.sqrt(chance * (1 - chance) / trials)


def test_crossover_gathers_what_different_replicas_got_right():
    side, random = 40, np.random.default_rng(0)
    nodes = np.arange(side * side).reshape(side, side)
    pairs = np.concatenate([np.stack([nodes, np.roll(nodes, 1, axis)], -1).reshape(-1, 2) for axis in (0, 1)])
    torus = pns.MaxCut(
        np.column_stack([pairs, random.integers(1, 100, len(pairs)) * random.choice([-1, 1], len(pairs))])
    )
    coordinator = new(torus, blocks=1)
    outcomes = [each for one in advance(coordinator, 8) for each in one.outcomes]
    searched = min(each.best.energy for each in outcomes if each.best)
    assert coordinator.incumbent.best.energy < searched and coordinator.incumbent.found_by == "crossover"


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
    assert {name.partition("/")[0] for name in result.kernels} == {"annealing", "tempering", "steady"}


def test_several_searches_share_a_round(monkeypatch):
    monkeypatch.setattr(portfolio, "SHORTEST_SHARED", 0)
    rounds = advance(new(blocks=6), 16)
    assert all(len(each.tasks) == 6 for each in rounds[1:])
    assert max(len({task.key[0] for task in each.tasks}) for each in rounds) > 1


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
    assert result.kernels["steady/walk"] > 0.9 if keeps else result.kernels["steady/walk"] < 0.4


@pytest.mark.parametrize("size", range(4, 12))
def test_elimination_tells_whether_a_system_has_a_solution(size):
    form = rig.terms(size, parity=True)
    solvable = energies(form, all_bits(size)).min() == form.weights[form.weights < 0].sum()
    assert walking.consistent(rig.worker_for(form).landscape.model) == solvable


def test_work_goes_to_the_faster_search_but_never_all_of_it():
    fast, slow = map(Account, steady.FixedTemperature.entries(new(WEIGHTED).portfolio.context)[:2])
    step, dealt = 100 * fast.search.sweep_work, Counter()
    for _ in range(500):
        for account, _ in zip(Shares([slow, fast], 4).deal(step), range(4), strict=False):
            dealt[account] += 1
            account.spent += step
            account.credit(-account.spent * (10 if account is fast else 1))
    assert 0.02 < dealt[slow] / dealt[fast] < 0.15


def test_the_search_in_the_manual_takes_its_share_and_can_be_resumed(monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text()
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    only(monkeypatch, names["Reheating"])
    advance(coordinator := new(), 8)
    assert coordinator.incumbent.found_by == "reheating/metropolis"
    assert new().restore(coordinator.snapshot()) is None
