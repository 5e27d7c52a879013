"""How people spell numbers and separate cells: `1.250,5` and `1,250.5`, semicolons, quotes and so on."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

Number = int | float
Numbers = NDArray[Any]  # int64 or float64

EXACT_FLOATS = 2**53
_SIGNS = str.maketrans("\u2212\u2013\u2012\u2010", "----")
_NUMERAL = r"[-+]?[.,]?\d(?:[\d.,]| (?=\d{3}))*(?:[eEdD][-+]?\d+)?"
_SPACED_NUMBERS = re.compile(r"(?:[^\s,]+ +)?(?:[-+]?\d+(?:[.,]\d+)*(?:[eE][-+]?\d+)?(?: +|$)){2,}")
_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"([-+]?\d{1,400})(\.0*)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., ])\d{3}(?:\1\d{3})*(?!\d)")
SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!)"
_COMMENT_START = re.compile(rf"\s(?!{SPREADSHEET_ERROR})#")
# A quick test for lines that `without_comment` may cut: # has a space after it, a number before, or words.
MAY_START_COMMENT = rb'#(?<=[^\n!-~]#)(?:[\s#]|(?<=[\d\s",;\x80-\xff]..)|(?=[^\d\n][^\n ,;]*+ ))'
_SEEN = 2000  # the characters at each end of a line that show its separator


def _as_ascii(cell: str) -> str:
    """Typographic minus signs, full-width digits and no-break spaces, as their ASCII twins."""
    if cell.isascii():
        return cell
    return re.sub(
        "[\uff0b-\uff19\xa0\u2009\u202f]", lambda m: unicodedata.normalize("NFKC", m[0]), cell
    ).translate(_SIGNS)


def is_numeral(cell: str) -> bool:
    """Whether a cell looks like a number, under any decimal mark."""
    return re.fullmatch(_NUMERAL, _as_ascii(cell)) is not None


def is_failed_number(cell: str) -> bool:
    """Whether a cell is like `NaN` or `#DIV/0!`, which a program leaves in place of a number."""
    return re.fullmatch(rf"[-+]?(nan|inf|infinity|n/a)|{SPREADSHEET_ERROR}", cell, re.IGNORECASE) is not None


def parse_number(cell: str, decimal_mark: str | None) -> Number:
    """A finite number, exact if it is whole. A `decimal_mark` of None means that the file does not tell."""
    plain = _as_ascii(cell)
    if (grouped := _GROUPED.match(plain)) and grouped[1] != decimal_mark:
        if decimal_mark is None and grouped[1] != " ":
            raise ValueError(
                f"{cell!r} may have decimals or a thousands separator; "
                "save numbers without thousands separators, or with other than three decimals"
            )
        plain = grouped[0].replace(grouped[1], "") + plain[grouped.end() :]
    if decimal_mark == ",":
        if "." in plain and is_numeral(plain):
            raise ValueError(f"{cell!r} has a decimal point, but others have a decimal comma; use one mark")
        plain = plain.replace(",", ".")
    if whole := _WHOLE.fullmatch(plain):
        if abs(integer := int(whole[1])) < 2**63:
            return integer
        if not whole[2]:
            raise ValueError(f"{shorten(cell)} does not fit in 64 bits; scale the numbers down")
    if not _PLAIN.fullmatch(plain):
        raise ValueError(f"expected a finite number, found {shorten(cell)}")
    value = float(plain.lower().replace("d", "e"))
    if not math.isfinite(value):
        raise ValueError(f"{shorten(cell)} is too large to be a finite number")
    return int(value) if value.is_integer() and abs(value) < EXACT_FLOATS else value


def as_array(values: Sequence[Number]) -> Numbers:
    if all(isinstance(value, int) for value in values):
        return np.array(values, dtype=np.int64)
    return np.array(values, dtype=np.float64)


def find_decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark shown by the first number that has only one reading, as `2,5` has and `1,250` has not."""
    doubtful = set()
    for cell in map(_as_ascii, cells):
        marks = re.findall("[.,]", cell)
        if not marks or not is_numeral(cell):
            continue
        if len(marks) > 1 and marks[0] == marks[-1]:
            return "," if marks[0] == "." else "."
        if len(marks) > 1 or not _GROUPED.fullmatch(cell):
            return marks[-1]
        doubtful.add(marks[0])
    # Semicolons are what spreadsheets use where the comma is the decimal mark.
    usual = "," if separator == ";" else "."
    return usual if doubtful <= {usual} else None


def find_separator(lines: Iterable[str]) -> str:
    """The separator that most of these lines use; a space stands for any white space."""
    votes: Counter[str] = Counter()
    for line in lines:
        line = re.sub(r'"[^"]*"', "0", line)
        if len(line) > 2 * _SEEN:
            line = line[:_SEEN].rstrip(" ,.-+eE") + line[-_SEEN:].lstrip("0123456789,.-+eE")
        line = _as_ascii(re.sub(r"(?<=\d)\s+#.*|\s#\s.*", "", line)).strip(" ")
        # Numbers alone have the most say, then labelled numbers, and titles the least.
        weight = 100 if re.fullmatch(r"[-+\d\s.,;eE]+", line) else 10 if re.search(r"\d[\s,;]*$", line) else 1
        if not votes and re.fullmatch(r"\d+ +[\d.]+", line):  # counts, perhaps typed above a table
            weight = 5
        if ";" in line:
            votes[";"] += weight
        elif "\t" in line.strip() and not re.search(r",\s|\s,", line):
            votes["\t"] += weight
        elif "," in line and not _SPACED_NUMBERS.fullmatch(line):
            votes[","] += weight
        elif " " in line:
            votes[" "] += weight
    return max(";\t, ", key=lambda separator: votes[separator]) if votes else " "


def without_comment(line: str, separator: str = " ") -> str:
    """A line up to its comment. Between commas or the like, the # of `Team #1` or `#ai` is part of a name."""
    if "#" not in line:
        return line
    for found in islice(_COMMENT_START.finditer(line, line.rfind('"') + 1), 20):
        before, after = line[: found.start()], line[found.end() :]
        if separator == " " or not after[:1].strip("# "):
            return before
        ends_the_line = separator not in after.rstrip(separator + " ")
        starts_a_cell = (before + found[0][0]).rstrip(" ").endswith(separator)
        if is_numeral(before.rstrip(separator + " ").rpartition(separator)[2].strip(' "')):
            if ends_the_line or not starts_a_cell:
                return before
        elif ends_the_line and not starts_a_cell and re.match(r"[^\W\d]\S* +\S", after):
            return before
    return line


def split_cells(line: str, separator: str, has_comment: bool = True) -> list[str]:
    """The trimmed cells of a line, empty ones included."""
    line = without_comment(line, separator) if has_comment else line
    if '"' not in line:
        return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error as error:
        raise ValueError(str(error)) from None


def shorten(text: str) -> str:
    """Text from a file, quoted for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
