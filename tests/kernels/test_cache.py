"""The cache of compiled kernels, across real processes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = """
from pns_dist.kernels.toolkit.cache import announcing
from pns_dist.kernels.toolkit.compiling import kernel
from part import step

@kernel
def entry(value):
    return step(value)

with announcing(lambda message: print("compiled", end=" ")):
    print(entry(1))
"""
PART = "from pns_dist.kernels.toolkit.compiling import inline\nstep = inline(lambda value: value + {})\n"


@pytest.fixture
def start(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "part.py").write_text(PART.format(1))
    environment = os.environ | {
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        "PYTHONPATH": str(Path(__file__).parents[2]),
    }
    command = [sys.executable, "-B", tmp_path / "program.py"]
    return lambda: subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def output(process):
    return process.communicate()[0].strip()


def test_two_writers_then_damage_then_an_edit_to_another_file(start, tmp_path):
    assert [output(writer)[-1] for writer in [start(), start()]] == ["2", "2"]
    assert output(start()) == "2"
    (entry,) = (tmp_path / "cache" / "pns-dist").iterdir()
    entry.write_bytes(entry.read_bytes()[:-100])
    assert output(start()) == "compiled 2"
    (tmp_path / "part.py").write_text(PART.format(5))
    assert output(start()) == "compiled 6"


def test_a_cache_that_cannot_be_written_only_costs_a_compilation(start, tmp_path):
    (tmp_path / "cache").write_text("not a folder")
    assert output(start()) == "compiled 2"
