"""What `solve` and `resume` have in common: showing the search, and then its result."""

import shlex
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from pns_dist.api.display import Display, QuietDisplay
from pns_dist.api.launch import progress_display
from pns_dist.api.result import Result
from pns_dist.api.wording import tell
from pns_dist.cli import output

INFEASIBLE = 3


def run(arguments: Namespace, search: Callable[[Display], Result]) -> int:
    """Returns the exit status. A search that fails on its way still has its result shown."""
    solution = output.writable("solution", arguments.solution)
    try:
        with QuietDisplay() if arguments.quiet else progress_display() as display:
            result = search(display)
    except Exception as error:
        if partial := getattr(error, "partial_result", None):
            _deliver(partial, solution, arguments.json)
        raise
    _deliver(result, solution, arguments.json)
    if result.stop_reason == "interrupted" and not arguments.quiet:
        tell(f"To carry on: pns-dist resume {shlex.quote(str(result.out))}")
    return 0 if result.feasible else INFEASIBLE


def _deliver(result: Result, solution: Path | None, as_json: bool) -> None:
    """Write the solution and print the result, each even if the other fails."""
    try:
        output.save_solution(result, solution)
    finally:
        output.show(result.to_dict() if as_json else repr(result))
