"""Ising models: lines `i j value`, counting from 1, after a line `n m` or not. If i = j, it is a field."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pns_dist.problems import Ising, Problem
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.quadratic import tables, triplets
from pns_dist.problems.formats.text import Line, Text
from pns_dist.problems.formats.text.headers import find_header


def read(text: Text, choices: Choices) -> Problem:
    if header := find_header(text):
        entries = _with_unlisted_spins(tables.read_table(header, needs_values=True), header.line)
    elif tables.has_values_between_names(text):
        entries = tables.read_named(text, needs_values=True)
    elif len((body := text.below_title())[0].words) == 2:
        entries = triplets.read_counted(body)
    else:
        i, j, values = body.columns("i j value")
        rows, columns = triplets.indices(body, [i, j], 1)
        highest = np.maximum(rows, columns)
        size = body[int(highest.argmax())].checked_size(int(highest.max()) + 1)
        entries = triplets.Triplets(size, rows, columns, values)
    return entries.model(choices, spins=True)


def _with_unlisted_spins(entries: triplets.Triplets, header: Line) -> triplets.Triplets:
    """Spins that are numbered from 1 all count, even those that no line lists."""
    numbers: Sequence[Any] = entries.labels or [0]
    if isinstance(numbers[0], str) or numbers[0] == 0:
        return entries
    positions = np.array(numbers) - 1
    size = header.checked_size(numbers[-1])
    return triplets.Triplets(size, positions[entries.rows], positions[entries.columns], entries.values)


def write(problem: Ising) -> Iterator[str]:
    return triplets.write_counted(
        triplets.upper_triangle(problem), "# sense: max\n" * (problem.sense == "max")
    )
