"""A seed, the blocks and the rounds fix a search's course."""

import os
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import pns_dist as pns
from pns_dist.problems.generators import generate
from pns_dist.tempering.coordinator import Coordinator
from pns_dist.tempering.settings import Limits, Settings
from pns_dist.tempering.threads import ThreadPool
from pns_dist.tempering.worker import Worker

GRAPH = generate("maxcut:n=600,degree=5,seed=1")
ROUNDS = 24


def advanced(coordinator, rounds, threads=1, observers=()):
    with ThreadPool(coordinator.brief, threads) as pool:
        assert coordinator.run(pool, Limits(rounds=rounds), observers) == "rounds"
    return coordinator


def new(kernel="auto", seed=3, problem=GRAPH):
    return Coordinator(problem, Settings(seed=seed, blocks=3, kernel=kernel))


def essence(coordinator):
    return coordinator.steps, coordinator.snapshot()["search"], coordinator.solutions()


@pytest.mark.parametrize("kernel", ["auto", "pns"])
def test_threads_and_restores_change_nothing(kernel):
    whole = essence(advanced(new(kernel), ROUNDS))
    np.testing.assert_equal(essence(advanced(new(kernel), ROUNDS, threads=2)), whole)
    snapshot = new(kernel).snapshot()
    for rounds in (1, 7, 8, ROUNDS):
        restored = new(kernel)
        restored.restore(snapshot)
        snapshot = advanced(restored, rounds).snapshot()
    np.testing.assert_equal(essence(restored), whole)
    with pytest.raises(AssertionError):
        np.testing.assert_equal(essence(advanced(new(kernel, seed=4), ROUNDS)), whole)


def test_a_round_that_is_cut_short_is_played_again():
    cut, began = advanced(new(), 9), threading.Event()
    with ThreadPool(cut.brief, 1) as pool:
        whole_round = pool.run
        pool.run = lambda *arguments: began.set() or whole_round(*arguments)[:2]
        assert cut.run(pool, Limits(rounds=ROUNDS), cancelled=began.is_set) == "interrupted"
    assert cut.rounds == 9
    np.testing.assert_equal(essence(advanced(cut, ROUNDS))[:2], essence(advanced(new(), ROUNDS))[:2])


def test_a_snapshot_of_another_search_version_resumes_from_its_best_state():
    before, after = advanced(new(), ROUNDS), new()
    after.restore(before.snapshot() | {"search": {"version": 0}})
    assert after.solutions()[0][0] == before.solutions()[0][0]
    assert advanced(after, ROUNDS + 5).steps > before.steps


def test_scaling_the_coefficients_scales_the_temperatures():
    def temperatures(factor):
        seen, matrix = [], np.random.default_rng(0).integers(-9, 10, (60, 60)) * factor
        advanced(new("metropolis", problem=pns.Qubo(matrix)), 12, observers=[seen.append])
        return np.concatenate([progress.rungs.temperature for progress in seen[1:]])

    np.testing.assert_allclose(temperatures(1000), 1000 * temperatures(1))


def test_the_ladder_evens_out_its_swap_rates():
    seen = []
    settings = Settings(seed=1, blocks=1, kernel="metropolis", temperatures=(0.02, 0.9), replicas=24)
    advanced(Coordinator(GRAPH, settings), 16, observers=[seen.append])
    first, last = seen[1].rungs, seen[-1].rungs
    assert last.swap_rate[:-1].std() < first.swap_rate[:-1].std() / 2
    assert last.temperature[[0, -1]] == pytest.approx([0.02, 0.9]) and last.round_trips > 0


def test_a_solution_is_handed_on_and_ends_a_round_that_a_worker_holds_up(monkeypatch):
    monkeypatch.setattr("pns_dist.tempering.coordinator.PEEK_SECONDS", 0)
    coordinator, early = new(problem=generate("3r3xor:n=24,seed=1")), []
    worker = Worker(coordinator.brief)

    def run(orders, seconds, cancelled, peek):
        reports = [worker.run(order) for order in orders]
        peek(reports)
        return [] if cancelled() else reports

    pool = SimpleNamespace(workers=1, run=run)
    reason = coordinator.run(
        pool, Limits(rounds=50), on_early_best=lambda objective, _: early.append(objective)
    )
    assert (reason, early[-1], coordinator.solutions()[0][0]) == ("optimal", 0, 0)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="threads cannot be tied to cores here")
@pytest.mark.parametrize("spare", [0, 1])
def test_threads_take_a_core_each_only_if_they_fill_the_machine(spare, monkeypatch):
    cores, seen, run = os.sched_getaffinity(0), {}, Worker.run

    def watched(worker, order):
        seen[order.block] = os.sched_getaffinity(0)
        return run(worker, order)

    monkeypatch.setattr(Worker, "run", watched)
    workers = len(cores) + spare
    advanced(Coordinator(GRAPH, Settings(seed=1, blocks=workers)), 1, workers)
    wanted = [cores] * workers if spare else [{core} for core in sorted(cores)]
    assert [seen[block] for block in range(workers)] == wanted
    assert os.sched_getaffinity(0) == cores


def test_an_infeasible_start_is_noted_and_never_reported():
    sack = pns.Knapsack(range(1, 31), range(31, 1, -1), 100)
    coordinator = advanced(Coordinator(sack, Settings(seed=1, blocks=1), [np.ones(30, np.int8)]), 2)
    assert sack.feasible(coordinator.solutions()[0][1])
    assert any("infeasible" in note for note in coordinator.notes)
