"""Knapsacks. The plain layout is a line `items capacity`, then a line `profit weight` for each item.

docs/formats.md lists the four others. The profit comes before the weight, unless a header says otherwise.
"""

import re
from collections.abc import Iterator

import numpy as np

from pns_dist.problems import Knapsack, Problem
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.text import (
    Line,
    Numbers,
    Text,
    is_numeral,
    number_lines,
    require_plain,
    shorten,
)
from pns_dist.problems.formats.text.cells import read_columns
from pns_dist.problems.formats.text.headers import captions
from pns_dist.problems.inputs.columns import item_columns


def read(text: Text, choices: Choices) -> Problem:
    if is_pisinger(text):
        return _read_pisinger(text, choices)
    if (position := header_position(text)) is not None and position >= text.title_length - 1:
        if position > text.title_length:
            return _read_table(text.below_title(), position - text.title_length)
        if is_above_items(text.part(position)):
            raise lacks_capacity(text[position])
    text = text.below_title()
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
    items, last = text.part(1, -1), text[-1]
    return _knapsack(header, header.words[0], last, last.words[0], items, "id profit weight")


def write(problem: Knapsack) -> Iterator[str]:
    size, capacity = len(problem.variables), problem._capacity
    require_plain(problem, problem._values, problem._weights, capacity)
    # With small numbers the plain layout could be a graph or a matrix, which kplib's cannot.
    yield f"{size} {capacity}\n" if capacity > size + 2 and size > 1 else f"{size}\n{capacity}\n\n"
    yield from number_lines(problem._values, problem._weights)


def header_position(text: Text) -> int | None:
    """The position of a line such as `item,weight,value` near the top."""
    for position, line in enumerate(text.part(0, 10)):
        if len(line.cells) < 50 and not any(map(is_numeral, line.cells)) and item_columns(line.cells):
            return position
    return None


def is_above_items(text: Text) -> bool:
    """Whether the first line is a header right above the items, and no mere title above the counts."""
    profit, weight = item_columns(text[0].cells) or (0, 1)
    return weight < profit or len(text) == 1 or len(text[1].cells) > 2


def lacks_capacity(header: Line) -> ValueError:
    return header.error(
        "names a knapsack's columns; a line `items capacity`, such as `3 50`, must be above it"
    )


def _read_table(text: Text, position: int) -> Knapsack:
    """The count and the capacity, on one line or two, then a header and the items."""
    numbers = [word for line in text.part(0, position) for word in line.words]
    if len(numbers) != 2:
        if len(text[0].words) == 2:
            raise text[1].error(f"expected the names of the columns, found {shorten(text[1].text)}")
        raise text[0].error(f"expected `items capacity`, found {shorten(text[0].text)}")
    names, items = text[position].cells, text.part(position + 1)
    items.require_count(text[0].whole(numbers[0]), "item", text[0])
    if not len(items):
        raise text[position].error("names the columns, but no item follows; is the file cut short?")
    profits, weights = read_columns(items, item_columns(names) or (), len(names), "a profit and a weight")
    return _checked(items, profits.numbers(), weights.numbers(), text[position - 1], numbers[1])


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
    position = choices.take_instance(len(starts))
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
    columns = items.columns(layout)
    items.require_count(header.whole(count), "item", header)
    profit, weight = _order(items, layout.split())
    return _checked(items, columns[profit], columns[weight], capacity_line, capacity)


def _order(items: Text, layout: list[str]) -> tuple[int, int]:
    """Where the profit and the weight stand: as a comment or a title says, or else as the layout does."""
    usual = layout.index("profit"), layout.index("weight")
    for line, names in captions(items):
        if len(names) == len(layout) and (named := item_columns(names)):
            if named != usual:
                items.note(f"columns read as line {line.number} names them, {shorten(line.text)}")
            return named
        if re.search(r"\bweights?\W+(\w+\W+)?(value|profit)", line.text, re.IGNORECASE):
            if not line.text.lstrip().startswith(("#", "%", "//")) or len(names) <= len(layout) + 1:
                raise line.error(
                    "names the weight first, but a knapsack file gives the profit first; "
                    "put `weight value` or `value weight` just above the items instead"
                )
            items.note(f"the profit read first, although line {line.number} mentions the weight first")
    return usual


def _checked(items: Text, profits: Numbers, weights: Numbers, capacity_line: Line, capacity: str) -> Knapsack:
    if (negative := np.flatnonzero(weights < 0)).size:
        raise items[int(negative[0])].error("a weight cannot be negative; correct it, or use the LP format")
    if (limit := capacity_line.parse(capacity)) < 0:
        raise capacity_line.error("the capacity cannot be negative")
    return Knapsack(profits, weights, limit)
