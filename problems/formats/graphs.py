"""Max-Cut: edge lists with a header of counts, a header of column names or none."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from pns_dist.problems import MaxCut, Problem
from pns_dist.problems.coefficients import as_vector, frozen
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.spelling import as_array, counted, is_numeral, shorten
from pns_dist.problems.formats.text import Line, Text
from pns_dist.problems.formats.triplets import Triplets, read_counted, read_uncounted
from pns_dist.problems.matrices import Entries

_END = re.compile(
    r"source|src|target|dst|dest|destination|from|to|tail|head|u|v|(node|vertex)[ _]?[12abijuv]"
)
_WEIGHT = re.compile(r"w|(edge[ _]?)?weights?")


def read_edges(text: Text, choices: Choices) -> Problem:
    if (position := column_names(text)) is not None:
        entries = _read_table(text[position], text.below(position).part(1))
    elif _has_named_vertices(text):
        entries = _read_unheaded_names(text)
    else:
        text = text.below()
        layout = "i j" if len(text[-1].words) == 2 == len(text[min(1, len(text) - 1)].words) else "i j weight"
        if len(text[0].words) == 2 and (layout != "i j" or _starts_with_counts(text)):
            entries = read_counted(text, layout)
        else:
            choices.notes.append("no header")
            entries = read_uncounted(text, layout)
    choices.notes += entries.repeats()
    if loops := int(np.count_nonzero(entries.rows == entries.columns)):
        choices.notes.append(f"{counted(loops, 'self-loop')} never cut")
    # As plain entries, which MaxCut cannot take for an adjacency matrix as it might three rows of an array.
    rows, columns = (frozen(ends.astype(np.int32)) for ends in (entries.rows, entries.columns))
    edges = Entries(entries.size, rows, columns, as_vector(entries.values, "the weights"))
    return MaxCut(edges, variables=entries.variables)


def _starts_with_counts(text: Text) -> bool:
    """In a list without weights, whether the first line is `n m` and not an edge."""
    size, count = text[0].counts("i j")
    if len(text) == 1:
        return count == 0 or size > count
    highest = max(column.max() for column in text.part(1).columns("i j"))
    possible = 0 < count <= size * (size - 1) // 2
    return bool(size >= highest and (possible or count == len(text) - 1)) or (
        possible and count == len(text) - 1
    )


def column_names(text: Text) -> int | None:
    """The position of a line such as `source,target,weight`, near the top."""
    for position, line in enumerate(text.part(0, min(10, text.title_length()))):
        names = [cell.lower() for cell in line.cells if cell]
        ends = sum(bool(_END.fullmatch(name)) for name in names)
        weighted = len(names) == 3 and any(_WEIGHT.fullmatch(name) for name in names)
        below = text[min(position + 1, len(text) - 1)]
        is_sentence = text.document.separator == " " and len(names) != len(below.cells)
        if (ends == 2 or weighted) and not is_sentence and not any(map(is_numeral, names)):
            return position
    return None


def names_a_graph(header: Line) -> bool:
    """Whether these column names are those of edges, as `i,j,weight` and `u,v,bias` need not be."""
    names = [cell.lower() for cell in header.cells if cell]
    others = [name for name in names if not _END.fullmatch(name)]
    return len(names) - len(others) == 2 and (not others or any(map(_WEIGHT.fullmatch, others)))


def _read_table(header: Line, body: Text) -> Triplets:
    if not len(body):
        raise header.error("names the columns, but no edge follows")
    names = {position: cell.lower() for position, cell in enumerate(header.cells) if cell}
    weights = [position for position, name in names.items() if _WEIGHT.fullmatch(name)]
    ends = [position for position, name in names.items() if _END.fullmatch(name)]
    if len(ends) != 2:
        ends = [position for position in names if position not in weights]
    others = [position for position in names if position not in ends]
    weights = weights or others
    if len(ends) != 2 or len(weights) > 1:
        raise header.error("cannot tell which columns hold the edges; name them source, target and weight")
    if ignored := [shorten(header.cells[position]) for position in others if position not in weights]:
        body.note(f"ignored the column {', '.join(ignored)}")
    wanted = ends + weights
    if wanted == list(range(len(names))) and not _has_named_vertices(body):
        return read_uncounted(body, "i j weight" if weights else "i j")
    return _read_cells(body, wanted, len(header.cells))


def _has_named_vertices(text: Text, ends: Sequence[int] = (0, 1)) -> bool:
    """Whether most vertices are names. A few words among numbers are damage, to be refused."""
    lines = [line for line in text.part(max(0, len(text) - 20)) if len(line.cells) > max(ends)]
    if len(lines) == len(text) and text.title_length() < len(text) and ends == (0, 1):
        lines = lines[text.title_length() :]
    named = [not all(map(is_numeral, line.cells[end].split())) for line in lines for end in ends]
    return 2 * sum(named) >= len(named) > 0


def _read_unheaded_names(text: Text) -> Triplets:
    width = 3 if len(text[-1].words) > 2 and is_numeral(text[-1].words[-1]) else 2
    if width == 3:
        start = next(position for position, line in enumerate(text) if is_numeral(line.words[-1]))
        entries = _read_cells(text.below(start), range(3), 3)
        if start and len(set(text[start - 1].cells[:2]) & set(entries.labels or ())) == 2:
            raise text[start - 1].error("joins two vertices, but has no number for a weight")
        return entries
    entries = _read_cells(text, range(2), 2)
    first, later = [entries.rows[0], entries.columns[0]], np.r_[entries.rows[1:], entries.columns[1:]]
    if later.size and not np.isin(first, later).any():
        raise text[0].error("may be an edge or column names; put a line `source,target` at the top")
    return entries


def _read_cells(body: Text, wanted: Sequence[int], width: int) -> Triplets:
    """Edges whose ends and weight are in the `wanted` columns."""
    body.require_closed_quotes()
    named = _has_named_vertices(body, list(wanted[:2]))
    ends: list[Any] = []
    weights = []
    for line in body:
        cells = [line.cells[column] for column in wanted if column < len(line.cells) and line.cells[column]]
        if len(cells) < len(wanted) or any(line.cells[width:]):
            expected = "two vertices" + (" and a weight" if len(wanted) == 3 else "")
            raise line.error(f"expected {expected}, found {shorten(line.text)}")
        ends += cells[:2] if named else map(line.whole, cells[:2])
        weights.append(line.parse(cells[2]) if len(wanted) == 3 else 1)
    labels = sorted(set(ends))
    if named:
        _note_lookalikes(body, labels)
    position = {label: index for index, label in enumerate(labels)}
    rows, columns = np.array([position[end] for end in ends], np.int64).reshape(-1, 2).T
    return Triplets(len(labels), rows, columns, as_array(weights), labels)


def _note_lookalikes(body: Text, names: list[str]) -> None:
    """`Ann` and `ann.` are two vertices, which may or may not be what the user meant."""
    seen: dict[str, str] = {}
    for name in names:
        twin = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(" .*\0"), name)
        if twin != name:
            body.note(f"names such as {shorten(twin)} and {shorten(name)} kept as different vertices")
            return
