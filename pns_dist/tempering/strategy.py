"""Decides whose turn it is, and at what temperatures each search runs.

It goes by the problem's structure and by counts of work, never by the clock, so a seed fixes its course.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pns_dist.kernels.arrays import Array
from pns_dist.kernels.landscape import Landscape
from pns_dist.kernels.populations import pack, population_size
from pns_dist.kernels.probe import Probe
from pns_dist.tempering.annealing import Annealing
from pns_dist.tempering.ladder import geometric, span_at
from pns_dist.tempering.lineup import choose_searches
from pns_dist.tempering.parallel_tempering import Tempering
from pns_dist.tempering.portfolio import next_search
from pns_dist.tempering.rounds import Found, Order, Report
from pns_dist.tempering.search import Search, Turn, crew_of
from pns_dist.tempering.settings import Settings

SHORTEST_ROUND, LONGEST_ROUND = 1_000_000, 100_000_000
FEWEST_TURNS = 8
"""It takes about so many to repay packing and sending the states."""
BLOCKS_SERVED = 24
"""The coordinator serves so many blocks in a tenth of the longest round. With more, rounds grow longer."""
WALK_SHARE = 0.95
YOUTH_TURNS, YOUTH_SHARE = 600, 0.85
"""Annealing has most of the work for its first turns, as its first episodes are too short to judge it by."""


class Strategy:
    def __init__(
        self, landscape: Landscape, settings: Settings, scale: float, initial: Sequence[Array]
    ) -> None:
        """`scale` is the problem's own units for one of energy. `initial` are packed warm starts."""
        self._landscape, self._settings, self._scale = landscape, settings, scale
        self._initial = list(initial)
        self.searches = choose_searches(landscape, settings)
        self.active = self.searches[0]
        self.probe = Probe(landscape)

    @property
    def spent(self) -> int:
        return sum(search.spent for search in self.searches)

    @property
    def patience(self) -> int:
        """The work after which a search that finds nothing better is unlikely to."""
        size, walking = self._landscape.size, self.searches[-1].kernel == "walk"
        return int(1e7 + 1e5 * size**1.5 + walking * 1e3 * 2 ** min(size / 4, 50))

    def rehearsals(self) -> tuple[Order, ...]:
        """An order with no work for each kernel, to have it compiled."""
        orders = {}
        for search in self.searches:
            count = population_size(self._landscape, search.kernel, 1)
            crew = crew_of(np.zeros((count, -(-self._landscape.size // 8)), np.uint8))
            merges = int(search.merge_work > 0)
            orders[search.kernel] = Order(
                0, search.kernel, search.parameter, crew, np.ones(1), 0, 0, merges=merges
            )
        return tuple(orders.values())

    def plan(self, champion: Found, goal: int, random: np.random.Generator) -> list[Order]:
        if not self.searches[0].crews:
            self._begin(random)
        self.active = self._whose_turn()
        longest = LONGEST_ROUND * max(min(self._settings.blocks, 1000) // BLOCKS_SERVED, 1)
        shortest = max(SHORTEST_ROUND, FEWEST_TURNS * self.active.turn_work)
        # A round cannot end until all its blocks do, so those that may end the run at any moment are short.
        growth = 8 if self.active.kernel == "walk" else 3
        work = min(max(self.active.spent // growth, self.spent // 30, shortest), longest)
        return self.active.plan(Turn(work, goal, champion, random))

    def absorb(self, reports: list[Report], champion: Found, random: np.random.Generator) -> None:
        search = self.active
        search.absorb(reports, random)
        if isinstance(search, Annealing) and search.finishing:
            span = span_at(self.probe, champion.state)
            for each in self.searches:
                each.aim(span)
            if search.episodes == 1:
                self._staff(self.searches[1:], [crew.states for crew in search.crews])

    def snapshot(self) -> list[dict[str, Any]]:
        return [search.snapshot() for search in self.searches]

    def restore(self, snapshot: list[dict[str, Any]]) -> None:
        for search, saved in zip(self.searches, snapshot, strict=True):
            search.restore(saved)

    def _begin(self, random: np.random.Generator) -> None:
        landscape, settings, first = self._landscape, self._settings, self.searches[0]
        shape = settings.blocks, first.replicas, -(-landscape.size // 8)
        if landscape.start is None:
            states = np.frombuffer(random.bytes(math.prod(shape)), np.uint8).reshape(shape)
        else:
            states = np.broadcast_to(pack(landscape.start), shape).copy()
        if isinstance(first, Annealing):
            first.crews = [crew_of(rows) for rows in states]
            first.hot = max(float(np.median(abs(self.probe.costs(states[0, 0])))), 1.0) / 2
            first.cold = first.hot / 8
        elif isinstance(first, Tempering) and settings.temperatures:
            cold, hot = (temperature / self._scale for temperature in settings.temperatures)
            first.temperatures = geometric(cold, hot, settings.replicas or min(first.replicas, 32))
            self._staff([first], list(states))

    def _staff(self, searches: list[Search], states: list[Array]) -> None:
        """Give each search its first states, with the warm starts dealt out over the coldest rungs."""
        for number, search in enumerate(searches):
            for block, rows in enumerate(states):
                rows = rows[(number + np.arange(search.replicas)) % len(rows)]
                for slot in range(min(len(self._initial), len(rows))):
                    rows[slot] = self._initial[(number + block * len(rows) + slot) % len(self._initial)]
                search.crews = [*search.crews, crew_of(rows)]

    def _whose_turn(self) -> Search:
        first, last = self.searches[0], self.searches[-1]
        if not last.crews:
            return first
        # The walk's energies say nothing of its chance to hit the solution, so its share is fixed.
        if last.kernel == "walk" and last.spent < WALK_SHARE * (self.spent + SHORTEST_ROUND):
            return last
        if self._settings.replicas or first.kernel != "metropolis":
            return next(search for search in self.searches if isinstance(search, Tempering))
        if first.spent < min(YOUTH_TURNS * first.turn_work, YOUTH_SHARE * (self.spent + 4 * SHORTEST_ROUND)):
            return first
        return next_search([search for search in self.searches if search.kernel != "walk"])
