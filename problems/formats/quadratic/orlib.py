"""The QUBOs of OR-Library, Biq Mac and QOBLIB: a line `n m`, then m lines `i j value`, counting from 1.

They list one triangle of a symmetric matrix, so a coupling counts twice. OR-Library's are maximised, and a
file may hold several after a count. Biq Mac's are minimised, as are QOBLIB's (`qs`), which add an offset.
"""

from collections.abc import Iterator

import numpy as np

from pns_dist.problems import Problem, Qubo
from pns_dist.problems.formats.choices import Choices, Sense
from pns_dist.problems.formats.quadratic import triplets
from pns_dist.problems.formats.text import CannotHold, Number, Text
from pns_dist.problems.wording import counted


def read(text: Text, choices: Choices) -> Problem:
    return _symmetric_qubo(_instance(text.below_title(), choices), choices, "max")


def read_biqmac(text: Text, choices: Choices) -> Problem:
    return _symmetric_qubo(_instance(text.below_title(), choices), choices, "min")


def read_qs(text: Text, choices: Choices) -> Problem:
    offset = text.stated("ObjectiveOffset")
    return _symmetric_qubo(text.below_title(), choices, "min", offset.parse(offset.text) if offset else 0)


def _instance(text: Text, choices: Choices) -> Text:
    """The wanted instance, in a file that may start with a count of instances."""
    if len(text[0].words) != 1:
        return text
    (promised,) = text[0].counts("instances")
    bounds = [1]
    while bounds[-1] < len(text):
        header = text[bounds[-1]]
        _, count = header.counts("variables entries")
        text.part(bounds[-1] + 1, bounds[-1] + 1 + count).require_count(count, "line", header)
        bounds.append(bounds[-1] + 1 + count)
    if len(bounds) - 1 != promised:
        raise text[0].error(f"promises {counted(promised, 'instance')}, but the file has {len(bounds) - 1}")
    position = choices.take_instance(promised)
    return text.part(bounds[position], bounds[position + 1])


def _symmetric_qubo(text: Text, choices: Choices, sense: Sense, offset: Number = 0) -> Qubo:
    entries = triplets.read_counted(text)
    entries.note_repeats(choices)
    couplings = entries.couplings()
    both = entries.joined(couplings.columns, couplings.rows, couplings.values)
    return Qubo(both.matrix(), offset=offset, sense=choices.sense or sense)


def write(problem: Qubo) -> Iterator[str]:
    return _write_halves(triplets.upper_triangle(problem, "max"), "1\n")


def write_biqmac(problem: Qubo) -> Iterator[str]:
    return _write_halves(triplets.upper_triangle(problem, "min"), "")


def write_qs(problem: Qubo) -> Iterator[str]:
    upper = triplets.upper_triangle(problem, "min", has_offset=True)
    return _write_halves(upper, f"# ObjectiveOffset {problem._offset}\n")


def _write_halves(upper: triplets.Triplets, top: str) -> Iterator[str]:
    if (upper.couplings().values % 2).any():
        raise CannotHold("a coupling that is not even, since it lists half of each coupling")
    values = np.where(upper.rows == upper.columns, upper.values, upper.values // 2)
    return triplets.write_counted(upper._replace(values=values), top)
