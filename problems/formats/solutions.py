"""Solutions in files: a value for each variable of a problem, with or without the variable's label.

We write one value a line. We also read what other programs and people write, so `_SolutionReader` tries these
layouts in turn:

    a table under a header        one row under the labels      pairs       values alone
    variable,value                a,b,energy                    a 1         1 0
    a,1                           1,0,-7                        b = 0
    b,0

The files of other solvers announce themselves, and `solver_output.py` reads those.
"""

import csv
import io
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pns_dist.problems import Problem
from pns_dist.problems.formats import solver_output
from pns_dist.problems.formats.solver_output import Pair
from pns_dist.problems.formats.text import Line, Number, is_numeral, parse_json, shorten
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
from pns_dist.problems.inputs.states import (
    as_fixed,
    as_listed_state,
    as_start,
    as_state,
    by_label,
    is_two_valued,
)
from pns_dist.problems.wording import counted, listed

_SIGNS = {"0": 0, "1": 1, "+": 1, "-": -1, "+1": 1, "-1": -1, "true": 1, "false": 0}
# Patterns for the names of a table's columns. A column that fits an earlier pattern is preferred.
_LABEL_COLUMNS = ("variables?|var|node|vertex", "name|label|item|key", "index|idx|id|i", "|unnamed0")
_VALUE_COLUMNS = (
    "state|assignment|solution|selected|chosen|side|partition",
    "values?|val",
    "x|bit|spin|sample",
)
_LONGEST_TITLE = 10  # lines
INTEGER_NOISE = 1e-5  # how far from a whole number Gurobi and CPLEX may leave an integer


def write_solution(problem: Problem, state: Any, path: FilePath) -> None:
    """Write a state to a new file: as CSV, JSON or .sol if the suffix says so, or else as plain text."""
    state, labels = as_state(problem, state), problem.variables
    if suffix_of(path) not in (".json", ".csv") and labels == range(len(labels)) and is_two_valued(problem):
        # Formatting millions of lines one by one would hold up the end of a run for seconds.
        lines = np.full((state.size, 2), ord("\n"), np.uint8)
        lines[:, 0] = state + ord("0")
        return create(path, [lines.tobytes().replace(b"/", b"-1")])  # -1 became "/", the byte before "0"
    values = as_listed_state(problem, state)
    if suffix_of(path) == ".json":
        content = json.dumps({"state": values}) + "\n"
    elif suffix_of(path) == ".csv":
        table = io.StringIO()
        rows = zip(map(_csv_cell, labels), values, strict=True)
        csv.writer(table, lineterminator="\n").writerows([("variable", "value"), *rows])
        content = table.getvalue()
    elif suffix_of(path) in (".sol", ".mst") and all(isinstance(label, str) for label in labels):
        named = (f"{_bare(label)} {value}\n" for label, value in zip(labels, values, strict=True))
        content = f"# Objective value = {problem.objective(state)}\n{''.join(named)}"
    elif labels == range(len(labels)):
        content = "".join(f"{value}\n" for value in values)
    else:
        content = "".join(f"{_spelt(label)} {value}\n" for label, value in zip(labels, values, strict=True))
    create(path, [content.encode()])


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


def _bare(label: Any) -> str:
    """A name as other solvers know it. One that they could not have keeps its quotes."""
    return str(label) if re.fullmatch(r"\S+", label) and _spelt(label) == f'"{label}"' else _spelt(label)


def _csv_cell(label: Hashable) -> str:
    """A label for CSV. Only words lose their quotes, so no spreadsheet sees a formula or a number."""
    is_words = isinstance(label, str) and re.fullmatch(r"(?!\d)\w+([ .-]\w+)*", label)
    return str(label) if is_words and label not in ("True", "False", "None", "inf") else _spelt(label)


def read_solution(problem: Problem, path: FilePath) -> State:
    """Read a state from a file, or from standard input for "-", and check it against the problem."""
    with naming(path):
        return as_state(problem, _SolutionReader(problem, path).state())


