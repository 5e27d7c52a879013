from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import pns_dist as pns
from pns_dist.kernels.landscape import landscape_of
from pns_dist.problems.formulate import formulate
from pns_dist.tempering.annealing import luby
from pns_dist.tempering.ladder import span_of
from pns_dist.tempering.parallel_tempering import exchange
from pns_dist.tempering.portfolio import next_search
from pns_dist.tempering.search import crew_of
from pns_dist.tempering.steady import Steady


def test_a_few_tiny_costs_do_not_move_the_span():
    costs = np.random.default_rng(0).integers(1, 50, 2000) * 10**6
    plain, specked = (span_of(row, row, 4) for row in (costs, np.append(costs, [1, 2, 3])))
    assert specked[:2] == pytest.approx(plain[:2], rel=0.2)
    assert specked.decisive == specked.cold


def test_jumps_go_colder_where_every_move_pays_a_penalty():
    costs = 10_000 + np.arange(500)
    span = span_of(costs, costs, 4)
    assert span.decisive <= 1 < 1000 < span.cold


@pytest.mark.parametrize(
    ("graph", "hubness"),
    [
        (nx.cycle_graph(300), 1),
        (nx.wheel_graph(300), 1),  # one hub stands for a field
        (nx.complete_bipartite_graph(5, 400), 404 * (4 * 400**2 + 400 * 5**2) / (4 * 400 + 400 * 5) ** 2),
    ],
)
def test_hubs_are_told_from_a_field(graph, hubness):
    landscape = landscape_of(formulate(pns.MaxCut(graph), presolve=False).form)
    assert landscape.hubness == pytest.approx(hubness)


def test_blocks_exchange_replicas_by_the_metropolis_rule():
    reports = [
        SimpleNamespace(crew=crew_of(np.array([[first], [first + 1]], np.uint8)), energies=np.array([0, 4]))
        for first in (0, 2)
    ]
    random, trials, swaps = np.random.default_rng(0), 4000, 0
    for _ in range(trials):
        crews = exchange(reports, np.array([2.0, 4.0]), random)
        assert sorted(np.concatenate([crew.states[:, 0] for crew in crews])) == [0, 1, 2, 3]
        swaps += crews[0].states[:, 0].tolist() != [0, 1]
    chance = np.exp(-4 * (1 / 2 - 1 / 4)) / 2  # the pair's turn comes half of the time
    assert abs(swaps / trials - chance) < 4 * np.sqrt(chance * (1 - chance) / trials)


def test_work_goes_to_the_faster_search_but_never_all_of_it():
    fast, slow = (Steady(kernel="rf", parameter=0, replicas=1, turn_work=1) for _ in range(2))
    for _ in range(2000):
        search = next_search([slow, fast])
        search.spent += 100
        search.records.append((-search.spent * (10 if search is fast else 1), search.spent))
    assert 0.02 < slow.spent / fast.spent < 0.15


def test_the_luby_sequence():
    assert [luby(count) for count in range(1, 17)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8, 1]
