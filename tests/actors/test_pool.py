"""Faults on a real cluster: a head with no CPUs, and two nodes with one each."""

import math
import os
import time
from contextlib import contextmanager
from dataclasses import replace

import pytest
import ray
from ray.cluster_utils import Cluster

import pns_dist as pns
from pns_dist.actors import roster
from pns_dist.actors.pool import RayPool
from pns_dist.actors.session import ray_session
from pns_dist.workers.pool import Setup
from tests.actors.searches import (
    ROUNDS,
    SETTINGS,
    SPEC,
    Events,
    actors,
    alive,
    course,
    eventually,
    keep_busy_until,
    never,
    new_coordinator,
    some_tasks,
    undisturbed,
)
from tests.cli.harness import run

AGES = 10**15


class OnArrival:
    """Makes the process that unpickles it call a function."""

    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


@pytest.fixture(scope="module")
def cluster():
    undisturbed()  # compile here, not in the actors
    quick = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 300}
    head = {"num_cpus": 0, "include_dashboard": False, "no_monitor": True, "_system_config": quick}
    cluster = Cluster(initialize_head=True, head_node_args=head, shutdown_at_exit=False)
    try:
        for _ in range(2):
            cluster.add_node(num_cpus=1)
        with ray_session(cluster.address, None) as cpus:
            assert cpus == 2
            yield cluster
    finally:
        cluster.shutdown()


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """So that a busy machine does not pass for a fault."""
    monkeypatch.setattr(roster, "STRAGGLER_SECONDS", 60)
    monkeypatch.setattr("pns_dist.actors.pool.HALT_SECONDS", 30)


@contextmanager
def new_pool(workers=2):
    events = Events()
    with RayPool(new_coordinator().setup, workers, on_event=events, blocks=SETTINGS["blocks"]) as pool:
        yield pool, events
    assert eventually(lambda: not actors())


def test_a_run_uses_both_nodes_and_its_loss_of_a_worker_is_shown_and_recorded(cluster, tmp_path, capsys):
    def kill(progress):
        if progress.round == 3:
            actors()[0].kill()

    options = {"rounds": ROUNDS, "address": cluster.address, "progress": True, "callback": kill}
    result = pns.solve(pns.read(SPEC), **SETTINGS, **options, out=tmp_path)
    assert (result.backend, result.objective, result.state.tolist()) == ("ray", *undisturbed()[1:])
    assert "Lost a worker on 127.0.0.1" in capsys.readouterr().err
    reported = run(capsys, "report", tmp_path).out
    assert "incidents  lost: 1" in reported
    assert all(node.node_id[:8] in reported for node in cluster.worker_nodes)
    assert eventually(lambda: not actors())


def test_a_killed_actor_and_then_a_stopped_one_are_replaced_and_change_nothing(cluster, monkeypatch):
    with new_pool() as (pool, events):
        assert pool.workers == 2
        assert course(pool) == undisturbed(threads=1) == undisturbed(threads=2)
        assert [kind for kind, _ in events] == ["started"]

        assert course(pool, {3: lambda: actors()[0].kill()}) == undisturbed()
        assert len(events.of("lost")) == 1
        keep_busy_until(pool, lambda: pool.workers == 2)
        assert len(events.of("joined")) == 1

        stopped = actors()[0]
        monkeypatch.setattr("pns_dist.actors.pool.HUNG_SECONDS", 1000)
        assert course(pool, {3: stopped.suspend}) == undisturbed()  # by a copy of the task that it holds
        assert (pool.workers, pool.capacity.workers, events.of("hung")) == (2, 1, [])
        stopped.resume()
        keep_busy_until(pool, lambda: pool.capacity.workers == 2)

        monkeypatch.setattr("pns_dist.actors.pool.HUNG_SECONDS", 1.5)
        assert course(pool, {3: stopped.suspend}) == undisturbed()
        keep_busy_until(pool, lambda: events.of("hung"))
        assert "did not answer" in events.of("hung")[0]
        assert eventually(lambda: stopped not in actors())


