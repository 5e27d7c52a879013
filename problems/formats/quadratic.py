"""QUBO and Ising models stored as lines of `i j value`: each format counts a coupling in its own way."""

import numpy as np

from pns_dist.problems import Ising, Problem, Qubo
from pns_dist.problems.coefficients import merge
from pns_dist.problems.formats.choices import Choices, Sense
from pns_dist.problems.formats.spelling import Number, Numbers, counted, shorten
from pns_dist.problems.formats.text import Text
from pns_dist.problems.formats.triplets import (
    Triplets,
    checked_size,
    indices,
    read_counted,
    read_entries,
    read_uncounted,
    require_count,
)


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
    entries = read_uncounted(body.below() if len(body) or not vartype else body)
    if vartype and vartype.text.upper() == "SPIN":
        return ising_model(entries, choices)
    choices.notes += entries.repeats()
    return Qubo(entries.matrix(), sense=choices.sense or "min", variables=entries.variables)


def read_ising(text: Text, choices: Choices) -> Problem:
    text = text.below()
    if len(text[0].words) == 2:
        return ising_model(read_counted(text), choices)
    i, j, values = text.columns("i j value")
    rows, columns = indices(text, [i, j], 1)
    highest = np.maximum(rows, columns)
    size = checked_size(text[int(highest.argmax())], int(highest.max()) + 1)
    return ising_model(Triplets(size, rows, columns, values), choices)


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


def qplib_start(text: Text) -> int | None:
    """Where the line with QPLIB's three-letter type is: just above the sense."""
    head = [line.text.split("#")[0].strip(' \t,;"').lower() for line in text.part(0, 10)]
    senses = [position for position, word in enumerate(head) if word in ("minimize", "maximize")]
    return senses[0] - 1 if senses and senses[0] and len(head[senses[0] - 1]) == 3 else None


def read_qplib(text: Text, choices: Choices) -> Problem:
    start = qplib_start(text)
    if start is None:
        raise text.error("does not start as QPLIB does: a name, a type such as QBB, and minimize or maximize")
    kind = text[start].fields("type")[0].upper()
    if kind[1:] not in ("BB", "BN"):
        raise text[start].error(
            f"type {kind} has constraints or variables that are not binary; only QBB is read"
        )
    sense: Sense = "max" if text[start + 1].words[0].lower() == "maximize" else "min"
    size = checked_size(text[start + 2], *text[start + 2].counts("variables"))

    rest = text.part(start + 3)
    quadratic, rest = (rest.part(0, 0), rest) if kind[0] == "L" else _section(rest)
    entries = read_entries(quadratic, 1, size)
    choices.notes += entries.repeats()
    default = rest[0].parse(*rest[0].fields("default-coefficient"))
    overrides, rest = _section(rest.part(1))
    where, values = overrides.columns("i value")
    linear = np.full(size, default, np.result_type(values, default))
    linear[indices(overrides, [where], 1, size)[0]] = values
    offset = rest[0].parse(*rest[0].fields("constant"))

    diagonal = np.arange(size)
    entries = entries._replace(values=_halved(entries.values)).joined(diagonal, diagonal, linear)
    return Qubo(entries.matrix(), offset=offset, sense=choices.sense or sense)


def _section(text: Text) -> tuple[Text, Text]:
    """The lines that a leading count announces, and those after them."""
    (count,) = text[0].counts("count")
    section = text.part(1, 1 + count)
    require_count(text[0], section, count, "line")
    return section, text.part(1 + count)


def _halved(values: Numbers) -> Numbers:
    return values // 2 if values.dtype.kind == "i" and not (values % 2).any() else values / 2
