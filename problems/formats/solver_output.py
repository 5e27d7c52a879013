"""The solution files of other solvers, and of the published sets. Each has a line that marks it."""

import html
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pns_dist.problems import Problem
from pns_dist.problems.formats.text import Line, Text, is_numeral, shorten

Pair = tuple[Line, str, str]  # a label and a value, and the line that they are on
_END = 2**14  # the bytes at each end of a file in which its mark is sought


class Listing(NamedTuple):
    pairs: list[Pair]
    omits_zeros: bool


def read(text: Text, problem: Problem) -> Listing | None:
    """None if the file is in none of these layouts."""
    content = text.document.content
    ends = content if len(content) < 2 * _END else content[:_END] + content[content.find(b"\n", -_END) :]
    ends = ends.replace("\xa0".encode(), b" ")
    reader = next((reader for mark, reader in _READERS.items() if re.search(mark, ends)), None)
    if not reader:
        return _qaplib(text, problem) if problem.vartype == "permutation" else None
    # Names may start with # or %, so these are all the lines, and not only those that `text` takes for data.
    numbered = enumerate(content.decode().replace("\u2212", "-").split("\n"), 1)
    return reader([Line(text.document, number, line) for number, line in numbered if line.strip()], problem)


def _pair(line: Line, pattern: str) -> Pair:
    if not (found := re.fullmatch(pattern, line.text.strip())):
        raise line.error(
            f"expected a variable and its value, found {shorten(line.text)}; does the file hold a solution?"
        )
    return line, found[1], found[2]


def _gurobi(lines: list[Line], problem: Problem) -> Listing:
    """`name value`, among comments."""
    labels = set(problem.variables)
    rows = [
        line
        for line in lines
        if line.text.lstrip()[0] != "#" or (line.text.split()[0] in labels and len(line.text.split()) == 2)
    ]
    return Listing([_pair(line, r"(.*\S)\s+(\S+)") for line in rows], omits_zeros=False)


def _scip(lines: list[Line], problem: Problem) -> Listing:
    """SCIP's `name value (obj:3)`, and the same without the brackets from MIPLIB and QPLIB."""
    heading = re.compile(r"\s*(solution status:|objective value:|=obj=|objvar\s|#\s|#$)")
    pairs = [
        _pair(line, r"(\S+)\s+([-+.\d]\S*)(?:\s+\(obj:.*\))?")
        for line in lines
        if not heading.match(line.text)
    ]
    return Listing(pairs, omits_zeros=True)


def _qplib(lines: list[Line], problem: Problem) -> Listing | None:
    """Its variables are x, b or i and a number from 2, since the objective, `objvar`, comes first."""
    labels = problem.variables
    if "objvar" in labels:
        return None
    pairs, is_numbered = _scip(lines, problem).pairs, labels == range(len(labels)) or labels[:1] == ("x1",)
    for at, (line, name, value) in enumerate(pairs):
        if is_numbered and re.fullmatch(r"[xbi][0-9]{1,10}", name):
            if not 0 <= int(name[1:]) - 2 < len(labels):
                raise line.error(f"{name} is out of range: QPLIB's numbers run from 2 to {len(labels) + 1}")
            pairs[at] = line, str(labels[int(name[1:]) - 2]), value
    return Listing(pairs, omits_zeros=True)


def _highs(lines: list[Line], problem: Problem) -> Listing:
    """`name value` under `# Columns n`. If n is negative, only that many are listed, each with its index."""
    for at, line in enumerate(lines):
        if found := re.match(r"# Columns (-?)([0-9]{1,10})", line.text):
            if len(rows := lines[at + 1 :][: int(found[2])]) < int(found[2]):
                raise line.error(f"promises {found[2]} columns, but fewer follow; is the file cut short?")
            return Listing(
                [_pair(row, r"(\S+)\s+(\S+)(?:\s+\d+)?") for row in rows], bool(found[1]) or not rows
            )
    raise lines[0].error("HiGHS has written no solution here")


def _cbc(lines: list[Line], problem: Problem) -> Listing:
    """`index name value cost`, under a line of status."""
    return Listing(
        [_pair(line, r"(?:\*\*)?\s*\d+\s+(\S+)\s+(\S+)\s+\S+") for line in lines[1:]], omits_zeros=True
    )


def _cplex(lines: list[Line], problem: Problem) -> Listing:
    """XML, with an element on a line for each variable. Of several solutions, the first is taken."""
    pairs = []
    for line in lines:
        for element in re.findall(r"<variable\s[^>]*", line.text):
            fields = dict(re.findall(r'(\w+)="([^"]*)"', element))
            pairs.append((line, html.unescape(fields.get("name", "")), fields.get("value", "")))
        if "</variables>" in line.text:
            return Listing(pairs, omits_zeros=False)
    raise lines[-1].error("expected </variables>; is the file cut short?")


def _competition(lines: list[Line], problem: Problem) -> Listing:
    """The answer of a MaxSAT or pseudo-Boolean solver: `v 101`, `v 1 -2 3` or `v x1 -x2 x3`."""
    words = [(line, word) for line in lines if line.text.startswith("v ") for word in line.text.split()[1:]]
    if len(words) == 1 and re.fullmatch(f"[01]{{{len(problem.variables)}}}", words[0][1]):
        return Listing(
            [
                (words[0][0], str(label), bit)
                for label, bit in zip(problem.variables, words[0][1], strict=True)
            ],
            False,
        )
    names = [
        (line, word.removeprefix("-"), "0" if word[0] == "-" else "1") for line, word in words if word != "0"
    ]
    return Listing(
        [
            (line, str(int(name) - 1) if re.fullmatch("[0-9]{1,10}", name) else name, bit)
            for line, name, bit in names
        ],
        False,
    )


def _qaplib(text: Text, problem: Problem) -> Listing | None:
    """n and the objective, then the places from 1. The objective shows if it lists each place's item."""
    size = len(problem.variables)
    words = [(line, word) for line in text for word in line.text.replace(",", " ").split()]
    if len(words) != size + 2 or words[0][1] != str(size) or not all(is_numeral(word) for _, word in words):
        return None
    _, stated, *places = (line.parse(word) for line, word in words)
    order = np.array(places) - min(places)
    if min(places) not in (0, 1) or sorted(order) != list(range(size)):
        return None
    if problem.objective(order) != stated == problem.objective(np.argsort(order)):
        order = np.argsort(order)
    return Listing(
        [(words[0][0], str(item), str(place)) for item, place in enumerate(order)], omits_zeros=False
    )


_READERS: dict[bytes, Callable[[list[Line], Problem], Listing | None]] = {
    rb"(?m)^# (Objective value =|Solution for model|MIP start)": _gurobi,
    rb"\AModel status\s|(?m:^# Columns -?\d)": _highs,
    rb"(?m)^(solution status:|objective value: {9}|=obj=)|\s\(obj:\S+\)$": _scip,
    rb"(?m)^objvar\s": _qplib,
    rb"\A\w+.* (-|\xe2\x80\x93) objective value ": _cbc,
    rb"<CPLEXSolution": _cplex,
    rb"(?m)^(s (OPTIMUM FOUND|SATISFIABLE|UNKNOWN)|v -?x?\d+ -?x?\d+)": _competition,
}
