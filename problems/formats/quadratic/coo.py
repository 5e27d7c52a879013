"""dimod's coordinate lists: lines `i j value` with no counts, whose variables are numbers or names."""

from collections.abc import Iterator

from pns_dist.problems import Ising, Problem, Qubo
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.quadratic import tables, triplets
from pns_dist.problems.formats.text import Text, is_numeral, shorten
from pns_dist.problems.formats.text.headers import find_header


def read(text: Text, choices: Choices) -> Problem:
    vartype = text.stated("vartype")
    if vartype and vartype.text.upper() not in ("SPIN", "BINARY"):
        raise vartype.error(f"the vartype must be SPIN or BINARY, not {shorten(vartype.text)}")
    # qbsolv's `c` and `p` lines are skipped, unless those letters may be the names of variables.
    if header := find_header(text):
        rows = header.body
        is_numbered = len(rows) and all(map(is_numeral, rows[-1].words))
        if is_numbered and not tables.has_named_ends(rows) and text.document.separator == " ":
            rows = rows.select(~rows.starting_with(b"cCp"))
        entries = tables.read_table(header._replace(body=rows), needs_values=True)
    elif tables.has_values_between_names(text):
        entries = tables.read_named(text, needs_values=True)
    else:
        body = text.select(~text.starting_with(b"cCp"))
        entries = triplets.read_uncounted(body.below_title() if len(body) or not vartype else body)
    return entries.model(choices, spins=vartype is not None and vartype.text.upper() == "SPIN")


def write(problem: Qubo | Ising) -> Iterator[str]:
    top = "# sense: max\n" * (problem.sense == "max") + f"# vartype={problem.vartype.upper()}\n"
    return triplets.write_from_zero(triplets.upper_triangle(problem), top)
