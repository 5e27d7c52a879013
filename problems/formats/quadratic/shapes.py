"""Tells a matrix from a list of entries. Three lines of three numbers, for example, may be either."""

import numpy as np

from pns_dist.problems.formats.text import Text, is_numeral
from pns_dist.problems.formats.text.headers import Header, find_header


def is_matrix(text: Text, graph: bool = False) -> bool:
    """Whether the lines can only be the rows of a matrix; with `graph`, of an adjacency matrix."""
    title = text.title_length
    if any(has_row_labels(text.part(start)) for start in range(min(len(text), title + 1, 10))):
        return True
    if graph and (header := find_header(text)) and not labels_a_matrix(header, text):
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


def has_row_labels(text: Text) -> bool:
    """Whether the names in the first line are also the labels of the rows of numbers below."""
    size, names = len(text) - 1, [cell for cell in text[0].cells if cell]
    if size < 1 or len(names) not in (size, size + 1):
        return False
    if is_numeral(names[0]) and text[0].cells[0] and (len(names) > size or size < 3):
        return False  # as likely to be an entry, or the header `n m`
    cells = [cell for cell in text[1].cells if cell or not is_numeral(names[0]) or not text[0].cells[0]]
    is_row = len(cells) > size and all(is_numeral(cell) for cell in cells[1:] if cell)
    return is_row and sorted(names[-size:]) == sorted(line.cells[0] for line in text.part(1))


def labels_a_matrix(header: Header, text: Text) -> bool:
    """Whether a header names the variables of a matrix, and not the columns of a list of entries."""
    if has_row_labels(text.part(len(header.title))):
        return True
    # Among many variables, some may be called `u` and `v`, or `cost`.
    is_square = len(header.body) == len(header.names) - (not header.names[0])
    is_wide = len(header.body) > 3 and not (header.columns.names_value and header.columns.names_ends)
    return is_square and (is_wide or _cannot_list_entries(header))


def _cannot_list_entries(header: Header) -> bool:
    """Whether a header that could be either stands above numbers that cannot be indices."""
    columns = header.columns
    if len(header.body) > 3 or columns.kind == "graph" or (columns.names_ends and columns.names_value):
        return False
    ends = [cell for row in header.body for end in columns.ends for cell in row.cells[end : end + 1]]
    return all(map(is_numeral, ends)) and not all(is_index(header.body, end) for end in ends)


def is_index(text: Text, word: str) -> bool:
    value = text[0].parse(word)
    return isinstance(value, int) and value >= 0
