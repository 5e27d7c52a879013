"""`pns-dist resume`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from pns_dist.api import launch
from pns_dist.api.options import check_options
from pns_dist.cli import flags, searching


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN_DIR", help="the directory that solve wrote")
    flags.add_limits(
        parser,
        "Any limit replaces all the earlier ones. With none, a run that was cut short carries on to its "
        "earlier limits, and one that had ended searches on until more work is unlikely to help.",
    )
    flags.add_workers(parser)
    flags.add_output(parser, searching=True)


def execute(arguments: Namespace) -> int:
    options = check_options(vars(arguments))
    return searching.run(
        arguments, lambda display: launch.resume(arguments.run, options, display, arguments.interruption)
    )
