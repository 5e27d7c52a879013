"""3R3XOR: beside the peers in its two-body form, and beside the baseline as equations."""

import statistics
from collections.abc import Iterator, Sequence

from benchmarks.bench import Bench
from benchmarks.compare import race
from benchmarks.estimates import figure, median_ratio
from benchmarks.instances import Instance, listed
from benchmarks.markdown import arrivals_of, paragraph, table
from benchmarks.runs import BASELINE, OURS, Run, grouped
from benchmarks.sections.graphs import race_table

TITLE = "3R3XOR"
TWO_BODY, LIMIT = [f"3r3x_2body_n{size}_s{seed}" for size in (64, 128) for seed in (10, 11)], 3
SEEDS_BY_SIZE, LONG_LIMIT = {256: 10, 320: 2, 384: 1}, 30
FRESH_SIZE, FRESH_COUNT = 320, 20


def measure(bench: Bench) -> Iterator[Run]:
    for instance in bench.published(*TWO_BODY):
        yield from race.to_target(bench, "two-body", instance, LIMIT, presolve=False)
    for size in bench.some(list(SEEDS_BY_SIZE)):
        files = [one for one in listed(bench.folder) if one.path.startswith(f"3r3xor/n{size}/")]
        yield from _beside_baseline(bench, str(size), files, SEEDS_BY_SIZE[size])
    specs = [f"3r3xor:n={FRESH_SIZE // 2},seed={bench.fresh + number}" for number in range(FRESH_COUNT)]
    systems = [Instance(spec, spec, None, "min", FRESH_SIZE // 2, 0, 0, True) for spec in specs]
    yield from _beside_baseline(bench, f"{FRESH_SIZE} (held out)", systems, 1)


def _beside_baseline(bench: Bench, name: str, systems: Sequence[Instance], seeds: int) -> Iterator[Run]:
    for system in bench.some(systems):
        releases = bench.ours, bench.baseline
        solvers = [release.solver(name, system, bench.seconds(LONG_LIMIT), workers=2) for release in releases]
        yield from (solver(seed) for seed in bench.seeds(seeds) for solver in solvers)


def write(runs: Sequence[Run]) -> Iterator[str]:
    tables = grouped((run for run in runs if run.table != race.HEAT), "table")
    yield paragraph(f"""Like for like: every solver searches the published two-body form, which for us takes
        `--no-presolve`. Seconds to the solution on one core, for runs of up to {LIMIT} s.""")
    yield race_table(tables.pop("two-body")).replace("3r3x_2body_", "")
    yield paragraph(f"""By default presolving recovers the equations, which no peer is given, and the `walk`
        kernel searches them. It keeps about a quarter of them satisfied by flipping variables in pairs.
        Gaussian elimination would solve them all outright, and is not used. These are median seconds on two
        cores, for runs of up to {LONG_LIMIT} s; n counts a file's spins, twice its equations.""")
    rows = []
    for name, own in tables.items():
        solvers = grouped(own, "solver")
        row = {"n": name, "systems": str(len(grouped(own, "instance"))), "runs": str(len(solvers[OURS]))}
        row |= {solver: _median(side) for solver, side in solvers.items()}
        rows.append(row | {"times sooner": median_ratio(solvers[OURS], solvers[BASELINE]).with_interval()})
    yield table(rows)


def _median(runs: Sequence[Run]) -> str:
    return figure(statistics.median(run.seconds for run in runs)) + arrivals_of(runs)
