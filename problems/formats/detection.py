"""Tells which format a file is in.

Most formats announce themselves, as with the line `p cnf`: see `announced_format`. For the rest,
`guess_format` looks at the suffix, and then at how many numbers the first lines hold. If two formats fit,
they would give different objectives, so it raises `Ambiguity`, which asks the user for --format.
"""

import re

import numpy as np

from pns_dist.problems.formats import native
from pns_dist.problems.formats.catalogue import FORMAT_OF_SUFFIX
from pns_dist.problems.formats.choices import Sense
from pns_dist.problems.formats.constrained import knapsack, lp, mps, opb, qaplib, qplib, wcnf
from pns_dist.problems.formats.quadratic import arrays, maxcut, shapes
from pns_dist.problems.formats.quadratic.triplets import captioned_columns
from pns_dist.problems.formats.text import Text, is_numeral
from pns_dist.problems.formats.text.headers import Header, find_header
from pns_dist.problems.inputs.columns import item_columns

_SIGNED = {"mps": mps.is_mps, "lp": lp.is_lp, "wbo": opb.is_wbo, "opb": opb.is_opb, "wcnf": wcnf.is_wcnf}
_TRIPLETS = ["maxcut", "coo", "ising"]
_GLOSSES = {"maxcut": " (edges)", "coo": " (a QUBO)", "biqmac": " (a QUBO)", "ising": " (spins)"}


class Ambiguity(ValueError):
    """A file that may be in any of several formats."""

    def __init__(self, finding: str, formats: list[str]) -> None:
        *others, last = (name + _GLOSSES.get(name, "") for name in formats)
        listed = f"{', '.join(others)} or {last}" if others else last
        super().__init__(f"{finding}; say what it is with --format {listed}")
        self.finding, self.formats = finding, formats


def announced_format(text: Text) -> str | None:
    """The format that the content itself shows beyond doubt, if any."""
    if arrays.is_matrix_market(text):
        return "matrix"
    for name, fits in _SIGNED.items():
        if fits(text):
            return name
    if text.stated("vartype"):
        return "coo"
    if text.stated("ObjectiveOffset"):
        return "qs"
    if re.match(r'\s*\{\s*("|\}|$)', text[0].text):
        return "pns" if native.is_native(text) else "dimod"
    for line in text.without_dimacs_comments().part(0, 10):
        if line.words[:2] in (["p", "qubo"], ["p", "cnf"], ["p", "xnf"]):
            return "qbsolv" if line.words[1] == "qubo" else "xor"
    if qplib.qplib_start(text) is not None:
        return "qplib"
    if maxcut.announces_edges(text):
        return "maxcut"
    return "knapsack" if knapsack.is_pisinger(text) else None


def guess_format(text: Text, suffix: str, sense: Sense | None) -> str:
    """The format of a file that announces none, from its suffix or else the shape of its lines."""
    if suffix == ".mtx":
        raise Ambiguity("lacks the %%MatrixMarket line that a .mtx file starts with", ["matrix", "maxcut"])
    if named := FORMAT_OF_SUFFIX.get(suffix):
        return "coo" if suffix == ".qubo" else named
    if suffix == ".dat" and qaplib.is_qaplib(text):
        return "qaplib"
    position = knapsack.header_position(text)
    if position is not None and position > text.title_length:
        return "knapsack"
    if (header := find_header(text)) and (named := _format_of_header(header, text)):
        return named
    if position is not None and _lacks_capacity(text.part(position)):
        raise knapsack.lacks_capacity(text[position])
    if shapes.is_matrix(text):
        return "matrix"
    title = text.title_length
    if title == len(text):
        raise Ambiguity("has no line that is all numbers, and may list entries between names", _TRIPLETS)
    return _format_of_numbers(text.part(title), sense)


def _format_of_numbers(body: Text, sense: Sense | None) -> str:
    """Go by how many numbers each of the first three lines holds: 2, 3, 3 for `n m` above `i j value`."""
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
    ends = body[0].words[:2]
    if set(widths[:2]) == {3} and all(is_numeral(end) and shapes.is_index(body, end) for end in ends):
        if len(body) == 3:
            raise Ambiguity("may be a 3 by 3 matrix or three lines of `i j value`", ["matrix", *_TRIPLETS])
        raise Ambiguity("has lines of `i j value` with no header, and is not a square matrix", _TRIPLETS)
    return "matrix"


def _format_of_header(header: Header, text: Text) -> str | None:
    """The format of a table of entries. None if the header is that of a matrix or a knapsack instead."""
    columns = header.columns
    if shapes.labels_a_matrix(header, text) or (not columns.names_ends and item_columns(header.names)):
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
    if shapes.has_row_labels(text) or (len(text) == len(names) + 1 and max(map(len, names)) == 1):
        return False
    return knapsack.is_above_items(text) or len(text) == len(names) + 1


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
