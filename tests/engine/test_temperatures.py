import networkx as nx
import numpy as np
import pytest

import pns_dist as pns
from pns_dist.kernels.landscapes.landscape import landscape_of
from pns_dist.problems.presolve import formulate
from pns_dist.searches.common.temperatures import span_of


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
