"""Checks of single options. Each returns a plain Python value, or raises an error that names the option."""

import math
import os
import re
import secrets
from collections.abc import Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

UNITS = {"": 1.0, "ms": 1e-3, "s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
DURATION = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)\s*")


class OptionError(ValueError):
    """A bad option. Its name is kept apart from the complaint, so that it can be respelt as a flag."""

    def __init__(self, option: str, complaint: str) -> None:
        super().__init__(option, complaint)
        self.option, self.complaint = option, complaint

    def __str__(self) -> str:
        return f"{self.option} {self.complaint}"


def refuse(option: str, wanted: str, value: object) -> OptionError:
    return OptionError(option, f"must be {wanted}, not {value!r:.60}")


def _is_number(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def number(option: str, value: Any) -> int | float:
    if not _is_number(value):
        raise refuse(option, "a finite number", value)
    return int(value) if isinstance(value, Integral) else float(value)


def integer(option: str, value: Any, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise refuse(option, f"a whole number, {least} or more", value)
    if most is not None and int(value) > most:
        raise refuse(option, f"at most {most:,}", value)
    return int(value)


def seed(option: str, value: Any) -> int:
    """None draws one."""
    return secrets.randbits(32) if value is None else integer(option, value, 0)


def duration(option: str, value: Any) -> float:
    """Seconds, from a number of them or from text such as "90s", "15m", "2h" or "3d"."""
    seconds = value
    if isinstance(value, str) and (match := DURATION.fullmatch(value.lower())) and match[2] in UNITS:
        seconds = float(match[1]) * UNITS[match[2]]
    if not _is_number(seconds) or seconds < 0:
        raise refuse(option, "a time that is not negative, in seconds or like 90s, 15m, 2h or 3d", value)
    return float(seconds)


def share(option: str, value: Any) -> float:
    if not _is_number(value) or not 0 < value <= 1:
        raise refuse(option, "a share above 0 and at most 1", value)
    return float(value)


def amount(option: str, value: Any, most: float) -> float:
    if not _is_number(value) or not 0 <= value <= most:
        raise refuse(option, "a finite number that is not negative, such as 1e-6", value)
    return float(value)


def temperatures(option: str, value: Any) -> tuple[float, float]:
    try:
        low, high = value
    except (TypeError, ValueError):
        raise refuse(option, "a pair, low and high", value) from None
    if not (_is_number(low) and _is_number(high) and 0 < low <= high):
        raise refuse(option, "two numbers above 0, the lower first", value)
    return float(low), float(high)


def choice(option: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise refuse(option, f"one of {', '.join(choices)}", value)
    return str(value)


def switch(option: str, value: Any) -> bool:
    if not isinstance(value, bool) and getattr(value, "dtype", None) != "bool":
        raise refuse(option, "True or False", value)
    return bool(value)


def function(option: str, value: Any) -> Any:
    if not callable(value):
        raise refuse(option, "a function", value)
    return value


def address(option: str, value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise refuse(option, "a Ray address such as auto or HOST:PORT", value)
    return value


def path(option: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise refuse(option, "a path", value)
    if "://" in str(value):
        raise refuse(option, "a path on a local or mounted file system", value)
    return Path(value).expanduser()
