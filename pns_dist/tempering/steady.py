"""Chains that stay at one temperature."""

from dataclasses import dataclass

import numpy as np

from pns_dist.tempering.ladder import Span
from pns_dist.tempering.rounds import Order, Report
from pns_dist.tempering.search import Search, Turn


@dataclass(kw_only=True)
class Steady(Search):
    """Jumping chains do best at a temperature and a tenure that no rule foretells, so `auto` enters several.

    `chill` places this one between the span's cold end (0) and its decisive temperature (1).
    """

    method = "steady"
    chill: float | None = None
    temperature: float = 1.0

    def aim(self, span: Span) -> None:
        if self.chill is not None:
            self.temperature = span.cold * (min(span.decisive, span.cold / 8) / span.cold) ** self.chill

    def plan(self, turn: Turn) -> list[Order]:
        return self.orders(turn, np.array([self.temperature]), turn.work)

    def adapt(self, reports: list[Report], work: int, random: np.random.Generator) -> None:
        pass
