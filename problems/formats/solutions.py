"""A state in a text file: one value a line, after its label if the problem has labels."""

import csv
import io
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

from pns_dist.problems import Problem
from pns_dist.problems.formats.dimod import parse_json
from pns_dist.problems.formats.reading import naming
from pns_dist.problems.formats.source import FilePath, create, display_name, read_bytes, suffix_of
from pns_dist.problems.formats.spelling import counted, is_numeral, shorten
from pns_dist.problems.formats.text import Line, Text, open_text
from pns_dist.problems.forms import State
from pns_dist.problems.states import as_state

_SIGNS = {"0": 0, "1": 1, "+": 1, "-": -1, "+1": 1, "-1": -1, "true": 1, "false": 0}


def write_solution(problem: Problem, state: Any, path: FilePath) -> None:
    """Write a state to a new file: as CSV or JSON if the suffix says so, or else as plain text."""
    values = as_state(problem, state).tolist()
    labels = problem.variables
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
        return as_state(problem, _from_text(text, problem.variables))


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


def _from_text(text: Text, labels: Sequence[Hashable]) -> list[int]:
    size, plain = len(labels), text.content().split()
    if len(plain) == size and set(plain) <= {b"0", b"1", b"-1"}:  # quick, for a million lines
        return list(map(int, plain))
    lines = list(text)
    is_wide = len(lines) == 2 and size == len(lines[0].cells) == len(_words(lines[1]))
    if is_wide and (
        size > 2 or (not any(map(_is_value, _words(lines[0]))) and size == 2)
    ):  # names above values
        pairs = zip(lines[0].cells, _words(lines[1]), strict=True)
        return _from_pairs([(lines[0], name, word) for name, word in pairs], labels)
    if lines and not any(map(_is_value, _words(lines[0]))):
        del lines[0]  # a title or column names
    words = [(line, word) for line in lines for word in _words(line)]
    is_paired = bool(lines) and all(
        len(_words(line)) > 1 or re.match(r'\s*".*\W\w', line.text) for line in lines
    )
    has_names = len(lines) > 1 and not all(_is_value(word) for _, word in words)
    if is_paired and (len(lines) == size or has_names):
        return _from_pairs([_pair(line) for line in lines], labels)
    if len(words) != size and all(re.fullmatch(r"[01]+|[-+]+", word) for _, word in words):
        words = [(line, character) for line, word in words for character in word]
    values = [_value(line, word) for line, word in words]
    if len(values) != size:
        raise ValueError(
            f"has {counted(len(values), 'value')}, but the problem has {counted(size, 'variable')}"
        )
    return values


def _words(line: Line) -> list[str]:
    """No value has decimals, so every comma separates; brackets are left by a printed list or array."""
    return re.findall(r'[^\s,;"\[\]]+', line.text)


def _is_value(word: str) -> bool:
    return word.lower() in _SIGNS or is_numeral(word) or not word.strip("+-")


def _value(line: Line, word: str) -> int:
    value = _SIGNS[word.lower()] if word.lower() in _SIGNS else line.parse(word)
    if value not in (-1, 0, 1):
        raise line.error(f"a value must be 0 or 1, or -1 or 1 for a spin, not {shorten(word)}")
    return int(value)


def _pair(line: Line) -> tuple[Line, str, str]:
    found = re.fullmatch(r'\s*(.*?\S)\s*([,;:=\s])\s*"?([^\s,;:="]+)"?[\s,;]*', line.text)
    if not found:
        raise line.error(f"expected a label and a value, found {shorten(line.text)}")
    name, separator, value = found.groups()
    if separator in ",;" and re.fullmatch(r'"(?:[^"]|"")*"', name):
        name = name[1:-1].replace('""', '"')
    return line, name, value


def _from_pairs(pairs: list[tuple[Line, str, str]], labels: Sequence[Hashable]) -> list[int]:
    positions = _positions(labels, [name for _, name, _ in pairs])
    values: dict[int, int] = {}
    for line, name, word in pairs:
        if name not in positions:
            raise line.error(f"{shorten(name)} is not a variable of the problem")
        if positions[name] in values:
            raise line.error(f"{shorten(name)} is given twice")
        values[positions[name]] = _value(line, word)
    return _in_order(values, labels)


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
