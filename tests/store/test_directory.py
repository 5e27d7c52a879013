import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pns_dist as pns
from pns_dist.store import history, tables
from tests.cli.harness import GRAPH, TOY, assert_no_row_repeats, contents, run, table

SETTINGS = {"seed": 5, "blocks": 2}
ROUNDS = 10


@pytest.fixture(scope="module")
def undisturbed():
    return pns.solve(pns.read(GRAPH), rounds=ROUNDS, keep=3, **SETTINGS)


@pytest.fixture
def halfway(tmp_path):
    """A run with a checkpoint at round 5 and, before that, one at round 3."""
    pns.solve(pns.read(GRAPH), rounds=3, keep=3, out=tmp_path / "run", **SETTINGS)
    pns.resume(tmp_path / "run", rounds=5)
    return tmp_path / "run"


def assert_same(result, expected):
    assert (result.rounds, result.steps) == (expected.rounds, expected.steps)
    assert result.to_dict()["solutions"] == expected.to_dict()["solutions"]
    columns = ["round", "objective", "state"]
    assert result.improvements.select(columns) == expected.improvements.select(columns)
    assert table(result.out, "improvements").select(columns) == expected.improvements.select(columns)
    assert_no_row_repeats(result.out)


def spoil(path):
    path.write_bytes(path.read_bytes()[:-40] + bytes(40))


def test_a_moved_directory_resumes_on_other_workers(halfway, undisturbed):
    moved = halfway.rename(halfway.with_name("elsewhere"))
    assert_same(pns.resume(moved, rounds=ROUNDS, workers=1), undisturbed)
    assert [path.name for path in moved.parent.iterdir()] == ["elsewhere"]


@pytest.mark.parametrize(
    ("damaged", "first_round"), [(["checkpoint.npz"], 3), (["checkpoint.npz", "checkpoint-previous.npz"], 0)]
)
def test_damaged_checkpoints_are_named_and_passed_over(halfway, undisturbed, damaged, first_round):
    for name in damaged:
        spoil(halfway / name)
    best, seen = table(halfway, "improvements")["objective"][-1].as_py(), []
    with pytest.warns(RuntimeWarning, match=r"checkpoint.*\.npz is damaged") as warnings:
        result = pns.resume(halfway, rounds=ROUNDS, callback=seen.append)
    assert len(warnings) == len(damaged)
    assert (seen[0].round, seen[0].objective) == (first_round, best)
    assert result.state.tolist() == undisturbed.state.tolist()
    assert_no_row_repeats(halfway)


def test_the_checkpoint_restores_a_best_that_the_table_lost(halfway, capsys):
    best = table(halfway, "improvements")["objective"][-1].as_py()
    (halfway / "improvements/part-000000.arrow").write_bytes(b"")
    ran = run(capsys, "report", halfway, "--json")
    assert ran.json["objective"] == best and "is damaged" in ran.err
    with pytest.warns(RuntimeWarning, match="is damaged"):
        pns.resume(halfway, rounds=5)
    assert table(halfway, "improvements")["objective"].to_pylist() == [best]


def test_a_damaged_problem_is_refused_and_nothing_changes(halfway):
    spoil(halfway / "problem.npz")
    before = contents(halfway)
    with pytest.raises(ValueError, match=r"problem\.npz is damaged"):
        pns.resume(halfway)
    assert contents(halfway) == before


