"""Running the command line, in this process and in a child, and looking at what it wrote."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from typing import NamedTuple

import pyarrow.dataset

from pns_dist.cli import main

GRAPH = "maxcut:n=600,degree=5,seed=1"
TOY = "qubo:n=12,seed=1"


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(capsys, *words):
    status = main([str(word) for word in words])
    return Ran(status, *capsys.readouterr())


@contextmanager
def child(*words, program=("-m", "pns_dist"), **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([sys.executable, *program, *map(str, words)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(process, patience=120):
    out, err = process.communicate(timeout=patience)
    return Ran(process.returncode, out, err)


def table(run_directory, name):
    return pyarrow.dataset.dataset(run_directory / name, format="ipc").to_table()


def wait_until(condition, process, patience=120):
    deadline = time.monotonic() + patience
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.03)


def wait_for_rounds(run_directory, process, rounds=3):
    """Until the tables show that the search has got this far."""

    def far_enough():
        return (
            run_directory.exists()
            and max([0, *table(run_directory, "ladder")["round"].to_pylist()]) >= rounds
        )

    wait_until(far_enough, process)


def assert_no_row_repeats(run_directory, sense="max"):
    improvements = table(run_directory, "improvements").to_pydict()
    objectives = [value if sense == "max" else -value for value in improvements["objective"]]
    violations = improvements.get("violation", [0] * len(objectives))
    merits = [(-violation, value) for violation, value in zip(violations, objectives, strict=True)]
    assert merits == sorted(set(merits))
    assert improvements["seconds"] == sorted(improvements["seconds"])
    ladder = table(run_directory, "ladder").to_pydict()
    keys = list(zip(ladder["round"], ladder["rung"], strict=True))
    assert keys == sorted(set(keys))


def contents(folder):
    return {
        path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock"
    }
