"""Which format a file is in. Where two are possible, the user is asked: they disagree on the objective."""

import re

import numpy as np

from pns_dist.problems.formats import native
from pns_dist.problems.formats.choices import Sense
from pns_dist.problems.formats.constrained import knapsack, lp, mps, opb, qaplib, qplib
from pns_dist.problems.formats.quadratic import arrays
from pns_dist.problems.formats.quadratic import maxcut as graphs
from pns_dist.problems.formats.quadratic.triplets import captioned_columns
from pns_dist.problems.formats.text.headers import Header, find_header
from pns_dist.problems.formats.text.lines import Text
from pns_dist.problems.formats.text.spelling import is_numeral
from pns_dist.problems.inputs.columns import item_columns

SUFFIXES = {
    "maxcut": (".mc", ".maxcut", ".rud", ".rudy", ".gset", ".edges", ".edgelist", ".col", ".clq"),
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
    "lp": (".lp",),
    "mps": (".mps", ".qps"),
    "opb": (".opb",),
    "qaplib": (".qap", ".qaplib"),
    "pns": (".pns",),
}
FORMATS = tuple(SUFFIXES)

_TRIPLETS = ["maxcut", "coo", "ising"]
_GLOSSES = {"maxcut": " (edges)", "coo": " (a QUBO)", "biqmac": " (a QUBO)", "ising": " (spins)"}


class Ambiguity(ValueError):
    """A file that may be in any of several formats."""

    def __init__(self, finding: str, formats: list[str]) -> None:
        *others, last = (name + _GLOSSES.get(name, "") for name in formats)
        listed = f"{', '.join(others)} or {last}" if others else last
        super().__init__(f"{finding}; say what it is with --format {listed}")
        self.finding, self.formats = finding, formats


def format_of_suffix(suffix: str) -> str | None:
    return next((name for name, suffixes in SUFFIXES.items() if suffix in suffixes), None)


def signature(text: Text) -> str | None:
    """The format that the content itself announces."""
    if arrays.is_matrix_market(text):
        return "matrix"
    for name, fits in ("mps", mps.is_mps), ("lp", lp.is_lp), ("opb", opb.is_opb):
        if fits(text):
            return name
    if text.declared("vartype"):
        return "coo"
    if text.declared("ObjectiveOffset"):
        return "qs"
    if re.match(r'\s*\{\s*("|\}|$)', text[0].text):
        return "pns" if native.is_native(text) else "dimod"
    for line in text.select(~text.starting_with(b"cC")).part(0, 10):
        if line.words[:2] in (["p", "qubo"], ["p", "cnf"], ["p", "xnf"]):
            return "qbsolv" if line.words[1] == "qubo" else "xor"
    if qplib.qplib_start(text) is not None:
        return "qplib"
    if graphs.announces_edges(text):
        return "maxcut"
    return "knapsack" if knapsack.is_pisinger(text) else None


def detect(text: Text, suffix: str, sense: Sense | None) -> str:
    """The format of a file that announces none, from its suffix or else the shape of its lines."""
    if suffix == ".mtx":
        raise Ambiguity("lacks the %%MatrixMarket line that a .mtx file starts with", ["matrix", "maxcut"])
    if named := format_of_suffix(suffix):
        return "coo" if suffix == ".qubo" else named
    if suffix == ".dat" and qaplib.is_qaplib(text):
        return "qaplib"
    position = knapsack.names_items(text)
    if position is not None and position > text.title_length():
        return "knapsack"
    if (header := find_header(text)) and (named := _format_of_header(header, text)):
        return named
    if position is not None and _lacks_capacity(text.part(position)):
        raise knapsack.lacks_capacity(text[position])
    if is_dense(text):
        return "matrix"
    title = text.title_length()
    if title == len(text):
        raise Ambiguity("has no line that is all numbers, and may list entries between names", _TRIPLETS)
    body = text.part(title)
    widths = [len(line.words) for line in body.part(0, 3)]
    if widths in ([1, 2], [1, 2, 2], [1, 2, 3]):
        return "orlib"
    if widths[:2] in ([1, 1], [1, 3]):
        return "knapsack"
    if widths == [2] and body[0].parse(body[0].words[1]):
        raise body[0].error("has counts, but no entry follows; is the file cut short?")
    if widths[:2] == [2, 3] or widths == [2]:
        return _counted_format(body, sense)
    if widths == [2, 1]:
        raise body[1].error("has one number; is the file cut short? For a triangle, give --format matrix")
    if widths[:2] == [2, 2]:
        return _pairs_format(body)
    if set(widths[:2]) == {3} and all(
        is_numeral(word) and _is_index(body, word) for word in body[0].words[:2]
    ):
        if len(body) == 3:
            raise Ambiguity("may be a 3 by 3 matrix or three lines of `i j value`", ["matrix", *_TRIPLETS])
        raise Ambiguity("has lines of `i j value` with no header, and is not a square matrix", _TRIPLETS)
    return "matrix"


def _format_of_header(header: Header, text: Text) -> str | None:
    """None if the names are rather those of a matrix's columns, or of a knapsack's."""
    columns = header.columns
    if _labels_a_matrix(header, text) or (not columns.names_ends and item_columns(header.names)):
        return None
    if columns.kind == "graph":
        return "maxcut"
    if columns.kind == "qubo":
        text.note("the columns taken for a QUBO's; --format ising or maxcut reads them otherwise")
        return "coo"
    if not columns.values:
        raise Ambiguity("has column names that do not show what it holds", ["maxcut"])
    square = ["matrix"] * (len(header.body) == len(header.names))
    raise Ambiguity("has column names that do not show what it holds", square + _TRIPLETS)


