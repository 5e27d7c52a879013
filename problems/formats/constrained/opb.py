"""OPB and WBO, of the pseudo-Boolean competitions.

OPB has an objective, as in `min: 2 x1 x2 -1 ~x3 ;`, and rows such as `1 x1 +1 x2 >= 1 ;`. WBO has no
objective. Instead, breaking a row such as `[3] 1 x1 >= 1 ;` costs 3, and `soft: 6 ;` says that the total must
be below 6.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

from pns_dist.problems import Constrained, Problem
from pns_dist.problems.data.coefficients import as_listed
from pns_dist.problems.data.matrices import Entries
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.constrained.program import Expression, ListedRow, Program, named_rows
from pns_dist.problems.formats.text import CannotHold, Line, Text, shorten
from pns_dist.problems.wording import MIXED_INTEGER, counted

_NUMBER = r"\d{1,300}(?:\.\d+)?(?:[eE][-+]?\d{1,2})?"
_TERM = re.compile(rf"([-+]?)\s*({_NUMBER})?((?:\s*\*?\s*~?x\d{{1,18}})*)\s*", re.ASCII)
_LITERAL = re.compile(r"(~?)x(\d+)")
_OBJECTIVE = re.compile(r"(min|max)(?:imi[sz]e)?\s*:", re.IGNORECASE)
_ROW = re.compile(rf"([^<>=]*)(>=|<=|==?)\s*([-+]?)\s*({_NUMBER})\s*", re.ASCII)
_TOP_COST = re.compile(r"soft\s*:\s*(\d{0,300})", re.ASCII | re.IGNORECASE)
_WEIGHT = re.compile(r"\[\s*\+?(\d{1,300})\s*\]\s*", re.ASCII)
_SIGNATURE = rb"(?m)^\* *#variable=|^[ \t]*(?:(?:min|max): *[-+]?|[-+]?)\d+ +~?x\d+\b(?:.*;|.{4096})"
_TOP = 2**14  # bytes
TOP = "top"  # the name of the constraint on the total cost

# The coefficient of each product of columns, which are in order. () holds the constant.
Terms = dict[tuple[int, ...], Any]


def is_opb(text: Text) -> bool:
    return bool(re.search(_SIGNATURE, text.document.content[:_TOP]))


def is_wbo(text: Text) -> bool:
    return bool(re.search(rb"(?m)^[ \t]*soft[ \t]*:[ \t\d]*;", text.document.content[:_TOP]))


def read(text: Text, choices: Choices) -> Problem:
    header = next(text.matching(rb"(?m)^\*.*#variable="), None)
    promised = dict(re.findall(r"#(variable|constraint)=\s*(\d{1,18})", header.text)) if header else {}
    statements = list(_statements(text))
    first = 0 if any(re.search(r"x0+\b", statement) for _, statement in statements) else 1  # SCIP has an x0
    allowed = range(first, first + int(promised.get("variable", 2**62)))
    objective: Terms | None = None
    rows, top = [], None
    for line, statement in statements:
        stated, limit = _OBJECTIVE.match(statement), _TOP_COST.fullmatch(statement)
        if (stated or limit) and objective is not None:
            raise line.error("has a second objective; keep one")
        if stated:
            objective = _terms(line, statement[stated.end() :].lstrip(), allowed)
            objective, sense = _unscaled(objective, stated[1].lower(), text)
            choices.default_sense(sense)
        elif limit:
            objective, top = {}, int(limit[1]) if limit[1] else math.inf
        else:
            rows.append(_row(line, statement, allowed))
    if header and (count := int(promised.get("constraint", len(rows)))) != len(rows):
        hint = "; is it cut short?" if count > len(rows) else ""
        raise header.error(f"promises {counted(count, 'constraint')}, but the file has {len(rows):,}{hint}")

    objective = objective or {}
    offset = objective.pop((), 0)
    used = chain(*objective, *(chain(row.terms.linear, *row.terms.products) for row in rows))
    size = (header or text[0]).checked_size(int(promised.get("variable", max(used, default=-1) + 1)))
    labels, budget = [f"x{index + first}" for index in range(size)], None
    if top is not None and (total := sum(row.weight for row in rows)) > 0 and top <= total:
        rows, budget = [*rows, ListedRow(TOP, Expression(), high=top - 1)], len(rows)
    constraints = named_rows(rows, labels, budget)
    u, v = (np.array([term[end] for term in objective], np.int32) for end in (0, -1))
    products = Entries(size, u, v, as_listed(list(objective.values()), lambda _: "a coefficient"))
    sense = choices.sense if top is None and choices.sense else "min"
    return Constrained(products, constraints, offset=offset, sense=sense, variables=labels)


def _row(line: Line, statement: str, allowed: range) -> ListedRow:
    weight = _WEIGHT.match(statement)
    if not (found := _ROW.fullmatch(statement, weight.end() if weight else 0)):
        raise line.error(f"expected terms, then >=, <= or =, a number and `;`, found {shorten(statement)}")
    terms = _terms(line, found[1], allowed)
    side = _number(found[3], found[4]) - terms.pop((), 0)
    low, high = -math.inf if found[2] == "<=" else side, math.inf if found[2] == ">=" else side
    row = ListedRow(None, Expression(), low, high, int(weight[1]) if weight else 0, power=0)
    if weight and not row.weight:  # it costs nothing, so it need not hold
        row.low, row.high = -math.inf, math.inf
    for term, value in terms.items():
        if term[1:]:
            row.terms.products[term[0], term[1]] = value
        else:
            row.terms.linear[term[0]] = value
    return row


def _unscaled(objective: Terms, sense: str, text: Text) -> tuple[Terms, str]:
    """The objective and sense of the model that SCIP saved as OPB.

    OPB can only minimise whole numbers, so SCIP converts the objective, and notes a scale and an offset in
    comments. The original is scale * (objective + offset), and was maximised if the scale is negative.
    """
    stated = {"scale": 1, "offset": 0}
    for line in text.matching(rb"(?im)^[ \t]*\*[ \t]*Obj\. (scale|offset)[ \t]*:"):
        key, _, word = (part.strip() for part in line.text.lower().replace("\u2212", "-").partition(":"))
        if not (found := re.fullmatch(rf"([-+]?)({_NUMBER})", word)):
            raise line.error(f"expected a number, found {shorten(word)}; correct or remove this comment")
        stated[key.split()[-1]] = _number(found[1], found[2])
        if not stated["scale"]:
            raise line.error("the objective's scale cannot be 0; correct or remove this comment")
    if stated == {"scale": 1, "offset": 0}:
        return objective, sense
    text.note("the objective's scale and offset in the comments applied")
    objective[()] += stated["offset"]
    scaled = {term: value * stated["scale"] for term, value in objective.items()}
    return scaled, sense if stated["scale"] > 0 else "max" if sense == "min" else "min"


def _statements(text: Text) -> Iterator[tuple[Line, str]]:
    """Each objective or row, up to its `;`, with the line on which it starts."""
    first: Line | None = None
    parts: list[str] = []
    has_begun = False
    # Not the lines of `text`, which takes a lone `;` for a spreadsheet's empty row.
    comments = dict(text.document.comments)
    for number, given in enumerate(text.document.content.decode().split("\n"), 1):
        line = Line(text.document, number, given)
        content = line.text.replace("\u2212", "-").replace("\xa0", " ")
        if content.lstrip()[:1] in ("", "*") or number in comments:
            continue
        if not has_begun and not re.search(
            r"(?i)x\d|[;<>]|^\s*(min|max|soft)\w*\s*:|^\s*[-+]?\d+\s*$", content
        ):
            text.note(f"skipped the heading {shorten(content.strip())}")
            continue
        has_begun = True
        *ended, rest = re.sub(r";\s*[*#].*", ";", content).split(";")
        for part in ended:
            if statement := " ".join([*parts, part]).strip():
                yield first or line, statement
            first, parts = None, []
        if rest.strip():
            first = first or line
            parts.append(rest)
    if first:
        raise first.error("lacks the `;` that ends a statement; is the file cut short?")
    if not has_begun:
        raise text.error("has neither an objective nor a constraint")


def _number(sign: str, digits: str) -> Any:
    """Decimals are kept exact until they have been added up and scaled."""
    return int(sign + digits) if digits.isdigit() else Fraction(sign + digits)


def _terms(line: Line, expression: str, allowed: range) -> Terms:
    """An expression multiplied out, where ~x1 stands for 1 - x1."""
    terms: Terms = defaultdict(int)
    at = 0
    while at < len(expression):
        found = _TERM.match(expression, at)
        # Only a sign tells a constant from a coefficient that has lost its variable.
        if not found or not (
            found[3] or (found[2] and (found[1] or not at) and not _is_cut(expression, found))
        ):
            raise line.error(f"expected a term such as `+2 x1`, found {shorten(expression[at:])}")
        at, literals = found.end(), _LITERAL.findall(found[3])
        expanded: list[tuple[tuple[int, ...], Any]] = [((), _number(found[1], found[2] or "1"))]
        if len({index for _, index in literals}) > 2:
            raise line.error(
                f"has the product {shorten(found[3].strip())}, but at most two variables may be multiplied; "
                f"{MIXED_INTEGER}"
            )
        for negated, digits in dict.fromkeys(literals):
            if (index := int(digits)) not in allowed:
                raise line.error(
                    f"x{index} is out of range: the last is x{allowed.stop - 1}; correct the header"
                )
            index -= allowed.start
            times = [
                (term if index in term else tuple(sorted((*term, index))), value) for term, value in expanded
            ]
            expanded = expanded + [(term, -value) for term, value in times] if negated else times
        for term, value in expanded:
            terms[term] += value
    return terms


def _is_cut(expression: str, found: re.Match[str]) -> bool:
    return expression[found.end() : found.end() + 1] not in ("", "+", "-")


def write(problem: Constrained) -> Iterator[str]:
    program = Program.of(problem)
    program.require_plain_bits()
    yield from _lines(program, f"min: {_spelt(program.objective)} ;\n" * any(program.objective.numbers()))


def write_wbo(problem: Constrained) -> Iterator[str]:
    program, budget = Program.of(problem, soft_power=0), problem._rows.budget
    top = "" if budget is None else program.rows.pop(budget).high + 1
    program.require_only_costs()
    yield from _lines(program, f"soft: {top} ;\n")


def _lines(program: Program, objective: str) -> Iterator[str]:
    relations = [row.relation() for row in program.rows]
    if list(program.columns) != [f"x{index + 1}" for index in program.columns.values()]:
        raise CannotHold("labels other than x1, x2, ...")
    yield f"* #variable= {len(program.columns)} #constraint= {len(program.rows)}\n{objective}"
    for row, (relation, side) in zip(program.rows, relations, strict=True):
        sign = -1 if relation == "<=" else 1  # the competitions' format has no <=
        weight = f"[{int(row.weight)}] " * bool(row.weight)
        yield f"{weight}{_spelt(row.terms, sign)} {relation.replace('<', '>')} {sign * int(side)} ;\n"


def _spelt(terms: Expression, sign: int = 1) -> str:
    words = [f"{sign * int(value):+} x{column + 1}" for column, value in terms.linear.items() if value]
    for (u, v), value in terms.products.items():
        words.append(f"{sign * int(value):+} x{u + 1}" + f" x{v + 1}" * (u != v))
    return " ".join(words) or "+0 x1"
