"""Finds the *header* of a table: the line that names its columns, such as `source,target,weight`.

People also name columns in a *caption*, which is a comment or a title just above the rows: `# weight i j`.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pns_dist.problems.formats.text.lines import Line, Text
from pns_dist.problems.formats.text.spelling import is_numeral, shorten
from pns_dist.problems.inputs.columns import EntryColumns, entry_columns, is_run_of_letters, is_serial

_REACH = 12  # how many lines above the rows a caption may be


class Header(NamedTuple):
    line: Line
    names: list[str]  # one for each cell of a row
    columns: EntryColumns
    body: Text
    title: Text  # the lines above it


def captions(body: Text) -> Iterator[tuple[Line, list[str]]]:
    """The comments and titles just above some lines, nearest first, with the names that each might give."""
    if not len(body):
        return
    start = int(body.starts[0])
    above = body.document.content[max(0, start - 4096) : start].decode(errors="ignore").split("\n")[:-1]
    for distance, content in enumerate(reversed(above[-_REACH:]), 1):
        bare = re.sub(r"^\s*([#%!]+|//|c )?([^:,;\t]*:(?=.*\w))?", "", content).strip(" ")
        separator = next((mark for mark in ";\t," if mark in bare.strip()), None)
        names = bare.split(separator) if separator else re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", bare)
        names = _trimmed([name.strip(' \t"') for name in names])
        if names and not any(map(is_numeral, names)):
            yield Line(body.document, int(body.numbers[0]) - distance, content), names


def find_header(text: Text) -> Header | None:
    """A line such as `source,target,weight` near the top, with the rows that it heads."""
    title = text.title_length
    for position, line in enumerate(text.part(0, min(10, title))):
        names = _trimmed(line.cells)
        if len(names) == 1:  # typed above a list with another separator
            names = re.split(r", ?", names[0]) if "," in names[0] else names[0].split()
        header = _header(line, names, text.part(position + 1), text.part(0, position))
        if header and not _is_data(header, text) and (len(_trimmed(line.cells)) > 1 or _is_exact(header)):
            return header
    start = title if title < len(text) else 0
    body = text.part(start)
    for line, names in captions(body):
        is_comment = line.number not in text.numbers[:start]
        header = _header(line, names, body, text.part(0, start)) if is_comment else None
        if header and _reorders_columns(header):
            return header
    return None


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((position + 1 for position, cell in enumerate(cells) if cell), default=0)]


def _header(line: Line, names: list[str], body: Text, title: Text) -> Header | None:
    """The header that `names` make, or None if they do not fit the rows of `body`."""
    if not 2 <= len(names) <= 1000 or any(map(is_numeral, names)):
        return None
    if len(body):
        if is_run_of_letters(names) and len(names) == len(body):
            return None
        widths = [len(row.cells) for row in body.part(0, 3)]
        if widths == [len(names) + 1] * len(widths) and _numbers_its_rows(body):
            names = ["", *names]  # R and pandas leave the first column unnamed
        elif widths[0] != len(names) and (body.document.separator == " " or _has_counts(body, len(names))):
            return None  # a sentence, or the caption of what follows the counts
    columns = entry_columns(names)
    if columns and not columns.names_value and len(body):  # a column of words holds no values
        wordy = [column for column in columns.values if not _holds_numbers(body, column)]
        columns = entry_columns(["note" if column in wordy else name for column, name in enumerate(names)])
    is_numbered = len(body) not in (0, len(names) - 1) and is_serial(names[0]) and _numbers_its_rows(body)
    if columns is None and len(names) in (3, 4) and is_numbered:
        columns = EntryColumns((1, 2), [3] * (len(names) == 4), None, False, False)
    return Header(line, names, columns, body, title) if columns else None


def _holds_numbers(body: Text, column: int) -> bool:
    return any(is_numeral(cell) for line in body.part(0, 20) for cell in line.cells[column : column + 1])


def _has_counts(body: Text, width: int) -> bool:
    return len(body) > 1 and len(body[0].words) < min(3, width) and all(map(is_numeral, body[0].words))


def _numbers_its_rows(body: Text) -> bool:
    """Whether the first column counts up from 0 or 1."""
    rows = [row.cells for row in body.part(0, 20)]
    firsts = [cells[0] for cells in rows if cells and cells[-1]]
    return any(firsts == [str(first + row) for row in range(len(rows))] for first in (0, 1))


def _is_data(header: Header, text: Text) -> bool:
    """Whether this is an edge between vertices that happen to be called `i` and `j`, or `u` and `v`."""
    if header.columns.kind == "graph" and not len(header.title):
        return False
    if len(header.body) and any(map(is_numeral, header.body[0].cells)):
        return False
    others = {cell for line in text.part(0, 40) if line.number != header.line.number for cell in line.cells}
    return all(len(name) == 1 for name in header.names) and not others.isdisjoint(header.names)


def _is_exact(header: Header) -> bool:
    """Whether each name is that of an end or a value, as the words of a title would not be."""
    columns = header.columns
    return columns.names_ends and len(header.names) == 2 + columns.names_value


def _reorders_columns(header: Header) -> bool:
    """Whether a caption names the columns, in another order than the usual `i j value`."""
    columns, width = header.columns, len(header.names)
    is_usual = [*columns.ends, *columns.values] == list(range(width))
    fits = all(len(_trimmed(header.body[row].cells)) == width for row in (0, -1))
    is_named = columns.names_ends or (width == 3 and columns.names_value and 1 in map(len, header.names))
    return is_named and fits and not is_usual


def entry_order(body: Text) -> list[int]:
    """Where i, j and the value stand in lines of three numbers that follow a line of counts."""
    for line, names in captions(body):
        columns = entry_columns(names) if len(names) == 3 else None
        if columns and columns.names_ends and len(columns.values) == 1:
            if columns.values != [2]:
                body.note(f"columns read as line {line.number} names them, {shorten(line.text)}")
            return [*columns.ends, *columns.values]
    return [0, 1, 2]
