"""pns-dist, through `solve`, with its kernels compiled beforehand."""

import time
from collections.abc import Iterator
from typing import Any

import pns_dist as pns
from benchmarks.compare.records import Run
from benchmarks.compare.task import Task, cores

WARMING_ROUNDS = 3
SETTLING = 0.25
"""The share of a throughput run, with its short first rounds, that is left out of the rate."""


def searching(name: str, task: Task, workers: int, presolve: bool = True) -> Iterator[Run]:
    options = {"backend": "threads", "workers": workers, "presolve": presolve}
    with cores(workers):
        pns.solve(task.problem, rounds=WARMING_ROUNDS, **options)
        for seed in task.seeds:
            objective, measured = _solve(task, seed=seed, target=task.instance.target, **options)
            yield task.record(name, "default" if presolve else "no presolve", seed, objective, **measured)


def throughput(name: str, task: Task) -> Iterator[Run]:
    """One block a worker, one kernel and fixed temperatures, so that a step is the same work in every run."""
    field, kernel = task.model.typical_field, "pns" if task.model.dense else "metropolis"
    for seed in task.seeds:
        for backend in ("threads", "ray"):
            for workers in (1, 2):
                options = {"backend": backend, "workers": workers, "blocks": workers, "kernel": kernel}
                counts = Counts()
                objective, measured = _solve(
                    task, seed=seed, temperatures=(field / 4, field), callback=counts.note, **options
                )
                setting = f"{backend} x {workers}"
                yield task.record(name, setting, seed, objective, steps_a_second=counts.rate(), **measured)


class Counts:
    """When each whole round ended, by the steps made until then."""

    def __init__(self) -> None:
        self._seconds: dict[int, float] = {}

    def note(self, progress: pns.Progress) -> None:
        self._seconds.setdefault(progress.steps, progress.seconds)

    def rate(self) -> float | None:
        last = max(self._seconds)
        first = max(steps for steps in self._seconds if steps <= SETTLING * last)
        return (last - first) / (self._seconds[last] - self._seconds[first]) if last else None


def _solve(task: Task, **options: Any) -> tuple[float, dict[str, Any]]:
    problem, began = task.problem, time.perf_counter()
    result = pns.solve(problem, time_limit=task.limit, **options)
    wall = time.perf_counter() - began
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    measured = {"seconds": result.seconds["search"], "wall": wall, "found_by": result.found_by}
    return problem.objective(result.state), measured
