"""Which format a file is in. Where two are possible, the user is asked: they disagree on the objective."""

import re

import numpy as np

from pns_dist.problems.formats import arrays, graphs, knapsack, quadratic
from pns_dist.problems.formats.request import Sense
from pns_dist.problems.formats.spelling import is_numeral
from pns_dist.problems.formats.text import Text

SUFFIXES = {
    "maxcut": (".mc", ".maxcut", ".rud", ".rudy", ".gset", ".edges", ".edgelist"),
    "orlib": (".orlib",),
    "biqmac": (".sparse", ".biqmac"),
    "qbsolv": (".qubo", ".qbsolv"),
    "coo": (".coo",),
    "ising": (".ising", ".qh"),
    "matrix": (".mtx", ".npy", ".npz"),
    "qplib": (".qplib",),
    "qs": (".qs",),
    "dimod": (".json",),
    "xor": (".cnf", ".xnf", ".xor"),
    "knapsack": (".kp", ".knapsack"),
}
FORMATS = tuple(SUFFIXES)

_TRIPLETS = "maxcut (edges), coo (a QUBO, from 0) or ising (spins, from 1)"


def format_of_suffix(suffix: str) -> str | None:
    return next((name for name, suffixes in SUFFIXES.items() if suffix in suffixes), None)


def signature(text: Text) -> str | None:
    """The format that the content itself announces."""
    if arrays.is_matrix_market(text):
        return "matrix"
    if text.declared("vartype"):
        return "coo"
    if text.declared("ObjectiveOffset"):
        return "qs"
    if re.match(r'\s*\{\s*("|\}|$)', text[0].text):
        return "dimod"
    for line in text.select(~text.starting_with(b"cC")).part(0, 10):
        if line.words[:2] in (["p", "qubo"], ["p", "cnf"], ["p", "xnf"]):
            return "qbsolv" if line.words[1] == "qubo" else "xor"
    if quadratic.qplib_start(text) is not None:
        return "qplib"
    return "knapsack" if knapsack.is_pisinger(text) else None


def detect(text: Text, suffix: str, sense: Sense | None) -> str:
    """The format of a file that announces none, from its suffix or else the shape of its lines."""
    if named := format_of_suffix(suffix):
        return "coo" if suffix == ".qubo" else named
    if (position := graphs.column_names(text)) is not None and not _has_row_labels(text.part(position)):
        if graphs.names_a_graph(text[position]):
            return "maxcut"
        raise _ambiguous("has three columns and no telling names", _TRIPLETS)
    if is_dense(text):
        return "matrix"
    title = text.title_length()
    if title == len(text):
        raise _ambiguous(f"has no line of numbers alone (see line {text[-1].number})", "and a format's name")
    body = text.part(title)
    widths = [len(line.words) for line in body.part(0, 3)]
    if widths in ([1, 2], [1, 2, 2], [1, 2, 3]):
        return "orlib"
    if widths[:2] in ([1, 1], [1, 3]):
        return "knapsack"
    if widths[:2] == [2, 3] or widths == [2]:
        return _counted_format(body, sense)
    if widths[:2] == [2, 2]:
        return _pairs_format(body)
    if widths[0] == 3 and all(is_numeral(word) and _is_index(body, word) for word in body[0].words[:2]):
        if len(body) == 3:
            raise _ambiguous("may be a 3 by 3 matrix or three lines of `i j value`", f"matrix, {_TRIPLETS}")
        raise _ambiguous("has lines of `i j value` with no header, and is not a square matrix", _TRIPLETS)
    return "matrix"


def _ambiguous(finding: str, formats: str) -> ValueError:
    return ValueError(f"{finding}; say what it is with --format {formats}")


def _is_index(text: Text, word: str) -> bool:
    value = text[0].parse(word)
    return isinstance(value, int) and value >= 0