def test_a_later_format_asks_for_an_upgrade(halfway):
    (halfway / "run.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(ValueError, match="upgrade pns-dist"):
        pns.resume(halfway)


def test_a_warm_start_survives_a_kill_before_the_first_round(tmp_path):
    problem = pns.read(GRAPH)
    warm = pns.solve(problem, rounds=4, seed=9).state

    def copy_at_start(progress):
        if progress.round == 0:
            shutil.copytree(tmp_path / "run", tmp_path / "killed", ignore=shutil.ignore_patterns(".*"))

    whole = pns.solve(
        problem, rounds=6, initial=warm, keep=3, out=tmp_path / "run", callback=copy_at_start, **SETTINGS
    )
    assert_same(pns.resume(tmp_path / "killed"), whole)


def test_a_better_state_reaches_the_disk_while_the_search_is_held_up(tmp_path):
    checked = []

    def hold_up(progress):
        if progress.improved and progress.round > 0:
            deadline = time.monotonic() + 20
            while table(tmp_path, "improvements")["objective"][-1].as_py() != progress.objective:
                assert time.monotonic() < deadline
                time.sleep(0.05)
            checked.append(table(tmp_path, "improvements")["state"][-1].as_py() == progress.state.tolist())
        return len(checked) == 2

    pns.solve(
        pns.read(GRAPH), rounds=ROUNDS, out=tmp_path, checkpoint_every="3d", callback=hold_up, **SETTINGS
    )
    assert checked and all(checked)


@pytest.mark.parametrize("part_bytes", [100, 2**21])
def test_thinned_states_leave_the_best_on_disk(tmp_path, monkeypatch, part_bytes):
    monkeypatch.setattr(history, "STATE_BUDGET", 0)
    monkeypatch.setattr(tables, "PART_BYTES", part_bytes)
    problem = pns.read(GRAPH)
    pns.solve(problem, rounds=1, out=tmp_path, **SETTINGS)
    for rounds in range(2, 7):
        result = pns.resume(tmp_path, rounds=rounds)
        stored = table(tmp_path, "improvements").to_pylist()
        assert stored[-1]["state"] == result.state.tolist()
        assert all(row["objective"] == problem.objective(row["state"]) for row in stored if row["state"])
    assert_no_row_repeats(tmp_path)


def test_labels_survive(tmp_path):
    p, q, r, t = 1, "1", ("k", 2), np.int64(7)
    problem = pns.Qubo({(p, p): -1, (q, q): 2, (r, r): -3, (t, t): 1, (p, r): 2, (r, t): -2})
    pns.solve(problem, seed=1, out=tmp_path)
    result = pns.resume(tmp_path)
    assert (result.objective, result.assignment) == (-4, {p: 0, q: 0, r: 1, 7: 1})


@pytest.mark.parametrize(
    "problem",
    [
        pns.Qubo({}, offset=4),
        pns.Ising({"a": 0.25}, {("a", "b"): -1.5}, sense="max"),
        pns.Knapsack([30, 12, 13], [9, 14, 20], 20),
        pns.XorSat([[0, 1, 2], [1, 2]], [1, 0]),
        pns.Polynomial({(0, 1, 2): -50, (0,): 20, (1,): 20, (2,): 5}),
    ],
    ids=repr,
)
def test_every_kind_of_problem_reports_what_it_returned(tmp_path, capsys, problem):
    result = pns.solve(problem, seed=2**80, keep=2, temperatures=(0.5, 9), out=tmp_path).to_dict()
    reported = run(capsys, "report", tmp_path, "--json").json
    assert {name: reported[name] for name in result} == result
    last = table(tmp_path, "improvements").to_pylist()[-1]
    assert (last["objective"], last["state"]) == (result["objective"], result["state"])


def test_what_exists_is_never_overwritten(halfway, tmp_path):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/mine.txt").write_text("mine")
    before = contents(tmp_path)
    for taken in (halfway, tmp_path / "notes", tmp_path / "notes/mine.txt"):
        with pytest.raises(ValueError, match="already exists"):
            pns.solve(pns.read(TOY), out=taken)
    assert contents(tmp_path) == before


def test_of_several_that_race_for_a_name_one_gets_it(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        runs = [pool.submit(pns.solve, pns.read(TOY), seed=seed, out=tmp_path / "run") for seed in range(4)]
    (winner,) = [each.result() for each in runs if not isinstance(each.exception(), ValueError)]
    assert json.loads((tmp_path / "run/run.json").read_text())["settings"]["seed"] == winner.seed
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_a_label_that_cannot_be_stored_leaves_no_directory(tmp_path):
    label = object()
    with pytest.raises(ValueError, match="cannot be stored"):
        pns.solve({(label, label): -1}, out=tmp_path / "run")
    assert not list(tmp_path.iterdir())
    assert pns.solve({(label, label): -1}).improvements["objective"][-1].as_py() == -1
