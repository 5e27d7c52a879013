"""Population annealing, in ever longer episodes, since nobody knows how long the run will be given."""

from dataclasses import dataclass

import numpy as np

from pns_dist.tempering.rounds import Order, Report
from pns_dist.tempering.search import Search, Turn

FIRST_TURNS = 8
GROWTH = 2.0
SELECTION = 1.0
MERGE_SHARE = 0.1


@dataclass(kw_only=True)
class Annealing(Search):
    """An episode cools from `hot` to `cold` over `length` of work, of which `done` is done, then quenches."""

    method = "annealing"
    cold: float = 1.0
    hot: float = 1.0
    episodes: int = 0
    done: int = 0
    finishing: bool = False

    @property
    def length(self) -> int:
        return int(FIRST_TURNS * self.turn_work * GROWTH**self.episodes)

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
            selection=SELECTION if self.episodes else 0.0,
            quench=self.finishing,
            **merging,
        )

    def adapt(self, reports: list[Report], work: int, random: np.random.Generator) -> None:
        self.done += work
        if self.finishing:
            self.episodes, self.done = self.episodes + 1, 0
