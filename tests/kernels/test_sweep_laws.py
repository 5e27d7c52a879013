"""Sweeps and swaps, against exact enumeration."""

import os
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from pns_dist.kernels.landscapes.landscape import landscape_of
from pns_dist.kernels.metropolis import byte_planes as mirror
from pns_dist.kernels.toolkit.arrays import unpack
from tests.kernels import rig
from tests.problems.brute import all_bits, energies

SIZE = 5
BITS = all_bits(SIZE)[:, ::-1]  # row k holds the bits of k
FORMS = {
    "dense": (rig.dense(SIZE, 3, np.int8), 5.0),
    "byte lanes": (rig.thin(SIZE, 3, 4), 2.5),
    "byte and wide lanes": (rig.thin(SIZE, 30, 4, hub=True), 90.0),
    "too hot for bytes": (rig.thin(SIZE, 30, 4, hub=True), 600.0),
    "parities": (rig.terms(SIZE, True), 2.5),
    "products": (rig.terms(SIZE, False), 2.5),
}


def counted(states):
    return np.bincount(unpack(states, SIZE) @ (1 << np.arange(SIZE)), minlength=2**SIZE)


def law_of_a_sweep(form, temperature, order=None):
    explorer = rig.KERNELS["metropolis"].population(landscape_of(form), 64).explorer
    levels, states = energies(form, BITS), np.arange(2**SIZE)
    chances = (states == 0).astype(float)
    for variable in order or list(getattr(explorer, "order", range(SIZE))) * getattr(explorer, "sweeps", 1):
        flipped = states ^ (1 << int(variable))
        leaving = chances * np.exp(np.minimum(levels - levels[flipped], 0) / temperature)
        chances += leaving[flipped] - leaving
    return chances


def after_a_sweep(form, temperature):
    task = rig.temper(form, "metropolis", np.zeros((16_000, SIZE)), temperature, work=1)
    return counted(rig.run(form, task).ensemble.states)


@pytest.mark.parametrize("name", FORMS)
def test_a_sweep_follows_the_metropolis_law(name):
    form, temperature = FORMS[name]
    assert rig.follows(after_a_sweep(form, temperature), law_of_a_sweep(form, temperature))


@pytest.mark.parametrize("name", ["dense", "byte lanes"])
def test_a_kernel_that_runs_too_hot_fails_that_test(name):
    form, temperature = FORMS[name]
    assert not rig.follows(after_a_sweep(form, 1.2 * temperature), law_of_a_sweep(form, temperature))


def test_a_shuffled_sweep_follows_the_mean_law_of_every_order():
    form, temperature = FORMS["dense"]
    task = rig.temper(form, "shuffled", np.zeros((16_000, SIZE)), temperature, work=1)
    counts = counted(rig.run(form, task).ensemble.states)
    laws = [law_of_a_sweep(form, temperature, order) for order in permutations(range(SIZE))]
    assert rig.follows(counts, np.mean(laws, axis=0)) and not rig.follows(counts, laws[0])


def test_swaps_keep_every_rung_at_its_boltzmann_law():
    form, temperatures = FORMS["dense"][0], np.array([2.0, 4.0, 8.0, 16.0])
    task = rig.temper(form, "metropolis", np.zeros((16_000, SIZE)), temperatures, work=150_000_000)
    ensemble = rig.run(form, task).ensemble
    assert (ensemble.slots != task.ensemble.slots).mean() > 0.5
    for rung, temperature in enumerate(temperatures):
        weights = np.exp(-energies(form, BITS) / temperature)
        assert rig.follows(counted(ensemble.states[ensemble.slots[rung::4]]), weights / weights.sum())


def test_a_mirror_changes_no_result(monkeypatch):
    form, ladder = rig.thin(150, 4, 30, hub=True), np.geomspace(2, 20, 16)
    starts = np.random.default_rng(0).integers(2, size=(128, 150))
    ensembles = []
    for has_registers in True, False:
        monkeypatch.setattr(mirror, "has_mask_registers", lambda answer=has_registers: answer)
        assert (mirror.byte_plane_for(landscape_of(form)) is None) == has_registers
        task = rig.temper(form, "metropolis", starts, ladder, work=1_000_000)
        ensembles.append(rig.run(form, task).ensemble)
    assert (ensembles[0].states == ensembles[1].states).all()
    assert (ensembles[0].states != task.ensemble.states).any()


def test_the_law_holds_on_a_cpu_with_no_mask_registers():
    cases = [
        f"{__file__}::test_a_sweep_follows_the_metropolis_law[{name}]" for name in ("dense", "byte lanes")
    ]
    cases.append(
        f"{Path(__file__).with_name('test_multispin.py')}::test_sweeps_follow_the_metropolis_law[2.5]"
    )
    plainest = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    run = subprocess.run(
        [sys.executable, "-m", "pytest", *cases], env=plainest, capture_output=True, text=True
    )
    assert "3 passed" in run.stdout, run.stdout
