"""`pns-dist solve`."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from pns_dist.api import checks, launch
from pns_dist.api.display import Display
from pns_dist.api.options import check_options, check_settings
from pns_dist.api.result import Result
from pns_dist.cli import flags, searching
from pns_dist.problems.formats.solutions import read_fixed, read_start
from pns_dist.problems.generators import is_spec
from pns_dist.settings import KERNELS
from pns_dist.store.creation import Destination
from pns_dist.store.directory import RunSpec

RUNS = Path("runs")


def configure(parser: ArgumentParser) -> None:
    flags.add_problem(parser)
    flags.add_limits(parser, "With no limit, the run ends once more work is unlikely to help.")
    search = parser.add_argument_group("the search")
    add, figure = search.add_argument, flags.figure
    add("--seed", type=figure, metavar="N", help="default: drawn, and reported")
    add(
        "--initial",
        action="append",
        default=[],
        metavar="FILE",
        help="a state, or part of one, to start from; repeatable",
    )
    add("--fix", metavar="FILE", help="lines of a variable and the value that it must keep")
    add("--keep", type=figure, default=1, metavar="K", help="how many distinct best states to keep")
    add("--distance", type=figure, default=1, metavar="D", help="kept states differ in so many variables")
    add("--kernel", default="auto", metavar="NAME", help=f"{', '.join(KERNELS)} (default: auto)")
    add("--subset", type=figure, metavar="F", help="the share of neighbours that a PNS step sees")
    add("--temperatures", metavar="LOW:HIGH", help="the coldest and hottest (default: automatic)")
    add("--replicas", type=figure, metavar="N", help="states tempered side by side (default: automatic)")
    add("--no-presolve", dest="presolve", action="store_false", help="search the problem exactly as given")
    flags.add_tolerance(search)
    add = flags.add_workers(parser).add_argument
    add("--blocks", type=figure, metavar="N", help="tasks in a round (default: one for each worker)")
    add = flags.add_output(parser, searching=True).add_argument
    add("--out", metavar="DIR", help="the run directory (default: a new one under runs/)")


def execute(arguments: Namespace) -> int:
    given = vars(arguments) | {"temperatures": _temperatures(arguments.temperatures)}
    options, settings = check_options(given), check_settings(given)
    destination = _destination(arguments.out, arguments.problem)

    def search(display: Display) -> Result:
        problem, description = flags.read_problem(arguments)
        display.say(description)
        initial = [read_start(problem, name, display.warn) for name in arguments.initial]
        fixed = {} if arguments.fix is None else read_fixed(problem, arguments.fix)
        spec = RunSpec(description, settings, fixed)
        return launch.start(problem, spec, initial, destination, options, display, arguments.interruption)

    return searching.run(arguments, search)


def _temperatures(text: str | None) -> tuple[object, ...] | None:
    if text is None:
        return None
    if text.count(":") != 1:
        raise checks.refuse("temperatures", "LOW:HIGH, such as 0.1:5", text)
    return tuple(flags.figure(end) for end in text.split(":"))


def _destination(out: str | None, problem: str) -> Destination:
    if out is not None:
        return Destination(checks.path("out", out))
    name = problem.partition(":")[0] if is_spec(problem) else Path(problem).name
    name = "stdin" if problem == "-" else name
    for _ in range(2):  # G22.txt.gz loses both suffixes, but p3000.1 keeps its number
        name = Path(name).stem if Path(name).suffix[1:2].isalpha() else name
    return Destination(RUNS / (re.sub(r"[^\w.]+", "-", name).strip("-.")[:48] or "run"), numbered=True)
