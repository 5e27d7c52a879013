"""Run directories that earlier releases wrote must open, report and resume, with nothing lost."""

import json
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

import pns_dist as pns
from pns_dist.store.files import read_tree
from tests.cli.harness import assert_no_row_repeats, contents, run, table
from tests.store.make_fixture import FIXTURES, RELEASES

pytestmark = pytest.mark.filterwarnings("error")

WRITTEN = {name: case for directories in RELEASES.values() for name, case in directories.items()}
TABLES = ("improvements", "ladder", "events")


class Saved(NamedTuple):
    path: Path
    model: pns.Problem
    options: dict
    status: dict


@pytest.fixture(params=WRITTEN)
def saved(request, tmp_path):
    make, options = WRITTEN[request.param]
    path = shutil.copytree(FIXTURES / request.param, tmp_path / "run")
    return Saved(path, make(), options, json.loads((path / "status.json").read_text()))


def test_it_reports_all_that_it_holds_and_is_left_unchanged(saved, capsys):
    path, model, options, status = saved
    before, best = contents(path), table(path, "improvements").to_pylist()[-1]
    ran = run(capsys, "report", path, "--json")
    found = ran.json
    assert (ran.status, ran.err, found["status"], found["feasible"]) == (0, "", "finished", True)
    assert (found["objective"], found["state"]) == (best["objective"], best["state"])
    assert found["objective"] == model.objective(found["state"])
    assert (found["rounds"], found["seed"], found["blocks"]) == (options["rounds"], 1, 2)
    assert all(found[name] == status[name] for name in ("steps", "stop_reason", "kernels", "found_by"))
    assert found["ladders"] and [event["kind"] for event in found["events"]] == ["searching", "stopped"]
    kept = [state.tolist() for state in read_tree(path / "checkpoint.npz")["solutions"]]
    assert [one["state"] for one in found.get("solutions", [found])] == kept
    assert len(kept) == options.get("keep", 1)
    assert f"{found['objective']} ({model.sense}imised)" in run(capsys, "report", path).out
    assert contents(path) == before


def test_it_resumes_with_its_counts_tables_best_states_and_fixed_values(saved, capsys):
    path, model, options, status = saved
    sign, seen = 1 if model.sense == "min" else -1, []
    old = {name: table(path, name) for name in TABLES}
    kept = [model.objective(state) for state in read_tree(path / "checkpoint.npz")["solutions"]]

    result = pns.resume(path, rounds=12, workers=1, callback=seen.append)
    assert (seen[0].round, seen[0].steps) == (options["rounds"], status["steps"])
    assert sign * seen[0].objective <= sign * kept[0]
    if (result.stop_reason, result.rounds) != ("rounds", 12):  # presolving may now prove what it could not
        assert (result.stop_reason, result.objective) == ("optimal", pns.solve(model, seed=1).objective)
    for solution, earlier in zip(result.solutions, kept, strict=True):
        assert solution.objective == model.objective(solution.assignment) and model.feasible(solution.state)
        assert sign * solution.objective <= sign * earlier
        assert solution.assignment.items() >= options.get("fixed", {}).items()
    for name, rows in old.items():
        columns = [column for column in rows.column_names if column != "state"]  # a tie may replace the last
        assert table(path, name).select(columns).slice(0, len(rows)) == rows.select(columns)
    assert_no_row_repeats(path, model.sense)
    assert run(capsys, "report", path, "--json").json["state"] == result.state.tolist()


def test_a_search_that_starts_anew_says_so_once_and_keeps_its_warm_starts(tmp_path, capsys):
    path = shutil.copytree(FIXTURES / "format-1-floats", tmp_path / "run")
    assert "starts anew from its best states" in run(capsys, "resume", path, "--rounds", 4).err
    pns.resume(path, rounds=5, workers=1)
    assert table(path, "events")["kind"].to_pylist().count("restarted") == 1
    starts = [state.tolist() for state in read_tree(path / "checkpoint.npz")["snapshot"]["initial"]]
    assert all(start in starts for start in WRITTEN["format-1-floats"][1]["initial"])
