"""From a path or a generator spec to a problem, and a line that says how it was read."""

import os
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from scipy import sparse

from pns_dist.problems import (
    Constrained,
    Ising,
    Knapsack,
    MaxCut,
    Polynomial,
    Problem,
    QuadraticAssignment,
    Qubo,
    XorSat,
)
from pns_dist.problems.formats import detection, foreign, native, senses
from pns_dist.problems.formats.choices import Choices, Sense
from pns_dist.problems.formats.constrained import lp, mps, opb, qaplib, qplib
from pns_dist.problems.formats.constrained.knapsack import read_knapsack
from pns_dist.problems.formats.detection import FORMATS, Ambiguity
from pns_dist.problems.formats.quadratic import arrays
from pns_dist.problems.formats.quadratic import maxcut as graphs
from pns_dist.problems.formats.quadratic import orlib as quadratic
from pns_dist.problems.formats.quadratic.dimod import read_constrained, read_dimod
from pns_dist.problems.formats.quadratic.matrix import read_dense
from pns_dist.problems.formats.text.lines import Text, open_text
from pns_dist.problems.formats.text.source import (
    ARRAY_SIGNATURES,
    CQM_SIGNATURE,
    FileError,
    FilePath,
    display_name,
    read_bytes,
    suffix_of,
)
from pns_dist.problems.formats.xor import read_xor
from pns_dist.problems.generators import generate, is_spec
from pns_dist.problems.wording import counted

_READERS: dict[str, Callable[[Text, Choices], Problem]] = {
    "maxcut": graphs.read_edges,
    "orlib": quadratic.read_orlib,
    "biqmac": quadratic.read_biqmac,
    "qbsolv": quadratic.read_qbsolv,
    "coo": quadratic.read_coo,
    "ising": quadratic.read_ising,
    "qplib": qplib.read_qplib,
    "qs": quadratic.read_qs,
    "dimod": read_dimod,
    "xor": read_xor,
    "knapsack": read_knapsack,
    "lp": lp.read_lp,
    "mps": mps.read_mps,
    "opb": opb.read_opb,
    "qaplib": qaplib.read_qaplib,
    "pns": native.read_native,
}
# A file that announces the first of a pair may also be read as the second.
_ALTERNATIVES = {("matrix", "maxcut"), ("qbsolv", "coo"), ("coo", "qbsolv")}
_KINDS = {
    Qubo: "QUBO",
    Ising: "Ising model",
    MaxCut: "Max-Cut",
    Knapsack: "knapsack",
    XorSat: "XOR system",
    Polynomial: "polynomial",
    Constrained: "constrained model",
    QuadraticAssignment: "quadratic assignment",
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
    with naming(path):
        if not os.path.lexists(path) and is_spec(name):
            if format:
                raise ValueError("is a generator spec, so --format does not apply")
            problem, origin = generate(name), "generated"
        else:
            problem, format = _read_file(path, format, choices)
            origin = f"{format} format"
        choices.choose(1)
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


def require_format(format: str | None) -> None:
    if format is not None and format not in FORMATS:
        raise ValueError(f"unknown format {format!r}; the formats are {', '.join(FORMATS)}")


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name in front of each complaint that lacks it."""
    try:
        yield
    except FileError:
        raise
    except MemoryError:
        raise FileError(f"{display_name(path)}: is too large for the memory that is available") from None
    except ValueError as error:
        name, message = display_name(path), str(error)
        joint = ", " if re.match(r"line \d+:", message) else ": "
        raise FileError(message if message.startswith(name + ":") else name + joint + message) from None


def _kind(problem: Problem) -> str:
    return _KINDS.get(type(problem), "problem")


def _read_file(path: FilePath, format: str | None, choices: Choices) -> tuple[Problem, str]:
    content = read_bytes(path)
    if content.startswith(ARRAY_SIGNATURES):
        format = _agreed("matrix", format)
        return _from_matrix(arrays.read_binary(content, choices), None, format, choices), format

    if content.startswith(CQM_SIGNATURE):
        format = _agreed("dimod", format)
        return read_constrained(content, choices), format

    foreign.refuse_binary(content)
    text = open_text(content, display_name(path), choices.notes)
    foreign.refuse_text(text, suffix_of(path))
    announced = detection.signature(text) if len(text) else None
    if announced == "opb" and suffix_of(path) == ".lp" and not format:  # whose variables are not bits
        raise ValueError(lp.LP_SOLVE)
    expected = announced or format or detection.format_of_suffix(suffix_of(path))
    # QOBLIB's models are stored negated, below comments that still speak of maximising.
    has_own_sense = (
        announced in ("qplib", "dimod", "pns")
        or expected in ("lp", "mps", "opb")
        or (announced == "qs" and not text.declared("sense"))
    )
    if not has_own_sense:
        text = senses.take_statements(text, choices)
    if not len(text):
        raise text.error("is empty" if not text.document.comments else "holds nothing but comments")
    if format is None and (stated := text.declared("format")) and stated.text in FORMATS:
        format = stated.text
    try:
        problem, format = _read_as(text, _agreed(announced, format) if announced else format, path, choices)
    except ValueError:
        if expected or not qaplib.may_be_qaplib(text, suffix_of(path)):
            raise
        problem, format = qaplib.read_qaplib(text, choices), "qaplib"
    if choices.sense is None and not has_own_sense and isinstance(problem, Qubo | Ising):
        senses.check_mentions(text, problem.sense)
    return problem, format


def _read_as(text: Text, format: str | None, path: FilePath, choices: Choices) -> tuple[Problem, str]:
    if format:
        return _read_text(text, format, choices), format
    try:
        format = detection.detect(text, suffix_of(path), choices.sense)
    except Ambiguity as doubt:
        raise _narrowed(doubt, text, choices) from None
    try:
        return _read_text(text, format, choices), format
    except FileError as error:
        if format in ("lp", "mps", "opb"):
            raise
        raise FileError(f"{error} (read as {format}; --format chooses another)") from None


def _narrowed(doubt: Ambiguity, text: Text, choices: Choices) -> ValueError:
    """Offer only the formats that do read the file. If none does, say what stops the likeliest."""
    faults = {}
    for format in doubt.formats:
        try:
            if _read_text(text, format, replace(choices)).sense == "max" and choices.sense == "min":
                faults[format] = "it cannot be minimised"
        except ValueError as error:
            faults[format] = str(error).removeprefix(text.document.name).lstrip(",: ")
    if possible := [format for format in doubt.formats if format not in faults]:
        return Ambiguity(doubt.finding, possible)
    return ValueError(
        f"{doubt.finding}, and no --format fits; as {doubt.formats[0]}, {faults[doubt.formats[0]]}"
    )


def _read_text(text: Text, format: str, choices: Choices) -> Problem:
    if arrays.is_matrix_market(text):
        return _from_matrix(arrays.read_matrix_market(text), None, format, choices)
    if format == "matrix" or (format == "maxcut" and detection.is_dense(text, graph=True)):
        return _from_matrix(*read_dense(text), format, choices)
    return _READERS[format](text, choices)


def _agreed(announced: str, format: str | None) -> str:
    if format not in (None, announced) and (announced, format) not in _ALTERNATIVES:
        raise ValueError(f"its content is in the {announced} format, not {format}; leave out --format")
    return format or announced


def _from_matrix(matrix: Any, labels: Sequence[Hashable] | None, format: str, choices: Choices) -> Problem:
    if format == "maxcut":
        choices.notes.append("an adjacency matrix")
        return MaxCut(sparse.coo_array(matrix), variables=labels)
    return Qubo(matrix, sense=choices.sense or "min", variables=labels)
