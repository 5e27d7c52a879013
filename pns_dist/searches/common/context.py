"""What all the searches of a run know, and what each is granted for a round."""

from collections.abc import Callable
from dataclasses import dataclass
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


class SearchContext:
    """There are no `span` and `minima` until a first anneal has ended. `warm` are the warm starts.

    `scale` is the problem's own units for one of energy. `outlook` is the work that the run has done or can
    count on, and `depth` that of the longest anneal of a single replica that has ended.
    """

    def __init__(
        self, settings: Settings, probe: AnyProbe, scale: float, best: Callable[[], Found], warm: list[Found]
    ) -> None:
        self.settings, self.probe, self.scale, self._best, self.warm = settings, probe, scale, best, warm
        self.landscape: Landscape = probe.landscape
        self.minima: Array | None = None
        self.outlook = 0.0
        self.depth = 0
        self._span: Span | None = None
        self._minimum: Array | None = None
        self._surveyed = WORST

    @property
    def best(self) -> Found:
        return self._best()

    @property
    def is_compound(self) -> bool:
        return isinstance(self.landscape, CompoundLandscape)

    @property
    def has_rows(self) -> bool:
        return isinstance(self.landscape, CompoundLandscape) and self.landscape.has_rows

    @property
    def goes_deep(self) -> bool:
        """Whether single replicas can be swept a colour at a time."""
        settings = self.settings
        sweeps = settings.kernel in ("auto", "metropolis") and not settings.temperatures
        return sweeps and self.landscape.colours is not None

    @property
    def is_huge(self) -> bool:
        """Whether all the work should go into a few of those, rather than into populations."""
        return self.goes_deep and self.landscape.size >= HUGE and not self.settings.replicas

    @property
    def surveyed(self) -> bool:
        return self._span is not None or self._minimum is not None

    @property
    def span(self) -> Span:
        if self._minimum is not None:  # worked out only now, since the run may have ended meanwhile
            self._span, self._minimum = span_at(self.probe, self._minimum), None
        assert self._span is not None
        return self._span

    def survey(self) -> None:
        """Estimate the temperatures afresh from the best state, which an anneal has just quenched."""
        if not self.surveyed or self.best.energy < self._surveyed:
            self._minimum, self._surveyed = self.best.state, self.best.energy

    def fresh(self, count: int, seed: int) -> Array:
        """Packed states that owe nothing to the search so far."""
        return self.landscape.fresh_states(count, np.random.default_rng([self.settings.seed, seed, count]))

    def starts(self, count: int, number: int) -> Array:
        """For a search's population of this number: warm starts first, then local minima if there are any."""
        places = number * count + np.arange(count)
        states = self.fresh(count, number) if self.minima is None else self.minima[places % len(self.minima)]
        for slot in range(min(len(self.warm), count)):
            states[slot] = self.warm[places[slot] % len(self.warm)].state
        return states

    def save(self) -> dict[str, Any]:
        span = self.span.save() if self.surveyed else None
        return {"span": span, "surveyed": self._surveyed, "minima": self.minima, "depth": self.depth}

    def load(self, saved: dict[str, Any]) -> None:
        self._span = saved["span"] and Span.load(saved["span"])
        self._surveyed, self.minima, self.depth = saved["surveyed"], saved["minima"], saved["depth"]


@dataclass(frozen=True)
class Allotment:
    """A search has so many `blocks` for a round, each for `work`. A task can use up to `cores` of them.

    `ahead` is the work that fits between now and the time limit, in which the search can expect `presence`
    blocks on average. If the run is `patient`, that limit is what will end it.
    """

    blocks: int
    work: int
    cores: int
    ahead: float
    presence: float
    patient: bool
    record: int
    goal: int
    random: np.random.Generator

    def terms(self, **changes: Any) -> dict[str, Any]:
        """The fields of a `Task`, with a new seed."""
        seed = self.random.bit_generator.random_raw()
        return {"work": self.work, "seed": seed, "record": self.record, "goal": self.goal} | changes

    def horizon(self, number: int) -> float:
        """The work that the search's block of this number can count on. The first are served first."""
        share = min(max(self.presence - number, 0.05), 1)
        return max(share * self.ahead - 1.5 * self.work * (1 - share), 0)
