"""Graphs for Max-Cut.

The usual layout is Gset's: a line `n m`, then m lines `i j weight`, counting from 1. Also read are tables of
edges, the edge lists of DIMACS and networkx, and adjacency matrices.
"""

import re
from collections.abc import Iterator

import numpy as np

from pns_dist.problems import MaxCut, Problem
from pns_dist.problems.data.coefficients import as_vector, frozen, merge
from pns_dist.problems.data.matrices import Entries
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.quadratic import arrays, matrix, shapes, tables, triplets
from pns_dist.problems.formats.quadratic.triplets import Triplets
from pns_dist.problems.formats.text import Text, is_numeral, require_plain, shorten
from pns_dist.problems.formats.text.headers import find_header
from pns_dist.problems.wording import counted

_DIMACS_KINDS = ("edge", "edges", "col")
_WEIGHT = re.compile(rb"""[{,]\s*['"]weight['"]\s*:\s*(?:np\.\w+\()?['"]?([^,})'"]*)""")


def read(text: Text, choices: Choices) -> Problem:
    if arrays.is_matrix_market(text) or (not announces_edges(text) and shapes.is_matrix(text, graph=True)):
        return matrix.read(text, choices, graph=True)
    entries = _entries(text)
    entries.note_repeats(choices)
    if loops := int(np.count_nonzero(entries.rows == entries.columns)):
        choices.notes.append(f"{counted(loops, 'self-loop')} never cut")
    # As plain entries, which MaxCut cannot take for an adjacency matrix as it might three rows of an array.
    rows, columns = (frozen(ends.astype(np.int32)) for ends in (entries.rows, entries.columns))
    edges = Entries(entries.size, rows, columns, as_vector(entries.values, "the weights"))
    return MaxCut(edges, variables=entries.variables)


def write(problem: MaxCut) -> Iterator[str]:
    require_plain(problem)
    return triplets.write_counted(triplets.entries_of(problem).couplings())


def announces_edges(text: Text) -> bool:
    return _dimacs_start(text) is not None or _is_networkx(text)


def _entries(text: Text) -> Triplets:
    if (start := _dimacs_start(text)) is not None:
        return _read_dimacs(text.below_title(start) if text[0].words[0] not in "cC" else text.part(start))
    if _is_networkx(text):
        return _read_networkx(text)
    if header := find_header(text):
        return tables.read_table(header)
    if _has_dimacs_edges(text):
        raise text.error(
            "has DIMACS's lines `e u v`, but no line `p edge n m` above them; "
            "add that, or `source target weight` if e is a vertex"
        )
    if tables.has_named_ends(text):
        return tables.read_named(text)
    text = text.below_title()
    layout = "i j" if len(text[-1].words) == 2 == len(text[min(1, len(text) - 1)].words) else "i j weight"
    if len(text[0].words) == 2 and (layout != "i j" or _starts_with_counts(text)):
        return triplets.read_counted(text, layout)
    text.note("no header")
    return triplets.read_uncounted(text, layout)


def _starts_with_counts(text: Text) -> bool:
    """In a list without weights, whether the first line is `n m` and not an edge."""
    size, count = text[0].counts("i j")
    if len(text) == 1:
        return count == 0 or size > count
    highest = max(column.max() for column in text.part(1).columns("i j"))
    possible = 0 < count <= size * (size - 1) // 2
    has_its_lines = count == len(text) - 1
    return bool(size >= highest and (possible or has_its_lines)) or (possible and has_its_lines)


def _dimacs_start(text: Text) -> int | None:
    """The position of the line `p edge n m`."""
    for position in np.flatnonzero(~text.starting_with(b"cC"))[:10].tolist():
        words = text[position].words
        if len(words) == 4 and words[0] == "p" and words[1] in _DIMACS_KINDS and is_numeral(words[2]):
            return position
    return None


def _has_dimacs_edges(text: Text) -> bool:
    rows = text.without_dimacs_comments()
    rows = rows.part(rows.title_length).part(-20)
    return len(rows) > 0 and all(re.fullmatch(r"e \d+ \d+( \S+)?", " ".join(row.words)) for row in rows)


def _read_dimacs(text: Text) -> Triplets:
    header = text[0]
    size, count = map(header.whole, header.words[2:])
    body = text.part(1).without_dimacs_comments()
    if (weighs_a_vertex := body.starting_with(b"n")).any():
        body.note(f"ignored the weights of {counted(int(weighs_a_vertex.sum()), 'node')}")
        body = body.select(~weighs_a_vertex)
    for line in body.select(~body.starting_with(b"e")):
        raise line.error(f"expected `e u v`, found {shorten(line.text)}")
    body = body.without_first_letter()
    layout = "u v weight" if len(body) and len(body[0].words) == 3 else "u v"
    entries = triplets.read_entries(body, 1, header.checked_size(size), layout)

    # Many DIMACS files list each edge in both directions, which is still one edge.
    keys = entries.pairs()
    forward, backward = entries.rows < entries.columns, entries.rows > entries.columns
    mirrored = backward & np.isin(keys, keys[forward])
    if mirrored.any():
        twins = mirrored | (forward & np.isin(keys, keys[mirrored]))
        unequal, _ = merge(keys[twins], np.where(mirrored, -entries.values, entries.values)[twins])
        if unequal.size:
            line = body[int(np.flatnonzero(keys == unequal[0])[-1])]
            raise line.error("this edge has another weight in the other direction; list it once")
        body.note(f"{counted(int(mirrored.sum()), 'edge')} listed in both directions counted once")
    if count != np.count_nonzero(~mirrored):
        body.require_count(count, "edge", header)
    return entries.select(~mirrored)


def _is_networkx(text: Text) -> bool:
    """Whether the lines end in a dict of attributes, as `write_edgelist` leaves them."""
    return len(text) > 0 and bool(
        re.match(r"""[^{"]+[\s,;]"?\{(\}|['"].*\})[\s,;"]*(#.*)?$""", text[-1].text[:999])
    )


def _read_networkx(text: Text) -> Triplets:
    others = set()

    def weight(attributes: re.Match[bytes]) -> bytes:
        if b"{" in attributes[1][1:]:  # a dict within might have a weight of its own
            raise ValueError("an edge's attributes hold a dict; save the graph with write_weighted_edgelist")
        if found := _WEIGHT.search(attributes[1]):
            return found[1].strip()
        others.add(attributes[1] != b"{}")
        return b"1"

    start = next(position for position, line in enumerate(text) if "{" in line.text)
    if start and len(text[start - 1].text.split()) <= 3 and is_numeral(text[start - 1].text.split()[-1]):
        raise text[start - 1].error("has no {...} after its vertices, unlike the lines below")
    body = text.below_title(start).rewritten(rb'"?(\{[^\n}]*+\}?)"?', weight)
    if True in others:
        body.note("edges with attributes but no 'weight' given a weight of 1")
    body = tables.with_rows_like_comments(body, range(3), 3)
    return tables.read_rows(body, range(3), 3, named=None)
