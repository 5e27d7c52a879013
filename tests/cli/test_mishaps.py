"""Real signals, kills and failing writes, each in a child process."""

import errno
import json
import os
import signal

import psutil
import pytest

import pns_dist as pns
from tests.cli.harness import (
    GRAPH,
    TOY,
    assert_no_row_repeats,
    child,
    finish,
    run,
    table,
    wait_for_rounds,
    wait_until,
)
from tests.solving import ring_cut, ring_edges

FOR_EVER = ("--rounds", 10**6, "--seed", 3, "--blocks", 2, "--json")


def prepared(statements):
    """The command line, after these statements."""
    return "-c", f"import sys\n{statements}\nfrom pns_dist.cli import main\nsys.exit(main())"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_with_its_result_and_it_resumes(tmp_path, capsys, number):
    out = tmp_path / "run"
    with child("solve", GRAPH, *FOR_EVER, "--out", out) as process:
        wait_for_rounds(out, process)
        process.send_signal(number)
        ran = finish(process, patience=10)
    assert (ran.status, ran.json["stop_reason"]) == (128 + number, "interrupted")
    assert ran.json["objective"] == pns.read(GRAPH).objective(ran.json["state"])
    assert "Traceback" not in ran.err and f"pns-dist resume {out}" in ran.err
    assert run(capsys, "report", out, "--json").json["status"] == "interrupted"

    rounds = ran.json["rounds"] + 1
    resumed = run(capsys, "resume", out, "--rounds", rounds, "--json").json
    assert resumed["state"] == pns.solve(pns.read(GRAPH), seed=3, blocks=2, rounds=rounds).state.tolist()


@pytest.mark.parametrize("interval", ["0", "1d"])
def test_a_killed_run_resumes_to_the_state_of_an_undisturbed_one(tmp_path, capsys, interval):
    out = tmp_path / "run"
    with child(
        "solve", GRAPH, *FOR_EVER, "--workers", 2, "--checkpoint-every", interval, "--out", out
    ) as process:
        wait_for_rounds(out, process)
        assert (
            run(capsys, "report", out, "--json").json.items()
            >= {"status": "running", "stop_reason": None}.items()
        )
        second = run(capsys, "resume", out, "--rounds", 1)
        assert second.status == 2 and "in use by another process" in second.err
    killed = run(capsys, "report", out, "--json").json
    assert (killed["status"], killed["stop_reason"]) == ("killed", None)

    rounds = max(killed["rounds"], table(out, "ladder")["round"][-1].as_py()) + 2
    resumed = run(capsys, "resume", out, "--rounds", rounds, "--workers", 1, "--json").json
    undisturbed = pns.solve(pns.read(GRAPH), seed=3, blocks=2, rounds=rounds)
    assert (resumed["state"], resumed["steps"]) == (undisturbed.state.tolist(), undisturbed.steps)
    assert table(out, "improvements")["objective"] == undisturbed.improvements["objective"]
    assert_no_row_repeats(out)


def test_the_program_listens_for_signals_before_it_loads_numpy():
    with child(program=("-c", "import sys, pns_dist.cli; print('numpy' in sys.modules)")) as process:
        assert finish(process).out == "False\n"


def test_a_signal_while_the_problem_is_being_read(tmp_path):
    os.mkfifo(tmp_path / "slow")
    with child("solve", "slow", cwd=tmp_path) as process, open(tmp_path / "slow", "w"):
        process.terminate()
        assert finish(process, patience=10) == (143, "", "pns-dist: interrupted\n")
    assert [path.name for path in tmp_path.iterdir()] == ["slow"]


def test_a_signal_does_not_wait_for_the_compiler(tmp_path):
    out = tmp_path / "run"
    stuck = "import time, pns_dist.workers.threads as t\nt.ThreadPool.__enter__ = lambda _: time.sleep(600)"
    with child("solve", GRAPH, "--rounds", 3, "--json", "--out", out, program=prepared(stuck)) as process:
        wait_until(out.exists, process)
        process.send_signal(signal.SIGINT)
        ran = finish(process, patience=10)
    assert (ran.status, ran.json["stop_reason"], ran.json["rounds"]) == (130, "interrupted", 0)
    assert pns.resume(out).rounds == 3


def limited(size):
    return prepared(f"import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))")


def test_a_full_disk_stops_the_run_with_its_result_and_the_last_good_state_resumes(tmp_path):
    first = pns.solve(pns.read(GRAPH), rounds=2, seed=1, out=tmp_path)
    with child(
        "resume", tmp_path, "--time-limit", "1h", "--json", "--quiet", program=limited(500)
    ) as process:
        ran = finish(process)
    assert (ran.status, ran.json["stop_reason"]) == (1, "interrupted")
    assert ran.json["objective"] >= first.objective
    assert f"cannot write to {tmp_path}: {os.strerror(errno.EFBIG)}" in ran.err and ran.err.count("\n") == 1
    assert table(tmp_path, "improvements")["objective"][-1].as_py() == first.objective
    assert json.loads((tmp_path / "status.json").read_text())["rounds"] == 2
    assert pns.resume(tmp_path, rounds=4).rounds == 4
    assert not list(tmp_path.rglob(".*"))


def test_a_disk_that_is_full_from_the_start_leaves_nothing(tmp_path):
    with child("solve", GRAPH, "--out", tmp_path / "run", "--quiet", program=limited(500)) as process:
        ran = finish(process)
    assert (ran.status, ran.err) == (1, f"pns-dist: {tmp_path / 'run'}: {os.strerror(errno.EFBIG)}\n")
    assert not list(tmp_path.iterdir())


def test_closed_pipes_cost_neither_the_run_nor_a_traceback(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    with (
        child("solve", TOY, "--quiet", "--out", tmp_path / "a", stdout=writing) as no_output,
        child("solve", TOY, "--json", "--out", tmp_path / "b", stderr=writing) as no_log,
    ):
        os.close(writing)
        assert finish(no_output) == (141, None, "")
        ran = finish(no_log)
    assert (ran.status, ran.json["feasible"]) == (0, True)
    assert (tmp_path / "a/solution.txt").exists()


def test_ctrl_c_on_a_large_graph_leaves_a_result_and_no_process(tmp_path):
    path, out = tmp_path / "ring.mc", tmp_path / "run"
    path.write_text("20001 20001\n" + "".join(f"{u + 1} {v + 1} 1\n" for u, v in ring_edges(20_001)))
    with child("solve", path, "--time-limit", 600, "--no-presolve", "--out", out, "--json") as process:
        wait_for_rounds(out, process, rounds=1)
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        ran = finish(process)
    assert (ran.status, ran.json["stop_reason"]) == (130, "interrupted")
    assert ran.json["objective"] == ring_cut(ran.json["state"]) > 10_000
    assert not any(member.is_running() for member in family)
