"""`pns-dist report`."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any

from pns_dist.api.checks import OptionError
from pns_dist.api.display import QuietDisplay
from pns_dist.api.report import RunReport, report
from pns_dist.api.wording import aligned, span
from pns_dist.cli import flags, output
from pns_dist.problems.wording import counted
from pns_dist.store.directory import RunDirectory

EVENTS_SHOWN = 8
ROUTINE = ("started", "searching", "stopped")
STATUSES = {
    "running": "running",
    "finished": "finished",
    "interrupted": "interrupted; it can be resumed",
    "killed": "killed, or failed, before it could end; it can be resumed",
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN_DIR", help="the directory that solve wrote")
    group = flags.add_output(parser, searching=False)
    group.add_argument("--plot", metavar="FILE.png", help="draw progress, swap rates and round trips")


def execute(arguments: Namespace) -> None:
    solution = output.writable("solution", arguments.solution)
    picture = output.writable("plot", arguments.plot, replace=True)
    if picture and find_spec("matplotlib") is None:
        raise OptionError("plot", "needs matplotlib: pip install 'pns-dist[plot]'")
    run = report(RunDirectory(arguments.run, QuietDisplay().warn))
    if picture:
        from pns_dist.cli.plot import draw

        draw(run, picture)
    output.save_solution(run.result, solution)
    output.show(run.to_dict() if arguments.json else f"{run.result!r}\n{aligned(_rows(run))}")


def _rows(run: RunReport) -> Iterator[tuple[str, str]]:
    yield "status", STATUSES[run.status]
    for ladder in run.ladders():
        if ladder["pooled"]:
            yield from _ladder_rows(ladder)
    if len(run.ladder):
        yield "trips", f"{counted(run.round_trips(), 'round trip')} from hottest to coldest and back"
    counts = Counter(event["kind"] for event in run.events if event["kind"] not in ROUTINE)
    yield "incidents", ", ".join(f"{kind}: {count}" for kind, count in counts.items()) or "none"
    for number, event in enumerate(run.events[-EVENTS_SHOWN:]):
        when = f"{event['time']:%Y-%m-%d %H:%M:%S} UTC, at {span(event['seconds'])}"
        kind, message = event["kind"], event["message"]
        yield "" if number else "events", f"{when}, {kind}: {message.removeprefix(f'{kind} ')}"


def _ladder_rows(ladder: dict[str, Any]) -> Iterator[tuple[str, str]]:
    pooled, rungs = ladder["pooled"], len(ladder["temperature"])
    name = f"{ladder['method']}/{ladder['kernel']} in round {ladder['round']:,}"
    yield "ladder", f"{name}: {rungs} rungs, temperature {_ends(ladder['temperature'], 3)}"
    yield "", f"mean energy {_ends(ladder['mean_energy'], 6)}, over {ladder['mean_energy_over']}"
    rates, temperatures, (first, last) = pooled["swap_rate"], pooled["temperature"], pooled["rounds"]
    if known := [rate for rate in rates if rate is not None]:
        spread = f"{min(known):.0%} to {max(known):.0%}, median {median(known):.0%}"
        verdict = "" if pooled["bottlenecks"] else ": no bottleneck"
        verdict = ": too few swaps to judge yet" if pooled["bottlenecks"] is None else verdict
        yield "", f"swap rates {spread}, in rounds {first:,} to {last:,}{verdict}"
    if pooled["bottlenecks"]:
        worst = min(pooled["bottlenecks"], key=rates.__getitem__)
        pair = f"T = {temperatures[worst]:.3g} and T = {temperatures[worst + 1]:.3g} ({rates[worst]:.0%})"
        yield "bottleneck", f"Replicas rarely swap between {pair}. Add rungs with --replicas {2 * rungs}."


def _ends(by_rung: list[float | None], digits: int) -> str:
    return " to ".join("unknown" if end is None else f"{end:.{digits}g}" for end in (by_rung[0], by_rung[-1]))
