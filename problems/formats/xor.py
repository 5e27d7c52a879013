"""DIMACS files of XOR constraints: `x 1 2 -3 0` requires the XOR of its literals to be true."""

from pns_dist.problems import Problem, XorSat
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.quadratic.triplets import checked_size, require_count
from pns_dist.problems.formats.text.lines import Line, Text
from pns_dist.problems.formats.text.spelling import shorten


def read_xor(text: Text, choices: Choices) -> Problem:
    text = text.select(~text.starting_with(b"cC"))
    start = next((position for position, line in enumerate(text) if line.words[:1] == ["p"]), None)
    if start is None or any(map(_is_clause, text.part(0, start))):
        raise text.error("does not start with a `p cnf variables clauses` line")
    text = text.below(start)
    header, body = text[0], text.part(1)
    size, count = map(header.whole, header.fields("p cnf variables clauses")[2:])
    checked_size(header, size)
    clauses = [_literals(line, size) for line in body]
    require_count(header, body, count, "clause")
    equations = [[abs(literal) - 1 for literal in clause] for clause in clauses]
    parities = [(1 + sum(literal < 0 for literal in clause)) % 2 for clause in clauses]
    return XorSat(equations, parities, variables=size)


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
