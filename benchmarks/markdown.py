"""Tables and paragraphs."""

import textwrap
from collections.abc import Sequence

from benchmarks.estimates import mean_time
from benchmarks.runs import Run

Row = dict[str, str]


def table(rows: Sequence[Row]) -> str:
    columns = list(dict.fromkeys(column for row in sorted(rows, key=len, reverse=True) for column in row))
    lines = [columns, ["---"] * len(columns), *([row.get(column, "") for column in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def paragraph(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 120, break_long_words=False, break_on_hyphens=False)


def seconds_of(runs: Sequence[Run]) -> str:
    return str(mean_time(runs)) + arrivals_of(runs)


def arrivals_of(runs: Sequence[Run]) -> str:
    """Nothing if all arrived."""
    arrivals = sum(run.reached for run in runs)
    return f" [{arrivals}/{len(runs)}]" * (arrivals < len(runs))
