"""Constrained models and assignments from end to end: the library, dimod, the command line and its runs."""

import io
import itertools

import dimod
import numpy as np
import pyarrow as pa
import pytest
from dimod.exceptions import SamplerUnknownArgWarning
from rich.console import Console

import pns_dist as pns
from pns_dist import Constrained, Constraint
from pns_dist.api.live import LiveDisplay
from pns_dist.dimod import PNSSampler
from pns_dist.store.history import History
from tests.cli.harness import run, table
from tests.problems.random_models import NUMBERS, random_case
from tests.solving import answer, solve


def shop(size=24):
    """Integers beyond a byte, with a cover that the lowest values break."""
    random = np.random.default_rng(0)
    names = [f"n{index}" for index in range(size)]
    costs, sizes = (dict(zip(names, random.integers(1, 30, size).tolist(), strict=True)) for _ in range(2))
    rows = [
        Constraint(sizes, ">=", 40_000, name="cover"),
        Constraint({"n0": 1, "n1": -1}, "==", 130, name="gap"),
    ]
    return Constrained(costs | {(name, name): 1 for name in names}, rows, (-5, 300))


def odd_ring(size=21):
    """Neighbours must differ, which round an odd ring leaves one row broken."""
    rows = [Constraint({node: 1, (node + 1) % size: 1}, "==", 1, name=f"edge{node}") for node in range(size)]
    return Constrained(np.ones(size), rows)


@pytest.mark.parametrize("kind", NUMBERS)
@pytest.mark.parametrize("presolve", [False, True])
def test_small_models_reach_the_best_feasible_state(kind, presolve):
    for seed in range(6):
        case = random_case(seed, kind)
        result = solve(case.model, presolve=presolve, **{} if presolve else {"rounds": 4})
        assert result.feasible and result.violations == {} and tuple(result.state) in case.feasible
        assert case.objectives[tuple(result.state)] == case.best(), seed


@pytest.mark.parametrize("seed", range(4))
def test_the_kept_states_are_the_best_feasible_ones(seed):
    case = random_case(seed, size=5)
    best = sorted((case.objectives[state] for state in case.feasible), reverse=case.model.sense == "max")
    assert [one.objective for one in solve(case.model, keep=4).solutions] == best[:4]


@pytest.mark.parametrize("fixed", [{}, {2: 5, 4: 0}, dict(enumerate([1, 0, 3, 2, 5, 4]))])
def test_an_assignment_reaches_the_best_permutation(fixed, tmp_path):
    model = pns.QuadraticAssignment(*np.random.default_rng(2).integers(20, size=(2, 6, 6)))
    orders = [
        order for order in itertools.permutations(range(6)) if all(order[i] == p for i, p in fixed.items())
    ]
    result = solve(model, fixed=fixed, initial=range(6), out=tmp_path / "run")
    assert tuple(result.state) in orders and result.objective == min(map(model.objective, orders))
    assert answer(pns.resume(tmp_path / "run", rounds=2, workers=1)) == answer(result)


@pytest.mark.parametrize("seed", range(5))
def test_the_sampler_agrees_with_dimods_exact_solver(seed):
    cqm = random_case(seed, "decimal").model.to_dimod()
    cqm.add_discrete(["p", "q", "r"], label="one")
    cqm.objective.add_linear("q", -2)
    exact = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
    ours = PNSSampler().sample_cqm(cqm, num_reads=2, seed=1, workers=1)
    assert (
        ours.record.energy.tolist() == pytest.approx([exact.first.energy] * 2)
        and ours.record.is_feasible.all()
    )
    assert cqm.check_feasible(ours.first.sample)
    assert cqm.objective.energy(ours.first.sample) == pytest.approx(ours.first.energy)


def test_the_sampler_says_which_constraints_are_broken():
    cqm, start = odd_ring().to_dimod(), dict.fromkeys(range(21), 1)
    with pytest.warns(SamplerUnknownArgWarning, match="num_sweeps"):
        ours = PNSSampler().sample_cqm(cqm, time_limit=0.1, initial_states=start, num_sweeps=5, workers=1)
    theirs = dimod.SampleSet.from_samples_cqm(ours.first.sample, cqm)
    assert ours.info["constraint_labels"] == theirs.info["constraint_labels"] and not ours.first.is_feasible
    assert ours.first.is_satisfied.tolist() == theirs.first.is_satisfied.tolist()


