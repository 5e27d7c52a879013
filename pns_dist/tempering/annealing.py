"""Population annealing, in ever longer episodes, since nobody knows how long the run will be given."""

import math
from dataclasses import dataclass

import numpy as np

from pns_dist.kernels.models import WORST
from pns_dist.tempering.ladder import Span
from pns_dist.tempering.rounds import Order, Report
from pns_dist.tempering.search import Search, Turn

FIRST_TURNS = 8
SHORTEST_EPISODE = 1_000_000
MERGE_SHARE = 0.1
CROWDED_RANGE = 7
"""The hot end over the cold end, for a model that freezes all at once."""


@dataclass(kw_only=True)
class Annealing(Search):
    """An episode cools from `hot` to `cold` over `length` of work, of which `done` is done, then quenches."""

    method = "annealing"
    least_weight = 0.3  # an episode shows nothing until it ends, and the longest pay best
    cold: float = 1.0
    hot: float = 1.0
    selection: float = 0.0
    episodes: int = 0
    level: int = 0
    misses: int = 0
    to_beat: int = WORST
    done: int = 0
    finishing: bool = False

    @property
    def length(self) -> int:
        return FIRST_TURNS * self.turn_work * 2**self.level * luby(self.misses + 1)

    def aim(self, span: Span) -> None:
        """With many neighbours a variable sees a mean field: the state freezes all at once, early in the
        span, and selection must not be hasty. With few, it goes on mending piece by piece to the end."""
        self.selection = 1.2 - 0.45 * span.crowding
        self.hot = span.hot * span.hub_heat * (0.75 + 0.35 * span.crowding)
        self.cold = min(span.cold * (self.hot / CROWDED_RANGE / span.cold) ** span.crowding, self.hot / 2)
        if self.misses % 4 == 2:  # now and then, reach the variables whose coefficients are outsize or tiny
            self.hot, self.cold = max(span.melting, self.hot), min(self.cold, span.cold / 2)

    def plan(self, turn: Turn) -> list[Order]:
        left = self.length - self.done
        self.finishing = left < 1.5 * max(turn.work, self.turn_work)
        work = max(left, 1) if self.finishing else turn.work
        temperature = self.hot * (self.cold / self.hot) ** min(self.done / self.length, 1)
        merging = self.merging(turn, int(MERGE_SHARE * self.length)) if self.finishing else {}
        return self.orders(
            turn,
            np.array([temperature]),
            work,
            cooling=(self.cold / self.hot) ** (work / self.length),
            selection=self.selection,
            quench=self.finishing,
            **merging,
        )

    def adapt(self, reports: list[Report], work: int, random: np.random.Generator) -> None:
        self.done += work
        if self.finishing:
            if self.record < self.to_beat:
                self.level, self.misses = self.level + luby(self.misses + 1).bit_length(), 0
            else:
                self.misses += 1
            turns = max(SHORTEST_EPISODE / self.turn_work, 4 * FIRST_TURNS)
            self.level = max(self.level, round(math.log2(turns / FIRST_TURNS)))
            self.episodes, self.done, self.to_beat = self.episodes + 1, 0, self.record


def luby(count: int) -> int:
    """Term `count`, from 1, of 1 1 2 1 1 2 4 1 ..., which spends alike on every length (Luby and others)."""
    half = 1 << (count.bit_length() - 1)
    return half if count == 2 * half - 1 else luby(count - half + 1)
