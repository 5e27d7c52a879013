"""The choices that fix a search's course, and the limits that end it. Both are checked by the caller."""

from dataclasses import dataclass

KERNELS = ("auto", "pns", "rf", "tabu", "metropolis")


@dataclass(frozen=True)
class Settings:
    """With these and the warm starts, the number of rounds fixes the result."""

    seed: int
    blocks: int
    kernel: str = "auto"
    subset: float | None = None
    temperatures: tuple[float, ...] | None = None
    replicas: int | None = None
    keep: int = 1
    presolve: bool = True
    tolerance: float | None = None
    distance: int = 1


@dataclass(frozen=True)
class Limits:
    """`time_limit` and `stall` count seconds since this start or resume; `rounds` counts all rounds."""

    time_limit: float | None = None
    target: int | float | None = None
    rounds: int | None = None
    stall: float | None = None
