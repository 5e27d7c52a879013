"""Writes a problem so that `read`, with no options, gives it back; or says which suffix would."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import Any

from pns_dist.problems import Problem
from pns_dist.problems.adapters import as_problem
from pns_dist.problems.formats.catalogue import CATALOGUE, FORMAT_OF_SUFFIX, FORMATS, require_format
from pns_dist.problems.formats.quadratic import arrays
from pns_dist.problems.formats.text import CannotHold
from pns_dist.problems.formats.text.source import FilePath, create, naming, suffix_of

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_SHARED_SUFFIXES = ((".qubo", "coo"), (".json", "pns"))  # which also serve a format other than their own


def write(problem: Any, path: FilePath, format: str | None = None) -> None:
    """Write a problem, or anything else that `solve` takes, to a new file that `read` gives back.

    The format is `format`, or else that of the suffix, or else the most usual one that holds the problem.
    A `.json` or `.pns` file holds any problem, labels included. Where the format cannot hold this one,
    or the file exists, ValueError is raised and nothing is written.
    """
    require_format(format)
    problem, suffix = as_problem(problem), suffix_of(path)
    with naming(path):
        named = FORMAT_OF_SUFFIX.get(suffix)
        if format and named not in (None, format) and (suffix, format) not in _SHARED_SUFFIXES:
            raise ValueError(f"the suffix {suffix} stands for the {named} format, not {format}")
        chosen = format or (named if suffix != ".json" else None)
        try:
            content = _content(problem, chosen, suffix) if chosen else _usual_format(problem, suffix)[1]
        except CannotHold as lost:
            holder = f"the {chosen} format" if format else f"a {suffix} file"
            remedy = CATALOGUE[_usual_format(problem, "")[0]].suffixes.split()[0] + " and no format" * bool(
                format
            )
            raise ValueError(f"{holder} cannot hold {lost}; use the suffix {remedy}") from None
        create(path, content)


def _usual_format(problem: Problem, suffix: str) -> tuple[str, Iterable[bytes]]:
    """The most widely read format that holds the problem, and the file's content."""
    first = "matrix" if suffix in _SEPARATORS else "orlib"
    for format in ["dimod"] if suffix == ".json" else dict.fromkeys([first, "qplib", "ising", *FORMATS[:-1]]):
        with suppress(CannotHold):
            return format, _content(problem, format, suffix)
    return "pns", _content(problem, "pns", suffix)


def _content(problem: Any, format: str, suffix: str) -> Iterable[bytes]:
    if not isinstance(problem, CATALOGUE[format].kinds):
        raise CannotHold(f"a problem of the kind {type(problem).__name__}")
    if suffix in _SEPARATORS and format in ("dimod", "pns"):
        raise CannotHold("this problem, whose labels or numbers need JSON")
    if FORMAT_OF_SUFFIX.get(suffix) == "matrix":
        return [arrays.write(problem, suffix)]
    lines = CATALOGUE[format].write(problem)
    lines = chain([next(lines)], lines)  # a writer makes its checks before its first line
    if format in ("matrix", "maxcut", "knapsack") and (separator := _SEPARATORS.get(suffix)):
        lines = (text if text.startswith("#") else text.replace(" ", separator) for text in lines)
    # These could be taken for another format, so a comment names them where the suffix does not.
    is_unclear = format in ("biqmac", "ising", "qaplib") or (
        format == "matrix" and len(problem.variables) <= 3
    )
    if is_unclear and suffix not in FORMAT_OF_SUFFIX and (suffix, format) != (".dat", "qaplib"):
        lines = chain([f"# format: {format}\n"], lines)
    return map(str.encode, lines)
