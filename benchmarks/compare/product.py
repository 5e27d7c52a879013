"""A checkout of pns-dist, in a process of its own."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.instances import Instance
from benchmarks.runs import Run

ROOT = Path(__file__).parents[2]
WARMING_ROUNDS = 3

Solver = Callable[[int], Run]
"""Makes the run of a seed."""


class Release:
    def __init__(self, name: str, checkout: Path, server: subprocess.Popen[str]) -> None:
        self.name, self.checkout, self._server = name, checkout, server

    def solver(
        self, table: str, instance: Instance, limit: float, workers: int = 1, **options: Any
    ) -> Solver:
        """Compiles first. A run ends at the best-known value or the limit."""
        problem, options = instance.read(), options | {"workers": workers}
        self._ask(instance, rounds=WARMING_ROUNDS, **options)

        def run(seed: int) -> Run:
            answer = self._ask(instance, seed=seed, target=instance.target, time_limit=limit, **options)
            gap = instance.gap(problem.objective(answer["state"]))
            return Run(table, instance.name, self.name, seed, answer["seconds"], gap, "", answer["found_by"])

        return run

    def _ask(self, instance: Instance, **options: Any) -> dict[str, Any]:
        print(
            json.dumps({"source": instance.reading, "options": options}), file=self._server.stdin, flush=True
        )
        if not (line := self._server.stdout.readline()):
            raise RuntimeError(f"{self.name} failed on {instance.name}")
        return json.loads(line)


@contextmanager
def serving(name: str, checkout: Path) -> Iterator[Release]:
    command = [sys.executable, "-P", Path(__file__).with_name("server.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(checkout)}, **pipes) as server:
        yield Release(name, checkout, server)


def check_out(commit: str, folder: Path) -> Path:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    return folder