def _lacks_capacity(text: Text) -> bool:
    """Whether `value,weight` heads a list of items, and is no title above the counts or a matrix's labels."""
    names = text[0].cells
    if _has_row_labels(text) or (len(text) == len(names) + 1 and max(map(len, names)) == 1):
        return False
    return knapsack.heads_the_items(text) or len(text) == len(names) + 1


def _labels_a_matrix(header: Header, text: Text) -> bool:
    if _has_row_labels(text.part(len(header.title))):
        return True
    # Among many variables, some may be called `u` and `v`, or `cost`.
    is_square = len(header.body) == len(header.names) - (not header.names[0])
    is_wide = len(header.body) > 3 and not (header.columns.names_value and header.columns.names_ends)
    return is_square and (is_wide or _cannot_list_entries(header))


def _cannot_list_entries(header: Header) -> bool:
    """Whether names that leave it open stand above numbers that are no indices."""
    columns = header.columns
    if len(header.body) > 3 or columns.kind == "graph" or (columns.names_ends and columns.names_value):
        return False
    ends = [cell for row in header.body for end in columns.ends for cell in row.cells[end : end + 1]]
    return all(map(is_numeral, ends)) and not all(_is_index(header.body, end) for end in ends)


def _is_index(text: Text, word: str) -> bool:
    value = text[0].parse(word)
    return isinstance(value, int) and value >= 0


def _counted_format(text: Text, sense: Sense | None) -> str:
    """`n m`, then `i j value`: only a QUBO has a diagonal, and its two formats differ in sense alone."""
    rows, columns, _ = captioned_columns(text.part(1))
    diagonal = np.flatnonzero(rows == columns)
    if not diagonal.size:
        if sense == "min":
            raise Ambiguity("looks like Max-Cut, which cannot be minimised", ["biqmac", "ising"])
        return "maxcut"
    if sense is None:
        raise text[1 + int(diagonal[0])].error(
            "a diagonal entry makes this a QUBO, of unknown sense; "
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
    if first == len(body) > 1 and not (like_edges and max(table.max(initial=0), second) <= len(text) + 1):
        return "knapsack"
    if fits_graph and first != len(body):
        return "maxcut"
    if first == 0:
        raise Ambiguity("has lines of two numbers with no header, as a list of edges does", ["maxcut"])
    raise Ambiguity(
        f"line {text[0].number} does not show whether the lines below it are items or edges, "
        "or else its count is wrong",
        ["knapsack", "maxcut", "matrix"],
    )


def _has_row_labels(text: Text) -> bool:
    """Whether the names in the first line are also the labels of the rows of numbers below."""
    size, names = len(text) - 1, [cell for cell in text[0].cells if cell]
    if size < 1 or len(names) not in (size, size + 1):
        return False
    if is_numeral(names[0]) and text[0].cells[0] and (len(names) > size or size < 3):
        return False  # as likely to be an entry, or the header `n m`
    cells = [cell for cell in text[1].cells if cell or not is_numeral(names[0]) or not text[0].cells[0]]
    is_row = len(cells) > size and all(is_numeral(cell) for cell in cells[1:] if cell)
    return is_row and sorted(names[-size:]) == sorted(line.cells[0] for line in text.part(1))


def is_dense(text: Text, graph: bool = False) -> bool:
    """Whether the lines can only be the rows of a matrix; with `graph`, of an adjacency matrix."""
    if graph and graphs.announces_edges(text):
        return False
    title = text.title_length()
    if any(_has_row_labels(text.part(start)) for start in range(min(len(text), title + 1, 10))):
        return True
    if graph and (header := find_header(text)) and not _labels_a_matrix(header, text):
        return False
    if title == len(text):  # every line has a label
        return sum(map(is_numeral, text[-1].cells)) > 1 or len(text[-1].cells) > 3
    body = text.part(title)
    widths = [len(line.words) for line in body.part(0, 4)]
    if min(widths[:2]) > 3 or widths == [1, 2, 3, 4] or widths in ([4, 3, 2, 1], [3, 2, 1]):
        return True
    if len(body) > 3:
        return False
    is_padded = all(len(line.cells) >= len(body) for line in body)
    if widths in ([1], [2, 1], [1, 2], [1, 2, 3]) and is_padded:
        return True
    if widths != [len(body)] * len(body):
        return False
    return _is_small_matrix(body, graph)


def _is_small_matrix(body: Text, graph: bool) -> bool:
    """Two lines of two numbers, or three of three, also fit the formats that list items or entries."""
    table = np.column_stack(body.columns(" ".join(["number"] * len(body))))
    symmetric = bool((table == table.T).all())
    triangular = not np.triu(table, 1).any() or not np.tril(table, -1).any()
    if graph:
        return (symmetric or triangular) and not table.diagonal().any()
    if len(table) == 2:
        return symmetric or triangular or table.min() < 0 or body.document.separator != " "
    pairs = [tuple(pair) for pair in table[:, :2].tolist()]
    ends = {end for pair in pairs for end in pair}
    is_scattered = len(ends) == 6 and max(ends) > 6
    if min(ends) < 0 or any(end % 1 for end in ends) or len(set(pairs)) < 3 or is_scattered:
        return True
    # The usual toy lists, a triangle's edges or a QUBO of two bits, can be symmetric by chance.
    distinct = {frozenset(pair) for pair in pairs}
    is_toy = len(distinct) == 3 and (len(ends) == 2 or (len(ends) == 3 and min(map(len, distinct)) == 2))
    return triangular or (symmetric and not is_toy)
