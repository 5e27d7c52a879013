"""DIMACS files of XOR constraints: `x 1 2 -3 0` requires the XOR of its literals to be true."""

from collections.abc import Iterator
from itertools import pairwise

from pns_dist.problems import Problem, XorSat
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.text import CannotHold, Line, Text, require_plain, shorten


def read(text: Text, choices: Choices) -> Problem:
    text = text.without_dimacs_comments()
    start = next((position for position, line in enumerate(text) if line.words[:1] == ["p"]), None)
    if start is None or any(map(_is_clause, text.part(0, start))):
        raise text.error("does not start with a `p cnf variables clauses` line")
    text = text.below_title(start)
    header, body = text[0], text.part(1)
    size, count = map(header.whole, header.fields("p cnf variables clauses")[2:])
    header.checked_size(size)
    clauses = [_literals(line, size) for line in body]
    body.require_count(count, "clause", header)
    equations = [[abs(literal) - 1 for literal in clause] for clause in clauses]
    parities = [(1 + sum(literal < 0 for literal in clause)) % 2 for clause in clauses]
    return XorSat(equations, parities, variables=size)


def write(problem: XorSat) -> Iterator[str]:
    require_plain(problem)
    members, spans = (problem._terms.columns + 1).tolist(), list(pairwise(problem._terms.starts.tolist()))
    equations = list(zip(spans, problem._parities.tolist(), strict=True))
    if any(start == end and not parity for (start, end), parity in equations):
        raise CannotHold("the empty equation 0 = 0")
    yield f"p cnf {len(problem.variables)} {len(equations)}\n"
    for (start, end), parity in equations:
        yield f"x{'' if parity else '-'}{' '.join(map(str, [*members[start:end], 0]))}\n"


def _is_clause(line: Line) -> bool:
    return line.words[-1:] == ["0"]


def _literals(line: Line, size: int) -> list[int]:
    words = " ".join(line.words)
    if not words.startswith(("x", "X")):
        kind = "an ordinary clause" if _is_clause(line) else "not a clause"
        raise line.error(
            f"{shorten(words)} is {kind}; only XOR clauses, which start with x, are read: use a SAT solver"
        )
    if not _is_clause(line) and words[1:] != "0":
        raise line.error("a clause must end with 0; is the file cut short?")
    literals = [line.parse(word) for word in words[1:].split()[:-1]]
    for literal in literals:
        if not isinstance(literal, int) or not 1 <= abs(literal) <= size:
            raise line.error(f"literal {literal} is out of range: variables run from 1 to {size}")
    return [int(literal) for literal in literals]
