"""QUBO and Ising models stored as lines of `i j value`: each format counts a coupling in its own way."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pns_dist.problems import Ising, Problem, Qubo
from pns_dist.problems.data.coefficients import merge
from pns_dist.problems.formats.choices import Choices, Sense
from pns_dist.problems.formats.quadratic import tables
from pns_dist.problems.formats.quadratic.triplets import (
    Triplets,
    checked_size,
    indices,
    read_counted,
    read_entries,
    read_uncounted,
    require_count,
)
from pns_dist.problems.formats.text.headers import find_header
from pns_dist.problems.formats.text.lines import Line, Text
from pns_dist.problems.formats.text.spelling import Number, is_numeral, shorten
from pns_dist.problems.wording import counted


def read_orlib(text: Text, choices: Choices) -> Problem:
    return _symmetric_qubo(_instance(text.below(), choices), choices, "max")


def read_biqmac(text: Text, choices: Choices) -> Problem:
    return _symmetric_qubo(_instance(text.below(), choices), choices, "min")


def read_qs(text: Text, choices: Choices) -> Problem:
    offset = text.declared("ObjectiveOffset")
    return _symmetric_qubo(text.below(), choices, "min", offset.parse(offset.text) if offset else 0)


def _instance(text: Text, choices: Choices) -> Text:
    """The wanted instance, in a file that may start with a count of instances."""
    if len(text[0].words) != 1:
        return text
    (promised,) = text[0].counts("instances")
    bounds = [1]
    while bounds[-1] < len(text):
        header = text[bounds[-1]]
        _, count = header.counts("variables entries")
        require_count(header, text.part(bounds[-1] + 1, bounds[-1] + 1 + count), count, "line")
        bounds.append(bounds[-1] + 1 + count)
    if len(bounds) - 1 != promised:
        raise text[0].error(f"promises {counted(promised, 'instance')}, but the file has {len(bounds) - 1}")
    position = choices.choose(promised)
    return text.part(bounds[position], bounds[position + 1])


def _symmetric_qubo(text: Text, choices: Choices, sense: Sense, offset: Number = 0) -> Qubo:
    """One triangle of a symmetric matrix, so each coupling stands for two entries."""
    entries = read_counted(text)
    choices.notes += entries.repeats()
    couplings = entries.select(entries.rows != entries.columns)
    both = entries.joined(couplings.columns, couplings.rows, couplings.values)
    return Qubo(both.matrix(), offset=offset, sense=choices.sense or sense)


def read_qbsolv(text: Text, choices: Choices) -> Problem:
    if text.declared("vartype"):
        return read_coo(text, choices)
    text = text.select(~text.starting_with(b"cC"))
    start = next(
        (position for position, line in enumerate(text.part(0, 50)) if line.words[:1] == ["p"]), None
    )
    if start is None or start > text.title_length():
        raise text.error("does not start with a `p qubo` line; without one, use --format coo")
    text = text.below(start)
    header, body = text[0], text.part(1)
    size, diagonals, couplers = map(
        header.whole, header.fields("p qubo topology nodes diagonals couplers")[3:]
    )
    entries = read_entries(body, 0, checked_size(header, size))
    require_count(header, body, diagonals + couplers, "line")
    require_count(header, body.select(entries.rows == entries.columns), diagonals, "diagonal line")
    choices.notes += entries.repeats()
    return Qubo(entries.matrix(), sense=choices.sense or "min")


def read_coo(text: Text, choices: Choices) -> Problem:
    vartype = text.declared("vartype")
    if vartype and vartype.text.upper() not in ("SPIN", "BINARY"):
        raise vartype.error(f"the vartype must be SPIN or BINARY, not {shorten(vartype.text)}")
    body = text.select(~text.starting_with(b"cCp"))
    if header := find_header(text):
        is_numbered = len(header.body) and all(map(is_numeral, header.body[-1].words))
        rows = header.body
        if is_numbered and not tables.has_named_ends(rows) and text.document.separator == " ":
            rows = rows.select(~rows.starting_with(b"cCp"))
        entries = tables.read_table(header._replace(body=rows), needs_values=True)
    elif _is_between_names(text):
        entries = tables.read_unheaded_names(text, needs_values=True)
    else:
        entries = read_uncounted(body.below() if len(body) or not vartype else body)
    if vartype and vartype.text.upper() == "SPIN":
        return ising_model(entries, choices)
    choices.notes += entries.repeats()
    return Qubo(entries.matrix(), sense=choices.sense or "min", variables=entries.variables)


def _is_between_names(text: Text) -> bool:
    """Whether the lines are like `a b 4`, and not numbers among qbsolv's `c` and `p` lines."""
    return (
        len(text) > 0
        and text.title_length() == len(text)
        and text[-1].words[:2] != ["p", "qubo"]
        and tables.has_named_ends(text)
        and any(map(is_numeral, text[-1].words[2:]))
    )


def read_ising(text: Text, choices: Choices) -> Problem:
    if header := find_header(text):
        return ising_model(_from_one(tables.read_table(header, needs_values=True), header.line), choices)
    if _is_between_names(text):
        return ising_model(tables.read_unheaded_names(text, needs_values=True), choices)
    text = text.below()
    if len(text[0].words) == 2:
        return ising_model(read_counted(text), choices)
    i, j, values = text.columns("i j value")
    rows, columns = indices(text, [i, j], 1)
    highest = np.maximum(rows, columns)
    size = checked_size(text[int(highest.argmax())], int(highest.max()) + 1)
    return ising_model(Triplets(size, rows, columns, values), choices)


def _from_one(entries: Triplets, header: Line) -> Triplets:
    """Spins that are numbered from 1 all count, even those that no line lists."""
    numbers: Sequence[Any] = entries.labels or [0]
    if isinstance(numbers[0], str) or numbers[0] == 0:
        return entries
    positions = np.array(numbers) - 1
    size = checked_size(header, numbers[-1])
    return Triplets(size, positions[entries.rows], positions[entries.columns], entries.values)


def ising_model(entries: Triplets, choices: Choices, offset: Number = 0) -> Ising:
    """The diagonal holds the fields."""
    choices.notes += entries.repeats()
    is_field = entries.rows == entries.columns
    listed = entries.select(is_field)
    spins, sums = merge(listed.rows, listed.values)
    fields = np.zeros(entries.size, sums.dtype)
    fields[spins] = sums
    couplings = entries.select(~is_field).matrix()
    return Ising(fields, couplings, offset=offset, sense=choices.sense or "min", variables=entries.variables)
