"""Writes a problem so that `read`, with no options, gives it back; or says which suffix would."""

import os
from collections.abc import Iterable
from itertools import chain
from typing import Any

from pns_dist.problems.adapters import as_problem
from pns_dist.problems.formats import model_writers, native, writers
from pns_dist.problems.formats.detection import SUFFIXES, format_of_suffix
from pns_dist.problems.formats.reading import naming, require_format
from pns_dist.problems.formats.text.source import FilePath, create, suffix_of
from pns_dist.problems.formats.writers import Contents

# The formats that can hold each kind, the natural one first. Our own holds everything.
_FORMATS = {
    "qubo": ("qplib", "orlib", "biqmac", "qs", "qbsolv", "coo", "matrix", "dimod"),
    "ising": ("ising", "coo", "dimod"),
    "maxcut": ("maxcut",),
    "knapsack": ("knapsack",),
    "xorsat": ("xor",),
    "polynomial": (),
    "constrained": ("lp", "mps", "opb"),
    "assignment": ("qaplib",),
}
# dimod's own tools would minimise a model whatever we noted in it.
_FIXED_SENSES = {"orlib": "max", "biqmac": "min", "qs": "min", "dimod": "min"}
_WITH_OFFSET = ("qplib", "qs", "dimod")
_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_SHARED_SUFFIXES = ((".qubo", "coo"), (".json", "pns"))
_HALVING = ("orlib", "biqmac", "qs")


def write(problem: Any, path: FilePath, format: str | None = None) -> None:
    """Write a problem, or anything else that `solve` takes, to a new file that `read` gives back.

    The format is `format`, or else that of the suffix, or else the most usual one that holds the problem.
    A `.json` or `.pns` file holds any problem, labels included. Where the format cannot hold this one,
    or the file exists, ValueError is raised and nothing is written.
    """
    require_format(format)
    problem = as_problem(problem)
    with naming(path):
        if os.path.lexists(path):
            raise ValueError("already exists and is never overwritten; choose another name")
        contents, suffix = Contents(problem), suffix_of(path)
        named = format_of_suffix(suffix)
        if format and named not in (None, format) and (suffix, format) not in _SHARED_SUFFIXES:
            raise ValueError(f"the suffix {suffix} stands for the {named} format, not {format}")
        chosen = format or _natural_format(contents, suffix)
        if obstacle := _obstacle(contents, chosen, suffix):
            remedy = SUFFIXES[_natural_format(contents, "")][0]
            raise ValueError(f"{obstacle}; use the suffix {remedy}" + (" and no format" if format else ""))
        create(
            path, [native.as_json(problem).encode()] if chosen == "pns" else _chunks(contents, chosen, suffix)
        )


def _natural_format(contents: Contents, suffix: str) -> str:
    if suffix == ".json":
        candidates = ["dimod", "pns"]
    elif named := format_of_suffix(suffix):
        candidates = [named]
    else:
        candidates = [*_FORMATS[contents.kind], "pns"]
        if contents.kind == "qubo":
            candidates.insert(0, "matrix" if suffix in _SEPARATORS else "orlib")
    return next((format for format in candidates if not _obstacle(contents, format, suffix)), candidates[0])


def _is_plain_json(label: Any) -> bool:
    """Whether dimod's JSON gives this label back."""
    return all(map(_is_plain_json, label)) if type(label) is tuple else type(label) in (int, str)


def _obstacle(contents: Contents, format: str, suffix: str) -> str | None:
    """Why the problem would not come back from this format as it is."""
    if suffix in _SEPARATORS and format in ("dimod", "pns"):
        return f"a {suffix} file cannot hold this problem"
    if format == "pns":
        return None
    name = f"a {suffix} file" if format == "matrix" and suffix else f"the {format} format"
    if format not in _FORMATS[contents.kind]:
        return f"{name} would not be read back as a {contents.kind} problem"
    if format in model_writers.WRITERS:
        oddity = model_writers.obstacle(contents.problem, format)
        return oddity and f"{name} cannot hold {oddity}"
    if oddity := contents.oddity:
        return f"{name} cannot hold {oddity}"
    is_numbered = contents.labels == range(contents.size)
    if not is_numbered and not (format == "dimod" and all(map(_is_plain_json, contents.labels))):
        return f"{name} cannot hold the problem's labels"
    if contents.sense != ("min" if suffix == ".npy" else _FIXED_SENSES.get(format, contents.sense)):
        return f"{name} cannot say that the problem is {contents.sense}imised"
    if contents.offset and format not in _WITH_OFFSET:
        return f"{name} has no place for the offset"
    if format in _HALVING and not contents.has_even_couplings():
        return f"{name} lists half of each coupling, and not all of those halves are whole"
    return None


def _chunks(contents: Contents, format: str, suffix: str) -> Iterable[bytes]:
    if suffix in (".npy", ".npz", ".mtx"):
        return [writers.matrix_file(contents, suffix)]
    if format in model_writers.WRITERS:
        remark = "# format: qaplib\n" * (format == "qaplib" and suffix not in (".dat", *SUFFIXES[format]))
        return (text.encode() for text in chain([remark], model_writers.lines(contents.problem, format)))
    remarks = []
    is_evident = format not in ("biqmac", "ising", "matrix") or (format == "matrix" and contents.size > 3)
    if not is_evident and format_of_suffix(suffix) != format:
        remarks.append(f"# format: {format}\n")
    if contents.sense == "max" and format in ("qbsolv", "coo", "ising", "matrix"):
        remarks.append(f"{'c' if format == 'qbsolv' else '#'} sense: max\n")
    lines: Iterable[str] = writers.WRITERS[format](contents)
    if format in ("matrix", "maxcut", "knapsack") and (separator := _SEPARATORS.get(suffix)):
        lines = (text.replace(" ", separator) for text in lines)
    return (text.encode() for text in chain(remarks, lines))
