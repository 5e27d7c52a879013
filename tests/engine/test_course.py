"""A seed, the blocks and the rounds fix a search's course."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__

import pns_dist as pns
from pns_dist.problems.generators import generate
from pns_dist.settings import Limits
from pns_dist.workers.pool import Capacity
from pns_dist.workers.threads import ThreadPool
from pns_dist.workers.worker import Worker
from tests.engine.driving import GRAPH, advance, new

ROUNDS = 24


def essence(coordinator, rounds=ROUNDS, threads=1):
    advance(coordinator, rounds, threads)
    return coordinator.steps, coordinator.snapshot()["search"], coordinator.incumbent.solutions()


@pytest.mark.parametrize(("kernel", "rounds"), [("auto", 60), ("pns", 12)])
def test_threads_and_restores_change_nothing(kernel, rounds):
    whole = essence(new(kernel=kernel), rounds)
    np.testing.assert_equal(essence(new(kernel=kernel), rounds, threads=2), whole)
    snapshot = new(kernel=kernel).snapshot()
    for stop in (1, 7, 8, rounds - 2, rounds):
        restored = new(kernel=kernel)
        assert restored.restore(snapshot) is None
        advance(restored, stop)
        snapshot = restored.snapshot()
    np.testing.assert_equal(essence(restored, rounds), whole)
    with pytest.raises(AssertionError):
        np.testing.assert_equal(essence(new(kernel=kernel, seed=4), 9), essence(new(kernel=kernel), 9))


def cut_short(coordinator, limits):
    """Play one round, of which the last outcome never comes."""
    began = threading.Event()
    with ThreadPool(coordinator.setup, 3) as pool:
        whole_round = pool.run
        pool.run = lambda tasks, *_: began.set() or [*whole_round(tasks[:-1], np.inf, lambda: False), None]
        assert coordinator.run(pool, limits, cancelled=began.is_set) == "interrupted"


@pytest.mark.parametrize("before", [1, 9])
def test_a_round_that_is_cut_short_is_played_again_if_the_course_is_fixed(before):
    advance(cut := new(), before)
    cut_short(cut, Limits(rounds=ROUNDS))
    assert cut.rounds == before
    np.testing.assert_equal(essence(cut)[:2], essence(new())[:2])


def test_otherwise_its_work_is_kept():
    advance(cut := new(kernel="pns", temperatures=(0.3, 0.5)), 9)
    steps, spent = cut.steps, sum(entry.spent for entry in cut.portfolio.entries)
    cut_short(cut, Limits(time_limit=1000))
    assert cut.rounds == 10 and cut.steps > steps
    assert sum(entry.spent for entry in cut.portfolio.entries) > spent


def test_tasks_that_a_time_limit_halts_hand_back_their_replicas():
    coordinator = new(temperatures=(0.3, 0.5), blocks=1)
    coordinator.portfolio.elapsed = 10**12  # so that the task is a long one
    with ThreadPool(coordinator.setup, 1) as pool:
        coordinator.run(pool, Limits(stall=0.05))
    [(ladder, _)] = coordinator.snapshot()["search"]["portfolios"][0]["searches"][0]["own"]["ladders"]
    fresh = coordinator.portfolio.context.first_states(len(ladder["states"]), 0)
    assert coordinator.steps > 0 and (ladder["states"] != fresh).any()


class OneAtATime:
    """A pool whose tasks end in a given order."""

    workers, capacity = 1, Capacity(8, 1)

    def __init__(self, coordinator, order):
        self._worker, self._order = Worker(coordinator.setup.landscape), order

    def run(self, tasks, seconds, cancelled, watch):
        self.outcomes = [None] * len(tasks)
        for index in self._order(range(len(tasks))):
            self.outcomes[index] = tasks[index].run(self._worker)
            if watch(self.outcomes):
                break
        return self.outcomes


def test_of_several_optima_the_first_in_the_plan_is_reported_whichever_ends_first():
    # Every equation has four variables, so the complement of a solution is one too.
    random = np.random.default_rng(0)
    equations = np.array([random.choice(120, 4, replace=False) for _ in range(85)])
    problem = pns.XorSat(equations, random.integers(2, size=120)[equations].sum(axis=1) % 2)
    ends = []
    for order in (list, reversed):
        coordinator = new(problem, blocks=8, temperatures=(0.1, 0.3))
        pool = OneAtATime(coordinator, order)
        assert coordinator.run(pool, Limits(rounds=500)) == "optimal"
        ends.append((coordinator.rounds, coordinator.steps, coordinator.incumbent.state.tolist()))
    solved = {each.best.state.tobytes() for each in pool.outcomes if each.best}
    assert ends[0] == ends[1] and len(solved) > 1


def test_a_seed_gives_one_state_on_a_cpu_without_fma_or_avx():
    program = """
