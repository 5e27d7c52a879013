"""The whole process of the command, with an empty kernel cache and with a full one."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence

from benchmarks.bench import Bench
from benchmarks.compare.product import Release
from benchmarks.estimates import mean_time, times_sooner
from benchmarks.markdown import paragraph, table
from benchmarks.runs import Run, grouped

TITLE = "Start-up"
REPEATS = 3


def measure(bench: Bench) -> Iterator[Run]:
    graph = bench.published("G1")[0]
    cases = {
        "a toy of 12 variables": ["qubo:n=12,seed=1"],
        "G1, to its best-known cut": [graph.source, "--target", str(graph.target)],
    }
    for name in bench.some(list(cases)):
        for seed in bench.seeds(REPEATS):
            for release in (bench.ours, bench.baseline):
                yield from _cold_and_warm(release, name, cases[name], seed)
    model = bench.folder / "constrained/qplib/QPLIB_3714.opb.xz"
    yield from _cold_and_warm(bench.ours, "a constrained model, one round", [str(model), "--rounds", "1"], 1)


def _cold_and_warm(release: Release, name: str, words: list[str], seed: int) -> Iterator[Run]:
    command = [sys.executable, "-m", "pns_dist", "solve", *words, "--seed", str(seed)]
    with tempfile.TemporaryDirectory() as folder:
        settings = {"PYTHONPATH": str(release.checkout), "PYTHONDONTWRITEBYTECODE": ""}
        environment = os.environ | settings | {"NUMBA_CACHE_DIR": folder}
        for setting in ("cold", "warm"):
            began = time.perf_counter()
            subprocess.run(command, env=environment, cwd=folder, check=True, capture_output=True)
            yield Run("process", name, release.name, seed, time.perf_counter() - began, setting=setting)


def write(runs: Sequence[Run]) -> Iterator[str]:
    yield paragraph("""Seconds for the whole process of `pns-dist solve`, with an empty kernel cache and then
        again. `pns-dist compile` fills the cache beforehand.""")
    rows = []
    for name, case in grouped(runs, "instance").items():
        for solver, own in grouped(case, "solver").items():
            cold, warm = grouped(own, "setting").values()
            row = {"problem": name, "": solver, "cold": str(mean_time(cold)), "warm": str(mean_time(warm))}
            rows.append(row | {"ratio": times_sooner(warm, cold).with_interval()})
    yield table(rows)
