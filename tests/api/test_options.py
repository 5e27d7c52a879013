import math
import os

import numpy as np
import pytest

import pns_dist as pns
from pns_dist.api import checks
from pns_dist.api.machine import cgroup_cpus, usable_cpus
from pns_dist.api.options import check_initial

PAIR = pns.Qubo({("a", "a"): -1, ("a", "b"): 3, ("b", "b"): -2})
BAD = {
    "time_limit": [-1, math.nan, math.inf, True, "soon", "5 years", "-2m", "", [1], 10**400],
    "stall": [-0.5, "1h30"],
    "target": [math.nan, "3", False],
    "rounds": [-1, 2.5, True, "3"],
    "kernel": ["PNS", None],
    "subset": [0, 1.01, -0.2, math.nan, True],
    "temperatures": [1, (1,), (1, 2, 3), (2, 1), (0, 1), (1, math.inf), "12", (True, 2)],
    "replicas": [0, 1.5],
    "presolve": ["no", None],
    "backend": ["mpi"],
    "address": ["", 6379],
    "workers": [0, -1, True, 10**9],
    "blocks": [0, 10**9],
    "seed": [-1, 1.5, "1", True],
    "keep": [0, None],
    "initial": [[0], [0, 2], [[0, 1], [1]], {"a": 2}, 1, "01", [0.5, 1], [], np.zeros((1, 1, 2))],
    "checkpoint_every": ["often"],
    "callback": [1],
    "progress": ["yes"],
}


@pytest.mark.parametrize("option", BAD)
def test_a_bad_option_is_refused_by_name_and_makes_no_directory(option, tmp_path):
    for value in BAD[option]:
        with pytest.raises(ValueError, match=f"^{option} "):
            pns.solve(PAIR, out=tmp_path / "run", **{option: value})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"out": 3}, "out must be a path"),
        ({"out": "s3://bucket/run"}, "local or mounted"),
        ({"checkpoint_every": 5}, "needs out"),
        ({"backend": "threads", "address": "127.0.0.1:1"}, "threads backend"),
    ],
)
def test_options_that_cannot_work(options, cause):
    with pytest.raises(ValueError, match=cause):
        pns.solve(PAIR, **options)


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="swepes"):
        pns.solve(PAIR, swepes=3)


def test_durations():
    spellings = [90, np.float32(1.5), "90", "90s", "15m", "1.5 H", "3d", "250ms", "1e2", ".5s"]
    seconds = [90, 1.5, 90, 90, 900, 5400, 259200, 0.25, 100, 0.5]
    assert [checks.duration("stall", spelling) for spelling in spellings] == seconds


@pytest.mark.parametrize(
    ("initial", "states"),
    [
        ([0, 1], [[0, 1]]),
        (np.array([True, False]), [[1, 0]]),
        ({"b": 1, "a": 0}, [[0, 1]]),
        (np.eye(2), [[1, 0], [0, 1]]),
        ([{"a": 1, "b": 1}, (0, 1)], [[1, 1], [0, 1]]),
        (iter([[1, 0]]), [[1, 0]]),
    ],
)
def test_one_warm_start_or_several(initial, states):
    assert [state.tolist() for state in check_initial(PAIR, initial)] == states


@pytest.mark.parametrize(
    ("membership", "files", "cpus"),
    [
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 2.5),
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("1:memory:/\n2:cpu,x:/a", {"cpu,x/cpu.cfs_quota_us": "300", "cpu,x/cpu.cfs_period_us": "100"}, 3),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
    ],
)
def test_the_quota_of_a_control_group(tmp_path, membership, files, cpus):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cgroup_cpus(tmp_path, tmp_path / "membership") == cpus


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no CPU affinity")
def test_default_workers_follow_the_affinity():
    allowed = os.sched_getaffinity(0)
    assert pns.solve(PAIR).blocks == usable_cpus()
    os.sched_setaffinity(0, {min(allowed)})
    try:
        result = pns.solve(PAIR)
    finally:
        os.sched_setaffinity(0, allowed)
    assert (result.workers, result.blocks) == (1, 1)
