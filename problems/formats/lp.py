"""LP and MPS files. HiGHS parses them; this tidies them first, and catches what it would misread."""

import re

import numpy as np

from pns_dist.problems import Problem
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.highs import Parsed
from pns_dist.problems.formats.spelling import shorten
from pns_dist.problems.formats.text import Text
from pns_dist.problems.wording import MIXED_INTEGER, counted

NUMBERED = "the variables x0, x1, ... stand for 0, 1, ..."
LP_SOLVE = "is in lp_solve's format, not the CPLEX LP format that is read; have lp_solve save it as MPS"

_TOP = 2**20  # bytes; generated files start with long comments
_SENSE = r"(?im)^[ \t]*(min|max)(imi[sz]e|imum)?\b(?![ \t]*:)"
_ROWS = r"subject[ \t]+to|such[ \t]+that|s\.?t\.?"
_BINARY = r"bin|binary|binaries"
_SECTIONS = rf"{_ROWS}|{_BINARY}|bounds?|gen|generals?|integers?|semi\S*|sos|end"
_MPS_ROWS = r"(?im)^[ \t]*ROWS[ \t]*\n(?:[ \t]*(?:[*#].*)?\n)*[ \t]*[NLGE][ \t]"
_FIXED = r" {4}.{8}  .{8}  (?: *\S+ *|[ \d.eE+-]{12}   .{8}  +\S+ *)"
_MPS_READ = {"NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
_MPS_READ |= {"QUADOBJ", "QMATRIX", "QSECTION", "MIN", "MAX"}
_MPS_UNREAD = {
    "QCMATRIX": "a quadratic constraint",
    "CSECTION": "a cone",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise linear objective",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}


def _top(text: Text) -> str:
    return text.document.content[:_TOP].decode(errors="ignore")


def is_lp(text: Text) -> bool:
    if not (sense := re.search(_SENSE, _top(text))):
        return False
    content = text.document.content
    ends = re.search(rb"(?im)^\s*end\s*$", content[-1000:])
    return bool(
        re.compile(rf"(?im)^[ \t]*({_SECTIONS if ends else _ROWS})[ \t:]*$".encode()).search(
            content, sense.end()
        )
    )


def is_mps(text: Text) -> bool:
    return bool(re.search(_MPS_ROWS, _top(text)))


def read_lp(text: Text, choices: Choices) -> Problem:
    if not re.search(_SENSE, _top(text)) and re.search(r"(?im)^\s*(min|max)\w*\s*:", _top(text)):
        raise ValueError(LP_SOLVE)
    content = _tidied(text, _SENSE, "\\")
    if lazy := re.search(r"(?im)^[ \t]*(lazy constraints|user cuts|general constraints|pwlobj)\b", content):
        raise ValueError(f"line {_line(content, lazy.start())}: {lazy[1]} are not read; {MIXED_INTEGER}")
    # Gurobi names variables like x[1,2], whose brackets HiGHS takes for those around products.
    content = re.sub(r"(?<=\w)\[([\w,.]*)\]", r"{|\1|}", content)
    parsed = Parsed(content, "lp")
    # A variable that is declared binary is so, even if the bounds say more.
    plain = re.sub(r"\\.*", "", content)
    lists = re.findall(rf"(?ims)^[ \t]*(?:{_BINARY})\s(.*?)^[ \t]*(?=(?:{_SECTIONS})\s)", plain)
    binary = set(" ".join(lists).split())
    bounds, bits = parsed.arrays["bounds"], np.array([name in binary for name in parsed.columns], bool)
    bounds[0, bits], bounds[1, bits] = np.maximum(bounds[0, bits], 0), np.minimum(bounds[1, bits], 1)
    for names in parsed.columns, parsed.rows:
        names[:] = [name.replace("{|", "[").replace("|}", "]") for name in names]
    return parsed.problem(choices, NUMBERED in _top(text))


def read_mps(text: Text, choices: Choices) -> Problem:
    content = _tidied(text, r"(?im)^[ \t]*(NAME|OBJSENSE|ROWS)\b", "*")
    # HiGHS minimises after `OBJSENSE MAXIMIZE` on one line, and after the comment in which PuLP says so.
    content = re.sub(
        r"(?im)^([ \t]*OBJSENSE\s+)(MIN|MAX)\w*", lambda found: found[1] + found[2].upper(), content
    )
    if (stated := re.search(r"(?im)^\*SENSE:\s*(\w+)", _top(text))) and "OBJSENSE" not in content:
        choices.default_sense(stated[1])
    sections = _mps_sections(content)
    free_rows = [words[-1] for _, words in sections.get("ROWS", []) if words[0].upper() == "N"]
    for number, words in sections.get("OBJNAME", []):
        if words[-1:] != free_rows[:1]:
            raise ValueError(
                f"line {number}: the objective must be the first row of type N, so move it there"
            )
    if len(free_rows) > 1:
        text.note(
            f"the objective is {free_rows[0]!r}; skipped {counted(len(free_rows) - 1, 'more row')} of type N"
        )
    _check_columns(content, sections)
    parsed = Parsed(content, "mps")
    if "fixed format" not in parsed.log:  # in which names may hold spaces
        bounded = {word for _, words in sections.get("BOUNDS", []) for word in words[1:3]}
        kinds = zip(parsed.columns, parsed.arrays["kinds"], strict=True)
        if count := sum(bool(kind) and name not in bounded for name, kind in kinds):
            text.note(f"{counted(count, 'integer column')} with no bounds taken as 0 or 1")
    return parsed.problem(choices, NUMBERED in _top(text))


def _check_columns(content: str, sections: dict[str, list[tuple[int, list[str]]]]) -> None:
    """HiGHS takes a damaged line for a sign of fixed columns, or else skips the row that lacks its value."""
    rows, entries = {words[-1] for _, words in sections.get("ROWS", [])}, sections.get("COLUMNS", [])
    lines = content.split("\n")
    for number, words in entries:
        strangers = [row for row in words[1::2] if row not in rows]
        if (
            (not strangers and len(words) % 2)
            or "'MARKER'" in words
            or re.fullmatch(_FIXED, lines[number - 1])
        ):
            continue
        fault = f"{strangers[0]!r} is not among the ROWS" if strangers else "a row lacks its value"
        raise ValueError(f"line {number}: expected a column, then rows and their values, but {fault}")


def _mps_sections(content: str) -> dict[str, list[tuple[int, list[str]]]]:
    """The numbered lines of each section. HiGHS would take the name of one that it does not know for data."""
    sections: dict[str, list[tuple[int, list[str]]]] = {}
    section, lines = "", []
    for number, line in enumerate(content.split("\n"), 1):
        if not (words := line.split()) or line.startswith("*"):
            continue
        head, is_heading = words[0].upper(), len(words) == 1 or (len(words) == 2 and not line[0].isspace())
        if is_heading and head in _MPS_UNREAD:
            where = f" ({words[1]!r})" if words[1:] else ""
            raise ValueError(f"line {number}: has {_MPS_UNREAD[head]}{where}, not read here; {MIXED_INTEGER}")
        if is_heading and head in _MPS_READ:
            section, lines = head, sections.setdefault(head, [])
            lines += [(number, words[1:])] * (len(words) - 1)
        elif len(words) == 1 and section not in ("OBJNAME", "NAME"):
            raise ValueError(f"line {number}: {shorten(words[0])} is not a section that is read")
        else:
            lines.append((number, words))
    return sections


def _tidied(text: Text, start: str, comment_mark: str) -> str:
    """The content with any title and foreign comments made blank, so that lines keep their numbers."""
    content = text.document.content.decode().replace("\u2212", "-").replace("\xa0", " ")
    lines = content.split("\n")
    for number, _ in text.document.comments:
        lines[number - 1] = ""
    first = _line(content, found.start()) if (found := re.search(start, content)) else 1
    title = [
        at for at in range(first - 1) if lines[at].strip() and not lines[at].lstrip().startswith(comment_mark)
    ]
    if not any(
        re.search(r"[<>]|^\s*(subject to|bounds|COLUMNS)\s*$", lines[at], re.IGNORECASE) for at in title
    ):
        text.select(np.isin(text.numbers, np.add(title, 1))).note_as_title()
        lines[: first - 1] = [""] * (first - 1)
    return "\n".join(lines)


def _line(content: str, position: int) -> int:
    return content.count("\n", 0, position) + 1
