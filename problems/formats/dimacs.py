"""What the DIMACS formats share: clauses of numbered literals, each of which ends with a 0."""

from collections.abc import Iterator

from pns_dist.problems.formats.text import Line, Text, shorten
from pns_dist.problems.wording import counted


def clauses(body: Text, may_wrap: bool = True) -> Iterator[tuple[Line, list[str]]]:
    """The words of each clause before its 0, and the line on which it starts. A first word may be 0 too."""
    first, words = None, list[str]()
    for line in body:
        for word in line.words:
            if word == "0" if first else word in ("x0", "X0"):  # the last is an XOR of nothing
                yield first or line, words or ["x"]
                first, words = None, []
            else:
                first = first or line
                words.append(word)
        if first and not may_wrap:
            break
    if first:
        raise first.error("a clause must end with 0; is the file cut short?")


def literals(line: Line, words: list[str], size: int) -> list[int]:
    """Variables count from 1, and a minus sign negates one."""
    found = []
    for word in words:
        if word[0] in "xXh":
            raise line.error(f"a clause must end with 0, but this one runs on into {shorten(word)}")
        literal = (
            int(word)
            if word.isascii() and word.removeprefix("-").isdigit() and len(word) < 19
            else line.parse(word)
        )
        if not isinstance(literal, int) or not 1 <= abs(literal) <= size:
            raise line.error(f"literal {literal} is out of range: variables run from 1 to {size}")
        found.append(literal)
    return found


def require_count(found: int, promised: int, header: Line) -> None:
    if found != promised:
        hint = "is the file cut short?" if found < promised else "correct the count"
        raise header.error(f"promises {counted(promised, 'clause')}, but the file has {found}; {hint}")
