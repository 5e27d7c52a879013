"""Runs that plan by the clock, on simulated workers whose clocks count nominal work."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.families import fresh
from pns_dist.engine import nodes
from pns_dist.problems.generators import generate
from pns_dist.searches import annealing
from pns_dist.searches.common.population_tasks import Anneal
from pns_dist.settings import Limits
from tests.engine.driving import new, on_nominal_clock

GRAPH = generate("maxcut:n=900,degree=8,seed=1")


def busy(pool, began, end):
    spans = np.array(pool.spans)
    return (
        (np.minimum(spans[:, 1], end) - np.maximum(spans[:, 0], began)).clip(0) @ spans[:, 2] / (end - began)
    )


@pytest.mark.parametrize("sizes", [[6], [3, 3]])
def test_no_worker_waits_for_another(sizes):
    pool = on_nominal_clock(coordinator := new(GRAPH, blocks=6), sizes)
    assert coordinator.run(pool, Limits(time_limit=0.25)) == "time_limit"
    assert busy(pool, 0.05, 0.22) > 0.9 * 6
    assert coordinator.incumbent.objective == GRAPH.objective(coordinator.incumbent.state)


def test_the_last_episode_ends_at_the_time_limit_and_has_most_of_the_work():
    pool = on_nominal_clock(coordinator := new(fresh("hub graph", 0), blocks=1), [1])
    coordinator.run(pool, Limits(time_limit=0.8))
    work, ends = Counter(), {}
    for (task, _), (_, end, _) in zip(pool.played, pool.spans, strict=True):
        if isinstance(task, Anneal) and task.selection:
            work[task.number] += task.work
            ends[task.number] = task.leg.after.has_ended and end
    [(longest, most)] = work.most_common(1)
    assert most > 0.6 * 0.8e9 and 0.9 * 0.8 < ends[longest] < 0.8


def test_replicas_migrate_between_blocks_and_between_nodes(monkeypatch):
    monkeypatch.setattr(annealing, "SHORTEST_EPISODE", 10**8)
    pool = on_nominal_clock(coordinator := new(GRAPH, blocks=4), [2, 2])
    coordinator.run(pool, Limits(time_limit=0.3))
    here, there = (
        [pair for pair in host.threads.played if isinstance(pair[0], Anneal)] for host in pool.hosts.values()
    )
    immigrants = {bytes(task.migrants[0].states[0]) for task, _ in here if task.migrants}
    native, foreign = (
        {bytes(state) for _, outcome in side for state in outcome.ensemble.states} for side in (here, there)
    )
    assert immigrants & native and immigrants & foreign - native


def test_a_silent_node_holds_up_no_other_and_the_run_still_ends():
    pool = on_nominal_clock(coordinator := new(GRAPH, blocks=3), [1, 1, 1])
    silence = [lambda progress: progress.seconds > 0.05 and pool.silent.add(2)]
    assert coordinator.run(pool, Limits(time_limit=0.3), silence) == "time_limit"
    assert busy(pool, 0.1, 0.27) > 0.85 * 2 and pool.clock() < 0.3 + 1.1 * nodes.FINISH_SECONDS


def test_a_lost_nodes_portfolio_is_kept_and_a_resume_takes_it_up(monkeypatch):
    monkeypatch.setattr(nodes, "COPY_SECONDS", 0.02)
    monkeypatch.setattr(nodes, "COPY_BYTES", 10**12)
    pool = on_nominal_clock(first := new(GRAPH, blocks=2), [1, 1])
    first.run(pool, Limits(time_limit=0.3), [lambda progress: progress.seconds > 0.15 and pool.dying.add(0)])
    survivor, lost = (saved["elapsed"] / 1e9 for saved in first.snapshot()["search"]["portfolios"])
    assert survivor > 0.25 and 0.08 < lost < 0.2
    second = new(GRAPH, blocks=2)
    assert second.restore(first.snapshot()) is None
    second.run(on_nominal_clock(second, [1, 1]), Limits(time_limit=0.1))
    after = [saved["elapsed"] / 1e9 for saved in second.snapshot()["search"]["portfolios"]]
    assert after == pytest.approx([survivor + 0.1, lost + 0.1], abs=0.03)


def test_the_coordinator_hears_from_nodes_and_not_from_cores():
    def calls(sizes):
        pool, sent = on_nominal_clock(coordinator := new(GRAPH, blocks=sum(sizes)), sizes), []
        send = pool._send
        pool._send = lambda node, request: (sent.append(node), send(node, request))
        coordinator.run(pool, Limits(time_limit=0.1))
        return len(sent)

    assert calls([6, 6]) <= 1.2 * calls([1, 1])


@pytest.mark.parametrize("sizes", [[4], [2, 2]])
def test_the_first_solution_ends_the_run(sizes):
    pool = on_nominal_clock(coordinator := new(generate("3r3xor:n=160,seed=1"), blocks=4), sizes)
    assert coordinator.run(pool, Limits(time_limit=1000)) == "optimal"
    assert coordinator.seconds == coordinator.incumbent.seconds
