"""What the kernels track, against what is recomputed from the states, for each storage and number type."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from pns_dist.kernels.landscapes.landscape import landscape_of
from pns_dist.kernels.landscapes.models import WORST
from pns_dist.kernels.probe import Probe
from pns_dist.kernels.replicas.replica_exchange import FLIPS
from pns_dist.kernels.toolkit.arrays import pack, unpack
from pns_dist.kernels.toolkit.bit_planes import from_planes, to_planes
from pns_dist.kernels.xor.walk_moves import walk_moves_of
from pns_dist.problems.generators import generate
from pns_dist.problems.presolve import formulate
from tests.kernels import rig
from tests.problems.brute import energies

FORMS = {
    "dense bytes": rig.dense(70, 5, np.int8),
    "dense bytes, wide costs": rig.dense(1200, 127, np.int8),
    "dense 64-bit": rig.dense(70, 2**40, np.int64),
    "sparse bytes": rig.thin(300, 2, 5, hub=True),
    "sparse 64-bit": rig.thin(130, 2**40, 5),
    "parities": rig.terms(130, True),
    "products": rig.terms(130, False),
}


def random_bits(form, count):
    return np.random.default_rng(0).integers(2, size=(count, form.size), dtype=np.uint8)


def typical_cost(form):
    return float(abs(Probe(landscape_of(form)).costs(pack(random_bits(form, 1)[0]))).mean())


def assert_true_to(form, outcome):
    assert outcome.energies.tolist() == energies(form, unpack(outcome.ensemble.states, form.size)).tolist()
    assert outcome.best.energy == energies(form, unpack(outcome.best.state, form.size))[0]
    assert outcome.best.energy <= outcome.energies.min()


@pytest.mark.parametrize("kernel", ["metropolis", "shuffled", "rf", "pns", "flip-tabu"])
@pytest.mark.parametrize("name", FORMS)
def test_energies_stay_exact_from_frozen_to_molten(name, kernel):
    form = FORMS[name]
    temperatures = typical_cost(form) * np.array([1e-9, 0.05, 0.3, 1e6])
    worker, task = (
        rig.worker_for(form),
        rig.temper(form, kernel, random_bits(form, 4), temperatures, 10**7),
    )
    outcome = task.run(worker)
    assert outcome.sums[FLIPS].sum() > 5_000
    assert_true_to(form, outcome)
    assert_true_to(form, replace(task, seed=2).run(worker))  # steered back from where it had got to


@pytest.mark.parametrize("name", ["dense bytes", "sparse bytes"])
def test_selection_copies_whole_replicas_and_a_quench_ends_in_local_minima(name):
    form = FORMS[name]
    hot = typical_cost(form)
    task = rig.anneal(form, "metropolis", random_bits(form, 16), hot, hot / 20, 10**6, selection=1.0)
    outcome = rig.run(form, task)
    assert_true_to(form, outcome)
    assert Probe(landscape_of(form)).costs(outcome.best.state).min() >= 0


@pytest.mark.parametrize("kernel", ["metropolis", "pns"])
def test_a_knapsacks_merit_is_its_value_if_it_fits(kernel):
    form = rig.sack(70)
    temperatures = typical_cost(form) * np.array([0.01, 0.1, 1, 100])
    outcome = rig.run(form, rig.temper(form, kernel, random_bits(form, 4), temperatures, 10**7))
    bits = unpack(np.vstack([outcome.ensemble.states, outcome.best.state]), form.size)
    merits = np.where(bits @ form.weights <= form.capacity, energies(form, bits), WORST)
    assert [*outcome.merits, outcome.best.energy] == merits.tolist()
    assert WORST in merits[:-1] and merits[-1] < 0


def test_the_walk_counts_broken_equations_and_solves_a_system():
    formulation = formulate(generate("3r3xor:n=48,seed=1"))
    form = formulation.form
    outcome = rig.run(form, rig.temper(form, "walk", random_bits(form, 512), 1.0, 10**6))
    assert_true_to(form, outcome)
    assert outcome.best.energy == formulation.lower_bound < outcome.energies.max()


def test_the_walk_keeps_its_chosen_equations_satisfied_from_any_start():
    form = formulate(generate("3r3xor:n=200,seed=1")).form
    landscape = landscape_of(form)
    kept, members = walk_moves_of(landscape).kept, landscape.model.members.reshape(-1, 3)
    assert 50 < kept.size == np.unique(members[kept]).size / 3
    outcome = rig.run(form, rig.temper(form, "walk", random_bits(form, 512), 1.0, 10**6))
    assert_true_to(form, outcome)
    odd = unpack(outcome.ensemble.states, form.size)[:, members].sum(axis=2) % 2
    assert np.flatnonzero((odd == (landscape.model.weights < 0)).all(axis=0)).tolist() == sorted(kept)


@pytest.mark.parametrize("size", [1, 64, 131])
def test_a_plane_holds_one_variable_of_each_replica(size):
    bits = np.random.default_rng(size).integers(2, size=(128, size), dtype=np.uint8)
    planes = to_planes(pack(bits), size)
    assert (unpack(planes[1, size - 1 : size].view(np.uint8), 64) == bits[64:, -1]).all()
    assert (from_planes(planes, size) == pack(bits)).all()


def test_a_worker_that_was_halted_in_mid_sweep_still_keeps_its_energies():
    form = FORMS["dense bytes, wide costs"]
    worker = rig.worker_for(form)
    task = rig.temper(form, "metropolis", random_bits(form, 4), typical_cost(form), 10**6)
    expected = task.run(worker)
    threading.Timer(0.05, worker.halt.fill, [1]).start()
    assert not replace(task, work=10**15).run(worker).complete
    worker.halt.fill(0)
    assert task.run(worker).energies.tolist() == expected.energies.tolist()
