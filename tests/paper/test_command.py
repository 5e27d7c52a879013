import json

import numpy as np
import pyarrow as pa
import pytest
from matplotlib.image import imread

from pns_dist.cli import paper
from pns_dist.paper import comparisons, race
from pns_dist.paper.figures import FIGURES, save
from pns_dist.paper.findings import PaperPlan, distinct, where
from tests.cli.harness import run


def read(path):
    return pa.ipc.open_file(path).read_all()


def test_a_quick_figure_leaves_data_a_picture_and_a_verdict_and_is_never_overwritten(capsys, tmp_path):
    out = tmp_path / "new" / "figures"
    ran = run(capsys, "paper", 2, "--quick", "--out", out)
    assert ran.status == 0
    assert "Figure 2 (1 of 1): 50%" in ran.err
    table, verdict = read(out / "figure2.arrow"), json.loads((out / "figure2.json").read_text())
    assert len(table) == 4 * 3 * 100
    assert distinct(table, "steps") == [200_000, 1000]
    claim = comparisons.ahead("", table, ["PNS"], ["SA", "RF"])
    assert claim.held and verdict["claims"][0]["held"]
    assert verdict["claims"][0]["evidence"] == claim.evidence
    assert verdict["held"] == ("NOT HELD" not in ran.out)
    assert imread(out / "figure2.png").std() > 0.05

    again = run(capsys, "paper", "--quick", "--out", out)
    assert again.status == 2
    assert "already holds figure 2" in again.err
    assert sorted(path.name for path in out.iterdir()) == ["figure2.arrow", "figure2.json", "figure2.png"]


def test_without_matplotlib_the_data_are_still_written(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(paper, "find_spec", lambda name: None)
    ran = run(capsys, "paper", 4, "--quick", "--quiet", "--out", tmp_path)
    assert (ran.status, ran.err.count("\n")) == (0, 1)
    assert "pns-dist[plot]" in ran.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["figure4.arrow", "figure4.json"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["1"], "figure '1'"),
        (["two"], "figure 'two'"),
        (["--cap", "0"], "--cap must be"),
        (["--cap", "soon"], "--cap must be"),
        (["--seed", "-1"], "--seed must be"),
        (["--workers", "0"], "--workers must be"),
        (["--out", __file__], "--out must name a directory"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_written(capsys, tmp_path, words, complaint):
    ran = run(capsys, "paper", "--out", tmp_path / "figures", *words)
    assert ran.status == 2
    assert complaint in ran.err
    assert not any(tmp_path.iterdir())


def measured(number, folder, picture, **settings):
    plan, progress = PaperPlan(seed=1, workers=2, **settings), []
    findings = FIGURES[number].measure(plan, lambda done, total: progress.append(done / total))
    assert progress == sorted(progress) and 0 <= progress[0] < progress[-1] <= 1
    save(folder, number, findings, plan, picture)
    assert read(folder / f"figure{number}.arrow").equals(findings.table)
    assert (folder / f"figure{number}.png").exists() == picture
    return findings


@pytest.mark.parametrize(("number", "methods"), [(5, 10), (6, 11), (7, 3)])
def test_comparisons_run_every_method_under_every_schedule(tmp_path, number, methods):
    table = measured(number, tmp_path, number == 7, runs=3).table
    assert (len(distinct(table, "method")), len(table)) == (methods, 4 * methods * 3)


def test_figure_3_follows_chains_through_important_neighbours(tmp_path):
    findings = measured(3, tmp_path, True, runs=30)
    assert [claim.held for claim in findings.claims] == [True, True]
    for method, column in (("RF", "important"), ("PNS", "important_in_subset")):
        trace = where(findings.table, method=method)
        for step, value in enumerate(where(trace, variable=0)["value"].to_pylist()[1:]):
            assert value in where(trace, step=step, **{column: True})["neighbour_value"].to_pylist()


def test_figure_8_solves_small_systems_and_caps_large_ones(tmp_path):
    findings = measured(8, tmp_path, True, sizes=(12, 192), instances=1, cap=0.02)
    small, large = (where(findings.table, size=size) for size in (12, 192))
    assert small["solved"].to_pylist() == [True] * 4
    assert large["solved"].to_pylist() == [False] * 4
    assert (large["seconds"].to_numpy() >= 0.02).all()
    assert race.median(large, "steps").is_lower_bound
    for row in small.to_pylist():
        pilot = where(findings.extras["pilot"], method=row["method"])
        assert row["temperature"] == pilot["temperature"][np.argmin(pilot["steps"].to_numpy())].as_py()
