"""Wording that the messages of every layer share."""

MIXED_INTEGER = "use a mixed-integer solver such as SCIP"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
