"""The comparison's arithmetic, tables and records, and that the peers are given the right model."""

import itertools
import math
import re
from importlib.util import find_spec

import numpy as np
import pytest

import pns_dist as pns
from benchmarks import page, runs
from benchmarks.compare import engines, race
from benchmarks.compare.peers import fittest
from benchmarks.compare.product import ROOT, serving
from benchmarks.compare.spins import SpinModel
from benchmarks.constrained.solvers import SOLVERS
from benchmarks.estimates import geometric_mean, mean_time, median_ratio, times_sooner
from benchmarks.instances import Instance, named
from benchmarks.runs import Run

SIZE = 8
STATES = np.array(list(itertools.product([-1, 1], repeat=SIZE)), np.int8)
MATRIX = np.random.default_rng(1).integers(-9, 10, (SIZE, SIZE))
PROBLEMS = [
    pns.Qubo(MATRIX, offset=5),
    pns.Qubo(MATRIX, sense="max"),
    pns.MaxCut(np.triu(MATRIX, 1)),
    pns.Ising(MATRIX[0], MATRIX, sense="max"),
]


def run(solver="pns-dist", seconds=1.0, gap=0.0, setting=""):
    return Run("Gset", "A", solver, 1, seconds, gap, setting)


def test_runs_that_were_cut_off_count_towards_the_mean_time():
    assert mean_time([run(seconds=2), run(seconds=4), run(seconds=10, gap=1)]).value == 8
    assert str(mean_time([run(seconds=10, gap=1)] * 2)) == "> 20"


def test_bounds_carry_through_ratios_and_means():
    two, beyond = mean_time([run(seconds=2)] * 2), mean_time([run(seconds=32, gap=1)])
    ratios = beyond.over(two), two.over(beyond), beyond.over(beyond), geometric_mean([two, beyond])
    assert list(map(str, ratios)) == ["> 16", "< 0.062", "unknown", "> 8.0"]
    assert beyond.over(two).interval()[1] == math.inf
    assert median_ratio([run()] * 3, [run(), run(gap=1), run(gap=1)]).above


@pytest.mark.parametrize("limit", [math.inf, 2.0], ids=["all arrive", "a third arrive"])
def test_nine_intervals_in_ten_hold_the_true_ratio(limit):
    random, trials = np.random.default_rng(0), 300

    def side(mean):
        return [run(seconds=min(time, limit), gap=time > limit) for time in random.exponential(mean, 10)]

    intervals = (times_sooner(side(0.1), side(5)).interval() for _ in range(trials))
    share = sum(low < 50 < high for low, high in intervals) / trials
    assert abs(share - 0.9) < 4 * (0.9 * 0.1 / trials) ** 0.5


def test_a_race_is_against_the_best_setting_of_the_best_peer():
    best = run("y", 4, setting="other")
    field = [run(), run("baseline", 0.1), run("x", 9), run("y", 8), best, run("z", 1, gap=3)]
    assert race.sides(field) == ([field[0]], [field[1]], [best])


def test_a_heat_ranks_by_time_and_then_by_distance():
    field = [[run(seconds=1)], [run(seconds=1), run(gap=9)], [run(seconds=5, gap=1)], [run(gap=2)]]
    assert sorted(reversed(field), key=race.standing) == field


@pytest.mark.skipif(not find_spec("ortools"), reason="needs OR-Tools")
def test_cp_sat_is_given_a_row_of_decimals_faithfully():
    row = pns.Constraint({0: 0.29, 1: 0.57, 2: 4.35}, "<=", 4.65)
    problem = pns.Constrained(pns.Qubo(np.diag([-1, -3, -5])), [row])
    assert SOLVERS["CP-SAT"](problem, None, 5).energy == -6


def test_the_page_is_what_its_raw_table_gives(tmp_path):
    sections = runs.load(raw := ROOT / "docs" / "performance.csv")
    runs.save(sections, tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == raw.read_text()

    def without_intervals(text):
        """Their draws may change with NumPy."""
        return re.sub(r" \(\S+ to \S+\)", "", text).split()

    assert without_intervals(page.write(sections)) == without_intervals(raw.with_suffix(".md").read_text())


def test_a_release_is_timed_in_its_own_process_and_its_state_is_checked():
    spec = "maxcut:n=14,degree=3,seed=1"
    optimum = pns.solve(pns.read(spec)).objective
    with serving("ours", ROOT) as release:
        done = release.solver("table", Instance(spec, spec, None, "max", 14, optimum + 2, 0, False), 1)(1)
    assert done.gap == 2 and done.solver == "ours"


def test_pilots_keep_to_their_time_and_find_the_best():
    spent = []
    assert fittest(range(11), lambda one, seconds: spent.append(seconds) or abs(one - 7), 2) == 7
    assert sum(spent) == pytest.approx(2)


@pytest.mark.parametrize("problem", PROBLEMS, ids=repr)
def test_the_peers_models_have_the_problems_energies(problem):
    model, bits = SpinModel(problem), (STATES + 1) // 2
    expected = [model.qubo_energy(model.objective(spins)) for spins in STATES]
    ising = STATES @ model.fields + np.sum(STATES @ model.couplings * STATES, axis=1) / 2
    assert ising - ising[0] == pytest.approx(expected)
    assert np.sum(bits @ model.qubo() * bits, axis=1) == pytest.approx(expected)


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("problem", PROBLEMS, ids=repr)
def test_each_peer_solves_a_small_problem(problem, dense):
    samplers = pytest.importorskip("dwave.samplers.sa.sampler")
    pytest.importorskip("openjij")
    model = SpinModel(problem)
    model.dense = dense
    pick = min if problem.sense == "min" else max
    optimum = pick(map(model.objective, STATES))
    dwave = engines.DwaveAnnealer(model)
    for engine in (dwave, engines.JijAnnealer(model)):
        for schedule in (None, engines.Schedule(model.typical_field, model.typical_field / 10)):
            assert (
                pick(model.objective(engine.anneal(schedule, 300, seed)[0]) for seed in range(5)) == optimum
            )
    assert model.objective(engines.DwaveTabu(model).search(2, 5, optimum, 1)[0]) == optimum
    if find_spec("simulated_bifurcation"):
        engine = engines.Bifurcation(model)
        assert (
            pick(model.objective(engine.anneal(engine.DYNAMICS[1], 300, seed)[0]) for seed in range(5))
            == optimum
        )
    bqm = samplers.dimod.BQM(model.fields, np.triu(model.couplings.toarray()), 0, "SPIN")
    assert dwave.default_betas == pytest.approx(samplers.default_beta_range(bqm))


def test_a_listed_decimal_allows_for_its_rounding(instances):
    knapsack = named(instances, "f5_l-d_kp_15_375")
    assert knapsack.target < 481.069368 and knapsack.gap(481.069368) == 0
    assert knapsack.gap(481) > 0 > knapsack.gap(482)
