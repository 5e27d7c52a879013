"""What a power cut, or one changed bit, does to a run directory."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import pns_dist as pns
from pns_dist.store.directory import RunDirectory
from tests.cli.harness import GRAPH, run

PARTS = [f"{name}/part-000000.arrow" for name in ("improvements", "ladder", "events")]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole")
    pns.solve(pns.read(GRAPH), rounds=3, seed=1, blocks=2, fixed={7: 1}, out=path)
    return path


@pytest.fixture
def saved(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "run")


def flipped(content, bit):
    return (int.from_bytes(content) ^ 1 << int(bit)).to_bytes(len(content))


@pytest.mark.parametrize("name", [*PARTS, "checkpoint.npz", "problem.npz"])
def test_a_report_names_a_file_with_one_changed_bit(saved, capsys, name):
    content, expected = (saved / name).read_bytes(), run(capsys, "report", saved, "--json").json
    for bit in np.random.default_rng(0).integers(8 * len(content), size=8):
        (saved / name).write_bytes(flipped(content, bit))
        ran = run(capsys, "report", saved, "--json")
        assert ran.err.count(f"{name} is damaged") == 1
        assert ran.status == 2 if name == "problem.npz" else ran.json["state"] == expected["state"]


@pytest.mark.parametrize("name", PARTS)
def test_a_resume_warns_once_of_a_changed_part_and_sets_it_aside(saved, name):
    (saved / name).write_bytes(flipped((saved / name).read_bytes(), 5000))
    with pytest.warns(RuntimeWarning, match=f"{name} is damaged") as warnings:
        assert pns.resume(saved, rounds=4).rounds == 4
    assert len(warnings) == 1 and (saved / name).with_name("_part-000000.damaged").exists()


@pytest.mark.parametrize("name", ["run.json", "status.json"])
def test_no_changed_bit_makes_json_read_as_other_values(saved, name):
    def read():
        directory = RunDirectory(saved, warnings.append)
        return directory.spec, directory.status()

    content, warnings = (saved / name).read_bytes(), []
    expected = read()
    for bit in range(0, 8 * len(content), 3):
        (saved / name).write_bytes(flipped(content, bit))
        warnings.clear()
        try:
            assert read() == expected or f"{name} is damaged" in warnings[0]
        except ValueError as error:
            assert f"{name} is damaged" in str(error) or "upgrade pns-dist" in str(error)


@pytest.mark.filterwarnings("error")
def test_json_may_be_laid_out_anew_and_edited_once_its_checksum_is_deleted(saved):
    status, spec = saved / "status.json", json.loads((saved / "run.json").read_text())
    status.write_bytes(status.read_bytes().replace(b"\n", b"\r\n"))
    (saved / "run.json").write_text(json.dumps(spec | {"description": "mine"}))
    with pytest.raises(ValueError, match="delete that entry"):
        pns.resume(saved, rounds=3)
    del spec["checksum"]
    (saved / "run.json").write_text(json.dumps(spec | {"description": "mine"}))
    assert pns.resume(saved, rounds=3).description == "mine"


@pytest.mark.parametrize("exists", [False, True])
def test_all_that_a_run_leaves_would_survive_a_power_cut(tmp_path, monkeypatch, capsys, exists):
    """A cut keeps what each file held, and what each folder listed, when it was last synced."""

    def state(path):
        return (
            {entry.name: entry.stat().st_ino for entry in path.iterdir()}
            if path.is_dir()
            else path.read_bytes()
        )

    def fsync(descriptor):
        path = Path(os.readlink(f"/proc/self/fd/{descriptor}"))
        if path.is_relative_to(tmp_path):
            synced[os.fstat(descriptor).st_ino] = state(path)

    if not Path("/proc/self/fd").exists():
        pytest.skip("the test needs the name of an open file")
    synced, out, best = {}, tmp_path / "new" / "deeper" / "run", tmp_path / "answers" / "best.csv"
    for folder in [best.parent, out][: 1 + exists]:
        folder.mkdir(parents=True)
    monkeypatch.setattr(os, "fsync", fsync)
    assert run(capsys, "solve", GRAPH, "--rounds", 2, "--out", out, "--solution", best).status == 0
    left = [tmp_path, *(path for path in tmp_path.rglob("*") if path.name != "writer.lock")]
    assert out / "solution.txt" in left
    assert [path for path in left if synced.get(path.stat().st_ino) != state(path)] == []
