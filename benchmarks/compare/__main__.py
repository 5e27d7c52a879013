"""Runs pns-dist and its peers in turn, and writes runs.arrow, results.md and comparison.png.

    pip install '.[peers]'
    python -m benchmarks.compare INSTANCES --out DIR [--quick] [--suite NAME ...] [--solver NAME ...]

A later command into the same folder replaces the runs of its own suites and solvers, and keeps the rest.
"""

import argparse
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from benchmarks.compare.records import Records, Run
from benchmarks.compare.report import members, page
from benchmarks.compare.suites import PEERS, SUITES
from benchmarks.compare.task import Task
from benchmarks.instances import Instance, listed

SOLVERS = list(dict.fromkeys(solver for suite in SUITES.values() for solver in suite.solvers))
DEFAULTS = {"seeds": 3, "cap": 10.0, "pilot": 2.0}
QUICK = {"seeds": 1, "cap": 0.5, "pilot": 0.2, "seconds": 0.5, "first": 1}


def parse(words: Sequence[str] | None) -> tuple[argparse.Namespace, list[Instance]]:
    parser = argparse.ArgumentParser("python -m benchmarks.compare", description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("instances", type=Path, help="the folder that holds index.csv")
    add("--out", type=Path, required=True, metavar="DIR")
    add("--suite", nargs="+", choices=SUITES, default=list(SUITES), metavar="NAME", help=", ".join(SUITES))
    add("--solver", nargs="+", choices=SOLVERS, default=SOLVERS, metavar="NAME", help=", ".join(SOLVERS))
    add("--seeds", type=int, metavar="N", help="runs of each solver on each instance (default: 3)")
    add("--cap", type=float, metavar="S", help="for a run of gset, xor or xor-unreduced (default: 10)")
    add("--pilot", type=float, metavar="S", help="for a peer to tune itself to an instance (default: 2)")
    add("--seconds", type=float, metavar="S", help="in place of the time that a suite's target names")
    add("--first", type=int, metavar="N", help="only so many instances of each suite")
    add("--quick", action="store_true", help="one short run on one instance of each suite")
    add("--report-only", action="store_true", help="run nothing, and write the page and the plot again")
    parser.set_defaults(**(QUICK if parser.parse_args(words).quick else DEFAULTS))
    arguments = parser.parse_args(words)
    for name in QUICK:
        if (value := getattr(arguments, name)) is not None and not value > 0:
            parser.error(f"--{name} must be above 0")
    chosen = {name for suite in arguments.suite for name in SUITES[suite].solvers if name in arguments.solver}
    if not chosen:
        parser.error("none of these solvers takes part in these suites")
    needed = [
        "matplotlib",
        *(["dwave", "openjij"] if chosen & PEERS.keys() and not arguments.report_only else []),
    ]
    if missing := [package for package in needed if not find_spec(package)]:
        parser.error(f"cannot import {' or '.join(missing)}: pip install '.[peers]'")
    try:
        return arguments, listed(arguments.instances)
    except ValueError as error:
        parser.error(str(error))


def measure(name: str, instances: list[Instance], arguments: argparse.Namespace) -> Iterator[Run]:
    suite, seeds = SUITES[name], range(1, arguments.seeds + 1)
    limit = (arguments.seconds or suite.seconds) if suite.seconds else arguments.cap
    for instance in members(suite, instances)[: arguments.first]:
        task = Task(name, instance, limit, seeds, arguments.pilot, suite.anneals, suite.penalties)
        for solver, solve in suite.solvers.items():
            if solver in arguments.solver:
                yield from solve(solver, task)


def main(words: Sequence[str] | None = None) -> None:
    arguments, instances = parse(words)
    from benchmarks.compare.plot import draw

    records = Records(arguments.out)
    try:
        for name in [] if arguments.report_only else arguments.suite:
            for run in measure(name, instances, arguments):
                records.add(run)
                print(
                    f"{name} {run.instance:12} {run.solver:14} seed {run.seed}  gap {run.gap:<8.6g} "
                    f"{run.seconds:8.4f} s  {run.setting}  {run.found_by or ''}",
                    flush=True,
                )
    finally:
        (arguments.out / "results.md").write_text(page(records.runs(), instances))
        draw(records.runs(), arguments.out / "comparison.png")
    print(f"\nSee {arguments.out / 'results.md'}")


if __name__ == "__main__":
    main()
