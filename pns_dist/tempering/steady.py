"""Chains that stay at one temperature."""

from dataclasses import dataclass, replace

import numpy as np

from pns_dist.kernels.models import WORST
from pns_dist.tempering.ladder import Span
from pns_dist.tempering.rounds import Order, Report
from pns_dist.tempering.search import Search, Turn, crew_of

JOINING = 0.3


@dataclass(kw_only=True)
class Steady(Search):
    """Jumping chains do best at a temperature and a tenure that no rule foretells, so `auto` enters several.

    `chill` places this one between the span's cold end (0) and its decisive temperature (1). Behind
    penalty walls a chain seldom catches up by itself, so one that lags may join the best state. It is then
    credited only with energies below the one that it `joined` at.
    """

    method = "steady"
    chill: float | None = None
    temperature: float = 1.0
    walled: bool = False
    joined: int = WORST

    def aim(self, span: Span) -> None:
        if self.chill is not None:
            self.temperature = span.cold * (min(span.decisive, span.cold / 8) / span.cold) ** self.chill
            self.walled = span.decisive < span.cold

    def plan(self, turn: Turn) -> list[Order]:
        if self.walled and turn.champion.energy < self.record < WORST and turn.random.random() < JOINING:
            self.crews = [crew_of(turn.champion.state[None]) for _ in self.crews]
            self.joined = turn.champion.energy
        orders = self.orders(turn, np.array([self.temperature]), turn.work)
        return [replace(order, record=min(order.record, self.joined)) for order in orders]

    def adapt(self, reports: list[Report], work: int, random: np.random.Generator) -> None:
        pass
