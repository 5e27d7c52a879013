"""What the writers share.

A writer is a generator of a file's text. If its format cannot hold the problem, it raises `CannotHold` before
it yields anything, so that another format can be tried.
"""

from collections.abc import Iterator

from pns_dist.problems import Problem
from pns_dist.problems.data.coefficients import Array

_LINES_AT_ONCE = 2**16  # enough to hide the cost of a call, in a few megabytes


class CannotHold(ValueError):
    """Its message is what the format would lose, such as "the problem's labels"."""


def require_plain(problem: Problem, *numbers: Array | float, has_labels: bool = False) -> None:
    """Refuse what few formats hold: labels, no variables at all, or very long integers among `numbers`."""
    for given in numbers:
        if abs(given) >= 2**63 if isinstance(given, int) else getattr(given, "dtype", None) == "object":
            raise CannotHold("integers of more than 64 bits")
    if not problem.variables:
        raise CannotHold("a problem without variables")
    if not has_labels and problem.variables != range(len(problem.variables)):
        raise CannotHold("the problem's labels")


def number_lines(*columns: Array) -> Iterator[str]:
    """Columns side by side. Floats get the fewest digits that give them back exactly."""
    layout = " ".join(["{}"] * len(columns)) + "\n"
    for start in range(0, len(columns[0]), _LINES_AT_ONCE):
        parts = [column[start : start + _LINES_AT_ONCE].tolist() for column in columns]
        yield "".join(map(layout.format, *parts))
