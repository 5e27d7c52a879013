"""Matrices in NumPy's, SciPy's and Matrix Market's own formats."""

import io
import re
from typing import Any

import numpy as np
from scipy import sparse

from pns_dist.problems import MaxCut, Problem, Qubo
from pns_dist.problems.data.matrices import FullMatrix
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.quadratic import triplets
from pns_dist.problems.formats.text import Text, shorten, source
from pns_dist.problems.memory import require_memory

_BANNER = re.compile(
    r"%+MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+"
    r"(general|symmetric|skew-symmetric)\b",
    re.I,
)
_INTEGER = rb"-?\d+"
_REAL = rb"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def matrix_problem(matrix: Any, labels: list[str] | None, choices: Choices, graph: bool) -> Problem:
    if graph:
        choices.notes.append("an adjacency matrix")
        return MaxCut(sparse.coo_array(matrix), variables=labels)
    return Qubo(matrix, sense=choices.sense or "min", variables=labels)


def read_binary(content: bytes, choices: Choices) -> Any:
    """The square matrix, dense or sparse, in a .npy or .npz file."""
    try:
        matrix = _load(content, choices)
    except Exception as error:  # the parsers of zip files and array headers raise a dozen kinds
        raise ValueError(f"cannot be read as a .npy or .npz file: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"holds an array of shape {matrix.shape}, but a matrix must be square")
    if matrix.dtype.kind == "c" and not abs(matrix.imag).sum():
        matrix = matrix.real
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"holds values of type {matrix.dtype}, not real numbers")
    return matrix


def _load(content: bytes, choices: Choices) -> Any:
    stored = np.load(io.BytesIO(content), allow_pickle=False)
    if isinstance(stored, np.ndarray):
        return stored
    if "xl/workbook.xml" in stored:
        raise ValueError("it is an Excel workbook; save the sheet as CSV")
    if sum(m.file_size for m in stored.zip.infolist() if m.compress_type) > source.MOST_UNPACKED:
        raise ValueError(
            f"it unpacks to more than the limit of {source.MOST_UNPACKED >> 30} GiB; save it uncompressed"
        )
    require_memory(sum(member.file_size for member in stored.zip.infolist()), "unpacking it")
    names = [name for name in stored.files if name != "sense"]
    if "sense" in stored:
        choices.default_sense(str(stored["sense"]))
    if "format" in names and "shape" in names:
        matrix = sparse.load_npz(io.BytesIO(content))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # SciPy's loops trust the indices
        return matrix
    if len(names) != 1 or not isinstance(stored[names[0]], np.ndarray):
        raise ValueError(f"expected one array, found {shorten(', '.join(names))}")
    return stored[names[0]]


def is_matrix_market(text: Text) -> bool:
    return any("matrixmarket" in comment.lower()[:16] for _, comment in text.document.comments[:5])


def read_matrix_market(text: Text) -> Any:
    from scipy.io import mmread

    number, banner = next(pair for pair in text.document.comments if "matrixmarket" in pair[1].lower())
    if not (found := _BANNER.match(banner)):
        raise ValueError(
            f"line {number}: only Matrix Market matrices of real, integer or pattern type are read"
        )
    layout, field, symmetry = (word.lower() for word in found.groups())
    header, body = text[0], text.part(1)
    size, columns, *listed = header.counts("rows columns" + " entries" * (layout == "coordinate"))
    if size != columns:
        raise header.error(f"the matrix is {size} by {columns}, but must be square")
    header.checked_size(size)
    triangle = size * (size + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    body.require_count(
        listed[0] if listed else size**2 if symmetry == "general" else triangle, "line", header
    )
    if not len(body):
        return sparse.coo_array((size, size), dtype=np.int64)

    # SciPy stops at the first character that it does not expect: it reads "1,5" and "1.5" as the integer 1.
    words = [rb"\d+"] * (2 * len(listed)) + {"pattern": [], "integer": [_INTEGER]}.get(field, [_REAL])
    content = body.content()
    if fault := re.search(rb"^(?![ \t]*%b[ \t]*$)" % rb"[ \t]+".join(words), content, re.MULTILINE):
        line = body[content.count(b"\n", 0, fault.start())]
        raise line.error(f"{shorten(line.text)} is not an entry of a matrix of type `{layout} {field}`")
    top = f"%%MatrixMarket matrix {layout} {field} {symmetry}\n{' '.join(map(str, [size, size, *listed]))}\n"
    try:
        matrix = mmread(io.BytesIO(top.encode() + content + b"\n"))
    except (ValueError, OverflowError) as error:
        if (where := re.match(r"Line (\d+): (.*)", str(error))) and 3 <= int(where[1]) < len(body) + 3:
            raise body[int(where[1]) - 3].error(where[2]) from None
        raise ValueError(str(error)) from None
    if listed and (stored := matrix.nnz) != matrix.astype(bool).tocsr().nnz:
        text.note(f"repeated entries among the {stored} added up")
    return matrix.astype(np.int64) if field == "pattern" else matrix


def dense(problem: Qubo) -> Any:
    if isinstance(problem._matrix, FullMatrix):
        return problem._matrix.values
    require_memory(8 * problem._matrix.size**2, f"a dense matrix of {problem._matrix.size} variables")
    return triplets.entries_of(problem).matrix().toarray()


def write(problem: Qubo, suffix: str) -> bytes:
    """The content of a .npy, .npz or .mtx file. The first has no place for the sense."""
    import zipfile

    from scipy.io import mmwrite

    triplets.upper_triangle(problem, "min" if suffix == ".npy" else None)  # for its checks
    stream = io.BytesIO()
    if suffix == ".npy":
        np.save(stream, dense(problem))
    elif suffix == ".npz":
        sparse.save_npz(stream, triplets.entries_of(problem).matrix())
        with zipfile.ZipFile(stream, "a") as archive, archive.open("sense.npy", "w") as member:
            np.save(member, problem.sense)
    else:
        mmwrite(stream, triplets.entries_of(problem).matrix(), f" sense: {problem.sense}", symmetry="general")
    return stream.getvalue()
