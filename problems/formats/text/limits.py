"""Limits on a file, far above real use, so that a damaged one is refused before it fills the memory."""

import re

import numpy as np

from pns_dist.problems.data.labels import DEEPEST

MOST_UNPACKED = 2**31  # bytes
LONGEST_LINE = 2**24  # bytes, and the most blank space in a row; JSON and arrays have no lines
MOST_ASIDES = 2**21  # lines that hold a comment or only empty cells; a spreadsheet has 2^20 rows
DEEPEST_JSON = 3 * DEEPEST  # a label in our own JSON takes two levels for each of its own

_BLANK = b" \t\r\n\f\v\0"  # with the padding of UTF-16


def too_much_unpacked() -> ValueError:
    return ValueError(f"unpacks to more than the limit of {MOST_UNPACKED >> 30} GiB; unpack it first")


def require_few_asides(count: int | np.integer) -> None:
    if count > MOST_ASIDES:
        raise ValueError(f"has more comments and empty rows than the limit of {MOST_ASIDES:,}")


class LineGauge:
    """Watches a text go by, in chunks no longer than the longest line."""

    def __init__(self, has_lines: bool) -> None:
        self._has_lines, self._line, self._blank = has_lines, 0, 0

    def check(self, chunk: bytes) -> None:
        leading = len(chunk) - len(chunk.lstrip(_BLANK))
        if self._blank + leading > LONGEST_LINE:
            raise ValueError(f"has a run of blank space longer than the limit of {LONGEST_LINE >> 20} MiB")
        is_blank = leading == len(chunk)
        self._blank = self._blank + leading if is_blank else len(chunk) - len(chunk.rstrip(_BLANK))

        first = min((at for at in map(chunk.find, (b"\n", b"\r")) if at >= 0), default=len(chunk))
        if self._has_lines and self._line + first > LONGEST_LINE:
            raise ValueError(f"has a line longer than the limit of {LONGEST_LINE >> 20} MiB")
        last = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
        self._line = self._line + first if last < 0 else len(chunk) - last - 1


def require_shallow(json: bytes) -> None:
    outside_strings = re.sub(rb'"(?:[^"\\]++|\\.)*+"?', b"", json)
    others = bytes(set(range(256)) - set(b"[]{}"))
    steps = np.frombuffer(outside_strings.translate(bytes.maketrans(b"[{]}", b"\1\1\xff\xff"), others), "i1")
    depth = 0
    for start in range(0, steps.size, 2**20):
        depths = depth + steps[start : start + 2**20].cumsum()
        if depths.max() > DEEPEST_JSON:
            raise ValueError(f"the JSON is nested too deeply: the limit is {DEEPEST_JSON} levels")
        depth = depths[-1]
