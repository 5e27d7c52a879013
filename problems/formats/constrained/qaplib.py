"""QAPLIB: n, then the flows and the distances, two n by n matrices that may be wrapped at any width."""

import re
from collections.abc import Iterator

import numpy as np

from pns_dist.problems import Problem, QuadraticAssignment
from pns_dist.problems.data.coefficients import peak
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.text import CannotHold, Text
from pns_dist.problems.formats.text.lines import parse_plain
from pns_dist.problems.formats.text.spelling import as_array

_LARGEST = 2**27  # bytes; counting the numbers of a larger file, on a guess, would take too long


def _filled(text: Text) -> tuple[int, float]:
    """The n of the first line, and how many matrices of that size the numbers below it would fill."""
    if len(text.document.content) > _LARGEST or (title := text.title_length) == len(text):
        return 0, 0
    head = text[title].words
    if len(head) > 3 or not re.fullmatch(r"[1-9][0-9]{0,4}", head[0]):
        return 0, 0
    return int(head[0]), sum(len(line.words) for line in text.part(title + 1)) / int(head[0]) ** 2


def is_qaplib(text: Text) -> bool:
    """Whether the content fits, and could not be OR-Library's count of instances and its `n m`."""
    size, matrices = _filled(text)
    if size < 2 or matrices != 2:
        return False
    head, first = text.part(text.title_length).part(0, 2)
    return len(head.words) == 1 and (len(first.words) != 2 or size == 2)


def may_be_qaplib(text: Text, suffix: str) -> bool:
    """A looser test, for a file that no other reader takes. A .dat file may even lack some numbers."""
    size, matrices = _filled(text)
    return size > 2 and (matrices == 2 or (suffix == ".dat" and size > 3 and 1 < matrices < 3))


def read(text: Text, choices: Choices) -> Problem:
    text = text.below_title()
    head, body = text[0], text.part(1)
    size = head.whole(head.words[0])
    spaced = body.content().replace(text.document.separator.encode(), b" ").replace(b"\n", b" ")
    numbers = parse_plain(spaced, text.document.decimal_mark)
    if numbers is None:
        numbers = as_array([line.parse(word) for line in body for word in line.words])
    if len(head.words) > 1 and numbers.size == 2 * size**2:  # some copies give the optimum there
        text.note(f"skipped what follows n on line {head.number}")
    else:
        numbers = np.r_[as_array([head.parse(word) for word in head.words[1:]]), numbers.ravel()]
    if numbers.size != 2 * size**2:
        hint = "; is the file cut short?" if numbers.size < 2 * size**2 else ""
        raise head.error(
            f"as QAPLIB, promises two {size} by {size} matrices, which is {2 * size**2:,} numbers, "
            f"but {numbers.size:,} follow{hint}"
        )
    return QuadraticAssignment(*numbers.reshape(2, size, size))


def write(problem: QuadraticAssignment) -> Iterator[str]:
    if len(problem.variables) < 2:
        raise CannotHold("fewer than two items")
    if max(peak(problem._flows), peak(problem._distances)) >= 2**63:
        raise CannotHold("numbers so large")
    yield f"{len(problem.variables)}\n"
    for matrix in problem._flows, problem._distances:
        yield "\n" + "".join(" ".join(map(str, row)) + "\n" for row in matrix.tolist())
