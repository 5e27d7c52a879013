"""Real signals to the command line, started as a scheduler would start it."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import pns_dist as pns
from tests.actors.searches import SETTINGS, SPEC, alive, eventually, undisturbed
from tests.cli.harness import assert_no_row_repeats, table

SCRIPT = Path(__file__).parents[2] / "cluster/solve-or-resume.sh"
OPTIONS = ["--backend=ray", "--workers=2", "--rounds=1000000", "--checkpoint-every=0", "--json"]
OPTIONS += [f"--{name}={value}" for name, value in SETTINGS.items()]


def to_every_process(pid, number):
    """As Slurm and systemd do."""
    for process in [*psutil.Process(pid).children(recursive=True), psutil.Process(pid)]:
        process.send_signal(number)


def searching(run):
    try:
        return json.loads((run / "status.json").read_text())["rounds"] > 0
    except FileNotFoundError:
        return False


def litter():
    return list(Path(os.environ["RAY_TMPDIR"]).glob("pns-*"))


def signalled(run, send, number):
    """The driver's status, output and errors, and the processes that it had started."""
    undisturbed()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with subprocess.Popen(
        [SCRIPT, run, SPEC, *OPTIONS],
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as driver:
        try:
            assert eventually(lambda: searching(run) or driver.poll() is not None, seconds=120)
            family = psutil.Process(driver.pid).children(recursive=True)
            send(driver.pid, number)
            output, errors = driver.communicate(timeout=30)
        finally:
            driver.kill()
    assert len(family) >= 4, errors
    return driver.returncode, output, errors, family


@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (to_every_process, signal.SIGTERM)])
def test_a_signal_ends_the_run_with_its_result_and_leaves_nothing(tmp_path, send, number):
    status, output, errors, family = signalled(tmp_path / "run", send, number)
    result = json.loads(output)
    assert status == 128 + number
    assert (result["stop_reason"], result["backend"], len(result["state"])) == ("interrupted", "ray", 600)
    assert "Traceback" not in errors
    assert not alive(family) and not litter()


def test_sigkill_leaves_nothing_but_a_run_that_resumes_on_other_workers(tmp_path):
    out = tmp_path / "run"
    *_, family = signalled(out, os.kill, signal.SIGKILL)
    assert eventually(lambda: not alive(family) and not litter(), seconds=20)

    rounds = 2 + max(table(out, name)["round"][-1].as_py() for name in ("improvements", "ladder"))
    resumed = pns.resume(out, rounds=rounds, backend="threads", workers=3)
    expected = pns.solve(pns.read(SPEC), rounds=rounds, workers=1, **SETTINGS)
    assert (resumed.state.tolist(), resumed.steps) == (expected.state.tolist(), expected.steps)
    assert_no_row_repeats(out)
