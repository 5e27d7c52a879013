r"""The CPLEX LP format, which writes a model out as algebra, in sections that each start with a keyword.

Maximize
 obj: 3 x + 2 y + [ 4 x * y ] / 2   \ a backslash starts a comment
Subject To
 room: x + y <= 3
Bounds
 y <= 5
Binary
 x
General
 y
End
"""

import math
import re
from collections import Counter
from collections.abc import Iterator

from pns_dist.problems import Constrained, Problem
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.constrained.numerals import (
    DIGITS,
    add,
    halved,
    parse_bound,
    parse_coefficient,
    spelt,
)
from pns_dist.problems.formats.constrained.program import (
    NUMBERED,
    Expression,
    ListedRow,
    Program,
    not_read,
    plain_content,
)
from pns_dist.problems.formats.text import Number, Text, shorten

LP_SOLVE = "is in lp_solve's format, not the CPLEX LP format that is read; have lp_solve save it as MPS"

_SECTIONS = {
    "objective": r"(?:min|max)(?:imi[sz]e|imum)?",
    "rows": r"(?:subject[ \t]+to|such[ \t]+that):?|s\.?t\.?",
    "bounds": r"bounds?",
    "unread": r"lazy constraints|user cuts|general constraints|pwlobj|sos",
    "bits": r"bin|binary|binaries",
    "integers": r"gen|generals?|integers?",
    "semis": r"semi-continuous|semis?",
    "end": r"end",
}
_LISTS = ("bits", "integers", "semis")  # the sections that only list names
_ANY_SECTION = "|".join(f"(?P<{section}>{words})" for section, words in _SECTIONS.items())
# Before a colon, a keyword is the name of a row.
_KEYWORD = re.compile(rf"\n([ \t]*+)(?:{_ANY_SECTION})(?=[\s+-])(?![ \t]*:)", re.IGNORECASE)

# A name ends at a space or an operator, except within an index, as in Gurobi's x[Saint-Denis].
_LETTER = r"[^\0- :+*^<>=\[\]-]"
_NAME = rf"(?!\.?[0-9]|/){_LETTER}++(?:\[[^\[\]\n]*\]{_LETTER}*+)*+"
_SIGNS = r"(?:[-+]\s*)*+"
_RELATION = r"<=|>=|=[<>=]?|<|>"
_LIMIT = rf"{_SIGNS}(?:(?>{DIGITS})|(?i:inf(?:inity)?)(?!{_LETTER}))"
_LABEL = re.compile(rf"\s*+({_NAME}|{_LETTER}++)\s*:(:?)")
_GAP = r"[ \t\n]*+"  # quicker than \s, where it matters
_TERM = re.compile(  # every part may be missing
    rf"{_GAP}([-+ \t\n]*+)((?>{DIGITS}|))"  # signs and a coefficient
    rf"(?:(?:(?<=[0-9.]){_GAP}\*?{_GAP}|)({_NAME})"  # then a variable
    rf"(?:{_GAP}(?:\*\s*({_NAME})|(\^\s*2\b))|)"  # with `* y` or `^ 2`
    r"|(?<![0-9.])(\[)|)"  # or else a bracket
)
_CLOSING = re.compile(r"\s*\](\s*/\s*2(?:\.0*)?(?![\w.]))?")
_SIDE = re.compile(rf"\s*({_RELATION})\s*({_LIMIT})[ \t]*$", re.MULTILINE)
_BOUND = re.compile(
    rf"\s*(?:({_LIMIT})\s*({_RELATION})\s*)?({_NAME})"
    rf"(?:[ \t]*({_RELATION})\s*({_LIMIT})|[ \t]+((?i:free)))?[ \t]*$",
    re.MULTILINE,
)
_LISTED = re.compile(rf"\s*({_NAME})")
# Outside the lists, two names side by side are no part of a model, so `#two words` must be a remark.
_WORDY_REMARK = re.compile(rf"\n[ \t]*[#%]{_LETTER}*+(?=\s+(?!(?i:free)[ \t]*(\n|\Z))[^\W\d]).*")
_BLANK = re.compile(r"\s*")
_OPERATOR = re.compile(r"\s*(?:[<>=*^\]]|(?P<sign>[-+]))|[ \t]+(?i:free)[ \t]*\n")
_TOP = 2**20  # the bytes in which the first keyword is sought; generated files start with long comments


