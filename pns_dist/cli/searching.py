"""What `solve` and `resume` have in common."""

import shlex
from argparse import Namespace
from pathlib import Path

from pns_dist.api.display import Display, QuietDisplay, tell
from pns_dist.api.launch import Ending
from pns_dist.api.options import Conduct, check_conduct
from pns_dist.api.terminal import progress_display
from pns_dist.cli import flags, output
from pns_dist.problems.formats.solutions import write_solution

INFEASIBLE = 3


def conduct(arguments: Namespace) -> Conduct:
    limits = flags.pick(arguments, "time_limit", "target", "rounds", "stall")
    return check_conduct(
        **limits, **flags.pick(arguments, "backend", "address", "workers", "checkpoint_every")
    )


def display(arguments: Namespace) -> Display:
    return QuietDisplay() if arguments.quiet else progress_display()


def conclude(arguments: Namespace, outcome: Ending, solution: Path | None) -> int:
    """Print the result and write the solution, even if one of them fails. Returns the exit status."""
    result = outcome.result
    failure = outcome.failure
    if solution:
        try:
            write_solution(outcome.problem, result.state, solution)
        except ValueError as error:
            failure = failure or str(error)
    if arguments.json:
        output.show_json(result.to_dict())
    else:
        output.show(repr(result))
    if failure:
        raise RuntimeError(failure)
    if result.stop_reason == "interrupted" and not arguments.quiet:
        tell(f"To carry on: pns-dist resume {shlex.quote(str(result.out))}")
    return 0 if result.feasible else INFEASIBLE