def test_tasks_end_at_the_deadline_or_when_cancelled_and_a_bug_is_reported(cluster):
    endless = [replace(task, work=AGES) for task in some_tasks()]
    with new_pool() as (pool, events):
        halted = pool.run(endless, 0.2, never)
        assert any(halted) and not any(outcome.complete for outcome in halted if outcome)
        assert course(pool) == undisturbed()

        with pytest.raises(RuntimeError, match=r"the worker on .* failed: TypeError"):
            pool.run([replace(some_tasks()[0], ensemble=OnArrival(len, 0))], math.inf, never)

        soon = time.monotonic() + 0.2
        assert not any(pool.run(endless, math.inf, lambda: time.monotonic() > soon))
    assert [kind for kind, _ in events] == ["started"]


def test_a_task_that_kills_every_worker_ends_the_run(cluster):
    poison = replace(some_tasks()[0], ensemble=OnArrival(os._exit, 1))
    with new_pool() as (pool, events), pytest.raises(RuntimeError, match="a task brings down every worker"):
        pool.run([poison], math.inf, never)
    assert events.of("lost")


def test_a_worker_that_cannot_start_is_reported(cluster):
    with (
        pytest.raises(RuntimeError, match="could not start: AttributeError"),
        RayPool(Setup("no landscape", ("no task",)), 1),
    ):
        pass
    assert eventually(lambda: not actors())


def test_cpus_that_others_hold_are_not_waited_for_in_silence(cluster, monkeypatch):
    monkeypatch.setattr(roster, "STRAGGLER_SECONDS", 0.2)
    monkeypatch.setattr(roster, "VACANCY_SECONDS", 0.5)
    held = ray.util.placement_group([{"CPU": 1}] * 2)
    assert held.wait(60)
    try:
        with new_pool() as (pool, events):
            assert pool.workers == 0
            assert "CPU free" in events.of("waiting")[0]
            assert not any(pool.run(some_tasks(), 0.2, never))
    finally:
        ray.util.remove_placement_group(held)


def test_another_address_is_refused_while_connected(cluster):
    with pytest.raises(ValueError, match="already connected"), ray_session("127.0.0.1:1", None):
        pass
    with ray_session(cluster.address, None):
        pass
    assert ray.is_initialized()


def test_too_few_nodes_then_none_then_a_new_one(cluster):
    if ray.get_runtime_context().get_node_id() != cluster.head_node.node_id:
        pytest.skip("this Ray put the driver on a worker node, which its test cluster will not remove")

    def remove_a_node():
        node = next(iter(cluster.worker_nodes))
        doomed = actors(node.all_processes["raylet"][0].process.pid)
        cluster.remove_node(node, allow_graceful=False)
        assert eventually(lambda: not alive(doomed))

    with new_pool(workers=5) as (pool, events):
        assert pool.workers == 2
        assert "5 workers were asked for, but Ray has 2 CPUs" in events.of("shortage")[0]

        assert course(pool, {3: remove_a_node}) == undisturbed()
        keep_busy_until(pool, lambda: pool.workers == 1)  # a copy of its task may have been quicker than Ray
        assert any("lost a worker" in message for message in events.of("lost"))

        remove_a_node()
        assert eventually(lambda: not any(pool.run(some_tasks(), 0.3, never)) and pool.workers == 0)
        soon = time.monotonic() + 0.2
        assert not any(pool.run(some_tasks(), math.inf, lambda: time.monotonic() > soon))
        assert events.of("waiting") == ["no worker is left: waiting for one to start"]

        node = cluster.add_node(num_cpus=1)
        assert course(pool) == undisturbed()
        assert node.node_id[:8] in events.of("joined")[0]
        cluster.add_node(num_cpus=1)
        keep_busy_until(pool, lambda: pool.workers == 2)