def is_lp(text: Text) -> bool:
    """Whether there is an objective and constraints, or else any two sections and an `End`."""
    top = "\n" + text.document.content[:_TOP].decode(errors="ignore")
    if not (first := _first_heading(top)):
        return False
    ends = re.search(rb"(?im)^\s*end\s*$", text.document.content[-1000:])
    wanted = "|".join(_SECTIONS.values()) if ends else _SECTIONS["rows"]
    heading = re.compile(rf"(?im)^[ \t]*({wanted})[ \t:]*$".encode())
    return bool(heading.search(text.document.content, first.end()))


def read(text: Text, choices: Choices) -> Problem:
    content = _without_remarks("\n" + re.sub(r"\\.*", "", plain_content(text)), text)
    parser = _LpParser()
    for heading, end in _sections(content, parser.program, text):
        parser.read_section(heading, end)
    _rename_repeated_rows(parser.program, text)
    return parser.program.model(text, choices.sense)


def _without_remarks(content: str, text: Text) -> str:
    """Blank the lines such as `# a remark`, which are comments in other languages but not in LP.

    Names may start with # and %, as in the row `#1: x + y <= 1`. So a line is a remark only if the mark
    stands alone, and is not itself used as a name in the middle of another line.
    """
    remark = re.compile(r"\n[ \t]*+(?:([#%]+)(?=\s)(?![ \t]*:)|//|```).*")
    if not (marks := set(remark.findall(content))):
        return content
    rest = remark.sub("\n", content)
    names = {mark for mark in marks if mark and re.search(rf"[\s:+-]{mark}\s", rest)}
    if marks != names:
        text.note("lines such as `# a remark` skipped as comments")
    return remark.sub(lambda found: found[0] if found[1] in names else "\n", content)


def _first_heading(content: str) -> re.Match[str] | None:
    """That of the objective, or of the constraints in a model that has no objective."""
    return next((found for found in _KEYWORD.finditer(content) if found["objective"] or found["rows"]), None)


def _skip_title(content: str, text: Text) -> re.Match[str]:
    """The first heading. Words above it are skipped, unless they look like a part of the model."""
    heading = _first_heading(content)
    title = content[: heading.start()] if heading else content
    if not heading or (heading["rows"] and title.strip()):
        if re.search(r"(?im)^\s*(min|max)\w*\s*:.*;", content):
            raise ValueError(LP_SOLVE)
        raise ValueError("does not start with its objective; put a line `Minimize` or `Maximize` above that")
    if stray := re.search(rf"(?im)[<>]|^[ \t]*(?:{_ANY_SECTION})[ \t]*$", title):
        number = title.count("\n", 0, stray.start())
        raise ValueError(f"line {number}: is above the objective; move it down, or start it with \\")
    if title.strip():
        text.note(f"skipped the heading {shorten(' '.join(title.split()))}")
    return heading


def _sections(content: str, program: Program, text: Text) -> Iterator[tuple[re.Match[str], int]]:
    """The heading and the end of each section. Each must be read before the next can be found."""
    heading, last = _skip_title(content, text), len(content.rstrip())
    is_flat = not re.compile(r".*\n+[ \t]").match(content, heading.end())  # PuLP indents nothing
    for keyword in _KEYWORD.finditer(content, heading.end()):
        is_end = keyword["end"] and keyword.end() == last
        if is_end or not _is_variable(keyword, heading, program, is_flat):
            yield heading, keyword.start()
            heading = keyword
        if is_end:
            return
    number = content.count("\n", 0, last)
    raise ValueError(f"line {number}: expected `End` as the last line; is the file cut short?")


def _is_variable(keyword: re.Match[str], heading: re.Match[str], program: Program, is_flat: bool) -> bool:
    """Whether a word such as `bin` at the start of a line is a variable of the section under `heading`.

    Among terms, it is one if an operator stands next to it. In a list of names there are no operators, so the
    layout decides: most programs indent the names but not the headings.
    """
    content, word, indent = keyword.string, keyword[0].strip(), len(keyword[1])
    is_indented = indent > len(heading[1])
    following = _KEYWORD.match(content, content.rfind("\n", 0, _skip_blanks(content, keyword.end())))
    if is_indented and following and following.start() >= keyword.end() and len(following[1]) < indent:
        return True  # as a heading, it would have nothing under it
    if heading.lastgroup not in _LISTS:
        before = content[max(heading.end(), keyword.start() - 200) : keyword.start()].rstrip()
        after = _OPERATOR.match(content, keyword.end())
        if after and after["sign"] and before[-1:] not in ("+", "-"):  # two sections may start with a sign
            if keyword["bounds"]:
                return is_indented and not _BOUND.match(content, keyword.end())
            if keyword["rows"] and heading["objective"]:
                return is_indented and bool(re.search(rf"[-+:]\s*{DIGITS}$", before))
        return bool(after) or before.endswith(tuple("+-*[<>="))
    if is_indented:
        return word in program.columns or bool(re.compile(r"[ \t]*\S").match(content, keyword.end()))
    # In a list with no indent, a variable that has not been declared yet is declared here.
    is_undeclared = word in program.columns and program.columns[word] not in program.integers | program.bits
    if not (is_flat and is_undeclared) or word in content[heading.end() : keyword.start()].split():
        return False
    if not keyword["end"] and word in content[keyword.end() :].split():
        number = content.count("\n", 0, keyword.end())
        raise ValueError(f"line {number}: {word!r} may be a heading or a variable; rename the variable")
    return True


