"""A square matrix written out in rows, as a spreadsheet, pandas, R or NumPy saves it.

It may be full or one triangle. Its rows may have labels, and a *header* line may label its columns.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pns_dist.problems import Problem, Qubo
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.quadratic import arrays, triplets
from pns_dist.problems.formats.text import Line, Numbers, Text, is_numeral, shorten
from pns_dist.problems.formats.text.lines import LONGEST_TITLE, narrowed, parse_plain
from pns_dist.problems.formats.text.spelling import as_array, is_failed_number
from pns_dist.problems.wording import counted


class MatrixRow(NamedTuple):
    line: Line
    label: str | None
    first: int  # the column of the first value
    values: Numbers


def read(text: Text, choices: Choices, graph: bool = False) -> Problem:
    """The QUBO with this matrix or, with `graph`, the Max-Cut problem of this adjacency matrix."""
    if arrays.is_matrix_market(text):
        return arrays.matrix_problem(arrays.read_matrix_market(text), None, choices, graph)
    return arrays.matrix_problem(*_read_rows(text), choices, graph)


def write(problem: Qubo) -> Iterator[str]:
    triplets.upper_triangle(problem)  # for its checks
    yield "# sense: max\n" * (problem.sense == "max")
    yield from (" ".join(map(str, row.tolist())) + "\n" for row in arrays.dense(problem))


def _read_rows(text: Text) -> tuple[Numbers, list[str] | None]:
    """The matrix, with its columns in the order of its rows, and its labels if it has any."""
    text.require_closed_quotes()
    candidates = range(min(len(text), LONGEST_TITLE))
    start = next((position for position in candidates if _starts_the_rows(text.part(position))), len(text))
    if start == len(text):
        raise text[-1].error(f"expected rows of numbers, found {shorten(text[-1].text)}")
    if _is_numeric_header(text.part(start)):
        _accept_as_header(text[start], len(text) - start - 1)
        start += 1
    above = _filled(text[start - 1]) if start > 1 else []
    if len(above) == 1 and text[start - 1].cells[0] in _filled(text[start - 2])[:2]:
        start -= 1  # the empty first row of a labelled triangle
    body = text.part(start)
    label_column = _label_column(body, text[start - 1] if start else None)
    rows = [_read_row(line, label_column) for line in body]
    row_labels = None if label_column is None else [row.label or "" for row in rows]

    header = _header(text.part(0, start), label_column, row_labels or [], len(rows))
    text.below_title(start - (header is not None))
    if header and len(names := _names(header, label_column, len(rows))) > len(rows):
        raise header.error(
            f"names {len(names)} columns above {counted(len(rows), 'row')}; a matrix must be square"
        )
    matrix = _assemble(rows, labelled=header is not None or row_labels is not None)
    if header is None:
        return matrix, _checked_labels(row_labels, body[0])
    if row_labels is None:
        return matrix, _checked_labels(names, header)
    return matrix[:, _column_order(row_labels, names, header)], _checked_labels(row_labels, header)


def _filled(line: Line) -> list[str]:
    return [cell for cell in line.cells if cell]


def _starts_the_rows(text: Text) -> bool:
    """Whether the first line is mostly numbers, and not a short caption such as `Table 1`."""
    cells = _filled(text[0])
    if not 2 * sum(map(is_numeral, cells[:50])) >= len(cells[:50]) > 0:
        return False
    if is_numeral(cells[0]) or len(cells) > 3:
        return True
    widths = [len(_filled(line)) for line in text.part(0, 5)]
    is_triangle = widths == list(range(len(cells), len(cells) + len(widths)))
    return is_triangle or max(widths) == len(cells)


def _is_numeric_header(text: Text) -> bool:
    """Whether the first line numbers the columns, as in `,0,1,2` above rows that start with 0, 1 and 2."""
    names, count = _filled(text[0]), len(text) - 1
    if count < 1 or len(names) not in (count, count + 1):
        return False
    if len(names) > count:
        firsts = (_filled(row)[0] for row in text.part(1))
        return not is_numeral(names[0]) and sorted(names[1:]) == sorted(firsts)
    if len(_filled(text[1])) == count + 1 or text[0].cells[0] == "":
        return sorted(names) == sorted(row.cells[0] for row in text.part(1))
    return _counts_up(names) and len(text[1].cells) >= count == len(_filled(text[1])) > 1


def _accept_as_header(line: Line, size: int) -> None:
    """Note that a line of numbers is taken as labels, or refuse it if it may be a damaged first row.

    The two look alike, because the first row of a symmetric matrix also matches its first column.
    """
    corner, names = line.cells[0], _filled(line)[-size:]
    if _counts_up(names) and not is_failed_number(corner):
        return
    is_damaged = len(_filled(line)) > size and (
        is_failed_number(corner) or is_numeral(corner.rpartition(" ")[2])
    )
    if is_damaged or not all(name.isdigit() for name in names):
        raise line.error(
            f"expected a finite number first, found {shorten(corner)}; "
            "if this line holds labels, make them words or whole numbers"
        )
    line.document.notes.append(f"the numbers on line {line.number} taken as labels")


def _counts_up(names: list[str]) -> bool:
    return any(names == [str(index + first) for index in range(len(names))] for first in (0, 1))


def _label_column(body: Text, above: Line | None) -> int | None:
    """0 if the rows start with labels, -1 if they end with them."""
    sample = [_filled(line) for line in body.part(0, 20)]
    for column in (0, -1):
        if 2 * sum(not is_numeral(cells[column]) for cells in sample if cells) > len(sample):
            return column
    if above and len(body) + 1 in (len(sample[0]), len(_filled(body[-1]))):
        numbers = [line.cells[0] for line in body]
        if _counts_up(numbers) or sorted(numbers) == sorted(_filled(above)[-len(body) :]):
            return 0
    return None


def _read_row(line: Line, label_column: int | None) -> MatrixRow:
    cells = list(line.cells)
    while cells and not cells[-1]:
        cells.pop()
    label = None if label_column is None or not cells else cells.pop(label_column)
    while cells and not cells[-1]:
        cells.pop()
    first = next((position for position, cell in enumerate(cells) if cell), 0)
    cells = cells[first:]
    bare = Line(line.document, line.number, line.text)  # without its cells, which are many
    if "" in cells:
        column = first + cells.index("") + 1
        raise line.error(f"column {column} of the matrix is empty; only a whole triangle may be, so write 0")
    table = parse_plain(" ".join(cells).encode(), line.document.decimal_mark)
    if table is None or table.size != len(cells):
        return MatrixRow(bare, label, first, as_array([line.parse(cell) for cell in cells]))
    return MatrixRow(bare, label, first, narrowed(table[0]))


def _assemble(rows: list[MatrixRow], labelled: bool) -> Numbers:
    """Place the rows: all full, or one triangle, padded with empty cells or not."""
    size = len(rows)
    spans = [(row.first, row.values.size) for row in rows]
    shapes = [
        [(0, size)] * size,
        [(0, index + 1) for index in range(size)],
        [(index, size - index) for index in range(size)],
    ]
    if labelled:  # without labels, the empty row of a strict triangle leaves no trace
        shapes += [
            [(0, index) for index in range(size)],
            [((index + 1) % size, size - index - 1) for index in range(size)],
        ]
    if spans == [(0, size - index) for index in range(size)]:
        spans = shapes[2]
    if spans not in shapes:
        nearest = max(shapes, key=lambda shape: sum(a == b for a, b in zip(shape, spans, strict=True)))
        row = next(row for row, span, wanted in zip(rows, spans, nearest, strict=True) if span != wanted)
        raise row.line.error(
            f"has {counted(row.values.size, 'number')} in a matrix of {counted(size, 'row')}; "
            "a matrix must be square, and full or one whole triangle"
        )
    line = rows[0].line
    if spans != shapes[0] and not labelled and line.document.has_empty_rows and len(line.cells) > size:
        raise line.error(
            "cannot tell whether this triangle includes the diagonal; write 0 in its empty cells"
        )
    matrix = np.zeros((size, size), np.result_type(*{row.values.dtype for row in rows}))
    for target, row, (first, length) in zip(matrix, rows, spans, strict=True):
        target[first : first + length] = row.values
    return matrix


def _names(line: Line, label_column: int | None, size: int) -> list[str]:
    names = _filled(line)
    if label_column is not None and len(names) > size and (label_column or line.cells[0]):
        del names[label_column]  # the corner
    return names


def _header(heading: Text, label_column: int | None, row_labels: list[str], size: int) -> Line | None:
    """The line above the rows that names the columns: the most like the row labels, or else the lowest."""
    known = {label.casefold() for label in row_labels}
    candidates = [line for line in heading if len(_filled(line)) >= size]
    if heading.document.separator == " " and label_column is None:  # any sentence has enough words
        candidates = [line for line in candidates if len(line.cells) == size]

    def likeness(line: Line) -> tuple[int, int]:
        names = {name.casefold() for name in _names(line, label_column, size)}
        return len(names & known), min(len(names), size)

    return max(reversed(candidates), key=likeness, default=None)


def _column_order(row_labels: list[str], names: list[str], header: Line) -> list[int] | slice:
    """Which column belongs to each row: by label, or by position if the labels have nothing in common."""
    for spell in (str, str.casefold):
        rows, columns = list(map(spell, row_labels)), {spell(name): index for index, name in enumerate(names)}
        if rows == list(map(spell, names)):
            return slice(None)
        if len(columns) == len(rows) and columns.keys() == set(rows):
            return [columns[label] for label in rows]
    for index, label in enumerate(rows):
        if columns.get(label, index) != index:
            raise header.error(
                f"{shorten(row_labels[index])} is row {index + 1} but column {columns[label] + 1}, "
                "and other labels differ; give the rows and the columns the same labels"
            )
    header.document.notes.append("row and column labels differ, so matched by position")
    return slice(None)


def _checked_labels(labels: list[str] | None, line: Line) -> list[str] | None:
    """None if there are no labels, or they only count from 0."""
    if labels is None or labels == [str(index) for index in range(len(labels))]:
        return None
    if len(set(labels)) < len(labels):
        repeated = Counter(labels).most_common(1)[0][0]
        raise line.error(f"the label {shorten(repeated)} is used twice; rename one")
    return labels
