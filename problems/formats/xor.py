"""DIMACS files of XOR constraints: `x 1 2 -3 0` requires the XOR of its literals to be true."""

from collections.abc import Iterator
from itertools import pairwise

from pns_dist.problems import Problem, XorSat
from pns_dist.problems.formats import dimacs
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.text import CannotHold, Line, Text, is_numeral, require_plain, shorten


def read(text: Text, choices: Choices) -> Problem:
    text = text.without_dimacs_comments()
    start = next((position for position, line in enumerate(text) if line.words[:1] == ["p"]), None)
    if start is None or any(map(_is_clause, text.part(0, start))):
        raise text.error("does not start with a `p cnf variables clauses` line")
    text = text.below_title(start)
    header, body = text[0], text.part(1)
    size, count = map(header.whole, header.fields("p cnf variables clauses")[2:])
    header.checked_size(size)
    clauses = [_literals(line, words, size) for line, words in dimacs.clauses(body)]
    dimacs.require_count(len(clauses), count, header)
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


def _literals(line: Line, words: list[str], size: int) -> list[int]:
    if not words[0].startswith(("x", "X")):
        kind = "an ordinary clause" if is_numeral(words[0]) else "not a clause"
        raise line.error(
            f"{shorten(' '.join([*words, '0']))} is {kind}; only XOR clauses, which start with x, are read: "
            "use a SAT solver, or --format wcnf if every clause is ordinary"
        )
    return dimacs.literals(line, words[0][1:].split() + words[1:], size)