def test_a_resumed_run_ends_where_an_unbroken_one_does(tmp_path):
    options = {"fixed": {"n5": 200}, "keep": 2, "blocks": 1}
    unbroken = solve(shop(), rounds=8, **options)
    solve(shop(), rounds=3, out=tmp_path / "run", **options)
    resumed = pns.resume(tmp_path / "run", rounds=8, workers=1)
    assert answer(resumed) == answer(unbroken) and resumed.feasible and resumed.assignment["n5"] == 200
    assert len(resumed.solutions) == 2 and all(one.feasible for one in resumed.solutions)
    stored = table(tmp_path / "run", "improvements").to_pydict()
    ranks = list(zip(stored["violation"], stored["objective"], strict=True))
    assert ranks == sorted(set(ranks), reverse=True) and stored["state"][-1] == resumed.state.tolist()
    assert solve(shop(), initial=resumed, rounds=0).objective <= resumed.objective


def test_only_a_feasible_state_meets_the_target():
    seen = []
    result = solve(shop(), target=10**9, callback=lambda progress: seen.append(progress.violation))
    assert (result.stop_reason, result.feasible, seen[-1]) == ("target", True, 0)
    assert seen == sorted(seen, reverse=True)
    assert solve(odd_ring(), target=100, rounds=2).stop_reason == "rounds"


def test_the_history_puts_the_less_broken_state_first():
    history = History(Constrained([1], Constraint([1], ">=", 200), (0, 300)))
    for value in 0, 150, 100, 250, 199, 200:
        history.offer(0.0, 0, 0, value, np.array([value]))
    stored = history.table(history.rows)
    assert stored["violation"].to_pylist() == [200, 50, 0, 0] and stored["state"].type == pa.list_(pa.int64())
    assert stored["state"].to_pylist() == [[0], [150], [250], [200]]


def test_the_live_display_shows_the_violation_until_there_is_none():
    for violation, shown in (7, "infeasible by 7"), (0, "4321"):
        display = LiveDisplay(Console(file=io.StringIO(), width=100))
        display.show(pns.Progress(1, 0.1, 4321, np.zeros(1, np.int8), True, 10, 1, None, violation))
        display.console.print(display.render())
        text = display.console.file.getvalue()
        assert shown in text and ("4321" in text) == (not violation)


def test_the_command_line_from_a_file_to_a_checked_solution(tmp_path, capsys):
    model, out, best, fix = (tmp_path / name for name in ("shop.lp.gz", "run", "best.csv", "fix.txt"))
    pns.write(shop(), model)
    fix.write_text("n7 150\n")
    options = "--rounds", 4, "--seed", 1, "--workers", 1, "--json"
    solved = run(capsys, "solve", model, "--fix", fix, "--out", out, "--solution", best, *options)
    assert (solved.status, solved.json["violations"], solved.json["assignment"]["n7"]) == (0, {}, 150)
    checked = run(capsys, "check", model, best, "--json").json
    assert checked["feasible"] and checked["objective"] == shop().objective(solved.json["assignment"])
    reported = run(capsys, "report", out, "--json", "--plot", tmp_path / "run.png").json
    assert (reported["state"], reported["objective"]) == (solved.json["state"], checked["objective"])


def test_an_infeasible_run_says_so_first_and_exits_with_3(tmp_path, capsys):
    model, out = tmp_path / "ring.pns", tmp_path / "run"
    pns.write(odd_ring(), model)
    solved = run(capsys, "solve", model, "--out", out, "--rounds", 4, "--seed", 1, "--workers", 1)
    assert solved.status == 3 and solved.out.startswith("INFEASIBLE") and "edge" in solved.out.splitlines()[1]
    resumed = run(capsys, "resume", out, "--rounds", 6, "--workers", 1, "--json")
    assert (resumed.status, resumed.json["feasible"], [*resumed.json["violations"].values()]) == (
        3,
        False,
        [1],
    )
    assert run(capsys, "report", out).out.startswith("INFEASIBLE")
    assert (
        f"{next(iter(resumed.json['violations']))} by 1"
        in run(capsys, "check", model, out / "solution.txt").out
    )


def test_a_row_that_cannot_be_met_is_bad_input(tmp_path, capsys):
    (tmp_path / "a.opb").write_text("+1 x1 +1 x2 >= 1 ;\n+2 x1 +2 x2 = 3 ;\n")
    ran = run(capsys, "solve", tmp_path / "a.opb", "--out", tmp_path / "run")
    assert (
        ran.status == 2 and "no state can meet constraint 'c1'" in ran.err and not (tmp_path / "run").exists()
    )
