"""The time to an equal result, by the number of workers: real for one and two, and beyond that a SIMULATION.

    python -m benchmarks.scaling FOLDER [CASE ...] [--workers 4 16 64] [--seeds 5] [--plot FILE.png]

The result is the median of what one worker reaches in `--seconds`. The simulation runs the real coordinator
and the real tasks, one after another, on a clock of its own. A round is charged its longest worker, the
coordinator's own time and the messages. Two simulated workers are shown beside two real ones, as a check.
"""

import argparse
import heapq
import math
import statistics
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pns_dist as pns
from benchmarks.instances import named
from pns_dist.tempering.coordinator import Coordinator
from pns_dist.tempering.descents import Cool
from pns_dist.tempering.pool import Capacity, Outcomes, Setup
from pns_dist.tempering.searches.deep import lone_ends_of
from pns_dist.tempering.settings import Limits, Settings
from pns_dist.tempering.task import Task
from pns_dist.tempering.threads import ThreadPool
from pns_dist.tempering.worker import ArrayCache, Worker

CASES = "G81", "maxcut:n=100000,degree=3,seed=1", "3r3xor:n=160,seed=1", "G63", "p5000.1", "G55/pns"
"""The XOR system has 160 variables, as the published files of 320 spins have."""
NODE_CPUS = 32
CALL_SECONDS, TASK_SECONDS = 1e-3, 1.4e-4
"""Beyond one node: a round trip to an actor, and packing and unpacking a task, from
benchmarks/coordination.py."""
PATIENCE = 3
"""A run is given up after so many times `--seconds`, and counts as having taken that long."""


class Simulated:
    """A pool, and the clock that it would give. A task on several cores loses `friction` to each further
    one."""

    def __init__(self, setup: Setup, workers: int, friction: float) -> None:
        self.workers, self.capacity = workers, Capacity(workers, min(workers, NODE_CPUS))
        self._worker, self._friction, self._saved = (
            Worker(setup.landscape, ArrayCache(workers)),
            friction,
            0.0,
        )

    def clock(self) -> float:
        return time.perf_counter() - self._saved

    def run(self, tasks: Sequence[Task], *_: Any) -> Outcomes:
        began, outcomes, free = time.perf_counter(), [], [0.0] * self.workers
        decided = math.inf
        for task in tasks:
            start = time.perf_counter()
            outcomes.append(outcome := task.run(self._worker))
            outcome.seconds = (
                (time.perf_counter() - start) * (1 + self._friction * (task.cores - 1)) / task.cores
            )
            end = max(heapq.heappop(free) for _ in range(task.cores)) + outcome.seconds
            for _ in range(task.cores):
                heapq.heappush(free, end)
            if outcome.best and outcome.best.energy <= task.goal:
                decided = min(decided, end)
        nodes = -(-self.workers // NODE_CPUS)
        messages = (nodes > 1) * (CALL_SECONDS + TASK_SECONDS * len(tasks))
        self._saved += time.perf_counter() - began - min(max(free), decided) - messages
        return outcomes


def friction_of(problem: pns.Problem) -> float:
    """From the pace of one replica on two real cores and on one (Amdahl's law)."""
    coordinator = Coordinator(problem, Settings(1, 2))
    if coordinator.setup.cores == 1:
        return 0.0
    with ThreadPool(coordinator.setup, 2) as pool:
        coordinator.run(pool, Limits(rounds=12))
        scene, seconds = coordinator.portfolio.scene, {1: math.inf, 2: math.inf}
        hot, cold = lone_ends_of(scene.span)
        for cores in (1, 2) * 3:
            task = Cool(state=scene.best.state, hot=hot, cold=cold, quench=False, work=10**8, cores=cores)
            seconds[cores] = min(seconds[cores], pool.run([task], math.inf, lambda: False)[0].seconds)
    return max(2 * seconds[2] / seconds[1] - 1, 0)


def real(problem: pns.Problem, kernel: str, workers: int, seed: int, limits: Limits) -> pns.Result:
    terms = {"time_limit": limits.time_limit, "target": limits.target}
    return pns.solve(problem, kernel=kernel, workers=workers, seed=seed, backend="threads", **terms)


def simulated(
    problem: pns.Problem, kernel: str, workers: int, seed: int, limits: Limits, friction: float
) -> float:
    coordinator = Coordinator(problem, Settings(seed, workers, kernel))
    pool = Simulated(coordinator.setup, workers, friction)
    coordinator.clock = pool.clock
    coordinator.run(pool, limits)
    return coordinator.seconds


def measure(
    folder: Path, case: str, counts: Sequence[int], seeds: int, seconds: float, budget: float
) -> dict[int, float]:
    """How many times sooner than one real worker, by the mean time, for each number of simulated ones."""
    name, _, kernel = case.partition("/")
    problem, kernel = pns.read(name) if ":" in name else named(folder, name).read(), kernel or "auto"
    if name.startswith("3r3xor"):
        limits = Limits(time_limit=2 * PATIENCE * seconds)  # it ends at its proved optimum
    else:
        reached = [
            real(problem, kernel, 1, 100 + n, Limits(seconds, 1e18 * (-1) ** (problem.sense == "min")))
            for n in range(3)
        ]
        limits = Limits(PATIENCE * seconds, statistics.median(result.objective for result in reached))
    one, two = (
        statistics.mean(
            real(problem, kernel, workers, seed, limits).seconds["search"] for seed in range(seeds)
        )
        for workers in (1, 2)
    )
    friction, gains = friction_of(problem), {}
    print(
        f"{case}: to {limits.target}, one worker {one:.2f} s; two real {one / two:.1f}x;", end="", flush=True
    )
    for workers in (2, *counts):
        began = time.perf_counter()
        times = [simulated(problem, kernel, workers, seed, limits, friction) for seed in range(seeds)]
        gains[workers] = one / statistics.mean(times)
        print(f" {workers}: {gains[workers]:.1f}x", end="", flush=True)
        if time.perf_counter() - began > budget:
            break
    print(f" (friction {friction:.2f})" if friction else "")
    return gains


def draw(gains: dict[str, dict[int, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((6.4, 4), layout="constrained")
    axes = figure.subplots()
    for case, own in gains.items():
        axes.loglog([1, *own], [1, *own.values()], "o-", base=2, label=case.replace(",seed=1", ""))
    counts = [1, *max(gains.values(), key=len)]
    axes.plot(counts, counts, "k:", label="in proportion")
    axes.set(xlabel="workers (simulated)", ylabel="times sooner than one worker, to an equal result")
    axes.set_xticks(counts, map(str, counts))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(fontsize="small")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="of the published instances")
    parser.add_argument("cases", nargs="*", default=CASES, help="names or specs, each with any /KERNEL")
    parser.add_argument("--workers", type=int, nargs="+", default=[4, 16, 64, 256, 1000])
    parser.add_argument("--budget", type=float, default=600, help="seconds of one count that end a case")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--plot", type=Path)
    given = parser.parse_args()
    terms = given.workers, given.seeds, given.seconds, given.budget
    gains = {case: measure(given.folder, case, *terms) for case in given.cases}
    if given.plot:
        draw(gains, given.plot)


if __name__ == "__main__":
    main()