def _skip_blanks(content: str, position: int) -> int:
    return blank.end() if (blank := _BLANK.match(content, position)) else position


class _LpParser:
    """Reads sections into a program. `body` is the text of the current one, read as far as `position`."""

    def __init__(self) -> None:
        self.program, self.body, self.position = Program(), "", 0
        self.has_objective = False

    def read_section(self, heading: re.Match[str], end: int) -> None:
        section, self.body, self.position = heading.lastgroup, heading.string[heading.end() : end], 0
        if section not in _LISTS:
            self.body = _WORDY_REMARK.sub("\n", self.body)
        try:
            if section == "unread" and self.body.strip():
                raise not_read(f"sections such as {heading[0].strip()}")
            if section == "end":
                raise ValueError("more follows this `End`; remove that, or keep one model in each file")
            if section == "objective":
                self._objective(heading[0].strip().lower())
            while self._has_more():
                if section == "rows":
                    self._row()
                elif section == "bounds":
                    self._bound()
                else:
                    self._declaration(section)
        except ValueError as error:
            number = heading.string.count("\n", 0, heading.end()) + self.body.count("\n", 0, self.position)
            raise ValueError(f"line {number}: {error}") from None

    def _has_more(self) -> bool:
        if (start := _skip_blanks(self.body, self.position)) < len(self.body):
            self.position = start
        return start < len(self.body)

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.body, self.position):
            self.position = found.end()
        return found

    def _expected(self, what: str) -> ValueError:
        rest = self.body[self.position :].partition("\n")[0] if self._has_more() else ""
        hint = "; a comment starts with \\" if re.search("[#%]|/[/*]", rest) else ""
        found = shorten(rest) if rest else "the end of the section"
        return ValueError(f"expected {what}, found {found}{hint}")

    def _objective(self, sense: str) -> None:
        if self.has_objective or re.match(r"(?i)\s*multi-objectives", self.body):
            raise ValueError("has several objectives, but only one is read; save their weighted sum instead")
        self.has_objective = True
        self._take(_LABEL)
        self.program.sense = "max" if sense.startswith("max") else "min"
        self.program.objective = self._expression()
        if self._has_more():
            raise self._expected("+ or - and a term such as `2 x`, or a heading such as `Subject To`")

    def _row(self) -> None:
        label = self._take(_LABEL)
        if label and label[2]:
            raise not_read("SOS constraints")
        name, terms = label[1] if label else None, self._expression()
        if terms.constant or not (side := self._take(_SIDE)):
            raise self._fault_in_row(name, terms)
        row = ListedRow(name, terms, *_interval(side[1], side[2], -math.inf, math.inf))
        self.program.rows.append(row)

    def _fault_in_row(self, name: str | None, terms: Expression) -> ValueError:
        row = f"row {shorten(name)}" if name else "a row with no name"
        if re.compile(r".*->").match(self.body, self.position):
            return not_read(f"indicator constraints, such as {row},")
        if terms.constant:
            return ValueError(f"a constant is on the left of {row}; write terms, then one right-hand side")
        return self._expected("+ or - and a term, or else <=, >= or = and a number that ends the line")

    def _expression(self, in_brackets: bool = False) -> Expression:
        """Terms such as `- 2 x`, `7`, `x * y` and `[ x ^ 2 ] / 2`, up to whatever is none."""
        terms, columns, is_first = Expression(), self.program.columns, True
        linear, match, body = terms.linear, _TERM.match, self.body  # for speed
        while found := match(body, self.position):
            signs, digits, name, other, square, bracket = found.groups()
            if not (signs or is_first) or not (name or digits or (bracket and not in_brackets)):
                break
            self.position, is_first = found.end(), False
            value = parse_coefficient(digits) if digits else 1
            if "-" in signs and signs.count("-") % 2:
                value = -value
            if other or square:
                terms.add_product(columns[name], columns[other or name], value)
            elif name:
                column = columns[name]
                linear[column] = add(linear[column], value) if column in linear else value
            elif bracket:
                self._add_bracket(terms, value)
            else:
                terms.constant = add(terms.constant, value)
        return terms

    def _add_bracket(self, terms: Expression, sign: Number) -> None:
        inside = self._expression(in_brackets=True)
        if inside.linear or inside.constant or not (closing := self._take(_CLOSING)):
            raise self._expected("only products such as `2 x * y` or `x ^ 2` between [ and ]")
        for pair, value in inside.products.items():
            terms.add_product(*pair, sign * (halved(value) if closing[1] else value))

    def _bound(self) -> None:
        found = _BOUND.match(self.body, self.position)
        left, before, name, after, right, free = found.groups() if found else [""] * 6
        is_crossed = {"<", ">"} <= set(f"{before}{after}")
        if not (before or after or free) or (before and free) or is_crossed:
            raise self._expected("one bound a line, such as `0 <= x <= 5`, `x >= 1`, `x = 2` or `x free`")
        program, column = self.program, self.program.columns[name]
        ends = program.lows.get(column, 0), program.highs.get(column, math.inf)
        if free:
            ends = -math.inf, math.inf
        if before:
            ends = _interval(before.translate(str.maketrans("<>", "><")), left, *ends)
        if after:
            ends = _interval(after, right, *ends)
        program.lows[column], program.highs[column] = ends
        self._take(_BOUND)

    def _declaration(self, section: str | None) -> None:
        if not (found := self._take(_LISTED)):
            raise self._expected("the names of variables, between spaces")
        if section == "semis":
            raise not_read(f"semi-continuous variables, such as {shorten(found[1])},")
        declared = self.program.bits if section == "bits" else self.program.integers
        declared.add(self.program.columns[found[1]])


