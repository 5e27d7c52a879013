"""Phrases that the messages of every layer share."""

from collections.abc import Sequence

MIXED_INTEGER = "use a mixed-integer solver such as SCIP"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[object], most: int = 10) -> str:
    return ", ".join(map(repr, names[:most])) + (f" and {len(names) - most:,} more" if names[most:] else "")


def continuous(label: object, count: int) -> ValueError:
    others = f" (as are {count - 1:,} more)" if count > 1 else ""
    return ValueError(
        f"variable {label!r} is continuous{others}, but only bits and integers are searched; {MIXED_INTEGER}"
    )
