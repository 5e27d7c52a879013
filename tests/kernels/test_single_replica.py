"""One replica swept by colours."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from pns_dist.kernels.landscapes.colouring import sorted_by_colour
from pns_dist.kernels.landscapes.landscape import landscape_of
from pns_dist.kernels.metropolis import shared_sweep as team
from pns_dist.kernels.probe import Probe
from pns_dist.kernels.replicas.replica_exchange import ENERGY, VISITS
from pns_dist.kernels.toolkit.arrays import unpack
from pns_dist.searches.common.episodes import Episode, Leg
from pns_dist.searches.single_replica.tasks import Cool
from pns_dist.workers import threads
from pns_dist.workers.pool import Setup
from pns_dist.workers.worker import Worker
from tests.kernels import rig
from tests.problems.brute import all_bits, energies

FORMS = {
    "pairs": lambda size: rig.thin(size, 3, 4),
    "pairs with a hub": lambda size: rig.thin(size, 3, 4, hub=True),
    "parities": lambda size: rig.terms(size, parity=True),
    "products": lambda size: rig.terms(size, parity=False),
}


def in_form(state, order):
    bits = np.empty(order.size, np.uint8)
    bits[order] = unpack(state, order.size)
    return bits


@pytest.mark.parametrize("name", FORMS)
def test_a_cooled_replica_has_its_true_energy_and_is_the_same_on_any_number_of_threads(name, monkeypatch):
    form = FORMS[name](700)
    landscape, order = sorted_by_colour(landscape_of(form))
    task = Cool(state=landscape.origin, leg=Episode(4, 0.5, 1).leg(1, 1), quench=True, work=200_000, seed=7)
    alone = task.run(Worker(landscape))
    assert alone.best.energy == energies(form, in_form(alone.best.state, order))[0] < 0
    assert (Probe(landscape).costs(alone.best.state) < 0).mean() < 0.01  # it may end on a plateau's edge
    monkeypatch.setattr(threads, "_cores", list)
    for cores, direct_share in itertools.product((2, 3), (0, 2)):  # with and without mail to oneself
        monkeypatch.setattr(team, "DIRECT_SHARE", direct_share)
        with threads.ThreadPool(Setup(landscape, ()), cores) as pool:
            [shared] = pool.run([replace(task, cores=cores)], np.inf, lambda: False)
        np.testing.assert_equal(
            (shared.state, shared.best, shared.sums), (alone.state, alone.best, alone.sums)
        )


@pytest.mark.parametrize("name", ["pairs", "parities", "products"])
def test_its_mean_energy_is_the_boltzmann_one(name):
    form, means = FORMS[name](12), []
    landscape, _ = sorted_by_colour(landscape_of(form))
    for seed in np.random.default_rng(0).bit_generator.random_raw(20).tolist():
        task = Cool(
            state=landscape.origin, leg=Leg.whole(1.5, 1.5, 1), quench=False, work=2_000_000, seed=seed
        )
        sums = task.run(Worker(landscape)).sums
        means.append(sums[ENERGY, 0] / sums[VISITS, 0])
    levels, error = energies(form, all_bits(12)), np.std(means) / np.sqrt(len(means))
    for temperature, holds in ((1.5, True), (1.6, False)):
        exact = np.average(levels, weights=np.exp(-levels / temperature))
        assert (abs(np.mean(means) - exact) < 4 * error) == holds
