"""A state in a text file: one value a line, after its label if the problem has labels."""

import csv
import io
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from pns_dist.problems import Problem
from pns_dist.problems.formats.text import Line, Text, is_numeral, parse_json, shorten
from pns_dist.problems.formats.text.lines import open_text
from pns_dist.problems.formats.text.source import (
    FilePath,
    create,
    display_name,
    naming,
    read_bytes,
    suffix_of,
)
from pns_dist.problems.forms import Fixed, State
from pns_dist.problems.inputs.columns import plain
from pns_dist.problems.inputs.states import as_fixed, as_state, is_two_valued
from pns_dist.problems.wording import counted

_SIGNS = {"0": 0, "1": 1, "+": 1, "-": -1, "+1": 1, "-1": -1, "true": 1, "false": 0}
# Names of columns, the most telling first.
_LABEL_COLUMNS = ("variables?|var|node|vertex", "name|label|item|key", "index|idx|id|i", "|unnamed0")
_VALUE_COLUMNS = (
    "state|assignment|solution|selected|chosen|side|partition",
    "values?|val",
    "x|bit|spin|sample",
)
_LONGEST_TITLE = 10  # lines

Pair = tuple[Line, str, str]  # a label and a value, and the line that they are on


def write_solution(problem: Problem, state: Any, path: FilePath) -> None:
    """Write a state to a new file: as CSV or JSON if the suffix says so, or else as plain text."""
    state, labels = as_state(problem, state), problem.variables
    if suffix_of(path) not in (".json", ".csv") and labels == range(len(labels)) and is_two_valued(problem):
        # A line for each of millions of variables would hold up the end of a run for seconds.
        lines = np.full((state.size, 2), ord("\n"), np.uint8)
        lines[:, 0] = state + ord("0")
        return create(path, [lines.tobytes().replace(b"/", b"-1")])  # the character before "0"
    values = state.tolist()
    if suffix_of(path) == ".json":
        content = json.dumps({"state": values}) + "\n"
    elif suffix_of(path) == ".csv":
        table = io.StringIO()
        rows = zip(map(_csv_cell, labels), values, strict=True)
        csv.writer(table, lineterminator="\n").writerows([("variable", "value"), *rows])
        content = table.getvalue()
    elif labels == range(len(labels)):
        content = "".join(f"{value}\n" for value in values)
    else:
        content = "".join(f"{_spelt(label)} {value}\n" for label, value in zip(labels, values, strict=True))
    create(path, [content.encode()])


def read_solution(problem: Problem, path: FilePath) -> State:
    """Read a state from a file, or from standard input for "-", and check it against the problem."""
    with naming(path):
        text = open_text(read_bytes(path), display_name(path), [])
        if len(text) and re.match(r"\s*(\{|\[\s*(\[|$|-?\d+\s*[,\]]))", text[0].text):
            return as_state(problem, _from_json(parse_json(text), problem.variables))
        return as_state(problem, _from_text(text, problem.variables, not is_two_valued(problem)))


def read_fixed(problem: Problem, path: FilePath) -> Fixed:
    """Read the values of some variables: lines of a label and a value, or a JSON object of them."""
    with naming(path):
        text, labels = open_text(read_bytes(path), display_name(path), []), problem.variables
        positions = _positions(labels, [])  # a few indices cannot show that they count from 1
        if not len(text):
            raise ValueError("fixes no variable; is it the right file?")
        if text[0].text.lstrip().startswith("{"):
            values = parse_json(text)
            for name in (name for name in values if name not in positions):
                raise ValueError(f"{shorten(name)} is not a variable of the problem")
            return as_fixed(problem, {labels[positions[name]]: value for name, value in values.items()})
        lines, header = list(text), []
        while len(lines) > 1 and not any(_is_value(word) or word in positions for word in _words(lines[0])):
            header = lines.pop(0).cells
        found = _by_position(_by_header(header, lines), positions, not is_two_valued(problem))
        return as_fixed(problem, {labels[position]: value for position, value in found.items()})


def _by_header(header: list[str], lines: list[Line]) -> list[Pair]:
    """The columns that a header names as the labels and the values, or else the usual two."""
    keys, values = (_named(tiers, header, range(len(header))) for tiers in (_LABEL_COLUMNS, _VALUE_COLUMNS))
    if len(keys) == len(values) == 1 and all(len(line.cells) == len(header) for line in lines):
        return [(line, line.cells[keys[0]], line.cells[values[0]]) for line in lines]
    if values == [0]:
        raise lines[0].error("cannot tell which column holds the variables; name only that one `variable`")
    return [_pair(line) for line in lines]


