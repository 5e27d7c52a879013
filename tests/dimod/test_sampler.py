import json
import subprocess
import sys
import unittest

import dimod
import dimod.testing
import numpy as np
import pytest
from dimod.exceptions import SamplerUnknownArgWarning

from pns_dist.dimod import PNSSampler
from tests.problems.brute import A

SAMPLER = PNSSampler()
TOY = dimod.BQM.from_qubo(A, offset=12.5)
GLASS = dimod.generators.ran_r(1, 120, seed=1)


@dimod.testing.load_sampler_bqm_tests(PNSSampler)
class TestConformance(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(SAMPLER)
        assert isinstance(SAMPLER, dimod.PolySampler)


def rows(sampleset):
    return sampleset.record.sample.tolist()


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_default_read_finds_the_ground_state(vartype):
    bqm = dimod.generators.randint(14, vartype, low=-9, high=9, seed=1)
    bqm.relabel_variables({0: "z", 5: ("a", 1), 9: 1.5})
    sampleset = SAMPLER.sample(bqm, seed=1)
    dimod.testing.assert_sampleset_energies(sampleset, bqm)
    assert sampleset.record.energy.tolist() == [dimod.ExactSolver().sample(bqm).first.energy]
    assert dimod.SampleSet.from_serializable(json.loads(json.dumps(sampleset.to_serializable()))) == sampleset


def test_polynomials():
    terms = {("a", "b", "c"): -50, ("a",): 20, ("b",): 20, ("c",): 5, ("c", "d", "e"): 3, ("e",): -1, (): 2}
    polynomial = dimod.BinaryPolynomial(terms, "BINARY")
    sampleset = SAMPLER.sample_hubo(terms, num_reads=3, seed=1)
    dimod.testing.assert_sampleset_energies(sampleset, polynomial)
    assert set(sampleset.record.energy) == {dimod.ExactPolySolver().sample_poly(polynomial).first.energy}
    spins = SAMPLER.sample_hising({"a": 1}, {("a", "b"): 2}, seed=1)
    assert (spins.vartype, spins.first.sample, spins.first.energy) == (dimod.SPIN, {"a": -1, "b": 1}, -3)
    assert SAMPLER.sample_hubo({(): 3}).first.energy == 3


@pytest.mark.parametrize(("keywords", "count"), [({}, 2000), ({"kernel": "auto"}, 120)])
def test_reads_are_independent(keywords, count):
    """A bond and a free spin have four ground states. Each read, and each pair in a row, must be uniform."""
    sampleset = SAMPLER.sample_ising({2: 0}, {(0, 1): 1}, num_reads=count, seed=1, **keywords)
    assert set(sampleset.record.energy) == {-1}
    codes = (sampleset.record.sample[:, 1:] > 0) @ [1, 2]
    for values in (codes, np.diff(codes) % 4):
        expected, deviation = values.size / 4, np.sqrt(values.size * 3 / 16)
        assert abs(np.bincount(values, minlength=4) - expected).max() < 4 * deviation


def test_a_read_depends_on_the_seed_but_not_on_the_workers_or_on_later_reads():
    def sample(**keywords):
        return rows(SAMPLER.sample(GLASS, num_sweeps=3, **keywords))

    reads = sample(num_reads=150, seed=0, workers=1)
    assert len(set(map(tuple, reads))) > 50
    assert sample(num_reads=150, seed=0, workers=3) == reads
    assert sample(num_reads=5, seed=0) == reads[:5] != sample(num_reads=5, seed=2**40)
    drawn = SAMPLER.sample(GLASS, num_sweeps=3)
    assert sample(seed=drawn.info["seed"]) == rows(drawn)


def test_domain_walls_on_a_ring_meet_unless_the_order_is_fixed():
    ring = {(spin, (spin + 1) % 40): -1 for spin in range(40)}
    reads = {
        order: SAMPLER.sample_ising({}, ring, num_reads=20, seed=1, **dict(order)).record.energy
        for order in ((), (("randomize_order", True),), (("randomize_order", False),))
    }
    default, shuffled, fixed = reads.values()
    assert (default == -40).sum() >= 19 and (shuffled == default).all() and (fixed != default).any()


def test_sweeps_set_the_effort():
    brief, long = (SAMPLER.sample(GLASS, num_reads=20, num_sweeps=count, seed=1) for count in (2, 500))
    assert 250 < long.info["mean_sweeps"] < 1000 and brief.info["mean_sweeps"] < 20
    assert long.record.energy.mean() < brief.record.energy.mean()


def test_a_beta_range_is_in_the_units_of_the_model():
    def sample(bqm, beta_range):
        return SAMPLER.sample(bqm, num_reads=20, num_sweeps=100, beta_range=beta_range, seed=1)

    tuned = sample(GLASS, (0.125, 0.5))
    assert tuned.info["beta_range"] == [0.125, 0.5]
    assert rows(sample(GLASS * 8, (0.125 / 8, 0.5 / 8))) == rows(tuned)
    assert tuned.record.energy.mean() < sample(GLASS, (1e-4, 1e-3)).record.energy.mean()


def test_a_schedule_gives_its_ends_and_its_length_with_a_warning():
    keywords = {"beta_schedule": [0.125, 0.2, 0.5], "beta_schedule_type": "custom", "num_sweeps_per_beta": 2}
    with pytest.warns(SamplerUnknownArgWarning, match="shape"):
        custom = SAMPLER.sample(GLASS, seed=1, **keywords)
    assert rows(custom) == rows(SAMPLER.sample(GLASS, seed=1, beta_range=(0.125, 0.5), num_sweeps=6))


def test_initial_states():
    given = np.array([[1, 1, 1, -1], [-1, -1, -1, 1]], np.int8), [3, 2, 1, 0]
    untouched = SAMPLER.sample(TOY, initial_states=given, num_sweeps=0)
    assert rows(untouched) == [[0, 1, 1, 1], [1, 0, 0, 0]] and given[0][0, 3] == -1
    tiled = SAMPLER.sample(
        TOY, initial_states=untouched, initial_states_generator="tile", num_reads=4, num_sweeps=0
    )
    assert rows(tiled) == 2 * rows(untouched)
    good = SAMPLER.sample(GLASS, seed=1)
    melted = SAMPLER.sample(GLASS, initial_states=good, num_sweeps=2, beta_range=(1e-3, 1e-3), seed=1)
    assert melted.first.energy <= good.first.energy


@pytest.mark.parametrize("forever", [{"num_sweeps": 10**12}, {"time_limit": "1d"}])
def test_the_threshold_includes_the_offset_and_ends_each_read(forever):
    sampleset = SAMPLER.sample(TOY, num_reads=3, energy_threshold=1.5, seed=1, **forever)
    assert sampleset.record.energy.tolist() == [1.5] * 3


@pytest.mark.parametrize("keywords", [{"num_sweeps": 10**12}, {"num_sweeps": 1000}, {}])
@pytest.mark.parametrize("limit", [0, 0.05])
def test_the_time_limit_leaves_out_reads_but_never_all(keywords, limit):
    sampleset = SAMPLER.sample(GLASS, num_reads=5000, time_limit=limit, **keywords)
    assert 1 <= len(sampleset) < 5000
    dimod.testing.assert_sampleset_energies(sampleset, GLASS)


def test_an_interrupt_function_is_asked_after_each_read():
    answers = iter([False, False, True])
    assert len(SAMPLER.sample(TOY, num_reads=500, interrupt_function=lambda: next(answers))) == 3


def test_under_a_composite():
    with dimod.TruncateComposite(PNSSampler(), 2) as sampler:
        assert sampler.sample(TOY, num_reads=5, seed=1).record.energy.tolist() == [1.5, 1.5]


@pytest.mark.parametrize(
    "keywords",
    [
        {"num_reads": 0},
        {"num_sweeps": 2.5},
        {"seed": -1},
        {"beta_range": (2, 1)},
        {"beta_range": (0, 0)},
        {"beta_range": "hot"},
        {"beta_schedule": [1, np.nan]},
        {"beta_schedule_type": "custom"},
        {"energy_threshold": np.nan},
        {"time_limit": -1},
        {"interrupt_function": True},
        {"initial_states": {0: 1}},
        {"initial_states": dimod.SampleSet.from_samples([[0, 1, 2, 0]], "BINARY", 0)},
        {"kernel": "pns", "num_sweeps": 10},
    ],
)
def test_a_bad_keyword_is_refused_by_name(keywords):
    with pytest.raises(ValueError, match=next(iter(keywords))):
        SAMPLER.sample(TOY, **keywords)


def test_a_dict_is_sent_to_the_method_that_takes_it():
    with pytest.raises(ValueError, match="sample_qubo"):
        SAMPLER.sample(A)


def run_python(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)


def test_without_dimod_the_error_says_what_to_install():
    ran = run_python("import sys; sys.modules['dimod'] = None; import pns_dist.dimod")
    assert "ModuleNotFoundError: PNSSampler needs dimod" in ran.stderr


def test_ray_is_not_even_imported():
    program = "import sys, pns_dist.dimod as d; d.PNSSampler().sample_qubo({}); print('ray' in sys.modules)"
    assert run_python(program).stdout == "False\n"


def test_arguments_by_position_are_the_annealers():
    bqm = dimod.BQM({"a": 1}, {("a", "b"): 2}, 0, "SPIN")
    sampleset = PNSSampler().sample(bqm, (0.5, 4), 2, 30, workers=1)
    assert len(sampleset) == 2 and sampleset.info["beta_range"] == pytest.approx([0.5, 4])
    with pytest.raises(TypeError, match="num_reads"):
        PNSSampler().sample(bqm, None, 2, num_reads=3)


def test_a_constraint_that_cannot_be_met_gives_infeasible_rows():
    cqm, (x, y, z) = dimod.ConstrainedQuadraticModel(), dimod.Binaries("xyz")
    cqm.set_objective(x + y + z)
    cqm.add_constraint(x + y >= 3)
    cqm.add_constraint(z >= 1)
    rows = PNSSampler().sample_cqm(cqm, num_reads=2, workers=1).record
    assert rows.sample.tolist() == [[1, 1, 1]] * 2 and rows.energy.tolist() == [3, 3]
    assert rows.is_satisfied.tolist() == [[False, True]] * 2 and not rows.is_feasible.any()
