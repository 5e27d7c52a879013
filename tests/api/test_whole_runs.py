"""What holds of any run: its memory, its seed, its clock and its resumption."""

import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import pns_dist as pns
from tests.cli.harness import child, finish
from tests.problems.brute import A
from tests.solving import answer, ring, ring_cut, solve

pytestmark = pytest.mark.filterwarnings("error")


def test_a_large_sparse_graph_takes_little_memory():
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


def test_a_seed_fixes_the_result_whatever_the_workers_and_the_hash_seed():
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


def test_runs_on_two_threads_do_not_disturb_each_other():
    def run(seed):
        return answer(solve(ring(5001), seed=seed, rounds=6, presolve=False))

    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(run, (1, 2)))
    assert together == [run(1), run(2)] and together[0] != together[1]
    assert pns.solve(A).backend == "threads"


def test_a_resumed_run_takes_the_course_of_an_unbroken_one(tmp_path):
    def course(result):
        return answer(result), result.rounds, result.steps, result.improvements["state"].to_pylist()

    options = {"blocks": 2, "presolve": False}
    unbroken = solve(ring(101), rounds=40, **options)
    solve(ring(101), rounds=20, out=tmp_path / "run", **options)
    assert course(pns.resume(tmp_path / "run", rounds=40, workers=2)) == course(unbroken)
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
