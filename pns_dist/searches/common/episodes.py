"""An episode is one anneal, from hot to cold. It may take many tasks, each of which makes one *leg* of it."""

import math
from typing import NamedTuple

HUB_EXPONENT, HUB_FADING = 0.6, 0.7
"""Hubs start with this exponent, which fades to 0 over this share of an episode (see `landscapes/hubs.py`).
Fitted on Gset's G35, G58 and G63, where exponents of 0.4 to 0.8 and shares of 0.5 to 0.9 did about as
well."""


class Episode(NamedTuple):
    """Cools from `hot` to `cold` in `work`: by equal factors, or if `linear` by equal steps.

    `progress` runs from 0 to 1. An episode that is `fitted` takes all the time up to the time limit.
    `hub_exponent` is the one that it starts with.
    """

    hot: float
    cold: float
    work: int
    fitted: bool = False
    linear: bool = False
    hub_exponent: float = HUB_EXPONENT
    progress: float = 0.0

    @property
    def has_ended(self) -> bool:
        return self.progress >= 1

    @property
    def temperature(self) -> float:
        if self.linear:
            return self.hot + (self.cold - self.hot) * self.progress
        return self.hot * (self.cold / self.hot) ** self.progress

    def leg(self, work: int, horizon: float) -> "Leg":
        """About `work` more of it. It is hurried if it would not otherwise end within the `horizon`."""
        left = self.work * (1 - self.progress)
        left = horizon if self.fitted and math.isfinite(horizon) else min(left, horizon)
        if left < 1.5 * work:
            return Leg(self, self._replace(progress=1.0), max(int(left), 1))
        return Leg(self, self._replace(progress=self.progress + (1 - self.progress) * work / left), work)


class Leg(NamedTuple):
    """An episode `before` and `after` one task, which takes so much `work`."""

    before: Episode
    after: Episode
    work: int

    @classmethod
    def whole(cls, hot: float, cold: float, work: int) -> "Leg":
        """A short episode in one leg, with no special heat for hubs."""
        return Episode(hot, cold, work, hub_exponent=0).leg(work + 1, math.inf)

    @property
    def hub_exponents(self) -> tuple[float, float]:
        """At its start and its end. They go on falling below 0, which counts as 0."""
        first, last = (
            each.hub_exponent * (1 - each.progress / HUB_FADING) for each in (self.before, self.after)
        )
        return first, last


def luby(count: int) -> int:
    """Term `count`, from 1, of 1 1 2 1 1 2 4 1 ..., which spends alike on every length (Luby and others)."""
    half = 1 << (count.bit_length() - 1)
    return half if count == 2 * half - 1 else luby(count - half + 1)
