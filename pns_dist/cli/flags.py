"""The flags that several commands share."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from pns_dist.problems import Problem
from pns_dist.problems.formats import FORMATS, load


def figure(text: str) -> int | float | str:
    """A number if the text is one. If not, the option's own check will say what it wanted."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def add_problem(parser: ArgumentParser) -> None:
    sources = "a file, - for standard input, or a spec such as qubo:n=200,seed=1"
    parser.add_argument("problem", metavar="PROBLEM", help=sources)
    group = parser.add_argument_group("reading the problem")
    group.add_argument("--format", metavar="NAME", help=f"if the file cannot tell: {', '.join(FORMATS)}")
    sense = group.add_mutually_exclusive_group()
    sense.add_argument("--maximize", dest="sense", action="store_const", const="max", help="seek the highest")
    sense.add_argument("--minimize", dest="sense", action="store_const", const="min", help="seek the lowest")
    group.add_argument("--instance", type=int, metavar="K", help="the K-th instance in the file, from 1")


def read_problem(arguments: Namespace) -> tuple[Problem, str]:
    """The problem, and a line that says what it is and how it was read."""
    reading = load(arguments.problem, arguments.format, arguments.sense, arguments.instance)
    name = "standard input" if arguments.problem == "-" else Path(arguments.problem).name
    return reading.problem, f"{name}: {reading.description}"


def add_tolerance(group: Any) -> None:
    meaning = "how far a constraint may be broken (default: as far as its numbers were rounded)"
    group.add_argument("--tolerance", type=figure, metavar="T", help=meaning)


def add_limits(parser: ArgumentParser, unlimited: str) -> None:
    group = parser.add_argument_group("stopping", f"A TIME is seconds, or like 15m, 2h or 3d. {unlimited}")
    group.add_argument("--time-limit", metavar="TIME", help="counted from when the workers are ready")
    group.add_argument("--target", type=figure, metavar="V", help="stop at an objective this good")
    group.add_argument("--rounds", type=figure, metavar="N", help="stop after N rounds in all")
    group.add_argument("--stall", metavar="TIME", help="stop after this long without a better state")


def add_workers(parser: ArgumentParser) -> Any:
    group = parser.add_argument_group("workers")
    group.add_argument("--backend", default="auto", metavar="NAME", help="threads or ray (default: auto)")
    group.add_argument("--address", help="a Ray cluster to run on (default: RAY_ADDRESS, if set)")
    group.add_argument("--workers", type=figure, metavar="N", help="default: every CPU that we may use")
    return group


def add_output(parser: ArgumentParser, searching: bool) -> Any:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print the result as one JSON object")
    group.add_argument("--solution", metavar="FILE", help="write the best state to this new file")
    if searching:
        group.add_argument("--quiet", action="store_true", help="show no progress")
        group.add_argument("--checkpoint-every", metavar="TIME", help="default: 30s")
    return group
