"""Wording figures for the user, and showing text that came from files and labels safely."""

import sys
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from itertools import islice


def printable(text: str) -> str:
    """Without control characters, so that a label or a file name cannot steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else ascii(char)[1:-1] for char in text)


def tell(text: str) -> None:
    """Write a line to standard error. A log that has gone away must not take the run with it."""
    if sys.stderr is not None:
        with suppress(OSError, ValueError):
            print(printable(text), file=sys.stderr, flush=True)


def span(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.0f} ms"
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(int(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if not hours:
        return f"{minutes} min {seconds:02} s"
    return f"{hours} h {minutes:02} min" if hours < 48 else f"{hours // 24} d {hours % 24} h"


def amount(count: float) -> str:
    for size, name in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if count >= size:
            return f"{count / size:,.1f} {name}"
    return f"{count:,.0f}"


def breaches(violations: Mapping[Hashable, float], most: int) -> str:
    """The first few of the broken constraints."""
    listed = [f"{name!s:.60} by {amount:,.10g}" for name, amount in islice(violations.items(), most)]
    return ", ".join(listed + [f"and {len(violations) - most:,} more"] * (len(violations) > most))


def by_name(violations: Mapping[Hashable, float]) -> dict[str, float]:
    """The violations with text for keys, as JSON needs. Names such as 1 and "1" are kept apart."""
    is_clear = len(set(map(str, violations))) == len(violations)
    return {(str if is_clear else repr)(name): amount for name, amount in violations.items()}


def aligned(rows: Iterable[tuple[str, str]]) -> str:
    """Labels and their texts in two columns. A row with no text is left out."""
    return "\n".join(f"{name:<11}{printable(text)}" for name, text in rows if text)