def _interval(relation: str, limit: str, low: Number, high: Number) -> tuple[Number, Number]:
    """`low` and `high`, with one or both replaced as a comparison such as `<= - 5` says."""
    unsigned = limit.lstrip("+- \t\n")
    value = parse_bound(unsigned) * (-1) ** limit.removesuffix(unsigned).count("-")
    low, high = (low if "<" in relation else value), (high if ">" in relation else value)
    if low == math.inf or high == -math.inf:
        raise ValueError(f"nothing is {relation} {limit}; correct the sign, or give a finite number")
    return low, high


def _rename_repeated_rows(program: Program, text: Text) -> None:
    """Gurobi lets rows share a name, but violations are reported by name. The second `c` becomes `c (2)`."""
    uses = Counter[str | None]()
    for row in program.rows:
        uses[row.name] += 1
        if row.name and uses[row.name] > 1:
            row.name = f"{row.name} ({uses[row.name]})"  # which no name in the file can be
            text.note("rows that repeat a name told apart by (2), (3), ...")


def write(problem: Constrained) -> Iterator[str]:
    program = Program.of(problem)
    names, objective, relations = (
        list(program.columns),
        program.objective,
        [row.relation() for row in program.rows],
    )
    program.require_portable()

    def terms(expression: Expression, factor: int = 1, closing: str = "]") -> list[str]:
        linear = [
            f"{spelt(value)} {names[column]}" for column, value in (expression.linear or {0: 0}).items()
        ]
        products = [
            f"{spelt(factor * value)} {names[u]} {'^ 2' if u == v else f'* {names[v]}'}"
            for (u, v), value in expression.products.items()
        ]
        return linear + ["+ [", *products, closing] * bool(products)

    yield f"\\ {NUMBERED}\n" * isinstance(problem.variables[0], int) + f"{program.sense.title()}imize\n obj:"
    # Every variable is listed here, even with a 0, since a state's order is that in which they first occur.
    yield from _wrapped(terms(objective, 2, "] / 2") + [spelt(objective.constant)] * bool(objective.constant))
    yield "Subject To\n"
    for row, (relation, side) in zip(program.rows, relations, strict=True):
        yield from _wrapped([f"{row.name}:", *terms(row.terms), f"{relation} {spelt(side)}"])
    yield "Bounds\n"
    for column in sorted(program.lows.keys() - program.bits):
        yield f" {spelt(program.lows[column])} <= {names[column]} <= {spelt(program.highs[column])}\n"
    for heading, columns in ("Binary", sorted(program.bits)), ("General", sorted(program.integers)):
        yield f"{heading}\n" * bool(columns)
        yield from _wrapped([names[column] for column in columns])
    yield "End\n"


def _wrapped(words: list[str]) -> Iterator[str]:
    """Eight to a line, since some solvers limit the length of a line."""
    return (f" {' '.join(words[start : start + 8])}\n" for start in range(0, len(words), 8))