def read_start(problem: Problem, path: FilePath, warn: Callable[[str], None]) -> State | Fixed:
    """Read a warm start. It may leave variables out, and name others that the problem no longer has."""
    with naming(path):
        reader = _SolutionReader(problem, path, skips_strangers=True)
        try:
            values: Any = reader.state()
        except ValueError as error:
            reader.strangers, some = [], {}
            if not reader.is_only_bits:
                with suppress(ValueError):
                    some = reader.some_values()
            if not some:
                raise error from None
            values = by_label(problem, some)
        start = as_start(problem, values)
    if reader.strangers:
        warn(f"{display_name(path)}: skipped the unknown variables {listed(reader.strangers, 3)}")
    return start


def read_fixed(problem: Problem, path: FilePath) -> Fixed:
    """Read the values of some variables: lines of a label and a value, or a JSON object of them."""
    with naming(path):
        return as_fixed(problem, by_label(problem, _SolutionReader(problem, path).some_values()))


class _SolutionReader:
    def __init__(self, problem: Problem, path: FilePath, skips_strangers: bool = False) -> None:
        self.problem, self.skips_strangers = problem, skips_strangers
        self.strangers: list[str] = []  # the names that were skipped, since they are no variable's
        self.text, self.labels = open_text(read_bytes(path), display_name(path), []), problem.variables
        self.has_integers = not is_two_valued(problem)  # or else each value is 0, 1 or -1

    @property
    def is_only_bits(self) -> bool:
        """Such a file is a state of the wrong length, although `1 0` could be an index and its value."""
        return all(_is_bit(word) for line in self.text for word in _words(line))

    def state(self) -> list[Any]:
        """A value for every variable, in order."""
        text, size = self.text, len(self.labels)
        if (values := self._from_solver()) is not None:
            return self._in_order(values)
        if len(text) and re.match(r"\s*(\{|\[\s*(\[|$|-?\d+\s*[,\]]))", text[0].text):
            return self._from_json(parse_json(text))
        if len(words := text.content().split()) == size and set(words) <= {b"0", b"1", b"-1"}:
            return list(map(int, words))  # as we write it, and quick for a million lines
        lines = list(text)
        for position, header in enumerate(lines[:-1][:_LONGEST_TITLE]):
            rows = lines[position + 1 :]
            pairs = self._one_row(header, rows, position)
            if pairs := pairs or (self._table(header, rows) if len(rows) == size else []):
                return self._in_order(self._by_position(pairs))
        lines = lines[self._title_length(lines) :]
        is_paired = all(len(_words(line)) > 1 or re.match(r'\s*".*\W\w', line.text) for line in lines)
        has_names = len(lines) > 1 and not all(_is_value(word) for line in lines for word in _words(line))
        if is_paired and (len(lines) == size or has_names):
            return self._in_order(self._by_position([_pair(line) for line in lines]))
        return self._values_alone(lines)

    def some_values(self) -> dict[int, Any]:
        """The values of the variables that the file lists, by position."""
        positions = self._positions()  # a few indices cannot show that they count from 1
        if (values := self._from_solver()) is not None:
            return values
        if not (lines := list(self.text)):
            raise ValueError("fixes no variable; is it the right file?")
        if lines[0].text.lstrip().startswith("{"):
            content = parse_json(self.text)
            return self._json_values(
                content["assignment"] if isinstance(content.get("assignment"), dict) else content, positions
            )
        header = None
        while len(lines) > 1 and not any(_is_value(word) or word in positions for word in _words(lines[0])):
            header = lines.pop(0)
        pairs = header and self._table(header, lines)
        return self._by_position(pairs or [_pair(line) for line in lines], positions)

    def _from_solver(self) -> dict[int, Any] | None:
        if (listing := solver_output.read(self.text, self.problem)) is None:
            return None
        values = self._by_position(listing.pairs, self._positions())
        return dict.fromkeys(range(len(self.labels)), 0) | values if listing.omits_zeros else values

    def _from_json(self, content: Any) -> list[Any]:
        """A list, an object of labels and values, or either of those under "state" or "assignment"."""
        named = content.get("assignment") if isinstance(content, dict) else None
        is_named = isinstance(named, dict) and not self._positions().keys().isdisjoint(named)
        for key in ("assignment", "state") if is_named else ("state", "assignment"):
            if isinstance(content, dict) and isinstance(content.get(key), list | dict):
                content = content[key]
        if isinstance(content, dict):
            content = self._in_order(
                self._json_values(content, self._positions(content), 'has no "state", and ')
            )
        if not all(isinstance(value, int | float) for value in content):
            raise ValueError("the state must be one list of numbers")
        return list(content)

    def _one_row(self, header: Line, rows: list[Line], title_length: int) -> list[Pair]:
        """A row of values under the labels, as pandas saves a sample. Other columns are left out."""
        names, size = header.cells, len(self.labels)
        if len(rows) > 1 or len(names) < max(size, 2):
            return []
        if len(names) == size == len(words := _words(rows[0])) and not title_length:
            is_header = size > 2 or not any(map(_is_value, _words(header)))  # unlike the pair `a 1`
            return [(header, name, word) for name, word in zip(names, words, strict=True) if is_header]
        known, cells = self._positions(names), rows[0].cells
        pairs = [(rows[0], name, cell) for name, cell in zip(names, cells, strict=False) if name in known]
        is_header = len(names) == len(cells) and not all(map(_is_value, filter(None, names)))
        return pairs if is_header and len(pairs) == size else []

    def _table(self, header: Line, rows: list[Line]) -> list[Pair]:
        """A row for each variable. Empty if `header` is none, or only names a label and then a value."""
        names, every = header.cells, range(len(header.cells))
        if len(names) < 2 or any(map(_is_value, filter(None, names))):
            return []
        if any(len(row.cells) != len(names) for row in rows):
            return []
        columns = [[row.cells[at] for row in rows] for at in every]

        def named(patterns: Sequence[str], among: Sequence[int]) -> list[int]:
            found = ([at for at in among if re.fullmatch(one, plain(names[at]))] for one in patterns)
            return next(filter(None, found), [])

        # The values are in a column that could hold them, and whose name says so, or at least nothing else.
        possible = [at for at in every if all(map(_is_value if self.has_integers else _is_bit, columns[at]))]
        unlabelled = [at for at in possible if not named(_LABEL_COLUMNS, [at])]
        values = named(_VALUE_COLUMNS, possible) or unlabelled or named(_VALUE_COLUMNS, every)
        if len(names) == 2 and values != [0]:
            return []
        if len(values) != 1:
            raise header.error("cannot tell which column holds the values; name it `value`")
        # The labels are in a column called `variable`, or else in one that holds only labels. Failing that,
        # a column called `name` or the like is taken, so that the error can point to its unknown label.
        others = [at for at in every if at not in values]
        fitting = [at for at in others if self._positions(columns[at]).keys() >= set(columns[at])]
        keys = named(_LABEL_COLUMNS[:1], others) or named(_LABEL_COLUMNS, fitting) or fitting
        keys = keys or named(_LABEL_COLUMNS[:2], others)
        if not keys or (len(keys) > 1 and columns[keys[0]] != columns[keys[1]]):
            raise header.error("cannot tell which column holds the variables; name only that one `variable`")
        return list(zip(rows, columns[keys[0]], columns[values[0]], strict=True))

    def _title_length(self, lines: list[Line]) -> int:
        """How many lines at the top are no part of the state.

        A line with a number, such as `Objective 7`, counts only if the lines below it hold a whole state.
        """
        size, last = len(self.labels), _words(lines[-1]) if lines else []
        for length, line in enumerate(lines[:_LONGEST_TITLE]):
            words, below = _words(line), len(lines) - length - 1
            is_whole = below >= size or (below and size in (len(last), len("".join(last))))
            is_prose = bool(words) and not _is_value(words[0]) and words[-1].lower() not in _SIGNS
            if is_prose and self.has_integers and _is_value(words[-1]):  # it may be a label and its value
                is_whole = below >= size and words[0] not in self._positions()
            if any(map(_is_value, words)) and not (is_prose and is_whole):
                return length
        return min(len(lines), _LONGEST_TITLE)

    def _values_alone(self, lines: list[Line]) -> list[Number]:
        """Values in the order of the variables. Bits and spins need no separator, as in `0110` or `+--+`."""
        words, size = [(line, word) for line in lines for word in _words(line)], len(self.labels)
        are_strings = all(re.fullmatch(r"[01]+|[-+]+", word) for _, word in words)
        if len(words) != size and are_strings and not self.has_integers:
            words = [(line, character) for line, word in words for character in word]
        values = [self._value(line, word, position) for position, (line, word) in enumerate(words)]
        if len(values) != size:
            found = counted(len(values), "value")
            raise ValueError(f"has {found}, but the problem has {counted(size, 'variable')}")
        return values

    def _value(self, line: Line, word: str, position: int) -> Number:
        value = _SIGNS[word.lower()] if word.lower() in _SIGNS else line.parse(word)
        if position in self.problem._box.reals:
            return value
        whole = round(value)
        if abs(value - whole) > INTEGER_NOISE or not (self.has_integers or whole in (-1, 0, 1)):
            allowed = "a whole number" if self.has_integers else "0 or 1, or -1 or 1 for a spin"
            raise line.error(f"a value must be {allowed}, not {shorten(word)}")
        return whole

    def _positions(self, names: Collection[str] = ()) -> dict[str, int]:
        """The position of each variable, under every name by which a file may know it.

        That is its label as we write it, or without quotes if no other label looks the same. Plain indices
        count from 1 if the file's `names` show that they do.
        """
        labels, size = self.labels, len(self.labels)
        if labels == range(size) and "0" not in names and str(size) in names:
            return {str(index + 1): index for index in range(size)}
        bare = [unicodedata.normalize("NFC", str(label)) for label in labels]
        uses = Counter(bare)
        positions = {name: index for index, name in enumerate(bare) if uses[name] == 1}
        return positions | {_spelt(label): index for index, label in enumerate(labels)}

    def _by_position(self, pairs: list[Pair], positions: dict[str, int] | None = None) -> dict[int, Any]:
        positions, values = positions or self._positions([name for _, name, _ in pairs]), {}
        is_related = any(name in positions for _, name, _ in pairs)
        for line, name, word in pairs:
            if name not in positions:
                if not (self.skips_strangers and is_related):
                    raise line.error(
                        f"{shorten(name)} is not a variable of the problem; correct or remove it"
                    )
                self.strangers.append(name)
                continue
            if positions[name] in values:
                raise line.error(f"{shorten(name)} is given twice; keep one")
            values[positions[name]] = self._value(line, word, positions[name])
        return values

    def _json_values(
        self, content: dict[str, Any], positions: dict[str, int], preface: str = ""
    ) -> dict[int, Any]:
        self.strangers = [name for name in content if name not in positions]
        if self.strangers and not (self.skips_strangers and len(self.strangers) < len(content)):
            raise ValueError(f"{preface}{shorten(self.strangers[0])} is not a variable of the problem")
        return {positions[name]: value for name, value in content.items() if name in positions}

    def _in_order(self, values: dict[int, Any]) -> list[Any]:
        for position, label in enumerate(self.labels):
            if position not in values:
                raise ValueError(f"gives no value for the variable {_spelt(label)}; add one")
        return [values[position] for position in range(len(self.labels))]


def _is_bit(word: str) -> bool:
    return re.sub(r"[.,]0*$", "", word.lower()) in _SIGNS


def _words(line: Line) -> list[str]:
    """A line's words. Values are whole, so every comma separates. A printed list's brackets are dropped."""
    return re.findall(r'[^\s,;="\[\]]+', line.text)


def _is_value(word: str) -> bool:
    return word.lower() in _SIGNS or is_numeral(word) or not word.strip("+-")


def _pair(line: Line) -> Pair:
    found = re.fullmatch(r'\s*(.*?\S)\s*([,;:=\s])\s*"?([^\s,;:="]+)"?[\s,;]*', line.text)
    if not found:
        raise line.error(f"expected a label and a value, found {shorten(line.text)}")
    name, separator, value = found.groups()
    if separator in ",;" and re.fullmatch(r'"(?:[^"]|"")*"', name):
        name = name[1:-1].replace('""', '"')
    return line, name, value
