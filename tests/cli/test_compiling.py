"""What is compiled, and when."""

import os
import subprocess
import sys

import pytest

from pns_dist.cli import compile as command
from tests.cli.harness import TOY, child, finish, run


@pytest.mark.parametrize("problem", [TOY, "knapsack:n=12", "3r3xor:n=12", "maxcut:n=500,degree=2"])
def test_a_problem_that_presolving_settles_compiles_nothing(problem, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with child("solve", problem, "--json", "--out", tmp_path / "run", env=environment) as process:
        assert finish(process).json["stop_reason"] == "optimal"
    assert not list(tmp_path.glob("cache/pns-dist/*"))


def test_after_compile_a_first_run_does_not(tmp_path, capsys):
    assert run(capsys, "compile", "xor").status == 0
    with child("solve", "3r3xor:n=100,seed=5", "--out", tmp_path / "run") as process:
        ran = finish(process)
    assert ran.status == 0 and "Compiling" not in ran.err
    assert all(len(problem.variables) > 10 for make in command.KINDS.values() for problem in make())
    assert "give any of sparse" in run(capsys, "compile", "everything").err


def test_a_graph_compiles_only_the_kernel_that_runs_and_does_so_before_the_clock_starts(tmp_path):
    script = """if True:
        import sys, pathlib, pns_dist as pns
        def look(progress):
            seen.append(sorted(pathlib.Path(sys.argv[1]).glob("pns-dist/*")))
        seen = []
        pns.solve(pns.read("maxcut:n=400,degree=30"), rounds=30, blocks=1, seed=1, callback=look)
        assert seen[0] == seen[-1] and len(seen) >= 30
        print(*(path.name for path in seen[0]))
    """
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    names = subprocess.check_output([sys.executable, "-c", script, tmp_path], env=environment, text=True)
    assert names.count(".advance-") == 1
