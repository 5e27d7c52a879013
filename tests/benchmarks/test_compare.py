"""The comparison's arithmetic, tables and records, and that the peers are given the right model."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import pns_dist as pns
from benchmarks.compare import engines, tables
from benchmarks.compare.estimates import Estimate, exponent, geometric_mean, mean_time, median
from benchmarks.compare.peers import fittest
from benchmarks.compare.records import Records, Run
from benchmarks.compare.report import members, page
from benchmarks.compare.spins import SpinModel
from benchmarks.compare.suites import SUITES
from benchmarks.instances import listed, named

SIZE = 8
STATES = np.array(list(itertools.product([-1, 1], repeat=SIZE)), np.int8)
MATRIX = np.random.default_rng(1).integers(-9, 10, (SIZE, SIZE))
PROBLEMS = [
    pns.Qubo(MATRIX, offset=5),
    pns.Qubo(MATRIX, sense="max"),
    pns.MaxCut(np.triu(MATRIX, 1)),
    pns.Ising(MATRIX[0], MATRIX, sense="max"),
]


def run(solver="pns-dist", instance="A", seconds=1.0, gap=0.0, **others):
    return replace(
        Run("gset", instance, 10, solver, "default", 1, 10.0, 0.0, gap, seconds, seconds), **others
    )


def met(table):
    return [verdict.met for verdict in table.verdicts]


def test_runs_that_were_cut_off_count_towards_the_mean_time():
    assert mean_time([run(seconds=2), run(seconds=4), run(seconds=10, gap=1)]) == (8, 8)
    assert str(mean_time([run(seconds=10, gap=1)] * 2)) == "> 20"


def test_bounds_carry_through_ratios_means_and_medians():
    two, beyond = Estimate(2, 2), Estimate(32, math.inf)
    assert [str(one) for one in (beyond.over(two), two.over(beyond))] == ["> 16", "< 0.0625"]
    assert str(beyond.over(beyond)) == "unknown"
    assert geometric_mean([two, beyond]) == (8, math.inf)
    assert median([two, two, beyond]) == two
    assert median([Estimate(1, math.inf), two, beyond]).bounded
    assert [beyond.at_least(20), beyond.at_least(40), two.at_least(20)] == [True, None, False]


def test_the_exponent_leaves_out_bounds():
    times = {size: Estimate(*[10 ** (0.02 * size - 5)] * 2) for size in (100, 200, 300)}
    assert exponent(times | {400: Estimate(1, math.inf)}) == pytest.approx((0.02, -5))


def test_a_race_is_against_the_best_setting_of_the_best_peer():
    runs = [run(seconds=0.1), run("x", seconds=9), run("y", seconds=8), run("y", seconds=4, setting="other")]
    runs += [run(instance="B", seconds=0.25), run("x", "B", seconds=10, gap=3)]
    table = tables.race(runs, factor=20)
    assert [row["times sooner"] for row in table.rows] == ["40", "> 40"]
    assert met(table) == [True, True]
    assert met(tables.race(runs, factor=50)) == [None, True]
    assert met(tables.race([*runs, run("z", seconds=0.05)], factor=20)) == [None, False]
    assert met(tables.race([*runs, run(instance="C")], factor=20)) == [None, None]


def test_distance_is_judged_on_each_instance():
    runs = [run(gap=2), run("pns-dist-2", gap=1), run("x", gap=6), run("y", gap=60)]
    assert met(tables.distance(runs, 1 / 3, "a third", on_two={"A": 0})) == [True, False]
    assert met(tables.distance(runs, 1 / 10, "a tenth")) == [False]


def test_counts_scaling_and_speedup_are_judged():
    runs = [run(seconds=0.01), run(instance="B", seconds=0.02), run(instance="C", gap=2)]
    assert [met(tables.arrivals(runs, needed)) for needed in (2, 3)] == [[True], [False]]
    assert [met(tables.scaling(runs, {10: limit})) for limit in (0.1, 0.09)] == [[True], [False]]
    rates = {"threads x 1": 10, "threads x 2": 19, "ray x 1": 10, "ray x 2": 17.5}
    runs = [run(setting=setting, steps_a_second=rate) for setting, rate in rates.items()]
    assert met(tables.speedup(runs, 1.8, 0.9)) == [True, False, True]


def test_a_rerun_replaces_only_its_own_suite_and_solver(tmp_path):
    first, kept, new = Records(tmp_path), [run("x"), run(suite="large")], [run(seconds=2), run(seconds=3)]
    for one in [run(), run(instance="B"), *kept]:
        first.add(one)
    second = Records(tmp_path)
    for one in new:
        second.add(one)
    assert Records(tmp_path).runs() == kept + new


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
    bqm = samplers.dimod.BQM(model.fields, np.triu(model.couplings.toarray()), 0, "SPIN")
    assert dwave.default_betas == pytest.approx(samplers.default_beta_range(bqm))


def test_the_suites_name_published_instances(instances):
    counts = [len(members(suite, listed(instances))) for suite in SUITES.values()]
    assert counts == [9, 6, 4, 21, 5, 3, 90, 23, 2]


def test_a_listed_decimal_allows_for_its_rounding(instances):
    knapsack = named(instances, "f5_l-d_kp_15_375")
    assert knapsack.target < 481.069368 and knapsack.gap(481.069368) == 0
    assert knapsack.gap(481) > 0 > knapsack.gap(482)


def test_only_a_whole_suite_is_judged(instances):
    known = listed(instances)
    names = [instance.name for instance in members(SUITES["dense"], known)]
    runs = [
        run(solver, name, gap=gap, suite="dense")
        for name in names
        for solver, gap in [("pns-dist", 1), ("x", 10)]
    ]
    assert "| holds on 4 of 4 | met |" in page(runs, known)
    assert "Judged without dwave-sa, " in page(runs, known)
    for partial in (runs[2:], [replace(one, limit=1) for one in runs]):
        assert "not judged" in page(partial, known) and "| met |" not in page(partial, known)
