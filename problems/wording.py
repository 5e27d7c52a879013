"""Wording that the messages of every layer share."""

MIXED_INTEGER = "use a mixed-integer solver such as SCIP"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def continuous(label: object, count: int) -> ValueError:
    others = f" (as are {count - 1:,} more)" if count > 1 else ""
    return ValueError(
        f"variable {label!r} is continuous{others}, but only bits and integers are searched; {MIXED_INTEGER}"
    )
