"""The numbers of LP and MPS files. They reach the model as printed, since their digits show any rounding."""

import math
import re
from decimal import Decimal
from functools import lru_cache

from pns_dist.problems.data.coefficients import LARGEST
from pns_dist.problems.formats.text import Number, shorten

INFINITE = 1e30  # CPLEX, Gurobi and dimod write this for "no bound"
DIGITS = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


@lru_cache(2**16)  # most models repeat a few numbers very often
def parse_bound(word: str) -> Number:
    """A bound or a right-hand side, which may be infinite."""
    is_infinity = word.lstrip("+-").lower() in ("inf", "infinity")
    if is_infinity or abs(value := _parse(word)) >= INFINITE:
        return -math.inf if word.startswith("-") else math.inf
    return value


@lru_cache(2**16)
def parse_coefficient(word: str) -> Number:
    if abs(value := _parse(word)) > LARGEST:
        raise ValueError(f"the coefficient {shorten(word)} is too large; scale the model down")
    return value


def _parse(word: str) -> Number:
    """A whole number exactly, however long, and any other as the float nearest to what was printed."""
    if whole := re.fullmatch(r"([-+]?[0-9]{1,400})(\.0*)?", word):
        return int(whole[1])
    if not re.fullmatch(rf"[-+]?{DIGITS}", plain := word.lower().replace("d", "e")):  # Fortran writes 1D3
        raise ValueError(f"expected a number such as 2, -0.5 or 1e6, found {shorten(word)}")
    return float(plain)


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