def _spelt(label: Hashable) -> str:
    """A label on one line. Text has JSON's quotes, so that 1 and "1" differ."""
    if isinstance(label, str):
        is_safe = label.isprintable() and unicodedata.is_normalized("NFC", label)
        return json.dumps(label, ensure_ascii=not is_safe)
    if isinstance(label, tuple):
        return f"({', '.join(map(_spelt, label))})"
    if isinstance(label, frozenset):  # whose order changes from one process to the next
        return f"frozenset({', '.join(sorted(map(_spelt, label)))})"
    printed = repr(label)
    return printed if printed.isprintable() and re.match(r"[\w<]|-\d", printed) else _spelt(printed)


def _csv_cell(label: Hashable) -> str:
    """Words stay bare. Other text keeps its quotes, so no spreadsheet takes it for a formula or a number."""
    is_words = isinstance(label, str) and re.fullmatch(r"(?!\d)\w+([ .-]\w+)*", label)
    return str(label) if is_words and label not in ("True", "False", "None", "inf") else _spelt(label)


def _from_json(content: Any, labels: Sequence[Hashable]) -> list[Any]:
    if isinstance(content, dict):
        content = next(
            (content[key] for key in ("state", "assignment") if _is_collection(content.get(key))), content
        )
    if isinstance(content, dict):
        positions = _positions(labels, list(content))
        if unknown := [name for name in content if name not in positions]:
            raise ValueError(f'has no "state", and {shorten(unknown[0])} is not a variable of the problem')
        content = _in_order({positions[name]: value for name, value in content.items()}, labels)
    if not all(isinstance(value, int | float) for value in content):
        raise ValueError("the state must be one list of numbers")
    return list(content)


def _is_collection(value: Any) -> bool:
    return isinstance(value, list | dict)


def _from_text(text: Text, labels: Sequence[Hashable], integers: bool) -> list[int]:
    size, bare = len(labels), text.content().split()
    if len(bare) == size and set(bare) <= {b"0", b"1", b"-1"}:  # quick, for a million lines
        return list(map(int, bare))
    lines = list(text)
    is_wide = len(lines) == 2 and size == len(lines[0].cells) == len(_words(lines[1]))
    if is_wide and (
        size > 2 or (not any(map(_is_value, _words(lines[0]))) and size == 2)
    ):  # names above values
        wide = zip(lines[0].cells, _words(lines[1]), strict=True)
        return _from_pairs([(lines[0], name, word) for name, word in wide], labels, integers)
    for position in range(min(len(lines) - 1, _LONGEST_TITLE)):
        if (pairs := _under_header(lines[position], lines[position + 1 :], labels, integers)) is not None:
            return _from_pairs(pairs, labels, integers)
    lines = lines[_title_length(lines, labels, integers) :]
    words = [(line, word) for line in lines for word in _words(line)]
    is_paired = bool(lines) and all(
        len(_words(line)) > 1 or re.match(r'\s*".*\W\w', line.text) for line in lines
    )
    has_names = len(lines) > 1 and not all(_is_value(word) for _, word in words)
    if is_paired and (len(lines) == size or has_names):
        return _from_pairs([_pair(line) for line in lines], labels, integers)
    if len(words) != size and not integers and all(re.fullmatch(r"[01]+|[-+]+", word) for _, word in words):
        words = [(line, character) for line, word in words for character in word]
    values = [_value(line, word, integers) for line, word in words]
    if len(values) != size:
        raise ValueError(
            f"has {counted(len(values), 'value')}, but the problem has {counted(size, 'variable')}"
        )
    return values


def _title_length(lines: list[Line], labels: Sequence[Hashable], integers: bool) -> int:
    """The lines at the top that hold no value, or prose above a state that is whole without them."""
    length, last = 0, _words(lines[-1]) if lines else []
    for line in lines[:_LONGEST_TITLE]:
        words, below = _words(line), len(lines) - length - 1
        is_whole = below >= len(labels) or (below and len(labels) in (len(last), len("".join(last))))
        is_prose = bool(words) and not _is_value(words[0]) and words[-1].lower() not in _SIGNS
        if is_prose and integers and _is_value(words[-1]):  # as likely to be a label and its value
            is_whole = below >= len(labels) and words[0] not in _positions(labels, [])
        if any(map(_is_value, words)) and not (is_prose and is_whole):
            break
        length += 1
    return length


