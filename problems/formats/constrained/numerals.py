"""The numbers of LP and MPS files. They reach the model as printed, since their digits show any rounding."""

import math
import re
from decimal import Decimal

from pns_dist.problems.data.coefficients import LARGEST
from pns_dist.problems.formats.text import Number, shorten
from pns_dist.problems.formats.text.spelling import EXACT_FLOATS

INFINITE = 1e30  # CPLEX, Gurobi and dimod write this for "no bound"
DIGITS = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_INFINITY = re.compile(r"(?i)[-+]?(inf|infinity|[1-9][0-9.]*e\+?([3-9][0-9]{2}))")  # or the largest float


def parse_coefficient(word: str) -> Number:
    """A whole number exactly, however long, and any other as the float nearest to what was printed."""
    try:
        if -EXACT_FLOATS < (value := float(word)) < EXACT_FLOATS and "_" not in word:
            return int(value) if value.is_integer() else value
    except ValueError:
        pass  # the rarer spellings follow
    if whole := re.fullmatch(r"([-+]?[0-9]{1,300})(\.0*)?", word):
        return int(whole[1])
    plain = word.lower().replace("d", "e")  # Fortran writes 1D3
    if not re.fullmatch(rf"[-+]?{DIGITS}", plain) or abs(value := float(plain)) > LARGEST:
        raise ValueError(f"expected a number such as -0.5 or 1e6, up to {LARGEST:g}, found {shorten(word)}")
    return value


def parse_bound(word: str) -> Number:
    """A bound or a right-hand side, which may be infinite."""
    if _INFINITY.fullmatch(word) or abs(value := parse_coefficient(word)) >= INFINITE:
        return -math.inf if word.startswith("-") else math.inf
    return value


def add(one: Number, other: Number) -> Number:
    """The sum that the file's writer meant: 0.1 + 0.2 is 0.3, and not 0.30000000000000004.

    The writer may have worked in decimals or in floats, so the sum that prints shorter is taken.
    """
    if isinstance(total := one + other, int) or not math.isfinite(total):
        return total
    return min(float(Decimal(repr(one)) + Decimal(repr(other))), total, key=lambda value: len(repr(value)))


def spelt(value: Number) -> str:
    """A number with its sign, and with the fewest digits that give it back."""
    return f"{int(value) if abs(value) < 2**63 and value == int(value) else value:+}"


def halved(value: Number) -> Number:
    return value // 2 if isinstance(value, int) and value % 2 == 0 else value / 2
