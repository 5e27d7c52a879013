"""What the names of a table's columns say that they hold, in a file or in a data frame."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_NODE = r"(node|vertex)?(id|name|label|index)?"
# Two names of one family are the ends of an entry. An earlier family wins, as in `i,j,source,target`.
_GRAPH_ENDS = (
    rf"(node|vertex)?(source|src|target|tgt|dst|dest|destination|from|to|tail|head){_NODE}",
    r"(node|vertex)[12abijuv]",
    r"u|v",
)
_MATRIX_ENDS = (r"(row|col|column)(s|id|idx|ind|index)?", r"(var|variable|spin|qubit|index)[12abij]", r"i|j")
_WEIGHT = r"w|wt|(edge)?weights?"
_COEFFICIENT = r"values?|val|bias(es)?|coef|coeff|coefficients?|qij"
_AMOUNT = r"costs?|couplings?|jij|wij|strength|capacity|distance|length|score|count|data"
_PROFIT = r"(item)?(p|v|val|values?|profits?|benefits?|utility|gain|worth)"
_BURDEN = r"(item)?(w|wt|weights?|sizes?|mass|volume)"
_SERIAL = r"|(edge|row|item)?(id|no|nr|num|number)|index|idx|key|edge|unnamed\d+"
_REMARK = r"(edge)?(label|name|type|kind)|category|group|colou?r|notes?|comments?|time(stamp)?|date|year"


class EntryColumns(NamedTuple):
    """Where a table of edges or coefficients holds them, and the `kind`, graph or qubo, if the names tell."""

    ends: tuple[int, int]
    values: list[int]  # several if the names leave it open
    kind: str | None
    names_ends: bool
    names_value: bool


def plain(name: str) -> str:
    """A column's name without its case, its punctuation or a unit in brackets."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=\w) ?[(\[].*", "", name[:80].casefold()))


def _named(pattern: str, names: Sequence[str]) -> list[int]:
    return [position for position, name in enumerate(names) if re.fullmatch(pattern, plain(name))]


def is_serial(name: str) -> bool:
    """Whether a column of this name numbers the rows, as the nameless one that pandas saves does."""
    return bool(_named(_SERIAL, [name]))


def entry_columns(names: Sequence[str]) -> EntryColumns | None:
    """The columns of a table such as `source,target,weight`, or None if the names are not of that sort."""
    ends = _ends(names)
    rest = [position for position in range(len(names)) if position not in ends]
    tiers = [[p for p in _named(tier, names) if p in rest] for tier in (_WEIGHT, _COEFFICIENT, _AMOUNT)]
    values = next(filter(None, tiers), [])
    aside = _named(f"{_SERIAL}|{_REMARK}", names)
    unknown = [position for position in rest if position not in values + aside]
    if not ends:
        others = [position for position in rest if plain(names[position]) and position not in values]
        ends = others if len(others) == 2 else unknown
        if len(ends) != 2 or len(values) != 1:
            return None
        return EntryColumns((ends[0], ends[1]), values, None, False, True)
    of_graph = set(ends) <= set(_named("|".join(_GRAPH_ENDS), names))
    kind = None
    if of_graph and (tiers[0] or not values + unknown):
        kind = "graph"
    elif values and values == tiers[1] and not (of_graph and plain(names[values[0]]).startswith("val")):
        kind = "qubo"
    return EntryColumns((ends[0], ends[1]), values or unknown, kind, True, bool(values))


def _ends(names: Sequence[str]) -> list[int]:
    families = _GRAPH_ENDS + _MATRIX_ENDS
    for family in (*families, "|".join(_GRAPH_ENDS)):
        found = _named(family, names)
        if len(found) == 3:  # as in `i,j,J`
            found = [position for position in found if names[position] != "J"]
        if len(found) == 2:
            return found
    return []


def is_run_of_letters(names: Sequence[str]) -> bool:
    """`i,j,k` labels three variables, though `u,v,w` heads a list of edges."""
    letters = "".join(names).lower()
    return len(letters) == len(names) > 2 and letters != "uvw" and letters in "abcdefghijklmnopqrstuvwxyz"


def item_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns of a knapsack's profits and weights, if the names give one of each."""
    stems = [re.sub(r"(?i)(?<=\w{3})[_ ](in )?\w{1,3}$", "", name[:80]) for name in names]  # weight_kg
    profits, weights = _named(_PROFIT, stems), _named(_BURDEN, stems)
    profits, weights = profits or _named("price", stems), weights or _named("costs?", stems)
    return (profits[0], weights[0]) if len(profits) == len(weights) == 1 else None
