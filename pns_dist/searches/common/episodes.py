"""An episode is one cooling, from hot to cold. It goes on over many rounds, and may have to end in time."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple


class Leg(NamedTuple):
    """An episode's part of one round, and what is left of it `after`: None if it ends."""

    work: int
    hot: float
    cold: float
    after: "Episode | None"


@dataclass(frozen=True)
class Episode:
    """Cools from `hot` to `cold` in `work`: by equal factors, or if `linear` by equal steps.

    The `last` before a time limit takes as long as that allows.
    """

    hot: float
    cold: float
    work: int
    last: bool = False
    linear: bool = False

    def leg(self, work: int, horizon: float) -> Leg:
        """About `work` of it. Whatever remains is fitted into the `horizon`."""
        left = int(horizon) if self.last and math.isfinite(horizon) else int(min(self.work, horizon))
        if left < 1.5 * work:
            return Leg(max(left, 1), self.hot, self.cold, None)
        if self.linear:
            reached = self.hot + (self.cold - self.hot) * work / left
        else:
            reached = self.hot * (self.cold / self.hot) ** (work / left)
        return Leg(work, self.hot, reached, replace(self, hot=reached, work=left - work))

    def save(self) -> dict[str, Any]:
        return {
            "hot": self.hot,
            "cold": self.cold,
            "work": self.work,
            "last": self.last,
            "linear": self.linear,
        }

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Episode":
        return cls(saved["hot"], saved["cold"], saved["work"], saved["last"], saved["linear"])


def luby(count: int) -> int:
    """Term `count`, from 1, of 1 1 2 1 1 2 4 1 ..., which spends alike on every length (Luby and others)."""
    half = 1 << (count.bit_length() - 1)
    return half if count == 2 * half - 1 else luby(count - half + 1)
