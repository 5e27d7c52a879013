"""Sweeps and swaps, against exact enumeration."""

import os
import subprocess
import sys

import numpy as np
import pytest

from pns_dist.kernels import mirror
from pns_dist.kernels.landscape import landscape_of
from pns_dist.kernels.populations import new_population, unpack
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


def law_of_a_turn(form, temperature):
    explorer = new_population(landscape_of(form), "metropolis", 64, 0).explorer
    levels, states = energies(form, BITS), np.arange(2**SIZE)
    chances = (states == 0).astype(float)
    for variable in list(getattr(explorer, "order", range(SIZE))) * getattr(explorer, "sweeps", 1):
        flipped = states ^ (1 << int(variable))
        leaving = chances * np.exp(np.minimum(levels - levels[flipped], 0) / temperature)
        chances += leaving[flipped] - leaving
    return chances


def after_a_turn(form, temperature):
    order = rig.order_for(form, "metropolis", np.zeros((16_000, SIZE)), temperature, work=1)
    return counted(rig.worker_for(form).run(order).crew.states)


@pytest.mark.parametrize("name", FORMS)
def test_a_turn_follows_the_metropolis_law(name):
    form, temperature = FORMS[name]
    assert rig.follows(after_a_turn(form, temperature), law_of_a_turn(form, temperature))


@pytest.mark.parametrize("name", ["dense", "byte lanes"])
def test_a_kernel_that_runs_too_hot_fails_that_test(name):
    form, temperature = FORMS[name]
    assert not rig.follows(after_a_turn(form, 1.2 * temperature), law_of_a_turn(form, temperature))


def test_swaps_keep_every_rung_at_its_boltzmann_law():
    form, temperatures = FORMS["dense"][0], np.array([2.0, 4.0, 8.0, 16.0])
    order = rig.order_for(form, "metropolis", np.zeros((16_000, SIZE)), temperatures, work=150_000_000)
    crew = rig.worker_for(form).run(order).crew
    assert (crew.slots != order.crew.slots).mean() > 0.5
    for rung, temperature in enumerate(temperatures):
        weights = np.exp(-energies(form, BITS) / temperature)
        assert rig.follows(counted(crew.states[crew.slots[rung::4]]), weights / weights.sum())


def test_a_mirror_changes_no_result(monkeypatch):
    form, ladder = rig.thin(150, 4, 30, hub=True), np.geomspace(2, 20, 16)
    starts = np.random.default_rng(0).integers(2, size=(128, 150))
    crews = []
    for has_registers in True, False:
        monkeypatch.setattr(mirror, "has_mask_registers", lambda answer=has_registers: answer)
        assert (mirror.mirror_for(landscape_of(form)) is None) == has_registers
        order = rig.order_for(form, "metropolis", starts, ladder, work=1_000_000)
        crews.append(rig.worker_for(form).run(order).crew)
    assert (crews[0].states == crews[1].states).all()
    assert (crews[0].states != order.crew.states).any()


def test_the_law_holds_on_a_cpu_with_no_mask_registers():
    cases = [
        f"{__file__}::test_a_turn_follows_the_metropolis_law[{name}]" for name in ("dense", "byte lanes")
    ]
    plainest = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    run = subprocess.run(
        [sys.executable, "-m", "pytest", *cases], env=plainest, capture_output=True, text=True
    )
    assert "2 passed" in run.stdout, run.stdout
