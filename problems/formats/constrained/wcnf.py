"""WCNF, of the MaxSAT evaluations: clauses that must hold, and others that cost their weight if they do not.

A clause is its weight, its literals and a 0. In the older layout a line `p wcnf variables clauses top` comes
first, and a clause that weighs `top` or more must hold. The newer layout has no such line, and marks those
clauses with `h` in place of a weight.
"""

import math
import re
from collections.abc import Iterator

from pns_dist.problems import Constrained, Problem
from pns_dist.problems.data.labels import MOST_VARIABLES
from pns_dist.problems.formats import dimacs
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.constrained.program import Expression, ListedRow, Program, named_rows
from pns_dist.problems.formats.text import CannotHold, Line, Number, Text, is_numeral, shorten

_TOP = 2**14  # the bytes in which a header or a hard clause is sought


def is_wcnf(text: Text) -> bool:
    rest = text.without_dimacs_comments()
    top = text.document.content[rest.starts[0] : rest.starts[0] + _TOP] if len(rest) else b""
    return bool(re.search(rb"(?m)^[ \t]*p[ \t]+wcnf\b|^h([ \t]+-?[1-9]\d*){2,}[ \t]+0[ \t]*$", top))


def read(text: Text, choices: Choices) -> Problem:
    text = text.without_dimacs_comments()
    start = next((at for at, line in enumerate(text) if line.words[:1] == ["p"] or _is_clause(line)), None)
    if start is None:
        raise text.error("holds no clause, such as `3 1 -2 0`")
    text = text.below_title(start)
    header = text[0] if text[0].words[0] == "p" else None
    size, count, top = _counts(header) if header else (MOST_VARIABLES, 0, math.inf)
    is_weighted = not header or header.words[1] == "wcnf"
    rows = []
    # Without a count, a lost 0 would join two clauses unnoticed, so each must then keep to its line.
    for line, words in dimacs.clauses(text.part(bool(header)), may_wrap=bool(header)):
        weight = _weight(line, words.pop(0)) if is_weighted else 1
        literals, terms = set(dimacs.literals(line, words, size)), Expression()
        for literal in literals:
            terms.linear[abs(literal) - 1] = (abs(literal) in literals) - (-abs(literal) in literals)
        side = 1 - sum(literal < 0 for literal in literals) if weight else -len(literals)
        rows.append(ListedRow(None, terms, side, weight=weight if weight < top else 0))
    if header:
        dimacs.require_count(len(rows), count, header)
    else:
        size = text[0].checked_size(1 + max(max(row.terms.linear, default=-1) for row in rows))
    return Constrained(None, named_rows(rows, range(size)), variables=size)


def _is_clause(line: Line) -> bool:
    return len(line.words) > 1 and all(word == "h" or is_numeral(word) for word in line.words[:2])


def _counts(header: Line) -> tuple[int, int, Number]:
    """Of the variables and of the clauses, and the weight of a hard clause."""
    words = header.words
    if len(words) not in (4, 5) or words[1] not in ("wcnf", "cnf"):
        raise header.error(f"expected `p wcnf variables clauses top`, found {shorten(header.text)}")
    top = _weight(header, words[4]) if words[4:] else math.inf
    return header.checked_size(header.whole(words[2])), header.whole(words[3]), top


def _weight(line: Line, word: str) -> Number:
    weight = math.inf if word == "h" else int(word) if re.fullmatch("[0-9]{1,30}", word) else line.parse(word)
    if weight < 0:
        raise line.error(f"a clause starts with h or with a weight of 0 or more, not {shorten(word)}")
    return weight


def write(problem: Constrained) -> Iterator[str]:
    """In the older layout, which also holds the number of variables."""
    program = Program.of(problem, soft_power=1)
    program.require_only_costs()
    if problem.variables != range(len(problem.variables)) or problem._rows.budget is not None:
        raise CannotHold("labels other than 0, 1, ..., or a limit on the cost")
    top, lines = 1 + sum(int(row.weight) for row in program.rows), []
    for row in program.rows:
        terms = row.terms.linear
        is_clause = set(terms.values()) <= {1, -1} and row.low == 1 - list(terms.values()).count(-1)
        if not is_clause or row.high < math.inf or row.terms.products:
            raise CannotHold(f"constraint {row.name!r}, which is not a clause")
        words = [int(row.weight) or top, *(int(value) * (column + 1) for column, value in terms.items()), 0]
        lines.append(" ".join(map(str, words)) + "\n")
    yield f"p wcnf {len(problem.variables)} {len(lines)} {top}\n"
    yield from lines
