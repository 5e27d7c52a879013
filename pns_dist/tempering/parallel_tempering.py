"""Parallel tempering. Every block holds whole ladders at the same temperatures."""

from dataclasses import dataclass, field

import numpy as np

from pns_dist.kernels.arrays import Array
from pns_dist.kernels.block import OFFERS, SWAPS
from pns_dist.tempering.ladder import Span, geometric, respaced
from pns_dist.tempering.rounds import Crew, Order, Report
from pns_dist.tempering.search import Search, Turn

MERGE_SHARE = 0.03


@dataclass(kw_only=True)
class Tempering(Search):
    """The rungs are respaced whenever each pair has been offered `patience` swaps, which then doubles."""

    method = "tempering"
    least_weight = 0.15
    rungs: int | None = None
    temperatures: Array = field(default_factory=lambda: np.ones(1))
    swaps: Array | float = 0.0
    offers: Array | float = 0.0
    patience: int = 32

    def aim(self, span: Span) -> None:
        if self.crews:
            return
        jumping = self.kernel != "metropolis"
        ladders = max(self.replicas // max(span.rungs, 8), 1)
        rungs = self.rungs or self.replicas // ladders
        self.temperatures = geometric(span.decisive if jumping else span.cold, span.hot, rungs)

    def plan(self, turn: Turn) -> list[Order]:
        merging = self.merging(turn, int(MERGE_SHARE * turn.work))
        return self.orders(turn, self.temperatures, turn.work, **merging)

    def adapt(self, reports: list[Report], work: int, random: np.random.Generator) -> None:
        if self.temperatures.size < 2:
            return
        self.crews = exchange(reports, self.temperatures, random)
        sums = np.sum([report.sums for report in reports], axis=0)
        self.swaps, self.offers = self.swaps + sums[SWAPS, :-1], self.offers + sums[OFFERS, :-1]
        if np.min(self.offers) >= self.patience:
            self.temperatures = respaced(self.temperatures, np.divide(self.swaps, self.offers))
            self.swaps, self.offers, self.patience = 0.0, 0.0, 2 * self.patience


def exchange(reports: list[Report], temperatures: Array, random: np.random.Generator) -> list[Crew]:
    """Pair the blocks at random, and offer every other rung of one the next hotter replica of the other."""
    crews = [report.crew for report in reports]
    if len(crews) < 2:
        return crews
    rungs = np.arange(random.integers(2), temperatures.size - 1, 2)
    gaps = 1 / temperatures[rungs] - 1 / temperatures[rungs + 1]
    blocks = random.permutation(len(crews))
    for first, second in zip(blocks[::2], blocks[1::2], strict=False):
        cold, hot = crews[first].slots[rungs], crews[second].slots[rungs + 1]
        rises = reports[second].energies[hot] - reports[first].energies[cold]
        accepted = gaps * rises < random.standard_exponential(rungs.size)
        cold, hot = cold[accepted], hot[accepted]
        crews[first], crews[second] = (
            _receiving(crews[first], cold, crews[second], hot),
            _receiving(crews[second], hot, crews[first], cold),
        )
    return crews


def _receiving(crew: Crew, slots: Array, sender: Crew, sent: Array) -> Crew:
    states, headings = crew.states.copy(), crew.headings.copy()
    states[slots], headings[slots] = sender.states[sent], sender.headings[sent]
    return Crew(states, crew.slots, headings)
