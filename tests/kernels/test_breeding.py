"""Children of several states, against every mixture of their parents."""

import numpy as np
import pytest

from pns_dist.kernels.recombination.breeding import Brood
from pns_dist.kernels.toolkit.arrays import pack, unpack
from pns_dist.searches.recombination import Breed
from tests.kernels import rig
from tests.problems.brute import all_bits, energies


@pytest.mark.parametrize("count", [2, 3, 8])
@pytest.mark.parametrize(("size", "largest"), [(10, 9), (11, 9), (12, 9), (13, 9), (14, 9), (14, 2**40)])
def test_a_child_has_its_true_energy_and_beats_every_mixture_of_its_parents(size, largest, count):
    form, random = rig.thin(size, largest, 6), np.random.default_rng(count)
    parents = random.integers(2, size=(count, size), dtype=np.uint8)
    brood = Brood(pack(parents), energies(form, parents).astype(np.int64), 1, np.array([0.0, 0, 0, count]))
    bred = rig.run(form, Breed(brood=brood, span=(2.0 * largest, largest / 9), work=1))
    assert bred.best.energy == energies(form, unpack(bred.best.state, size))[0]
    # Variables on which each parent agrees or disagrees with the first alike can be taken together.
    patterns, clusters = np.unique(parents ^ parents[0], axis=1, return_inverse=True)
    mixtures = parents[0] ^ (all_bits(patterns.shape[1]) * patterns.any(axis=0))[:, clusters.ravel()]
    assert bred.best.energy <= energies(form, mixtures).min()
    assert np.array_equal(brood.states, pack(parents))  # the task's own arrays stay as they were
