"""From a path or a generator spec to a problem, and a line that says how it was read."""

import os
import re
from dataclasses import dataclass, replace
from numbers import Integral

from pns_dist.problems import Constrained, Ising, Problem, Qubo
from pns_dist.problems.formats import detection, foreign, senses
from pns_dist.problems.formats.catalogue import CATALOGUE, FORMAT_OF_SUFFIX, FORMATS, require_format
from pns_dist.problems.formats.choices import Choices, Sense
from pns_dist.problems.formats.constrained import lp, qaplib
from pns_dist.problems.formats.quadratic import arrays, dimod
from pns_dist.problems.formats.text import Text, source
from pns_dist.problems.formats.text.lines import open_text
from pns_dist.problems.formats.text.source import FileError, FilePath
from pns_dist.problems.generators import generate, is_spec
from pns_dist.problems.wording import counted

# A file that announces the first of a pair may also be read as the second.
_ALTERNATIVES = {
    ("matrix", "maxcut"),
    ("qbsolv", "coo"),
    ("coo", "qbsolv"),
    ("opb", "wbo"),
    ("wbo", "opb"),
    ("xor", "wcnf"),
}
_KINDS = {
    "Qubo": "QUBO",
    "Ising": "Ising model",
    "MaxCut": "Max-Cut",
    "XorSat": "XOR system",
    "Constrained": "constrained model",
    "QuadraticAssignment": "quadratic assignment",
}
_SENSES = {"min": "minimised", "max": "maximised"}


@dataclass(frozen=True)
class Reading:
    """A problem, and one line that gives its format, sense and size, and anything that was assumed."""

    problem: Problem
    description: str


def read(
    path: FilePath, format: str | None = None, sense: Sense | None = None, instance: int | None = None
) -> Problem:
    """Read a problem from a file, from standard input ("-") or from a generator spec.

    `format` is needed only where the file cannot tell. `sense`, "min" or "max", replaces the format's
    own. `instance` picks the K-th problem, from 1, of a file that holds several. Bad input raises
    ValueError, which names the file and the line.
    """
    return load(path, format, sense, instance).problem


def load(
    path: FilePath, format: str | None = None, sense: Sense | None = None, instance: int | None = None
) -> Reading:
    """As `read`, with a description of how the problem was read."""
    require_format(format)
    if sense not in (None, "min", "max"):
        raise ValueError(f"sense must be 'min' or 'max', not {sense!r}")
    name = os.fspath(path)
    if not os.path.lexists(name) and (numbered := re.fullmatch(r"(.+)#([0-9]+)", name)):
        if instance not in (None, int(numbered[2])):
            raise ValueError(f"{name} and --instance {instance} name different instances")
        path, instance = numbered[1], int(numbered[2])
    if instance is not None and (not isinstance(instance, Integral) or instance < 1):
        raise ValueError(f"instance must be a whole number from 1, not {instance!r}")

    choices = Choices(sense, instance)
    with source.naming(path):
        if not os.path.lexists(path) and is_spec(name):
            if format:
                raise ValueError("is a generator spec, so --format does not apply")
            problem, origin = generate(name), "generated"
        else:
            problem, format = _read_file(path, format, choices)
            origin = f"{format} format"
        choices.take_instance(1)  # refuses an instance that no reader has taken
        if sense not in (None, problem.sense):
            option = "--minimize" if sense == "min" else "--maximize"
            raise ValueError(f"this {_kind(problem)} is always {_SENSES[problem.sense]}; leave out {option}")
        if sense is None and choices.sense not in (None, problem.sense):
            raise ValueError(
                f"states that it is {_SENSES[choices.sense]}, but this {_kind(problem)} is always "
                f"{_SENSES[problem.sense]}; remove that line"
            )
    size = counted(len(problem.variables), "variable")
    if isinstance(problem, Constrained):
        size += f", {counted(len(problem._rows), 'constraint')}"
    summary = f"{_kind(problem)} ({origin}), {_SENSES[problem.sense]}, {size}"
    return Reading(problem, "; ".join([summary, *choices.notes]))


def _kind(problem: Problem) -> str:
    return _KINDS.get(type(problem).__name__, type(problem).__name__.lower())


