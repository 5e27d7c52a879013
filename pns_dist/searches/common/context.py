"""What all the searches of a portfolio know in common."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pns_dist.kernels.constrained.landscapes import CompoundLandscape
from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import WORST
from pns_dist.kernels.probe import AnyProbe
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.searches.common.temperatures import Span, span_at
from pns_dist.settings import Settings
from pns_dist.workers.task import Found

HUGE = 30_000
"""From about this many variables, replicas differ too little for selection or exchange to repay their
cost."""
MOST_UNMERGED = 32


class SearchContext:
    """The problem, the settings, and what any search has learnt that the others can use.

    Attributes:
        probe, landscape: The problem as the kernels see it.
        scale: How much of the user's objective one unit of energy is.
        best: The lowest state so far.
        warm_starts: The states that the user gave to start from.
        pilot_states: The local minima that the first short anneal ended in, once it has.
        unmerged: The best ends of anneals, here or on other nodes, that have yet to be crossed with `best`.
        untold: Those of this node that have yet to be reported to the others.
        outlook: The work of all blocks that the run has done or can count on.
    """

    def __init__(
        self, settings: Settings, probe: AnyProbe, scale: float, best: Found, warm_starts: list[Found]
    ) -> None:
        self.settings, self.probe, self.scale = settings, probe, scale
        self.landscape: Landscape = probe.landscape
        self.best, self.warm_starts = best, warm_starts
        self.pilot_states: Array | None = None
        self.unmerged: list[Found] = []
        self.untold: list[Found] = []
        self.outlook = 0.0
        self._span: Span | None = None
        self._minimum: Array | None = None
        self._measured_at = WORST

    @property
    def is_automatic(self) -> bool:
        """Whether the user has left both the kernel and the temperatures to us."""
        return self.settings.kernel == "auto" and not self.settings.temperatures

    @property
    def is_compound(self) -> bool:
        """Whether a move changes several variables, to keep to constraints."""
        return isinstance(self.landscape, CompoundLandscape)

    @property
    def has_rows(self) -> bool:
        """Whether there are constraints that moves may break, at a price."""
        return isinstance(self.landscape, CompoundLandscape) and self.landscape.has_rows

    @property
    def is_huge(self) -> bool:
        """Whether the work should go into long anneals of single replicas, and not into populations."""
        settings, landscape = self.settings, self.landscape
        sweeps = settings.kernel in ("auto", "metropolis") and not (
            settings.temperatures or settings.replicas
        )
        return sweeps and landscape.colours is not None and landscape.size >= HUGE

    @property
    def knows_temperatures(self) -> bool:
        return bool(self.settings.temperatures) or self._span is not None or self._minimum is not None

    @property
    def span(self) -> Span:
        """The temperatures worth searching at, once they are known."""
        if self._minimum is not None:  # worked out only now, since the run may have ended meanwhile
            self._span, self._minimum = span_at(self.probe, self._minimum), None
        assert self._span is not None
        return self._span

    def measure_span(self) -> None:
        """Estimate the temperatures afresh from the best state, which an anneal has just left in a
        minimum."""
        if not self.knows_temperatures or self.best.energy < self._measured_at:
            self._minimum, self._measured_at = self.best.state, self.best.energy

    def offer(self, finds: Iterable[Found]) -> None:
        """Let the lowest of these become `best`, if it is lower."""
        self.best = min([self.best, *finds], key=lambda found: found.energy)

    def add_minima(self, minima: Iterable[Found], are_news: bool = True) -> None:
        """Note the results of anneals. Those that came from other nodes are no news to them."""
        minima = list(minima)
        self.unmerged = _lowest([*self.unmerged, *minima])
        self.untold = _lowest([*self.untold, *minima]) if are_news else self.untold

    def fresh_states(self, count: int, number: int) -> Array:
        """Packed states that owe nothing to the search so far. Each `number` gives others."""
        return self.landscape.fresh_states(count, np.random.default_rng([self.settings.seed, number, count]))

    def first_states(self, count: int, number: int) -> Array:
        """For a search's population of this number: the warm starts first, and then the pilot's states."""
        places, minima = number * count + np.arange(count), self.pilot_states
        states = self.fresh_states(count, number) if minima is None else minima[places % len(minima)]
        for slot in range(min(len(self.warm_starts), count)):
            states[slot] = self.warm_starts[places[slot] % len(self.warm_starts)].state
        return states

    def save(self) -> dict[str, Any]:
        return {
            "best": self.best.save(),
            "span": None if self._measured_at == WORST else self.span._asdict(),
            "measured_at": self._measured_at,
            "pilot_states": self.pilot_states,
            "unmerged": [found.save() for found in self.unmerged],
        }

    def load(self, saved: dict[str, Any]) -> None:
        self.best, self.unmerged = Found.load(saved["best"]), list(map(Found.load, saved["unmerged"]))
        self._span, self._measured_at = saved["span"] and Span(**saved["span"]), saved["measured_at"]
        self.pilot_states = saved["pilot_states"]


def _lowest(minima: list[Found]) -> list[Found]:
    return sorted(minima, key=lambda found: found.energy)[:MOST_UNMERGED]
