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
from pns_dist.problems.formats.solutions import write_solution
from pns_dist.problems.wording import counted
from pns_dist.store.directory import RunDirectory

BOTTLENECK = 0.05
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
    solution, picture = (
        output.writable("solution", arguments.solution),
        output.writable("plot", arguments.plot, replace=True),
    )
    if picture and find_spec("matplotlib") is None:
        raise OptionError("plot", "needs matplotlib: pip install 'pns-dist[plot]'")
    run = report(RunDirectory(arguments.run, QuietDisplay().warn))
    if picture:
        from pns_dist.cli.plot import draw

        draw(run, picture)
    if solution:
        write_solution(run.problem, run.result.state, solution)
    if arguments.json:
        output.show_json(run.to_dict())
    else:
        output.show(f"{run.result!r}\n{aligned(_rows(run))}")


def _rows(run: RunReport) -> Iterator[tuple[str, str]]:
    yield "status", STATUSES[run.status]
    for ladder in run.ladders():
        for number, line in enumerate(_health(ladder)):
            yield "" if number else "ladder", line
    if len(run.ladder):
        yield "trips", f"{counted(run.round_trips(), 'round trip')} from hottest to coldest and back"
    counts = Counter(event["kind"] for event in run.events if event["kind"] not in ROUTINE)
    yield "incidents", ", ".join(f"{kind}: {count}" for kind, count in counts.items()) or "none"
    for number, event in enumerate(run.events[-EVENTS_SHOWN:]):
        when = f"{event['time']:%Y-%m-%d %H:%M:%S} UTC, at {span(event['seconds'])}"
        yield "" if number else "events", f"{when}, {event['kind']}: {event['message']}"


def _health(ladder: dict[str, Any]) -> Iterator[str]:
    temperatures, name = ladder["temperature"], f"{ladder['method']}/{ladder['kernel']}"
    ends = [temperatures[0], temperatures[-1]] if len(temperatures) > 1 else temperatures
    heat = " to ".join(f"{end:.3g}" for end in ends if end is not None) or "none"
    yield f"{name} in round {ladder['round']:,}: {counted(len(temperatures), 'rung')}, temperature {heat}"
    rates = {rung: rate for rung, rate in enumerate(ladder["swap_rate"]) if rate is not None}
    if rates:
        worst = min(rates, key=rates.__getitem__)
        verdict = f"a bottleneck above rung {worst}" if rates[worst] < BOTTLENECK else "no bottleneck"
        spread = f"{rates[worst]:.0%} to {max(rates.values()):.0%}, median {median(rates.values()):.0%}"
        yield f"swap rates {spread}: {verdict}"
