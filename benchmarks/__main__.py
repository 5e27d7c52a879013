"""Measures everything in docs/performance.md, and writes that page, its plot and its raw table.

    pip install '.[peers]'
    python -m benchmarks INSTANCES [--only SECTION ...] [--quick --out DIR]

The sections that are not named keep their rows in the raw table. It needs Linux and a quiet machine.
"""

import argparse
import secrets
import tempfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from benchmarks import page, runs
from benchmarks.bench import Bench
from benchmarks.compare.product import ROOT, check_out, serving
from benchmarks.instances import listed
from benchmarks.sections import SECTIONS, workers

NEEDED = "matplotlib", "dwave", "openjij", "ortools", "simulated_bifurcation"


def parse(words: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("instances", type=Path, help="the folder that holds index.csv")
    add("--out", type=Path, metavar="DIR", help="default: docs")
    add("--only", nargs="*", choices=SECTIONS, default=list(SECTIONS), help="with none, only writes the page")
    add("--baseline", default="b26a63f", metavar="COMMIT", help="default: the first release")
    add("--fresh", type=int, default=secrets.randbelow(10**6), metavar="SEED", help="for held-out instances")
    add("--quick", action="store_true", help="short runs on one instance of each table; needs --out")
    arguments = parser.parse_args(words)
    if arguments.quick and not arguments.out:
        parser.error("--quick needs --out, so that its figures do not replace those in docs")
    if missing := [package for package in NEEDED if not find_spec(package)]:
        parser.error(f"cannot import {' or '.join(missing)}: pip install '.[peers]'")
    try:
        listed(arguments.instances)
    except ValueError as error:
        parser.error(str(error))
    return arguments


def main(words: Sequence[str] | None = None) -> None:
    given = parse(words)
    out = given.out or ROOT / "docs"
    out.mkdir(parents=True, exist_ok=True)
    sections = runs.load(raw := out / "performance.csv")
    with (
        tempfile.TemporaryDirectory() as scratch,
        serving(runs.OURS, ROOT) as ours,
        serving(runs.BASELINE, check_out(given.baseline, Path(scratch, "baseline"))) as baseline,
    ):
        bench = Bench(given.instances.resolve(), Path(scratch), ours, baseline, given.fresh, given.quick)
        for name in given.only:
            sections[name] = page.conditions(given.baseline, given.fresh)
            for run in SECTIONS[name].measure(bench):
                print(name, *run, flush=True)
                sections[name].append(run)
            runs.save(sections, raw)
    sections = runs.load(raw)  # as rounded there
    (out / "performance.md").write_text(page.write(sections))
    if "workers" in sections:
        workers.draw(sections["workers"], out / "scaling.png")


if __name__ == "__main__":
    main()
