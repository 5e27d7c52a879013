"""QPLIB, the format of the library of quadratic programs.

A file is a fixed sequence of numbers and counted lists. Its three-letter type says which are present. The
letters describe the objective (L if linear), the variables (B for bits, I for integers, C for continuous) and
the constraints (N for none, B for bounds only, L if linear, and any other if quadratic). Each product counts
half its listed value.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pns_dist.problems import Constrained, Problem, Qubo
from pns_dist.problems.data.bounds import Box, box_of
from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.formats.choices import Choices, Sense
from pns_dist.problems.formats.constrained.program import Expression, ListedRow, named_rows
from pns_dist.problems.formats.quadratic.triplets import Triplets, indices, read_entries, upper_triangle
from pns_dist.problems.formats.text import (
    Line,
    Number,
    Numbers,
    Text,
    number_lines,
)
from pns_dist.problems.wording import MIXED_INTEGER, ContinuousVariable

_CONTINUOUS, _INTEGER, _BINARY = range(3)
_HUGE = r"(?i)[-+]?(inf|infinity|[\d.]+[ed]\+?30[89])"  # the usual infinity is just beyond the floats


class _Sections:
    """The lines that are still to be read."""

    def __init__(self, text: Text) -> None:
        self.rest = text

    def line(self) -> Line:
        line, self.rest = self.rest[0], self.rest.part(1)
        return line

    def number(self, name: str) -> Number:
        line = self.line()
        return line.parse(*line.fields(name))

    def counted(self) -> Text:
        """The lines that a leading count announces."""
        header = self.line()
        (count,) = header.counts("count")
        section, self.rest = self.rest.part(0, count), self.rest.part(count)
        section.require_count(count, "line", header)
        return section

    def vector(self, size: int, name: str) -> Numbers:
        """A default, and the entries that differ from it."""
        default, listed = self.number(f"default-{name}"), self.counted()
        where, values = listed.columns("i value")
        vector = np.full(size, default, np.result_type(values, default))
        vector[indices(listed, [where], 1, size)[0]] = values
        return vector

    def limits(self, size: int, infinity: Number) -> Array:
        """Like `vector`, for bounds. One that reaches the file's `infinity` is infinite."""
        line = self.line()
        vector = np.full(size, _limit(line, line.fields("default-bound")[0], infinity), object)
        for line in self.counted():
            index, value = line.fields("i value")
            if not 1 <= line.whole(index) <= size:
                raise line.error(f"index {index} is out of range: indices are whole numbers from 1 to {size}")
            vector[line.whole(index) - 1] = _limit(line, value, infinity=infinity)
        return vector


def _limit(line: Line, word: str, infinity: Number = math.inf) -> Number:
    if not re.fullmatch(_HUGE, word.replace(",", ".")) and abs(value := line.parse(word)) < infinity:
        return value
    return -math.inf if word.startswith(("-", "\u2212")) else math.inf


def qplib_start(text: Text) -> int | None:
    """Where the line with QPLIB's three-letter type is: just above the sense."""
    positions = np.flatnonzero(~text.starting_with(b"!"))[:10].tolist()
    head = [re.split("[#!%]", text[at].text[:200])[0].strip(' \t,;"').lower() for at in positions]
    for at, kind, sense in zip(positions, head, head[1:], strict=False):
        if re.fullmatch("[ldcq][cbmig][nbldcq]", kind) and re.fullmatch("(min|max)imi[sz]e", sense):
            return at
    return None


