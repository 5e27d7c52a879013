"""Actors that take several CPUs."""

import pytest
import ray

import pns_dist as pns
from pns_dist.actors import roster
from pns_dist.actors.pool import RayPool
from pns_dist.actors.sizing import most_cpus, sizes_for
from pns_dist.engine.coordinator import Coordinator
from pns_dist.problems.generators import generate
from pns_dist.settings import Limits, Settings

HUGE = "maxcut:n=40000,degree=3,seed=1"


@pytest.mark.parametrize(
    ("missing", "nodes", "held", "sizes"),
    [
        (76, [4, 0, 48, 24], [], [24, 24, 24, 4]),
        (30, [4, 48], [], [24, 6]),
        (4, [4, 48], [24, 24], [4]),
        (20, [8], [8], [8, 8, 4]),
        (2, [], [], [1, 1]),
    ],
)
def test_actors_fill_the_nodes_and_then_ask_for_more_like_them(missing, nodes, held, sizes):
    assert sizes_for(missing, nodes, held, 32) == sizes


def test_a_few_workers_have_an_actor_each_unless_they_can_share_a_replica():
    assert (most_cpus(2, 1), most_cpus(2, 2), most_cpus(100, 1)) == (1, 32, 32)


def test_one_actor_takes_a_node_or_what_is_free_of_it_and_the_state_is_the_same(monkeypatch):
    monkeypatch.setattr(roster, "UNPLACED_SECONDS", 0.3)
    expected = pns.solve(generate(HUGE), seed=1, blocks=2, rounds=12, backend="threads")
    ray.init(address="local", num_cpus=2, include_dashboard=False, object_store_memory=10**8)
    try:
        coordinator = Coordinator(generate(HUGE), Settings(seed=1, blocks=2))
        with RayPool(coordinator.setup, 2) as pool:
            assert (pool.workers, *pool.capacity) == (2, 2, 2)
            coordinator.run(pool, Limits(rounds=6))
        squatter = ray.remote(num_cpus=1)(type("Squatter", (), {"ready": lambda _: True})).remote()
        assert ray.get(squatter.ready.remote())
        monkeypatch.setattr(roster, "STRAGGLER_SECONDS", 0.1)
        with RayPool(coordinator.setup, 2) as pool:
            assert pool.workers == 1
            coordinator.run(pool, Limits(rounds=12))
    finally:
        ray.shutdown()
    assert coordinator.incumbent.state.tolist() == expected.state.tolist()