def _read_file(path: FilePath, format: str | None, choices: Choices) -> tuple[Problem, str]:
    """The problem in a file, and the format in which it was read."""
    content = source.read_bytes(path)
    if content.startswith(source.ARRAY_SIGNATURES):
        format, matrix = _agreed("matrix", format), arrays.read_binary(content, choices)
        return arrays.matrix_problem(matrix, None, choices, graph=format == "maxcut"), format
    if content.startswith(source.CQM_SIGNATURE):
        format = _agreed("dimod", format)
        return dimod.read_constrained(content, choices), format
    foreign.refuse_binary(content)
    text = open_text(content, source.display_name(path), choices.notes)
    return _read_text(text, source.suffix_of(path), format, choices)


def _read_text(text: Text, suffix: str, format: str | None, choices: Choices) -> tuple[Problem, str]:
    foreign.refuse_text(text)
    announced = detection.announced_format(text) if len(text) else None
    if announced == "opb" and suffix == ".lp" and not format:  # whose variables are not bits
        raise ValueError(lp.LP_SOLVE)
    expected = announced or format or FORMAT_OF_SUFFIX.get(suffix)
    # QOBLIB's models are stored negated, below comments that still speak of maximising.
    has_own_sense = (
        announced in ("qplib", "dimod", "pns")
        or expected in ("lp", "mps", "opb", "wbo")
        or (announced == "qs" and not text.stated("sense"))
    )
    if not has_own_sense:
        text = senses.obey_statements(text, choices)
    if not len(text):
        raise text.error("is empty" if not text.document.comments else "holds nothing but comments")
    if suffix in (".col", ".clq") and all(line.words[:1] in (["c"], ["C"]) for line in text):
        raise text[-1].error("the file holds nothing but comments; add a line `p edge n m`, and the edges")
    if format is None and (stated := text.stated("format")) and stated.text in FORMATS:
        format = stated.text
    try:
        if format := _agreed(announced, format) if announced else format:
            problem = CATALOGUE[format].read(text, choices)
        else:
            problem, format = _read_by_guess(text, suffix, choices)
    except ValueError:
        # QAPLIB's numbers may be wrapped at any width, so its files can resemble any other format's.
        if expected or not qaplib.may_be_qaplib(text, suffix):
            raise
        problem, format = qaplib.read(text, choices), "qaplib"
    if choices.sense is None and not has_own_sense and isinstance(problem, Qubo | Ising):
        senses.check_mentions(text, problem.sense)
    return problem, format


def _read_by_guess(text: Text, suffix: str, choices: Choices) -> tuple[Problem, str]:
    try:
        format = detection.guess_format(text, suffix, choices.sense)
    except detection.Ambiguity as doubt:
        raise _with_formats_that_work(doubt, text, choices) from None
    try:
        return CATALOGUE[format].read(text, choices), format
    except FileError as error:
        if format in ("lp", "mps", "opb", "wbo", "wcnf"):
            raise
        raise FileError(f"{error} (read as {format}; --format chooses another)") from None


def _with_formats_that_work(doubt: detection.Ambiguity, text: Text, choices: Choices) -> ValueError:
    """Offer only the formats that do read the file. If none does, say what stops the likeliest."""
    faults = {}
    for format in doubt.formats:
        try:
            if CATALOGUE[format].read(text, replace(choices)).sense == "max" and choices.sense == "min":
                faults[format] = "it cannot be minimised"
        except ValueError as error:
            faults[format] = str(error).removeprefix(text.document.name).lstrip(",: ")
    if possible := [format for format in doubt.formats if format not in faults]:
        return detection.Ambiguity(doubt.finding, possible)
    return ValueError(
        f"{doubt.finding}, and no --format fits; as {doubt.formats[0]}, {faults[doubt.formats[0]]}"
    )


def _agreed(announced: str, format: str | None) -> str:
    """The format to read, where the file announces one and the user may have asked for another."""
    if format not in (None, announced) and (announced, format) not in _ALTERNATIVES:
        raise ValueError(f"its content is in the {announced} format, not {format}; leave out --format")
    return format or announced