import hashlib, numpy as np, pns_dist as pns
matrix = np.random.default_rng(0).integers(-10**6, 10**6, (90, 90))
seen = hashlib.sha256()
def note(progress):
    seen.update(progress.rungs.mean_energy.tobytes() if progress.rungs else b"")
result = pns.solve(pns.Qubo(matrix), seed=1, blocks=2, rounds=40, workers=1, callback=note)
print(result.state.tolist(), result.steps, sorted(result.kernels), seen.hexdigest())
"""
    plain = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
    }
    plain["GLIBC_TUNABLES"] = "glibc.cpu.hwcaps=-FMA,-FMA4,-AVX,-AVX2,-AVX512F"
    native, other = (
        subprocess.run(
            [sys.executable, "-c", program], env=os.environ | changes, capture_output=True, text=True
        )
        for changes in ({}, plain)
    )
    assert "tempering/metropolis" in native.stdout and "steady/flip-tabu" in native.stdout, native.stderr
    assert native.stdout == other.stdout, other.stderr


def test_scaling_the_coefficients_scales_the_temperatures():
    def temperatures(factor):
        seen, matrix = [], np.random.default_rng(0).integers(-9, 10, (60, 60)) * factor
        advance(new(pns.Qubo(matrix), kernel="metropolis"), 12, observers=[seen.append])
        return np.concatenate([progress.rungs.temperature for progress in seen[1:]])

    np.testing.assert_allclose(temperatures(1000), 1000 * temperatures(1))


def test_an_infeasible_start_is_noted_and_never_reported():
    sack = pns.Knapsack(range(1, 31), range(31, 1, -1), 100)
    coordinator = new(sack, [np.ones(30, np.int8)], presolve=False)
    advance(coordinator, 2)
    assert sack.feasible(coordinator.incumbent.state)
    assert any("infeasible" in note for note in coordinator.notes)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda search: {"version": 1}, "searches differently"),
        (lambda search: search | {"fingerprint": "another"}, "presolves this problem differently"),
        (lambda search: search | {"portfolios": [{"searches": []}]}, "has other searches"),
    ],
)
def test_a_snapshot_that_does_not_fit_is_carried_over_in_the_users_variables(change, cause):
    advance(before := new(), ROUNDS)
    snapshot, after, kept = before.snapshot(), new(), np.ones(600, np.int8)
    assert cause in after.restore(snapshot | {"search": change(snapshot["search"])}, [kept])
    assert (after.rounds, after.steps) == (ROUNDS, before.steps)
    assert after.incumbent.best.energy == before.incumbent.best.energy
    np.testing.assert_equal(after.snapshot()["initial"], [before.incumbent.state, kept])
    advance(after, ROUNDS + 5)


def test_the_fingerprint_follows_the_form_and_what_its_variables_stand_for():
    def fingerprint(problem, **settings):
        return new(problem, **settings).snapshot()["search"]["fingerprint"]

    def with_leaves(first):
        """The same form is left, wherever the leaves are numbered: their weights only add a constant."""
        edges = [(u + 30, v + 30, 1) for u in range(40) for v in range(u) if (u + v) % 13 == 0]
        return pns.MaxCut(edges + [(first + leaf, 30 + leaf, 1) for leaf in range(30)], variables=100)

    assert (
        fingerprint(GRAPH)
        == fingerprint(GRAPH, seed=4)
        != fingerprint(generate("maxcut:n=600,degree=5,seed=2"))
    )
    assert (
        fingerprint(with_leaves(0))
        != fingerprint(with_leaves(70))
        != fingerprint(with_leaves(70), presolve=False)
    )
