"""Tables of entries as spreadsheets and pandas save them, with no line of counts.

Each row has two *ends*, which are the variables or vertices that it joins, and perhaps a value. The ends may
be numbers or names. A header such as `source,target,weight` says which column is which.
"""

import re
import unicodedata
from collections.abc import Sequence
from itertools import repeat

import numpy as np

from pns_dist.problems.formats.quadratic.triplets import Triplets, read_uncounted, renumbered
from pns_dist.problems.formats.text import Line, Text, is_numeral, shorten
from pns_dist.problems.formats.text.cells import read_columns, sorted_names
from pns_dist.problems.formats.text.headers import Header
from pns_dist.problems.formats.text.spelling import split_cells
from pns_dist.problems.wording import counted

_TOTAL = r"((grand |sub)?totals?|sum):?"


def read_table(header: Header, needs_values: bool = False) -> Triplets:
    """The rows under a header. Without a column of values, each has the value 1."""
    line, names, columns, body = header.line, header.names, header.columns, header.body
    values = columns.values
    if len(values) > 1 or (not columns.names_ends and not columns.names_value and names[0]):
        raise line.error("cannot tell which columns hold the entries; name them source, target and weight")
    if needs_values and not values:
        raise line.error("names no column of values; for edges without weights, give --format maxcut")
    wanted = [*columns.ends, *values]
    body = with_rows_like_comments(body, wanted, len(names), below=line.number)
    if not len(body):
        raise line.error("names the columns, but no edge follows; is the file cut short?")
    if 0 not in wanted and re.fullmatch(_TOTAL, body[-1].cells[0], re.IGNORECASE):
        raise body[-1].error("is a row of totals, which would be read as an entry; remove it")
    header.title.note_as_title()
    if values and not columns.names_value:
        body.note(f"the column {shorten(names[values[0]])} taken as the values")
    if ignored := [shorten(name) for at, name in enumerate(names) if at not in wanted and name]:
        body.note(f"ignored the column {', '.join(ignored)}")
    named = has_named_ends(body, columns.ends)
    if wanted == list(range(len(names))) and not named:
        return read_uncounted(body, "i j value" if values else "i j")
    return read_rows(body, wanted, len(names), named)


def has_named_ends(text: Text, ends: Sequence[int] = (0, 1)) -> bool:
    """Whether most variables are names. A few words among numbers are damage, to be refused."""
    lines = [line for line in text.part(max(0, len(text) - 20)) if len(line.cells) > max(ends)]
    if len(lines) == len(text) and text.title_length < len(text) and ends == (0, 1):
        lines = lines[text.title_length :]
    named = [not all(map(is_numeral, line.cells[end].split())) for line in lines for end in ends]
    return 2 * sum(named) >= len(named) > 0


def has_values_between_names(text: Text) -> bool:
    """Whether the lines are like `a b 4`, and not numbers among qbsolv's `c` and `p` lines."""
    return (
        len(text) > 0
        and text.title_length == len(text)
        and text[-1].words[:2] != ["p", "qubo"]
        and has_named_ends(text)
        and any(map(is_numeral, text[-1].words[2:]))
    )


def read_named(text: Text, needs_values: bool = False) -> Triplets:
    """Lines such as `ann bob 3` or `ann bob`, with no header."""
    if needs_values or (len(text[-1].words) > 2 and is_numeral(text[-1].words[-1])):
        rows = (at for at, line in enumerate(text.part(0, 1000)) if any(map(is_numeral, line.words[-1:])))
        start = next(rows, 0)
        body = with_rows_like_comments(text.below_title(start), range(3), 3)
        entries = read_rows(body, range(3), 3, has_named_ends(body))
        if start and len(set(text[start - 1].cells[:2]) & set(entries.labels or ())) == 2:
            raise text[start - 1].error("joins two vertices, but has no number for a weight; add one")
        return entries
    entries = read_rows(with_rows_like_comments(text, range(2), 2), range(2), 2, named=True)
    first, later = [entries.rows[0], entries.columns[0]], np.r_[entries.rows[1:], entries.columns[1:]]
    if later.size and not np.isin(first, later).any():
        raise text[0].error("may be an edge or column names; put a line `source,target` at the top")
    return entries


def read_rows(body: Text, wanted: Sequence[int], width: int, named: bool | None) -> Triplets:
    """Entries whose ends and value are in the `wanted` columns. If `named` is None, any name decides."""
    expected = "two vertices" + (" and a weight" if len(wanted) == 3 else "")
    first, second, *rest = read_columns(body, wanted, width, expected)
    values = rest[0].numbers() if rest else np.ones(len(body), np.int64)
    if named is None:
        named = not all(cell.isascii() and cell.isdigit() for cell in first.cells + second.cells)
    if not named:
        return renumbered(first.numbers(Line.whole), second.numbers(Line.whole), values)
    labels, positions = sorted_names(first.cells + second.cells)
    _note_doubtful_names(body, labels)
    rows, columns = positions[first.codes], positions[len(first.cells) :][second.codes]
    return Triplets(len(labels), rows, columns, values, labels)


def with_rows_like_comments(body: Text, wanted: Sequence[int], width: int, below: int = 0) -> Text:
    """The body, with any comments that are really rows, such as `#ai,#ml,3`.

    They are rows if names start with # in the other columns too. Otherwise they were commented out.
    """
    document = body.document
    rows = {}
    for number, comment in document.comments:
        if number > below and comment[1:2].strip("#% \t") and comment.count(document.separator) >= width - 1:
            cells = split_cells(comment, document.separator, has_comment=False)
            if (
                len(cells) >= width
                and not any(cells[width:])
                and all(is_numeral(cells[c]) for c in wanted[2:])
            ):
                rows[number] = cells
    if not rows:
        return body
    marks = {cells[0][0] for cells in rows.values()}
    others = (line.cells for mark in marks for line in body.matching(mark.encode()))
    is_evident = any(
        cell[:1] in marks for group in (rows.values(), others) for cells in group for cell in cells[1:width]
    )
    if is_evident and 0 in wanted[:2]:
        body.note(f"{counted(len(rows), 'line')} like line {min(rows)} read as data, not as comments")
        return body.with_lines(list(rows))
    body.note(f"skipped {counted(len(rows), 'row')} commented out, from line {min(rows)}")
    return body


def _note_doubtful_names(body: Text, names: list[str]) -> None:
    """`Ann` and `ann.` are two vertices, which may or may not be what the user meant."""
    joined = "\n".join(names)
    if " #" in joined:
        body.note(
            f"the # in {shorten(next(name for name in names if ' #' in name))} read as part of the name"
        )
    elif cut := next(body.with_trailing_comments(), None):
        body.note(f"skipped what follows # as a comment, from line {cut.number}")
    folded = unicodedata.normalize("NFKC", joined).casefold()
    if folded == joined and not re.search(r"[.*\0]", joined):
        return
    stems = list(map(str.strip, folded.split("\n"), repeat(" .*\0")))
    if len(set(stems)) < len(stems):
        seen: dict[str, str] = {}
        name = next(
            name for stem, name in zip(stems, names, strict=True) if seen.setdefault(stem, name) != name
        )
        twin = seen[stems[names.index(name)]]
        body.note(f"names such as {shorten(twin)} and {shorten(name)} kept as different vertices")
