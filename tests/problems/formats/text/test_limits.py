"""Files past the stated limits are refused at once, in a process whose memory and CPU time are capped."""

import gzip
import json
import subprocess
import sys
import time
import timeit

import numpy as np
import pytest

from pns_dist.problems import Qubo
from pns_dist.problems.formats import read
from pns_dist.problems.formats.text import source
from tests.problems.formats.helpers import load_text, objectives
from tests.problems.formats.quadratic.test_conventions import DIMOD

CAPPED = """
import resource, sys, psutil
from pns_dist.problems.formats import read
room = psutil.Process().memory_info().vms + 2**29
resource.setrlimit(resource.RLIMIT_AS, (room, room))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        print(read(path))
    except ValueError as error:
        print(error)
"""


def bomb(piece, mebibytes):
    """gzip members may follow one another, so one is compressed and then repeated."""
    return gzip.compress(piece * (2**20 // len(piece))) * mebibytes


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_small_archives_of_huge_files(tmp_path):
    cases = [
        (bomb(b"\n", 8000), "blank space longer than the limit of 16 MiB"),
        (bomb(" \r\n".encode("utf-16-le"), 8000), "blank space longer than the limit"),
        (bomb(b"1 ", 8000), "a line longer than the limit of 16 MiB"),
        (bomb(b"1 2 345\n", 8000), "more than the limit of 2 GiB"),
        (bomb(b"#\n", 32), "more comments and empty rows than the limit"),
        (bomb(b"1 2 345\n", 600), "memory"),
    ]
    paths = [tmp_path / f"{number}.gz" for number in range(len(cases))]
    for path, (content, _) in zip(paths, cases, strict=True):
        path.write_bytes(content)
    messages = subprocess.check_output([sys.executable, "-c", CAPPED, *paths], text=True).splitlines()
    for message, (_, cause) in zip(messages, cases, strict=True):
        assert cause in message


def test_an_archive_that_is_measured_first_is_read_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_KEPT_UNMEASURED", 4)
    assert objectives(load_text(tmp_path, gzip.compress(b"2 1\n1 2 7\n")).problem) == [0, 7, 7, 0]


def test_past_the_limit_the_unpacked_file_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MOST_UNPACKED", 8)
    np.savez_compressed(tmp_path / "packed.npz", np.eye(2))
    np.savez(tmp_path / "plain.npz", np.eye(2))
    for packed, plain in [
        (gzip.compress(b"1,0\n0,1\n\n"), b"1,0\n0,1\n\n"),
        ((tmp_path / "packed.npz").read_bytes(), (tmp_path / "plain.npz").read_bytes()),
    ]:
        with pytest.raises(ValueError, match="more than the limit"):
            load_text(tmp_path, packed)
        assert objectives(load_text(tmp_path, plain).problem) == [0, 1, 1, 2]


def test_names_cost_little_more_than_numbers(tmp_path):
    edges = np.random.default_rng(0).integers(20_000, size=(100_000, 2)).tolist()

    def seconds(prefix):
        path = tmp_path / f"{prefix}edges.csv"
        path.write_text("source,target,weight\n" + "".join(f"{prefix}{u},{prefix}{v},2\n" for u, v in edges))
        return min(timeit.repeat(lambda: read(path), timer=time.process_time, number=1, repeat=3))

    assert seconds("Node") < 5 * seconds("")


def test_json_is_one_line_of_any_length(tmp_path):
    content = json.dumps(DIMOD | {"info": {"padding": "x" * (source.LONGEST_LINE + 2**21)}})
    assert len(load_text(tmp_path, content).problem.variables) == 2


@pytest.mark.parametrize("depth", [101, 900, 100_000])
def test_nesting(tmp_path, depth):
    content = json.dumps(DIMOD).replace('"a"', "[" * depth + "1" + "]" * depth)
    with pytest.raises(ValueError, match="nested too deeply: the limit is"):
        load_text(tmp_path, content)


def test_labels_may_nest_up_to_the_limit(tmp_path):
    content = json.dumps(DIMOD).replace('"a"', "[" * 100 + '"[[["' + "]" * 100)
    label = load_text(tmp_path, content).problem.variables[0]
    with pytest.raises(ValueError, match="nested too deeply"):
        Qubo({((label,), 0): 1})
