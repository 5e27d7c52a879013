"""Multi-spin coding: its energies against recomputed ones, and its law against enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import pns_dist as pns
from pns_dist.kernels.landscapes.landscape import landscape_of
from pns_dist.kernels.metropolis.multispin_layout import bonds_of
from pns_dist.kernels.probe import Probe
from pns_dist.kernels.replicas.block import clone_all
from pns_dist.kernels.specs import Multispin
from pns_dist.kernels.toolkit.arrays import pack, unpack
from pns_dist.kernels.toolkit.compiling import kernel
from pns_dist.problems.presolve import formulate
from tests.kernels import rig
from tests.kernels.test_bookkeeping import assert_true_to, random_bits, typical_cost
from tests.kernels.test_sweep_laws import SIZE, counted, law_of_a_sweep
from tests.problems.brute import all_bits, energies


def glass(size, degree, weights, fields=(0,), hub=0):
    """With `hub`, the first spin is coupled to so many others."""
    random = np.random.default_rng(size)
    present = random.random((size, size)) < degree / size
    present[0, :hub] = True
    couplings = sparse.csr_array(np.triu(present, 1) * random.choice(weights, (size, size)))
    return formulate(pns.Ising(random.choice(fields, size), couplings), presolve=False).form


FORMS = {
    "unit weights, some spins alone": glass(301, 3, (-1, 1)),
    "a common factor": glass(200, 6, (-7, 7, 14)),
    "fields": glass(202, 5, (-2, -1, 1, 3), fields=(-3, 0, 1, 2)),
    "a hub": glass(1100, 4, (1,), hub=1000),
    "more bonds than one count holds": glass(1500, 50, (-1, 1)),
    "bits": rig.thin(300, 2, 5),
}
SMALL = rig.thin(SIZE, 3, 4)


@pytest.mark.parametrize("name", FORMS)
def test_energies_are_exact_from_frozen_to_molten(name):
    form = FORMS[name]
    worker = rig.worker_for(form)
    for seed, heat in enumerate([1e-9, 0.05, 0.3, 1e6]):
        task = rig.temper(form, "multispin", random_bits(form, 512), heat * typical_cost(form), 2 * 10**6)
        assert_true_to(form, replace(task, seed=seed).run(worker))


@pytest.mark.parametrize("name", FORMS)
def test_selection_copies_whole_replicas_and_a_quench_ends_in_a_local_minimum(name):
    form = FORMS[name]
    hot = typical_cost(form) / 2
    task = rig.anneal(form, "multispin", random_bits(form, 512), hot, hot / 50, 2 * 10**7, selection=1.0)
    outcome = rig.run(form, task)
    assert_true_to(form, outcome)
    assert Probe(landscape_of(form)).costs(outcome.best.state).min() >= 0


@kernel
def _clone_all(explorer, parents):
    clone_all(explorer, parents)


@pytest.mark.parametrize("size", [202, 256])
def test_a_clone_is_as_if_its_state_had_been_loaded(size):
    form, parents = glass(size, 5, (-2, -1, 1, 3), fields=(-3, 0, 1, 2)), np.arange(512)
    cloned, loaded = (Multispin().population(landscape_of(form), 512) for _ in range(2))
    cloned.load(states := pack(random_bits(form, 512)), None)
    parents[[70, 300, 5]] = 3, 3, 511
    _clone_all(cloned.explorer, parents)
    loaded.load(states[parents], None)
    assert np.array_equal(cloned.explorer.groups, loaded.explorer.groups)
    assert np.array_equal(cloned.states(), states[parents])


def after_the_sweeps(temperature):
    task = rig.temper(SMALL, "multispin", np.zeros((16_000, SIZE)), temperature, work=1)
    return counted(rig.run(SMALL, task).ensemble.states)


def law(temperature):
    order = bonds_of(landscape_of(SMALL)).order.tolist()
    return law_of_a_sweep(SMALL, temperature, order * Multispin().sweeps)


@pytest.mark.parametrize("temperature", [1.0, 2.5])
def test_sweeps_follow_the_metropolis_law(temperature):
    assert rig.follows(after_the_sweeps(temperature), law(temperature))
    assert not rig.follows(after_the_sweeps(1.2 * temperature), law(temperature))


def test_a_spin_with_many_bonds_keeps_its_boltzmann_law():
    """It takes the widest counter."""
    couplings = sparse.csr_array(([70, -3, 2], ([0, 1, 2], [1, 2, 3])), (300, 300))
    form = formulate(pns.Ising(np.eye(300, dtype=int)[0] * 2, couplings), presolve=False).form
    landscape, bits = landscape_of(form), np.pad(all_bits(4), ((0, 0), (0, 296)))
    assert landscape.derived(bonds_of).runs[0, 0] > 64
    weights = np.exp(-energies(form, bits) / (temperature := 2.0 * landscape.derived(bonds_of).unit / 2))
    chances = weights / weights.sum()
    starts = bits[np.random.default_rng(0).choice(16, 16_000, p=chances)]
    ends = unpack(rig.run(form, rig.temper(form, "multispin", starts, temperature, 1)).ensemble.states, 300)
    assert rig.follows((ends[:, None, :4] == bits[:, :4]).all(axis=2).sum(axis=0), chances)


@pytest.mark.parametrize(
    "form",
    [glass(200, 6, (1, 100)), glass(1100, 4, (1,), hub=1100), glass(200, 5, (1,), fields=(5000,))],
    ids=["large weights", "too large a hub", "large fields"],
)
def test_a_model_with_too_many_bonds_is_left_to_the_other_kernels(form):
    assert bonds_of(landscape_of(form)) is None