def _under_header(
    header: Line, rows: list[Line], labels: Sequence[Hashable], integers: bool
) -> list[Pair] | None:
    """The labels and values in a table, or None if this is no header or the columns are the usual two."""
    names = header.cells
    if len(rows) == 1 and len(names) > len(labels) and len(names) == len(rows[0].cells):  # a row of samples
        known = _positions(labels, names)
        pairs = [
            (rows[0], name, cell) for name, cell in zip(names, rows[0].cells, strict=True) if name in known
        ]
        if len(pairs) == len(labels) and not all(map(_is_value, filter(None, names))):
            return pairs
    if len(rows) != len(labels) or len(names) < 2 or any(map(_is_value, filter(None, names))):
        return None
    if any(len(row.cells) != len(names) for row in rows):
        return None
    columns = [list(cells) for cells in zip(*(row.cells for row in rows), strict=True)]
    bits = [at for at, cells in enumerate(columns) if all(map(_is_value if integers else _is_bit, cells))]
    values = (
        _named(_VALUE_COLUMNS, names, bits)
        or [at for at in bits if not _named(_LABEL_COLUMNS, names, [at])]
        or _named(_VALUE_COLUMNS, names, range(len(names)))
    )
    others = [at for at in range(len(names)) if at not in values]
    if len(names) == 2 and values != [0]:
        return None
    if len(values) != 1:
        raise header.error("cannot tell which column holds the values; name it `value`")
    fitting = [at for at in others if _positions(labels, columns[at]).keys() >= set(columns[at])]
    keys = _named(_LABEL_COLUMNS[:1], names, others) or _named(_LABEL_COLUMNS, names, fitting) or fitting
    keys = keys or _named(_LABEL_COLUMNS[:2], names, others)  # so that the stranger among them is named
    if not keys or (len(keys) > 1 and columns[keys[0]] != columns[keys[1]]):
        raise header.error("cannot tell which column holds the variables; name only that one `variable`")
    return list(zip(rows, columns[keys[0]], columns[values[0]], strict=True))


def _named(tiers: Sequence[str], names: list[str], among: Iterable[int]) -> list[int]:
    """The columns with a name from the first tier that has any."""
    among = list(among)
    found = ([at for at in among if re.fullmatch(tier, plain(names[at]))] for tier in tiers)
    return next(filter(None, found), [])


def _is_bit(word: str) -> bool:
    return re.sub(r"[.,]0*$", "", word.lower()) in _SIGNS


def _words(line: Line) -> list[str]:
    """No value has decimals, so every comma separates; brackets are left by a printed list or array."""
    return re.findall(r'[^\s,;="\[\]]+', line.text)


def _is_value(word: str) -> bool:
    return word.lower() in _SIGNS or is_numeral(word) or not word.strip("+-")


def _value(line: Line, word: str, integers: bool) -> int:
    value = _SIGNS[word.lower()] if word.lower() in _SIGNS else line.parse(word)
    if integers and not isinstance(value, int):
        raise line.error(f"a value must be a whole number, not {shorten(word)}")
    if not integers and value not in (-1, 0, 1):
        raise line.error(f"a value must be 0 or 1, or -1 or 1 for a spin, not {shorten(word)}")
    return int(value)


def _pair(line: Line) -> Pair:
    found = re.fullmatch(r'\s*(.*?\S)\s*([,;:=\s])\s*"?([^\s,;:="]+)"?[\s,;]*', line.text)
    if not found:
        raise line.error(f"expected a label and a value, found {shorten(line.text)}")
    name, separator, value = found.groups()
    if separator in ",;" and re.fullmatch(r'"(?:[^"]|"")*"', name):
        name = name[1:-1].replace('""', '"')
    return line, name, value


def _from_pairs(pairs: list[Pair], labels: Sequence[Hashable], integers: bool) -> list[int]:
    return _in_order(
        _by_position(pairs, _positions(labels, [name for _, name, _ in pairs]), integers), labels
    )


def _by_position(pairs: list[Pair], positions: dict[str, int], integers: bool) -> dict[int, int]:
    values: dict[int, int] = {}
    for line, name, word in pairs:
        if name not in positions:
            raise line.error(f"{shorten(name)} is not a variable of the problem")
        if positions[name] in values:
            raise line.error(f"{shorten(name)} is given twice")
        values[positions[name]] = _value(line, word, integers)
    return values


def _positions(labels: Sequence[Hashable], names: list[str]) -> dict[str, int]:
    """Each way to name a variable: as we write its label, or bare where no other label looks the same."""
    size = len(labels)
    if labels == range(size) and "0" not in names and str(size) in names:  # counted from 1, as most files do
        return {str(index + 1): index for index in range(size)}
    bare = [unicodedata.normalize("NFC", str(label)) for label in labels]
    uses = Counter(bare)
    positions = {name: index for index, name in enumerate(bare) if uses[name] == 1}
    return positions | {_spelt(label): index for index, label in enumerate(labels)}


def _in_order(values: dict[int, Any], labels: Sequence[Hashable]) -> list[Any]:
    for index, label in enumerate(labels):
        if index not in values:
            raise ValueError(f"gives no value for the variable {_spelt(label)}")
    return [values[index] for index in range(len(labels))]
