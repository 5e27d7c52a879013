"""Decides which searches to run, at what temperatures, and whose turn it is.

It goes by the problem's structure and by counts of work, never by the clock, so a seed fixes its course.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pns_dist.kernels.arrays import Array, padded
from pns_dist.kernels.landscape import Landscape
from pns_dist.kernels.models import Sparse
from pns_dist.kernels.populations import can_walk, pack, population_size, turn_work
from pns_dist.kernels.probe import Probe
from pns_dist.problems.memory import require_memory
from pns_dist.tempering.annealing import Annealing
from pns_dist.tempering.ladder import Span, geometric, span_of
from pns_dist.tempering.parallel_tempering import Tempering
from pns_dist.tempering.portfolio import next_search
from pns_dist.tempering.rounds import Found, Order, Report
from pns_dist.tempering.search import Search, Turn, crew_of
from pns_dist.tempering.settings import Settings

SHORTEST_ROUND, LONGEST_ROUND = 500_000, 100_000_000
REPLICAS = {"metropolis": 16, "rf": 12, "pns": 12, "tabu": 12, "flip-tabu": 8, "walk": 1}
BLOCK_BYTES = 2**28
"""A block takes fewer replicas rather than more memory than this."""
TABU_LENGTH = 9
WALK_TEMPERATURE = 0.4
WALK_SIZE = 400
"""Beyond this many variables the walk will not solve a system, and annealing breaks fewer equations."""
WALK_SHARE = 0.95


class Strategy:
    def __init__(
        self, landscape: Landscape, settings: Settings, scale: float, initial: Sequence[Array]
    ) -> None:
        """`scale` is the problem's own units for one of energy. `initial` are packed warm starts."""
        self._landscape, self._settings, self._initial = landscape, settings, list(initial)
        self._fixed = settings.temperatures and [value / scale for value in settings.temperatures]
        self.probe = Probe(landscape)
        self.searches = self._choose_searches()
        self._active = self.searches[0]
        self._check_memory()

    @property
    def active(self) -> Search:
        return self._active

    @property
    def spent(self) -> int:
        return sum(search.spent for search in self.searches)

    @property
    def patience(self) -> int:
        """The work after which a search that finds nothing better is unlikely to."""
        size = self._landscape.size
        walking = any(search.kernel == "walk" for search in self.searches)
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
        self._active = self._whose_turn()
        work = min(max(self._active.spent // 3, SHORTEST_ROUND), LONGEST_ROUND)
        return self._active.plan(Turn(work, goal, champion, random))

    def absorb(self, reports: list[Report], champion: Found, random: np.random.Generator) -> None:
        search = self._active
        search.absorb(reports, random)
        if isinstance(search, Annealing) and search.finishing:
            span = span_of(self.probe.costs(champion.state))
            search.aim(span, self._landscape.degree)
            if search.episodes == 1:
                self._start_ladders(span, [crew.states for crew in search.crews])

    def snapshot(self) -> dict[str, Any]:
        return {search.name: search.snapshot() for search in self.searches}

    def restore(self, snapshot: dict[str, Any]) -> None:
        for search in self.searches:
            search.restore(snapshot[search.name])

    def _choose_searches(self) -> list[Search]:
        """A first annealing episode is the pilot that finds the temperatures, unless they are given."""
        kernel = self._settings.kernel
        kernels = ["metropolis", "flip-tabu"] if kernel == "auto" else [kernel]
        searches: list[Search] = [] if self._fixed else [Annealing(**self._terms(kernels[0]))]
        searches += [Tempering(**self._terms(kernel)) for kernel in kernels]
        if (
            kernel == "auto"
            and not self._fixed
            and self._landscape.size <= WALK_SIZE
            and can_walk(self._landscape)
        ):
            searches.append(Tempering(**self._terms("walk"), temperatures=np.array([WALK_TEMPERATURE])))
        return searches

    def _terms(self, kernel: str) -> dict[str, Any]:
        landscape = self._landscape
        parameter = {
            "pns": self._settings.subset or landscape.subset,
            "tabu": TABU_LENGTH,
            "flip-tabu": 10,
            "walk": math.exp(-1 / WALK_TEMPERATURE),
        }.get(kernel, 0)
        merges = isinstance(landscape.model, Sparse) and self._settings.kernel == "auto"
        return {
            "kernel": kernel,
            "parameter": float(parameter),
            "turn_work": turn_work(landscape, kernel, self._count(kernel)),
            "merge_work": merges * int(20_000 + landscape.size * (10 + 2 * landscape.degree)),
        }

    def _count(self, kernel: str) -> int:
        fitting = max(BLOCK_BYTES // self._replica_bytes, 2)
        return population_size(
            self._landscape, kernel, self._settings.replicas or min(REPLICAS[kernel], fitting)
        )

    @property
    def _replica_bytes(self) -> int:
        landscape = self._landscape
        return (
            padded(landscape.size + 1) * (1 + np.dtype(landscape.cost_type).itemsize) + landscape.tally.nbytes
        )

    def _check_memory(self) -> None:
        replicas = sum(self._count(search.kernel) for search in self.searches)
        hosted = max(self._settings.replicas or 0, 2) * self._replica_bytes
        packed = 3 * self._settings.blocks * replicas * (self._landscape.size // 8 + 16)
        require_memory(hosted + packed, f"{self._settings.blocks} blocks of {replicas} replicas")

    def _begin(self, random: np.random.Generator) -> None:
        landscape, first = self._landscape, self.searches[0]
        shape = self._settings.blocks, self._count(first.kernel), -(-landscape.size // 8)
        if landscape.start is None:
            states = np.frombuffer(random.bytes(math.prod(shape)), np.uint8).reshape(shape)
        else:
            states = np.broadcast_to(pack(landscape.start), shape).copy()
        if isinstance(first, Annealing):
            first.crews = [crew_of(rows) for rows in states]
            first.hot = max(float(np.median(abs(self.probe.costs(states[0, 0])))), 1.0) / 2
            first.cold = first.hot / 8
        elif self._fixed:
            self._start_ladders(Span(*self._fixed, rungs=32), list(states))

    def _start_ladders(self, span: Span, states: list[Array]) -> None:
        for search in self.searches:
            if isinstance(search, Tempering):
                count = self._count(search.kernel)
                if search.kernel != "walk":
                    ladders = max(count // max(span.rungs, 8), 1)
                    rungs = self._settings.replicas or count // ladders
                    search.temperatures = geometric(span.cold, span.hot, rungs)
                search.crews = [
                    crew_of(self._warmed(rows, count, block)) for block, rows in enumerate(states)
                ]

    def _warmed(self, states: Array, count: int, block: int) -> Array:
        """`count` of the states, with the warm starts dealt out over the coldest rungs of the blocks."""
        states = states[np.arange(count) % len(states)]
        for slot in range(min(len(self._initial), count)):
            states[slot] = self._initial[(block * count + slot) % len(self._initial)]
        return states

    def _whose_turn(self) -> Search:
        first, last = self.searches[0], self.searches[-1]
        if not last.crews:
            return first
        # The walk's energies say nothing of its chance to hit the solution, so its share is fixed.
        if last.kernel == "walk" and last.spent < WALK_SHARE * self.spent:
            return last
        annealing = self._settings.kernel in ("auto", "metropolis") and not self._settings.replicas
        rivals = [s for s in self.searches if s.kernel != "walk" and (annealing or isinstance(s, Tempering))]
        return next_search(rivals)
