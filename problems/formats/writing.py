"""Writes a problem so that `read`, with no options, gives it back; or says which suffix would."""

import os
from collections.abc import Iterable
from itertools import chain

from pns_dist.problems import Problem
from pns_dist.problems.formats import writers
from pns_dist.problems.formats.detection import format_of_suffix
from pns_dist.problems.formats.reading import naming, require_format
from pns_dist.problems.formats.source import FilePath, create, suffix_of
from pns_dist.problems.formats.writers import Contents

# For each kind: a suffix that always works, and the formats that can hold it, the natural one first.
_KINDS = {
    "qubo": (".qplib", ("qplib", "orlib", "biqmac", "qs", "qbsolv", "coo", "matrix", "dimod")),
    "ising": (".ising", ("ising", "coo", "dimod")),
    "maxcut": (".mc", ("maxcut",)),
    "knapsack": (".kp", ("knapsack",)),
    "xorsat": (".cnf", ("xor",)),
}
# dimod's own tools would minimise a model whatever we noted in it.
_FIXED_SENSES = {"orlib": "max", "biqmac": "min", "qs": "min", "dimod": "min"}
_WITH_OFFSET = ("qplib", "qs", "dimod")
_HALVING = ("orlib", "biqmac", "qs")


def write(problem: Problem, path: FilePath, format: str | None = None) -> None:
    """Write a new file, in `format`, or else that of the suffix, or else the problem's natural one."""
    require_format(format)
    with naming(path):
        if os.path.lexists(path):
            raise ValueError("already exists and is never overwritten; choose another name")
        contents, suffix = Contents(problem), suffix_of(path)
        if contents.kind not in _KINDS or problem.variables != range(contents.size):
            raise ValueError("no format holds a polynomial or a problem's labels")
        named = format_of_suffix(suffix)
        if format and named not in (None, format) and (suffix, format) != (".qubo", "coo"):
            raise ValueError(f"the suffix {suffix} stands for the {named} format, not {format}")
        format = format or named or _natural_format(contents, suffix)
        if obstacle := _obstacle(contents, format, suffix):
            remedy = ".json" if contents.kind == "ising" and contents.offset else _KINDS[contents.kind][0]
            raise ValueError(f"{obstacle}; use the suffix {remedy}")
        create(path, _chunks(contents, format, suffix))


def _natural_format(contents: Contents, suffix: str) -> str:
    candidates = list(_KINDS[contents.kind][1])
    if contents.kind == "qubo":
        candidates.insert(0, "matrix" if suffix in (".csv", ".tsv") else "orlib")
    return next((format for format in candidates if not _obstacle(contents, format, suffix)), candidates[0])


def _obstacle(contents: Contents, format: str, suffix: str) -> str | None:
    """Why the problem would not come back from this format as it is."""
    name = f"a {suffix} file" if format == "matrix" and suffix else f"the {format} format"
    if format not in _KINDS[contents.kind][1]:
        return f"{name} would not be read back as a {contents.kind} problem"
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
    remarks = []
    is_evident = format not in ("biqmac", "ising", "matrix") or (format == "matrix" and contents.size > 3)
    if not is_evident and format_of_suffix(suffix) != format:
        remarks.append(f"# format: {format}\n")
    if contents.sense == "max" and format in ("qbsolv", "coo", "ising", "matrix"):
        remarks.append(f"{'c' if format == 'qbsolv' else '#'} sense: max\n")
    lines: Iterable[str] = writers.WRITERS[format](contents)
    if format in ("matrix", "maxcut", "knapsack") and (separator := {".csv": ",", ".tsv": "\t"}.get(suffix)):
        lines = (text.replace(" ", separator) for text in lines)
    return (text.encode() for text in chain(remarks, lines))
