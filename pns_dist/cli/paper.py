"""`pns-dist paper`."""

import os
import sys
import textwrap
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from pns_dist.api import checks
from pns_dist.api.display import QuietDisplay
from pns_dist.api.wording import tell
from pns_dist.chains.parallel import check_workers
from pns_dist.cli import output
from pns_dist.paper.figures import FIGURES, save, verdict_file
from pns_dist.paper.findings import Findings, OnProgress, PaperPlan


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("figures", nargs="*", metavar="FIGURE", help="any of 2 to 8; default: all")
    add("--out", required=True, metavar="DIR", help="for the data, pictures and verdicts")
    add("--quick", action="store_true", help="a tenth of the runs, and Figure 8 up to N = 48")
    add("--cap", default=PaperPlan.cap, metavar="TIME", help="CPU time for a run of Figure 8; default: 1s")
    add("--seed", type=int, default=1, metavar="N", help="default: %(default)s")
    add("--workers", type=int, metavar="N", help="threads; default: every CPU that we may use")
    add("--quiet", action="store_true", help="show no progress")


def execute(arguments: Namespace) -> None:
    numbers, plan = _numbers(arguments.figures), _plan(arguments)
    folder = _folder(arguments.out, numbers)
    pictures = find_spec("matplotlib") is not None
    if not pictures:
        QuietDisplay().warn("there will be no pictures without matplotlib: pip install 'pns-dist[plot]'")
    if arguments.quick and not arguments.quiet:
        tell("With so few runs, a claim may fail only for want of data: drop --quick to settle it.")
    for place, number in enumerate(numbers, 1):
        with _tracking(f"Figure {number} ({place} of {len(numbers)})", arguments.quiet) as track:
            findings = FIGURES[number].measure(plan, track)
            save(folder, number, findings, plan, pictures)
        output.show("\n".join(_lines(number, findings)))
    if not arguments.quiet:
        tell(f"Wrote {folder}")


def _numbers(words: list[str]) -> list[int]:
    for word in words:
        if word not in map(str, FIGURES):
            raise ValueError(f"cannot rerun figure {word!r}: choose from {min(FIGURES)} to {max(FIGURES)}")
    return sorted(set(map(int, words)) or FIGURES)


def _plan(arguments: Namespace) -> PaperPlan:
    cap = checks.duration("cap", arguments.cap)
    if not cap:
        raise checks.refuse("cap", "above 0", arguments.cap)
    plan = PaperPlan(checks.seed("seed", arguments.seed), check_workers(arguments.workers), cap=cap)
    return replace(plan, runs=100, sizes=plan.sizes[:3], instances=10) if arguments.quick else plan


def _folder(name: str, numbers: list[int]) -> Path:
    folder = checks.path("out", name)
    if done := [str(number) for number in numbers if os.path.lexists(verdict_file(folder, number))]:
        raise checks.OptionError(
            "out",
            f"{folder} already holds figure {', '.join(done)}, and results are never overwritten: "
            "name other figures or another directory",
        )
    if folder.exists() and not folder.is_dir():
        raise checks.OptionError("out", f"must name a directory, and {folder} is a file")
    folder.mkdir(parents=True, exist_ok=True)
    output.writable("out", str(verdict_file(folder, numbers[0])))
    return folder


@contextmanager
def _tracking(name: str, quiet: bool) -> Iterator[OnProgress]:
    """A bar on a terminal, and anywhere else a line for each quarter."""
    console = Console(stderr=True)
    if not quiet and sys.stderr is not None and sys.stderr.isatty() and console.is_interactive:
        columns = name, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(name, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    told: set[int] = set()

    def track(done: int, total: int) -> None:
        if not quiet and (quarter := 4 * done // total) not in told:
            told.add(quarter)
            tell(f"{name}: {done / total:.0%}")

    yield track


def _lines(number: int, findings: Findings) -> Iterator[str]:
    yield f"Figure {number}. {FIGURES[number].title}"
    rows = [
        ("held" if claim.held else "NOT HELD", f"{claim.statement} {claim.evidence}")
        for claim in findings.claims
    ]
    for label, text in rows + [("", remark) for remark in findings.remarks]:
        yield textwrap.fill(text, 100, initial_indent=f"  {label:<10}", subsequent_indent=" " * 12)