def read(text: Text, choices: Choices) -> Problem:
    if b"!" in text.document.content or b"%" in text.document.content:
        text = text.rewritten(rb"[!%].*", b"")
    start = qplib_start(text)
    if start is None:
        raise text.error("does not start as QPLIB does: a name, a type such as QBB, and minimize or maximize")
    file = _Sections(text.part(start + 1))
    kind = text[start].fields("type")[0].upper()
    if kind[1] == "C":
        raise text[start].error(
            f"type {kind} has only continuous variables, which are not read; {MIXED_INTEGER}"
        )
    stated: Sense = "max" if file.line().words[0].lower().startswith("max") else "min"
    size, count, entries, linear, offset = _objective(file, kind)
    entries.note_repeats(choices)
    entries, sense = entries._replace(values=_halved(entries.values)), choices.sense or stated
    has_rows = kind[2] not in "NB"
    if kind[1] == "B" and not has_rows:
        diagonal = np.arange(size)
        return Qubo(entries.joined(diagonal, diagonal, linear).matrix(), offset=offset, sense=sense)

    terms: list[list[tuple[Any, ...]]] = [[] for _ in range(count)]
    for layout in ["constraint i j value"] * (kind[2] in "DCQ") + ["constraint variable value"] * has_rows:
        listed = file.counted()
        owners, *ends, values = listed.columns(layout)
        parts = (
            *indices(listed, [owners], 1, count),
            *indices(listed, ends, 1, size),
            _halved(values) if ends[1:] else values,
        )
        for owner, *term in zip(*(part.tolist() for part in parts), strict=True):
            terms[owner].append(tuple(term))
    line = file.line()
    infinity = _limit(line, line.fields("infinity")[0])
    sides: list[list[Number]] = [file.limits(count, infinity).tolist() if has_rows else [] for _ in range(2)]
    box = None if kind[1] == "B" else _box(file, kind, size, infinity)
    names = _row_names(file, size, count) if has_rows else []
    rows = named_rows(list(map(ListedRow, names, map(Expression.of, terms), *sides)), range(size))
    try:
        return Constrained(
            entries.matrix(), rows, box, linear=linear, offset=offset, sense=sense, variables=size
        )
    except ContinuousVariable as refusal:
        raise ContinuousVariable(f"x{refusal.label + 1}", refusal.count) from None


def _objective(file: _Sections, kind: str) -> tuple[int, int, Triplets, Numbers, Number]:
    """The counts of variables and of constraints, and the objective's products, linear terms and constant."""
    sizes = [0, 0]
    for position, name in enumerate(["variables"] if kind[2] in "NB" else ["variables", "constraints"]):
        line = file.line()
        sizes[position] = line.checked_size(*line.counts(name))
    size, count = sizes
    entries = read_entries(file.rest.part(0, 0) if kind[0] == "L" else file.counted(), 1, size)
    return size, count, entries, file.vector(size, "coefficient"), file.number("constant")


def _box(file: _Sections, kind: str, size: int, infinity: Number) -> Box:
    lows, highs = file.limits(size, infinity), file.limits(size, infinity)
    types = np.full(size, _INTEGER) if kind[1] == "I" else file.vector(size, "type")
    bits = types == _BINARY
    lows[bits], highs[bits] = np.maximum(lows[bits], 0), np.minimum(highs[bits], 1)
    return box_of(
        list(zip(lows, highs, strict=True)), range(size), np.flatnonzero(types == _CONTINUOUS).tolist()
    )


def _row_names(file: _Sections, size: int, count: int) -> list[str | None]:
    """The constraints' names, which come last, after starting values. A file may end without either."""
    names: list[str | None] = [None] * count
    if len(file.rest):
        for length in size, count, size:
            file.vector(length, "start")
        file.counted()
        for line in file.counted():
            if len(line.words) < 2 or not 1 <= line.whole(line.words[0]) <= count:
                raise line.error(f"expected a constraint's number, from 1 to {count}, and its name")
            names[line.whole(line.words[0]) - 1] = " ".join(line.words[1:])
    return names


def _halved(values: Numbers) -> Numbers:
    return values // 2 if values.dtype.kind == "i" and not (values % 2).any() else values / 2


def write(problem: Qubo) -> Iterator[str]:
    upper = upper_triangle(problem, has_offset=True)
    couplings, linear = upper.couplings(), upper.select(upper.rows == upper.columns)
    yield f"problem\nQBB\n{problem.sense}imize\n{upper.size} # variables\n"
    yield f"{couplings.values.size} # quadratic terms\n"
    yield from number_lines(couplings.columns + 1, couplings.rows + 1, 2 * couplings.values)
    yield f"0 # default linear coefficient\n{linear.values.size} # other linear coefficients\n"
    yield from number_lines(linear.rows + 1, linear.values)
    yield f"{problem._offset} # constant\n1.79769313486232E+308 # infinity\n"
    yield "0 # default starting value\n0 # other starting values\n"
    yield "0 # default dual value\n0 # other dual values\n0 # variable names\n0 # constraint names\n"
