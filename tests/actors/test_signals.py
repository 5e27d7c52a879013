"""Real signals to the command line, started as a scheduler would start it."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.actors.searches import SPEC, alive, eventually, undisturbed

SCRIPT = Path(__file__).parents[2] / "cluster/solve-or-resume.sh"
OPTIONS = ["--backend", "ray", "--workers", "2", "--kernel", "metropolis", "--time-limit", "1h", "--json"]


def to_every_process(pid, number):
    """As Slurm and systemd do."""
    for process in [*psutil.Process(pid).children(recursive=True), psutil.Process(pid)]:
        process.send_signal(number)


def searching(run):
    try:
        return json.loads((run / "status.json").read_text())["rounds"] > 0
    except FileNotFoundError:
        return False


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.killpg, signal.SIGTERM), (to_every_process, signal.SIGTERM)],
)
def test_a_signal_ends_the_run_with_its_result_and_leaves_nothing(tmp_path, send, number):
    undisturbed()
    run, scratch = tmp_path / "run", Path(os.environ["RAY_TMPDIR"])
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
    result = json.loads(output)
    assert driver.returncode == 128 + number
    assert (result["stop_reason"], result["backend"], len(result["state"])) == ("interrupted", "ray", 600)
    assert "Traceback" not in errors
    assert len(family) >= 4 and not alive(family)
    assert not list(scratch.glob("pns-*"))
