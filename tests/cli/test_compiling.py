"""What is compiled, and when."""

import os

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