def _counted_format(text: Text, sense: Sense | None) -> str:
    """`n m`, then `i j value`: only a QUBO has a diagonal, and the two QUBO formats differ only in sense."""
    rows, columns, _ = text.part(1).columns("i j value")
    diagonal = np.flatnonzero(rows == columns)
    if not diagonal.size:
        if sense == "min":
            raise _ambiguous("looks like Max-Cut, which cannot be minimised", "biqmac (a QUBO) or ising")
        return "maxcut"
    if sense is None:
        raise ValueError(
            f"line {text[1 + int(diagonal[0])].number}: a diagonal entry makes this a QUBO, of unknown sense; "
            "give --maximize (or --format orlib) or --minimize (or --format biqmac)"
        )
    return "orlib" if sense == "max" else "biqmac"


def _pairs_format(text: Text) -> str:
    """Lines of two numbers: a knapsack's items, or edges without weights."""
    first, second = map(text[0].parse, text[0].words)
    body = knapsack.without_solution(text.part(1), int(first))
    table = np.column_stack(body.columns("number number"))
    like_edges = table.dtype.kind == "i" and table.min(initial=0) >= 0 and (table[:, 0] != table[:, 1]).all()
    fits_graph = like_edges and second == len(body) and table.max(initial=0) <= first
    if first == len(body) and not (like_edges and max(table.max(initial=0), second) <= len(text) + 1):
        return "knapsack"
    if fits_graph and first != len(body):
        return "maxcut"
    raise _ambiguous(
        f"line {text[0].number} does not show whether the {len(body)} lines below it are items or edges, "
        "or else its count is wrong",
        "knapsack, maxcut or matrix",
    )


def _has_row_labels(text: Text) -> bool:
    """Whether the names in the first line are also the labels of the rows of numbers below."""
    size, names = len(text) - 1, [cell for cell in text[0].cells if cell]
    if size < 1 or len(names) not in (size, size + 1):
        return False
    if is_numeral(names[0]) and text[0].cells[0] and (len(names) > size or size < 3):
        return False  # as likely to be an entry, or the header `n m`
    is_row = len(text[1].cells) > size and all(is_numeral(cell) for cell in text[1].cells[1:] if cell)
    return is_row and sorted(names[-size:]) == sorted(line.cells[0] for line in text.part(1))


def is_dense(text: Text, graph: bool = False) -> bool:
    """Whether the lines can only be the rows of a matrix; with `graph`, of an adjacency matrix."""
    title = text.title_length()
    if any(_has_row_labels(text.part(start)) for start in range(min(len(text), title + 1, 10))):
        return True
    if graph and graphs.column_names(text) is not None:
        return False
    if title == len(text):  # every line has a label
        return sum(map(is_numeral, text[-1].cells)) > 1 or len(text[-1].cells) > 3
    body = text.part(title)
    widths = [len(line.words) for line in body.part(0, 4)]
    if min(widths[:2]) > 3 or widths == [1, 2, 3, 4] or widths in ([4, 3, 2, 1], [3, 2, 1]):
        return True
    if len(body) > 3:
        return False
    if widths in ([1], [2, 1]) or (widths in ([1, 2], [1, 2, 3]) and len(body[0].cells) > 1):
        return True
    if widths != [len(body)] * len(body):
        return False
    return _is_small_matrix(np.column_stack(body.columns(" ".join(["number"] * len(body)))), graph)


def _is_small_matrix(table: np.ndarray, graph: bool) -> bool:
    """Two lines of two numbers, or three of three, also fit the formats that list items or entries."""
    patterned = (table == table.T).all() or not np.triu(table, 1).any() or not np.tril(table, -1).any()
    if graph:
        return bool(patterned and not table.diagonal().any())
    if len(table) == 2:
        return bool(patterned or table[0, 0] != 1 or table.min() < 0)
    ends = table[:, :2]
    pairs = {frozenset(pair) for pair in ends.tolist()}
    if ends.min() < 0 or (ends % 1).any() or len(pairs) < 3:
        return True
    is_triangle_graph = len(np.unique(ends)) == 3 and all(len(pair) == 2 for pair in pairs)
    return bool(patterned and not is_triangle_graph)
