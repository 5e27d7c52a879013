"""What holds of any run: its memory, seeds, clock, interruption and resumption."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import pns_dist as pns
from tests.cli.harness import child, finish, wait_for_rounds
from tests.problems.brute import A
from tests.solving import answer, ring, ring_cut, ring_edges, solve

pytestmark = pytest.mark.filterwarnings("error")


def test_memory():
    program = """
import resource, sys, numpy as np, scipy.sparse, pns_dist as pns
nodes = np.arange(200_001)
edges = np.column_stack([nodes, np.roll(nodes, -1)])
for graph in (edges, scipy.sparse.coo_array((np.ones(nodes.size), tuple(edges.T)))):
    result = pns.solve(pns.MaxCut(graph), rounds=1, presolve=False, workers=2)
    print(result.objective, (result.state != np.roll(result.state, 1)).sum())
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
status = open("/proc/self/status").read() if sys.platform == "linux" else ""
print(1024 * int(status.split("VmHWM:")[1].split()[0]) if status else peak)  # Linux's peak outlives exec
"""
    with child(program=("-c", program)) as process:
        ran = finish(process)
    *cuts, peak = map(int, ran.out.split())
    assert cuts[::2] == cuts[1::2] and all(100_000 < cut <= 200_000 for cut in cuts)
    assert peak < 0.75 * 2**30


def test_seed():
    program = """
import json, sys, pns_dist as pns
ring = pns.MaxCut({(f"n{i}", f"n{(i + 1) % 101}", 1) for i in range(101)})
for seed in (0, 1):
    result = pns.solve(ring, seed=seed, rounds=3, blocks=3, workers=int(sys.argv[1]), presolve=False)
    print(json.dumps([result.seed, result.objective, result.assignment]))
"""
    outputs = []
    for workers in ("1", "3"):
        with child(workers, program=("-c", program), env=os.environ | {"PYTHONHASHSEED": workers}) as process:
            outputs.append([json.loads(line) for line in finish(process).out.splitlines()])
    zero, one = outputs[0]
    assert outputs[0] == outputs[1] and (zero[0], one[0]) == (0, 1) and zero[2] != one[2]


def test_the_time_limit_does_not_count_start_up():
    result = solve(ring(20_001), time_limit=0.3, presolve=False)
    assert result.stop_reason == "time_limit" and result.objective == ring_cut(result.state) > 10_000
    assert result.seconds["search"] >= 0.3 and result.seconds["startup"] > 0


def test_ctrl_c(tmp_path):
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


def test_threads():
    def run(seed):
        return answer(solve(ring(5001), seed=seed, rounds=6, presolve=False))

    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(run, (1, 2)))
    assert together == [run(1), run(2)] and together[0] != together[1]
    assert pns.solve(A).backend == "threads"


def test_resume(tmp_path):
    def course(result):
        return answer(result), result.rounds, result.steps, result.improvements["state"].to_pylist()

    options = {"blocks": 2, "presolve": False}
    unbroken = solve(ring(101), rounds=40, **options)
    solve(ring(101), rounds=20, out=tmp_path / "run", **options)
    assert course(pns.resume(tmp_path / "run", rounds=40, workers=2)) == course(unbroken)
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
