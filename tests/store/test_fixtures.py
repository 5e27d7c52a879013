"""Run directories that earlier releases wrote must open, report and resume."""

import json
import shutil

import pytest

import pns_dist as pns
from pns_dist.store.directory import FORMAT
from tests.cli.harness import assert_no_row_repeats, contents, run, table
from tests.store.make_fixture import FIXTURES, PRESOLVED, problem


@pytest.fixture(params=range(1, FORMAT + 1))
def saved(request, tmp_path):
    return shutil.copytree(FIXTURES / f"format-{request.param}", tmp_path / "run")


def test_it_reports_and_is_left_unchanged(saved, capsys):
    before = contents(saved)
    ran = run(capsys, "report", saved, "--json")
    assert (ran.status, ran.err, ran.json["status"], ran.json["rounds"]) == (0, "", "finished", 6)
    assert ran.json["objective"] == problem().objective(ran.json["state"])
    assert ran.json["objective"] == table(saved, "improvements")["objective"][-1].as_py()
    assert len(ran.json["solutions"]) == 2 and ran.json["ladders"]
    assert contents(saved) == before


@pytest.mark.filterwarnings("error")
def test_it_resumes_from_its_checkpoint(saved):
    steps, seen = json.loads((saved / "status.json").read_text())["steps"], []
    result = pns.resume(saved, rounds=9, workers=1, callback=seen.append)
    assert (seen[0].round, seen[0].steps) == (6, steps)
    assert (result.rounds, result.seed, result.blocks) == (9, 1, 2)
    assert result.objective == problem().objective(result.assignment) >= seen[0].objective
    assert_no_row_repeats(saved)


@pytest.mark.parametrize("name", PRESOLVED)
def test_one_written_with_presolve_on_is_carried_over_and_the_run_says_so(name, tmp_path, capsys):
    saved, model = shutil.copytree(FIXTURES / f"format-1-{name}", tmp_path / "run"), PRESOLVED[name]()
    before = run(capsys, "report", saved, "--json").json
    assert (before["rounds"], before["objective"]) == (3, model.objective(before["state"]))

    resumed = run(capsys, "resume", saved, "--rounds", 12, "--workers", 1, "--json")
    after, sign = resumed.json, 1 if model.sense == "min" else -1
    assert resumed.status == 0 and "starts anew from its best states" in resumed.err
    assert after["objective"] == model.objective(after["state"]) and model.feasible(after["state"])
    assert sign * after["objective"] <= sign * before["objective"]
    if after["stop_reason"] != "rounds":  # presolving may now prove what it could not
        assert (after["stop_reason"], after["objective"]) == ("optimal", pns.solve(model, seed=1).objective)
    assert_no_row_repeats(saved, model.sense)

    pns.resume(saved, rounds=13, workers=1)
    assert table(saved, "events")["kind"].to_pylist().count("restarted") == 1
