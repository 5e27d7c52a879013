from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import pns_dist as pns
from pns_dist.kernels.landscapes.colouring import sorted_by_colour
from pns_dist.kernels.landscapes.hubs import hub_levels
from pns_dist.kernels.landscapes.landscape import landscape_of
from pns_dist.kernels.specs import Metropolis, Multispin
from pns_dist.kernels.toolkit.arrays import unpack
from pns_dist.problems.forms import QuadraticForm
from pns_dist.problems.presolve import formulate
from pns_dist.searches.common.episodes import Episode, Leg
from pns_dist.searches.common.population_tasks import Anneal, Ensemble
from pns_dist.searches.common.temperatures import span_of
from pns_dist.searches.single_replica.tasks import Cool
from pns_dist.workers.worker import Worker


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
    ("graph", "levels"),
    [
        (nx.cycle_graph(300), {0: 300}),
        (nx.wheel_graph(300), {0: 300}),  # one hub stands for a field
        (nx.complete_bipartite_graph(5, 320), {0: 320, 12: 5}),
    ],
)
def test_hubs_are_told_from_a_field(graph, levels):
    landscape = landscape_of(formulate(pns.MaxCut(graph), presolve=False).form)
    assert Counter(hub_levels(landscape)[: landscape.size].tolist()) == levels


@pytest.mark.parametrize("kernel", ["multispin", "lanes", "dense", "scalar", "single replica"])
def test_every_metropolis_kernel_heats_hubs_and_nothing_else(kernel):
    """Lone spins in fields: two are 16 times as strong as the rest, and with exponent 1 as restless."""
    fields, size = np.repeat([16, 1], [2, 62]), 64
    couplings = sparse.csr_array(([1, 1], ([62, 63], [63, 62])), (size, size), np.int8)
    dense = np.pad(couplings.toarray(), ((0, 0), (0, 128)))
    landscape = landscape_of(QuadraticForm(fields, dense if kernel in ("dense", "scalar") else couplings, 1))
    shares = []
    for exponent in (0, 1):
        episode = Episode(1.0, 1.0, 1, hub_exponent=exponent)
        terms = {"leg": Leg(episode, episode, 30_000), "work": 30_000}
        if kernel == "single replica":
            coloured, order = sorted_by_colour(landscape)
            tasks = [Cool(state=coloured.origin, quench=False, seed=seed, **terms) for seed in range(512)]
            bits = unpack(np.array([task.run(Worker(coloured)).state for task in tasks]), size)[
                :, np.argsort(order)
            ]
        else:
            spec = Multispin() if kernel == "multispin" else Metropolis(shuffled=kernel == "scalar")
            ensemble = Ensemble.of(np.zeros((512, 8), np.uint8))
            task = Anneal(kernel=spec, ensemble=ensemble, **terms | {"work": 3_000_000})
            bits = unpack(task.run(Worker(landscape)).ensemble.states, size)
        shares += [bits[:, :2].mean(), bits[:, 2:62].mean()]
    usual = 1 / (1 + np.e)
    assert shares == pytest.approx([0, usual, usual, usual], abs=4 * np.sqrt(usual / 1024))
