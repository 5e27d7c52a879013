"""The time to an equal result, by the number of workers: real for one and two, and beyond that simulated."""

import statistics
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import pns_dist as pns
from benchmarks import coordination
from benchmarks.bench import Bench
from benchmarks.estimates import Estimate, figure, times_sooner
from benchmarks.instances import named
from benchmarks.markdown import paragraph, table
from benchmarks.runs import Run, grouped
from benchmarks.scaling import friction_of, simulate
from benchmarks.simulation import Meter
from pns_dist.settings import Limits, Settings

TITLE = "Workers"
CASES = {
    "G55, `--kernel pns`": ("G55", "pns", 4),
    "3R3XOR, n = 352": ("3r3xor:n=176,seed=1", "auto", 12),
    "p5000.1": ("p5000.1", "auto", 4),
    "G63": ("G63", "auto", 4),
    "G81": ("G81", "auto", 4),
    "cubic graph, 100,000 nodes": ("maxcut:n=100000,degree=3,seed=1", "auto", 4),
}
"""An instance, a kernel and a number of seeds."""
COUNTS = 2, 4, 16, 64
SECONDS, PATIENCE, BUDGET = 1.5, 3, 25
"""A run is cut off after PATIENCE times SECONDS. A case ends once one count has taken BUDGET to simulate."""


def measure(bench: Bench) -> Iterator[Run]:
    for name in bench.some(list(CASES)):
        yield from _case(bench, name, *CASES[name])
    for part, seconds in coordination.estimate().items():
        yield Run("coordinator", part, "estimate", 0, seconds)


def _case(bench: Bench, name: str, source: str, kernel: str, seeds: int) -> Iterator[Run]:
    def solve(workers: int, seed: int, limit: float, target: float | None) -> pns.Result:
        terms = {"time_limit": limit, "target": target, "backend": "threads"}
        return pns.solve(problem, kernel=kernel, workers=workers, seed=seed, **terms)

    problem = pns.read(source) if ":" in source else named(bench.folder, source).read()
    seconds, target = bench.seconds(SECONDS), 0.0
    if not isinstance(problem, pns.XorSat):
        beyond = 1e18 if problem.sense == "max" else -1e18  # with a target, no search plans for the limit
        target = statistics.median(solve(1, 100 + seed, seconds, beyond).objective for seed in range(3))
    for seed in bench.seeds(seeds):
        for workers in (1, 2):
            result = solve(workers, seed, PATIENCE * seconds, target)
            short = float(result.stop_reason == "time_limit")
            yield Run("scaling", name, "real", seed, result.seconds["search"], short, str(workers))
    friction, limits = friction_of(problem), Limits(PATIENCE * seconds, target)
    for workers in bench.some(COUNTS):
        began = time.perf_counter()
        for seed in bench.seeds(seeds):
            run = simulate(problem, Settings(seed, workers, kernel), limits, Meter(friction))
            taken, arrived = run.seconds, run.stop_reason != "time_limit"
            yield Run("scaling", name, "simulated", seed, taken, float(not arrived), str(workers))
        if time.perf_counter() - began > BUDGET:
            break


def gains(runs: Sequence[Run]) -> dict[str, tuple[Estimate, dict[int, Estimate]]]:
    """Over one worker: of two real ones, and of each number of simulated ones."""
    cases = {}
    for name, own in grouped(grouped(runs, "table")["scaling"], "instance").items():
        real, rest = (grouped(side, "setting") for side in grouped(own, "solver").values())
        modelled = {int(workers): times_sooner(side, real["1"]) for workers, side in rest.items()}
        cases[name] = times_sooner(real["2"], real["1"]), modelled
    return cases


def write(runs: Sequence[Run]) -> Iterator[str]:
    yield paragraph(f"""How many times sooner more workers reach the result that one has after {SECONDS} s, or
        an XOR system's solution, by the search's time. **Beyond two workers it is a simulation:** the real
        tasks run one after another, and a round is charged its longest worker, the coordinator and measured
        messages. Two real workers check it.""")
    yield "![Times sooner by the number of workers, simulated](scaling.png)"
    yield table(
        [
            {"instance": name, "two, real": real.with_interval()}
            | {str(workers): gain.with_interval() for workers, gain in modelled.items()}
            for name, (real, modelled) in gains(runs).items()
        ]
    )
    own, messages = (figure(1e3 * run.seconds) for run in grouped(runs, "table")["coordinator"])
    yield paragraph(f"""Runs this short cannot use hundreds of workers. **An estimate**, by straight lines
        through measured rounds and without network delay: with 1,000 workers a round costs
        the coordinator {own} ms of planning and learning and {messages} ms of messages.""")


def draw(runs: Sequence[Run], path: Path) -> None:
    from matplotlib.figure import Figure

    picture = Figure((6.4, 3.6), layout="constrained")
    axes, counts = picture.subplots(), [1, *COUNTS]
    for name, (_, modelled) in gains(runs).items():
        values = [1, *(gain.value for gain in modelled.values())]
        axes.loglog([1, *modelled], values, "o-", base=2, label=name.replace("`", ""))
    axes.plot(counts, counts, "k:", label="in proportion")
    axes.set(xlabel="workers (simulated)", ylabel="times sooner than one worker")
    axes.set_xticks(counts, map(str, counts))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(fontsize="small")
    picture.savefig(path, dpi=110)
