"""Run directories that earlier releases wrote must open, report and resume."""

import json
import shutil

import pytest

import pns_dist as pns
from pns_dist.store.directory import FORMAT
from tests.cli.harness import assert_no_row_repeats, contents, run, table
from tests.store.make_fixture import FIXTURES, problem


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
