"""Phrases that the messages of every layer share."""

from collections.abc import Sequence
from typing import Any

MIXED_INTEGER = "use a mixed-integer solver such as SCIP"
LONGEST_NAME = 200  # characters


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(name: object) -> str:
    """A label in a message. A damaged file can give one of megabytes, which is cut short."""
    return text if len(text := repr(name)) <= LONGEST_NAME else f"{text[:LONGEST_NAME]}..."


def listed(names: Sequence[object], most: int = 10) -> str:
    return ", ".join(map(quoted, names[:most])) + (f" and {len(names) - most:,} more" if names[most:] else "")


class ContinuousVariable(ValueError):
    """Refuses a continuous variable by its `label`, and counts the others of its kind."""

    def __init__(self, label: Any, count: int) -> None:
        super().__init__(label, count)
        self.label, self.count = label, count

    def __str__(self) -> str:
        others = f" (as are {self.count - 1:,} more)" if self.count > 1 else ""
        return (
            f"variable {quoted(self.label)} is continuous{others}, and is not fixed, a slack, a maximum "
            f"or set by an equality; declare it an integer, or {MIXED_INTEGER}"
        )
