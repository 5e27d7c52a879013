"""The MPS format, free or fixed, which lists a model's matrix column by column.

ROWS
 N  cost
 L  room
COLUMNS
    x  cost  3   room  1
RHS
    rhs  room  4
BOUNDS
 UI bounds  x  5
ENDATA
"""

import math
import re
from collections.abc import Callable, Iterator
from itertools import groupby

from pns_dist.problems import Constrained, Problem
from pns_dist.problems.formats.choices import Choices, Sense, parse_sense
from pns_dist.problems.formats.constrained.numerals import add, halved, parse_bound, parse_coefficient, spelt
from pns_dist.problems.formats.constrained.program import (
    NUMBERED,
    Expression,
    ListedRow,
    Program,
    not_read,
    plain_content,
)
from pns_dist.problems.formats.text import Number, Text, is_numeral, shorten
from pns_dist.problems.wording import counted

_SENSE_HEADINGS = ("OBJSENSE", "OBJSENS", "OBJSEN")
_PRODUCT_HEADINGS = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_FULL_MATRICES = ("QMATRIX", "QCMATRIX")  # the other two list one triangle
_NAME_FIRST = ("COLUMNS", "RHS", "RANGES", *_PRODUCT_HEADINGS)  # sections whose lines start with a name
_UNREAD = {
    "CSECTION": "cones",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear objectives",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
_HEADINGS = {"NAME", "OBJNAME", "ROWS", "BOUNDS", "ENDATA", *_SENSE_HEADINGS, *_NAME_FIRST, *_UNREAD}
_WITH_VALUE = ("LO", "UP", "FX", "LI", "UI", "SC", "SI")  # the types of bound that a number follows
_WITHOUT_VALUE = ("MI", "PL", "FR", "BV")
# In fixed MPS the fields start in columns 2, 5, 15, 25, 40 and 50, so that names may hold spaces.
_FIXED_FIELDS = re.compile(r" (..) (.{8})  (.{8})  (?:(.{12})   (.{8})  )?(.*)")
_TOP = 2**20  # the bytes in which ROWS is sought; generated files start with long comments


def is_mps(text: Text) -> bool:
    rows = rb"(?im)^[ \t]*ROWS[ \t]*\n(?:[ \t]*(?:[*#%].*)?\n)*[ \t]*[NLGE][ \t]"
    return bool(re.search(rows, text.document.content[:_TOP]))


def read(text: Text, choices: Choices) -> Problem:
    """Read the file as free MPS, or else as fixed. If both fail, the one that got further says why."""
    lines, failures = plain_content(text).rstrip().split("\n"), []
    for split in str.split, _fixed_fields:
        parser = _MpsParser(text)
        try:
            parser.read(lines, split)
        except ValueError as error:
            failures.append((parser.number, f"line {parser.number}: {error}"))
        else:
            return parser.finish().model(text, choices.sense)
    raise ValueError(max(failures, key=lambda failure: failure[0])[1])


def _fixed_fields(line: str) -> list[str]:
    if not line.startswith(" ") or "'MARKER'" in line:
        return line.split()
    if not (found := _FIXED_FIELDS.fullmatch(line.ljust(24))):
        raise ValueError("a field is out of place; align it as fixed MPS does, or use names with no spaces")
    return [field.strip() for field in found.groups("") if field.strip()]


class _MpsParser:
    """Reads the lines in order. Sections may come in any order, so `finish` puts their parts together."""

    def __init__(self, text: Text) -> None:
        self.program, self.note, self.number, self.section = Program(), text.note, 0, ""
        self.kinds: dict[str, str] = {}  # of each row: N, L, G or E
        self.terms: dict[str, dict[int, Number]] = {}
        self.values: dict[str, dict[str, Number]] = {"RHS": {}, "RANGES": {}}
        self.heading_lines: dict[str, int] = {}
        self.set_names: dict[str, str] = {}
        self.products: dict[
            tuple[str, bool], dict[tuple[int, int], Number]
        ] = {}  # by row, and whether in full
        self.matrix: dict[tuple[int, int], Number] = {}  # the one that is being read
        self.bounded: set[int] = set()
        self.objective_name: str | None = None
        self.stated_sense: Sense | None = None
        self.is_integer = False  # between the markers INTORG and INTEND
        self.indents = False  # whether data is indented, so that a line which is not must be something else

    def read(self, lines: list[str], split: Callable[[str], list[str]]) -> None:
        read_line: Callable[[list[str]], None] = self._title
        for self.number, line in enumerate(lines, 1):
            if line.startswith("*"):
                if stated := re.match(r"(?i)\*SENSE:\s*(\w+)", line):  # as PuLP writes it
                    self.program.sense = parse_sense(stated[1])
            elif not (words := split(line)) or (words[0][0] in "#%/`" and self._is_remark(line, words)):
                continue
            elif words[0].upper() in _HEADINGS and self._is_heading(words):
                read_line = self._start_section(words[0].upper(), words[1:])
            else:
                self.indents = self.indents or (self.section == "ROWS" and line[0].isspace())
                read_line(self._before_dollar(words) if "$" in line else words)
        if not self.kinds:
            raise ValueError("the file ends with no section ROWS; is it in the MPS format?")
        if self.section != "ENDATA":
            raise ValueError("expected `ENDATA` as the last line; is the file cut short?")

    def _is_remark(self, line: str, words: list[str]) -> bool:
        """Whether this is like `# a remark`, a comment in other languages. Names may start with # too."""
        if not words[0].startswith(("#", "%", "//", "```")):
            return False
        if self.section in _NAME_FIRST and len(words) > 1 and (line[0].isspace() or not self.indents):
            known = self.program.columns if self.section in _PRODUCT_HEADINGS else self.kinds
            is_entry = words[0] in known or words[1] in known or words[1] == "'MARKER'"
            if is_entry or (words[0].strip("#%/") and is_numeral(words[-1])):
                return False
        if self.section == "OBJNAME" and len(words) == 1:
            return False
        self.note("lines such as `# a remark` skipped as comments")
        return True

    def _before_dollar(self, words: list[str]) -> list[str]:
        """From the third field on, a $ that starts no known name starts a comment."""
        for position, word in enumerate(words[2:], 2):
            if word[0] == "$" and word not in self.kinds and word not in self.program.columns:
                return words[:position]
        return words

    def _is_heading(self, words: list[str]) -> bool:
        """Whether a line that starts with a keyword is a heading. A column may be called `name`, too."""
        if self.section not in _NAME_FIRST or len(words) == 1:
            return len(words) <= 2 or words[0].upper() in ("NAME", "CSECTION")
        if len(words) == 2:  # in RHS and RANGES, this may be a row and its value
            return not (words[0] in self.kinds and is_numeral(words[1]))
        return words[0].upper() == "CSECTION" and words[1] not in self.kinds

    def _start_section(self, heading: str, rest: list[str]) -> Callable[[list[str]], None]:
        """Take note of a heading, and return the method that reads the lines under it."""
        if self.section == "ENDATA" and heading != "ENDATA":
            raise ValueError(f"{heading} follows ENDATA; move it above, or keep one model in each file")
        if heading in _PRODUCT_HEADINGS:
            self._start_matrix(heading, " ".join(rest) if heading in ("QSECTION", "QCMATRIX") else "")
        if heading in _UNREAD:
            raise not_read(_UNREAD[heading])
        self.section, self.heading_lines[heading] = heading, self.number
        read_line = {
            "ROWS": self._row,
            "COLUMNS": self._column,
            "RHS": self._row_values,
            "RANGES": self._row_values,
            "BOUNDS": self._bound,
            "OBJNAME": self._objective_name,
            **dict.fromkeys(_SENSE_HEADINGS, self._sense),
            **dict.fromkeys(_PRODUCT_HEADINGS, self._product),
        }.get(heading, self._title)
        if rest and heading in ("OBJNAME", *_SENSE_HEADINGS):
            read_line(rest)
        return read_line

    def _start_matrix(self, heading: str, row: str) -> None:
        """The objective's products are kept under the row "". Only those of QCMATRIX count in full."""
        if (row or heading == "QCMATRIX") and row not in self.kinds:
            raise _unknown_row(row)
        self.matrix = self.products.setdefault(("" if row == self._goal else row, heading == "QCMATRIX"), {})

    @property
    def _goal(self) -> str:
        """The name of the objective's row."""
        return self.objective_name or next((name for name, kind in self.kinds.items() if kind == "N"), "")

    def _title(self, words: list[str]) -> None:
        """A line above the first section, under NAME, or below ENDATA."""
        if len(words) <= 2 and re.fullmatch(r"(?i)(OBJ\w*\W+)?(MIN|MAX)(IMI[SZ]E)?", " ".join(words)):
            self._sense([re.split(r"\W", words[-1])[-1]])
        elif self.section == "NAME" and words[0].upper().startswith("OBJ") and len(words[0]) > 5:
            raise ValueError(f"{shorten(words[0])} is not a section that is read; is OBJSENSE meant?")
        else:
            self.note(f"skipped the text {'below' if self.kinds else 'above'} the model")

    def _sense(self, words: list[str]) -> None:
        sense = parse_sense(" ".join(words))
        if self.stated_sense not in (None, sense):
            raise ValueError("states another sense than an earlier line; remove one of them")
        self.stated_sense = sense

    def _objective_name(self, words: list[str]) -> None:
        self.objective_name = " ".join(words)

    def _row(self, words: list[str]) -> None:
        if len(words) != 2 or words[0].upper() not in ("N", "L", "G", "E"):
            raise _unexpected("N, L, G or E and the name of a row", words)
        if words[1] in self.kinds:
            raise ValueError(f"two rows are called {shorten(words[1])}; give each a name of its own")
        self.kinds[words[1]], self.terms[words[1]] = words[0].upper(), {}

    def _column(self, words: list[str]) -> None:
        if len(words) < 3 or len(words) % 2 == 0:
            raise _unexpected("a column, then rows and their values", words)
        if words[1] == "'MARKER'":
            if words[2] not in ("'INTORG'", "'INTEND'"):
                raise not_read(f"markers such as {words[2][:40]}")
            self.is_integer = words[2] == "'INTORG'"
            return
        column = self.program.columns[words[0]]
        if column != len(self.program.columns) - 1:
            raise ValueError(f"two columns are called {shorten(words[0])}; rename one, or join their lines")
        if self.is_integer:
            self.program.integers.add(column)
        for position in range(1, len(words), 2):
            if (terms := self.terms.get(words[position])) is None:
                raise _unknown_row(words[position])
            if terms.get(column):
                raise _repeated(f"the entry of {shorten(words[0])} in row {shorten(words[position])}")
            terms[column] = parse_coefficient(words[position + 1])

    def _row_values(self, words: list[str]) -> None:
        """A line of RHS or RANGES: perhaps the name of a set, then rows and their values."""
        if len(words) < 2 or (len(words) % 2 == 0 and words[0] not in self.kinds):
            raise _unexpected("the name of a set, then rows and their values", words)
        if len(words) % 2:
            self._require_one_set(words.pop(0))
        values = self.values[self.section]
        for name, word in zip(words[::2], words[1::2], strict=True):
            if name not in self.kinds:
                raise _unknown_row(name)
            if name in values:
                raise _repeated(f"the value of row {shorten(name)}")
            if self.kinds[name] == "N" and self.section == "RANGES":
                raise ValueError(f"row {shorten(name)} is of type N, so it cannot have a range; remove that")
            values[name] = parse_coefficient(word) if self.kinds[name] == "N" else parse_bound(word)

    def _require_one_set(self, name: str) -> None:
        """Solvers disagree on whether a second set adds to the first or is ignored."""
        if self.set_names.setdefault(self.section, name) != name:
            raise ValueError(f"{shorten(name)} is a second set of {self.section}; merge it with the first")

    def _bound(self, words: list[str]) -> None:
        """A type of bound, perhaps the name of a set, a column, and a value if the type takes one."""
        program, kind, names = self.program, words[0].upper(), words[1:]
        ends_in_value = len(names) == 2 and names[1] not in program.columns and is_numeral(names[1])
        word = names.pop() if names and (kind in _WITH_VALUE or len(names) == 3 or ends_in_value) else ""
        is_column = len(names) in (1, 2) and (names[-1] in program.columns or " " not in names[-1])
        if not is_column or kind not in _WITH_VALUE + _WITHOUT_VALUE:
            raise _unexpected("a bound such as `UP set x 5` or `BV set x`", words)
        if kind in ("SC", "SI"):
            raise not_read(f"semi-continuous variables, such as {shorten(names[-1])},")
        if len(names) == 2:
            self._require_one_set(names[0])
        column = program.columns[names[-1]]
        for bounds, setters, infinity in (
            (program.lows, ("LO", "LI", "FX", "MI", "FR"), -math.inf),
            (program.highs, ("UP", "UI", "FX", "PL", "FR"), math.inf),
        ):
            value = parse_bound(word) if kind in _WITH_VALUE else infinity
            if kind in setters and bounds.setdefault(column, value) != value:
                raise _repeated(f"this bound of {shorten(names[-1])}")
        if kind in ("BV", "LI", "UI"):
            (program.bits if kind == "BV" else program.integers).add(column)
        self.bounded.add(column)

    def _product(self, words: list[str]) -> None:
        """Entries of a symmetric Q, which adds x'Qx under QCMATRIX and x'Qx / 2 under the other headings."""
        if len(words) not in (3, 5):
            raise _unexpected("two columns and a value", words)
        for other, word in zip(words[1::2], words[2::2], strict=True):
            pair = self.program.columns[words[0]], self.program.columns[other]
            for entry in {pair} if self.section in _FULL_MATRICES else {pair, pair[::-1]}:
                if entry in self.matrix:
                    raise _repeated(f"the product of {shorten(words[0])} and {shorten(other)}")
                self.matrix[entry] = parse_coefficient(word)

    def finish(self) -> Program:
        program, note = self.program, self.note
        program.sense = self.stated_sense or program.sense
        free_rows, goal = [name for name, kind in self.kinds.items() if kind == "N"], self._goal
        if goal and goal not in free_rows:
            raise self._error("OBJNAME", f"names {shorten(goal)}; declare that as a row of type N")
        if others := len(free_rows[1:]):
            note(f"the objective is {shorten(goal)}; skipped {counted(others, 'more row')} of type N")
        program.objective = Expression(self.terms.get(goal, {}), constant=-self.values["RHS"].get(goal, 0))
        program.rows = [self._constraint(name, kind) for name, kind in self.kinds.items() if kind != "N"]
        sums = {row.name: row.terms for row in program.rows} | {"": program.objective}
        for (name, is_full), matrix in self.products.items():
            for (one, other), value in matrix.items():
                if matrix.get((other, one), 0) != value:
                    heading, remedy = (
                        ("QCMATRIX", "give each product half in each triangle")
                        if is_full
                        else ("QMATRIX", "if it lists one triangle, call it QUADOBJ")
                    )
                    raise self._error(heading, f"must be symmetric; {remedy}")
                if one <= other and name in sums:
                    doubled = value * (1 + is_full)
                    sums[name].add_product(one, other, halved(doubled) if one == other else doubled)

        if unbounded := program.integers - self.bounded:
            note(f"{counted(len(unbounded), 'integer column')} with no bounds taken as 0 or 1")
            program.bits |= unbounded
        if negative := {column for column, high in program.highs.items() if high < 0} - program.lows.keys():
            note(f"{counted(len(negative), 'column')} with only a negative upper bound given no lower bound")
            program.lows |= dict.fromkeys(negative, -math.inf)
        return program

    def _error(self, heading: str, message: str) -> ValueError:
        return ValueError(f"line {self.heading_lines[heading]}: {heading} {message}")

    def _constraint(self, name: str, kind: str) -> ListedRow:
        """A range R lets a row lie up to |R| from its right-hand side. For type E, R's sign says where."""
        side, span = self.values["RHS"].get(name, 0), self.values["RANGES"].get(name)
        if span is None:
            low, high = (-math.inf if kind == "L" else side), (math.inf if kind == "G" else side)
        else:
            low, high = sorted([side, add(side, {"L": -abs(span), "G": abs(span), "E": span}[kind])])
        return ListedRow(name, Expression(self.terms[name]), low, high)


def _unexpected(what: str, words: list[str]) -> ValueError:
    if len(words) == 1:
        return ValueError(f"{shorten(words[0])} is not a section that is read; correct or remove it")
    return ValueError(f"expected {what}, found {shorten(' '.join(words))}")


def _unknown_row(name: str) -> ValueError:
    return ValueError(f"{shorten(name)} is not among the ROWS; declare it there")


def _repeated(what: str) -> ValueError:
    return ValueError(f"{what} is given twice; keep one")


def write(problem: Constrained) -> Iterator[str]:
    program = Program.of(problem)
    names, objective, goal = list(program.columns), program.objective, "obj"
    relations = [row.relation(has_ranges=True) for row in program.rows]
    program.require_portable()
    while goal in problem._rows.names:
        goal += "_"
    yield f"* {NUMBERED}\n" * isinstance(problem.variables[0], int) + "NAME problem\n"
    yield "OBJSENSE\n    MAX\n" * (program.sense == "max") + f"ROWS\n N  {goal}\n"
    columns = [[f"    {names[column]} {goal} {spelt(value)}\n"] for column, value in objective.linear.items()]
    sides, ranges = [f"    RHS {goal} {spelt(-objective.constant)}\n"] * bool(objective.constant), []
    for row, (relation, side) in zip(program.rows, relations, strict=True):
        yield f" {'E' if relation == '=' else 'G' if relation == '>=' else 'L'}  {row.name}\n"
        sides.append(f"    RHS {row.name} {spelt(side)}\n")
        if relation == "<=" and row.low > -math.inf:
            ranges.append(f"    RANGE {row.name} {spelt(add(row.high, -row.low))}\n")
        for column, value in row.terms.linear.items():
            columns[column].append(f"    {names[column]} {row.name} {spelt(value)}\n")
    yield "COLUMNS\n"
    for is_whole, run in groupby(range(len(names)), (program.integers | program.bits).__contains__):
        lines = "".join(line for column in run for line in columns[column])
        yield f"    MARKER 'MARKER' 'INTORG'\n{lines}    MARKER 'MARKER' 'INTEND'\n" if is_whole else lines
    yield from ["RHS\n", *sides, "RANGES\n" * bool(ranges), *ranges, "BOUNDS\n"]
    for name, low, high in zip(names, program.lows.values(), program.highs.values(), strict=True):
        yield f" MI BOUNDS {name}\n" if low == -math.inf else f" LO BOUNDS {name} {low}\n"
        yield f" PL BOUNDS {name}\n" if high == math.inf else f" UP BOUNDS {name} {high}\n"
    yield "QUADOBJ\n" * bool(objective.products)
    for (u, v), value in objective.products.items():
        yield f"    {names[u]} {names[v]} {spelt(2 * value if u == v else value)}\n"
    for row in program.rows:
        yield f"QCMATRIX {row.name}\n" * bool(row.terms.products)
        for (u, v), value in row.terms.products.items():
            for one, other in dict.fromkeys([(u, v), (v, u)]):
                yield f"    {names[one]} {names[other]} {spelt(value if u == v else halved(value))}\n"
    yield "ENDATA\n"
