"""qbsolv's QUBOs: a line `p qubo 0 n diagonals couplers`, then lines `i j value`, counting from 0."""

from collections.abc import Iterator

from pns_dist.problems import Problem, Qubo
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.quadratic import coo, triplets
from pns_dist.problems.formats.text import Text


def read(text: Text, choices: Choices) -> Problem:
    if text.stated("vartype"):  # dimod writes its own format to .qubo files
        return coo.read(text, choices)
    text = text.without_dimacs_comments()
    start = next((at for at, line in enumerate(text.part(0, 50)) if line.words[:1] == ["p"]), None)
    if start is None or start > text.title_length:
        raise text.error("does not start with a `p qubo` line; without one, use --format coo")
    header, body = text.below_title(start)[0], text.part(start + 1)
    counts = header.fields("p qubo topology nodes diagonals couplers")[3:]
    size, diagonals, couplers = map(header.whole, counts)
    entries = triplets.read_entries(body, 0, header.checked_size(size))
    body.require_count(diagonals + couplers, "line", header)
    body.select(entries.rows == entries.columns).require_count(diagonals, "diagonal line", header)
    return entries.model(choices)


def write(problem: Qubo) -> Iterator[str]:
    upper = triplets.upper_triangle(problem)
    header = f"p qubo 0 {upper.size} {upper.size} {upper.couplings().values.size}\n"
    return triplets.write_from_zero(upper, "c sense: max\n" * (problem.sense == "max") + header)
