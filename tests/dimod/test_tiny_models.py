"""The sampler on models of a few variables."""

import math

import dimod
import pytest

import pns_dist as pns
from pns_dist.dimod import PNSSampler
from tests.problems.brute import A

pytestmark = pytest.mark.filterwarnings("error")


def test_each_row_has_its_own_energy():
    merged = PNSSampler().sample_qubo(A, num_reads=200, num_sweeps=1, seed=1).aggregate()
    assert len(merged) > 1 and merged.record.num_occurrences.sum() == 200
    for sample, energy in merged.data(["sample", "energy"]):
        assert energy == sum(weight * sample[u] * sample[v] for (u, v), weight in A.items())


def test_one_variable_has_a_finite_ladder():
    """`solve` proves these optimal before it needs a ladder, so ask the sampler, which always has one."""
    for sampleset in (PNSSampler().sample_ising({0: 2.5}, {}), PNSSampler().sample_qubo({(0, 0): -3})):
        hot, cold = sampleset.info["beta_range"]
        assert 0 < hot < cold < math.inf


def test_keywords_do_not_outlast_their_call():
    def outcome(sampler, **keywords):
        sampleset = sampler.sample_qubo(A, num_reads=5, seed=1, **keywords)
        return sampleset.record.sample.tolist(), sampleset.info | {"timing": None}

    sampler = PNSSampler()
    assert outcome(sampler, num_sweeps=3) != outcome(sampler) == outcome(PNSSampler())
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="swepes"):
        assert outcome(sampler, swepes=3) == outcome(sampler)
    with pytest.raises(TypeError, match="swepes"):
        pns.solve(A, swepes=3)
