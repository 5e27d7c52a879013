"""Knapsack files in four layouts. Each gives an item's profit before its weight."""

import re

import numpy as np

from pns_dist.problems import Knapsack, Problem
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.spelling import Numbers, shorten
from pns_dist.problems.formats.text import Line, Text
from pns_dist.problems.formats.triplets import require_count


def read_knapsack(text: Text, choices: Choices) -> Problem:
    if is_pisinger(text):
        return _read_pisinger(text, choices)
    for line in text.part(0, text.title_length()):
        if re.match(r"\W*weights?\W+(value|profit)", line.text, re.IGNORECASE):
            raise line.error(
                "names the weight first, but a knapsack file gives the profit first; swap the columns"
            )
    text = text.below()
    header = text[0]
    if len(header.words) != 1:
        choices.notes.append("plain layout")
        count, capacity = header.fields("items capacity")
        items = without_solution(text.part(1), header.whole(count))
        return _knapsack(header, count, header, capacity, items, "profit weight")
    if len(text) > 1 and len(text[1].words) == 1:
        choices.notes.append("kplib layout")
        return _knapsack(header, header.words[0], text[1], text[1].words[0], text.part(2), "profit weight")
    choices.notes.append("Jooken layout")
    if len(text) == 1 or len(text[-1].words) != 1:
        raise text[-1].error("expected the capacity alone on the last line; is the file cut short?")
    return _knapsack(
        header, header.words[0], text[-1], text[-1].words[0], text.part(1, -1), "id profit weight"
    )


def without_solution(items: Text, count: int) -> Text:
    """Pisinger's plain files end with a line of solution bits."""
    solved = len(items) == count + 1 and len(items[-1].words) == count and set(items[-1].words) <= {"0", "1"}
    return items.part(0, -1) if solved else items


def is_pisinger(text: Text) -> bool:
    keys = [line.words[0] for line in text.part(0, 10) if len(line.words) == 2]
    return ("n", "c", "z") in zip(keys, keys[1:], keys[2:], strict=False)


def _read_pisinger(text: Text, choices: Choices) -> Knapsack:
    """Instances of a name, `n`, `c`, `z` and `time` lines, the items, and a rule of dashes."""
    starts = [p for p in np.flatnonzero(text.starting_with(b'n" \t')).tolist() if text[p].words[:1] == ["n"]]
    if not starts:
        raise text.error("expected a line `n items`")
    position = choices.choose(len(starts))
    choices.notes.append("Pisinger layout")
    is_last = position + 1 == len(starts)
    block = text.part(starts[position], None if is_last else starts[position + 1])
    for line, key in zip((block[0], block[1], block[2], block[3]), ("n", "c", "z", "time"), strict=True):
        if line.fields(f"{key} value")[0] != key:
            raise line.error(f"expected `{key} value`, found {shorten(line.text)}")
    items = block.part(4)
    rule = next((p for p, line in enumerate(items) if "---" in line.text), len(items) - (not is_last))
    layout = "index profit weight chosen"
    return _knapsack(block[0], block[0].words[1], block[1], block[1].words[1], items.part(0, rule), layout)


def _knapsack(
    header: Line, count: str, capacity_line: Line, capacity: str, items: Text, layout: str
) -> Knapsack:
    columns: dict[str, Numbers] = dict(zip(layout.split(), items.columns(layout), strict=True))
    require_count(header, items, header.whole(count), "item")
    if (negative := np.flatnonzero(columns["weight"] < 0)).size:
        raise items[int(negative[0])].error("a weight cannot be negative")
    if (limit := capacity_line.parse(capacity)) < 0:
        raise capacity_line.error("the capacity cannot be negative")
    return Knapsack(columns["profit"], columns["weight"], limit)
