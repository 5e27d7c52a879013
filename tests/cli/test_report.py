"""What `report` and the `ladder` table say about a ladder."""

import numpy as np
import pyarrow as pa
import pytest

import pns_dist as pns
from pns_dist.store import directory, ladder
from pns_dist.store.tables import GrowingTable
from tests.cli.harness import GRAPH, run, table
from tests.problems.brute import all_states


def lopsided_spins():
    random = np.random.default_rng(0)
    return pns.Ising(random.integers(-2, 3, 12), np.triu(random.integers(-2, 3, (12, 12)), 1), offset=7)


def mean_energies(out, kernel):
    """At the two ends of the ladder, which tuning never moves: the table's means, their errors, the truth."""
    problem, ends = lopsided_spins(), (2.0, 5.0)
    options = {"temperatures": ends, "replicas": 4, "presolve": False, "seed": 1, "blocks": 1}
    pns.solve(problem, kernel=kernel, rounds=18, out=out, **options)
    by_round = table(out, "ladder")["mean_energy"].to_numpy().reshape(-1, 4)[4:, [0, -1]]
    energies = np.array([problem.objective(state) for state in all_states(problem)])
    exact = [np.average(energies, weights=np.exp(-energies / end)) for end in ends]
    return by_round.mean(axis=0), by_round.std(axis=0, ddof=1) / np.sqrt(len(by_round)), exact


def test_under_metropolis_mean_energy_is_the_boltzmann_mean(tmp_path, capsys):
    means, errors, exact = mean_energies(tmp_path, "metropolis")
    assert (abs(means - exact) < 4 * errors).all() and (errors < 0.05).all()
    assert "over the states after each sweep" in run(capsys, "report", tmp_path).out


@pytest.mark.parametrize("kernel", ["rf", "pns"])
def test_under_a_jump_kernel_it_is_not_and_the_report_says_so(tmp_path, capsys, kernel):
    means, errors, exact = mean_energies(tmp_path, kernel)
    assert means[0] - exact[0] > 10 * errors[0]
    assert "not a Boltzmann mean" in run(capsys, "report", tmp_path).out
    (summary,) = run(capsys, "report", tmp_path, "--json").json["ladders"]
    assert "not a Boltzmann mean" in summary["mean_energy_over"]


def test_a_real_bottleneck_is_given_with_its_temperatures_and_a_remedy(tmp_path, capsys):
    options = {"kernel": "metropolis", "temperatures": (0.2, 50), "replicas": 2}
    pns.solve(pns.read(GRAPH), rounds=8, seed=1, out=tmp_path, **options)
    advice = "Replicas rarely swap between T = 0.2 and T = 50 (0%). Add rungs with --replicas 4."
    assert advice in run(capsys, "report", tmp_path).out


def test_a_ladder_that_is_still_being_tuned_is_cleared_by_plenty_of_swaps(tmp_path, capsys):
    pns.solve(lopsided_spins(), kernel="metropolis", rounds=10, seed=1, blocks=1, out=tmp_path)
    assert ": no bottleneck" in run(capsys, "report", tmp_path).out


def test_a_pair_that_is_offered_one_swap_a_round_is_not_judged_by_that(tmp_path, capsys):
    """A ladder that is spread over blocks swaps between them only after each round."""
    options = {"kernel": "rf", "temperatures": (2, 5), "replicas": 2, "blocks": 2, "presolve": False}
    pns.solve(lopsided_spins(), rounds=8, seed=1, out=tmp_path, **options)
    rates = table(tmp_path, "ladder")["swap_rate"].to_pylist()[::2]
    pooled = run(capsys, "report", tmp_path, "--json").json["ladders"][0]["pooled"]
    assert set(rates) == {0, 1} and (pooled["offers"], pooled["swap_rate"]) == ([8], [np.mean(rates)])
    assert "too few swaps" in run(capsys, "report", tmp_path).out


def report_on(tmp_path, capsys, name, schema, rows):
    pns.solve(lopsided_spins(), out=tmp_path)
    GrowingTable(tmp_path / name, schema, pytest.fail).append(pa.Table.from_pylist(rows, schema))
    return run(capsys, "report", tmp_path).out


@pytest.mark.parametrize(
    ("rounds", "counted", "verdict"),
    [
        ([(2, 1), (2, 0)] * 20, True, "50% to 50%, median 50%, in rounds 1 to 40: no bottleneck"),
        ([(2, 1), (2, 0)] * 20, False, "50% to 50%, median 50%, in rounds 1 to 40: no bottleneck"),
        ([(2, 0)] * 40, False, "between T = 1 and T = 2 (0%)"),
        ([(9, 0)] * 40 + [(2, 1)] * 40, True, "in rounds 41 to 80: no bottleneck"),
        ([(2, 1)] * 40 + [(3, 0)] * 5, True, "in rounds 1 to 40: no bottleneck"),
        ([(2, 0)] * 29, True, "too few swaps"),
    ],
)
def test_counts_are_pooled_over_the_latest_ladder_that_has_enough(tmp_path, capsys, rounds, counted, verdict):
    """Each round has a hotter temperature and one offer. Early releases stored rates but no counts."""
    rows = []
    for round, (hot, swaps) in enumerate(rounds, 1):
        shared = {"round": round, "method": "tempering", "kernel": "rf", "round_trips": 0}
        counts = {"swaps": swaps, "offers": 1} if counted else {}
        rows.append(shared | counts | {"rung": 0, "temperature": 1, "swap_rate": swaps})
        rows.append(shared | {"rung": 1, "temperature": hot})
    assert verdict in report_on(tmp_path, capsys, "ladder", ladder.SCHEMA, rows)


def test_an_event_does_not_repeat_its_kind(tmp_path, capsys):
    event = {"time": 0, "seconds": 0, "round": 0, "kind": "started", "message": "started 2 workers on 1 node"}
    assert ", started: 2 workers on 1 node" in report_on(
        tmp_path, capsys, "events", directory.EVENT_SCHEMA, [event]
    )
