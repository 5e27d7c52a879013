"""Single rejection-free chains that stay at one temperature, and start afresh when they are stuck."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pns_dist.kernels.landscapes.models import WORST
from pns_dist.kernels.metropolis.multispin_layout import bonds_of
from pns_dist.kernels.specs import FlipTabu, FocusedPns, Kernel, Pns
from pns_dist.searches.common.context import Allotment, SearchContext
from pns_dist.searches.common.population_search import PopulationSearch, finished, reading_of
from pns_dist.searches.common.population_tasks import Ensemble, Explored, Temper
from pns_dist.searches.common.search import RungSums

# Set by hand on the QUBOs TSP48, tsp12, labs020, frb45-21-3 and C500-9, and on Pisinger's knapsacks.
POSITIONS = 0.67, 0.0, 1.0, 0.33
TENURES = 10, 3, 24
FOCUSED_TENURES = 2, 10
JOINING = 0.3
STUCK_SWEEPS, STUCK_FACTOR = 1000, 4
"""A chain is stuck if it finds nothing in so many sweeps, plus so many times the work that its best took."""


@dataclass
class Chain:
    """Since it last started, it has done `work`, and reached its `record` after `work_to_record`."""

    ensemble: Ensemble
    record: int = WORST
    work: int = 0
    work_to_record: int = 0

    def save(self) -> dict[str, Any]:
        return {
            "ensemble": self.ensemble.save(),
            "record": self.record,
            "work": self.work,
            "work_to_record": self.work_to_record,
        }

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Chain":
        return cls(Ensemble.load(saved["ensemble"]), saved["record"], saved["work"], saved["work_to_record"])


class FixedTemperature(PopulationSearch):
    """Such chains do best at a temperature and a tenure that no rule foretells, so `auto` enters several.

    `position` places this one between the span's cold end (0) and its decisive temperature (1), or
    with compound moves a warm one. Behind
    penalty walls a chain seldom catches up by itself, so one that lags may join the best state. It is then
    credited only with energies below the one that it joined at.
    """

    method = "steady"

    def __init__(self, context: SearchContext, kernel: Kernel, position: float, number: int) -> None:
        super().__init__(context, kernel, 1)
        self.least_weight = 0.2 if context.is_compound else 0.04  # tabu often wins there, but late
        self._position, self._number = position, number
        self._chains: list[Chain] = []

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["FixedTemperature"]:
        settings = context.settings
        if settings.kernel != "auto" or settings.temperatures or context.is_huge:
            return []
        if (bonds := context.landscape.derived(bonds_of)) and not bonds.has_fields:
            return []  # no penalty can hide here, and a step costs as much as a thousand updates of a sweep
        kernels: list[Kernel] = [*map(FlipTabu, TENURES), Pns(settings.subset or context.landscape.subset)]
        if context.has_rows:
            kernels[:0] = map(FocusedPns, FOCUSED_TENURES)
        pairs = [(kernel, position) for position in POSITIONS for kernel in kernels]
        return [cls(context, kernel, position, number) for number, (kernel, position) in enumerate(pairs)]

    def plan(self, allotment: Allotment) -> Sequence[Temper]:
        span = self.context.span
        other = span.hot / 3 if self.context.is_compound else min(span.decisive, span.cold / 8)
        temperatures = np.array([span.cold * (other / span.cold) ** self._position])
        while len(self._chains) < allotment.blocks:
            self._chains.append(Chain(Ensemble.of(self.context.starts(1, self._number + len(self._chains)))))
        tasks = []
        for number, chain in enumerate(self._chains[: allotment.blocks]):
            ensemble, record, best = chain.ensemble, chain.record, self.context.best
            lags = span.decisive < span.cold and best.energy < record < WORST
            if lags and allotment.random.random() < JOINING:
                ensemble, record = Ensemble.of(best.state[None]), best.energy
            terms = allotment.terms(record=record, key=(self.name, number))
            tasks.append(Temper(kernel=self.kernel, ensemble=ensemble, temperatures=temperatures, **terms))
        return tasks

    def learn(
        self, tasks: Sequence[Temper], outcomes: Sequence[Explored | None], allotment: Allotment
    ) -> RungSums | None:
        for number, task, outcome in finished(range(len(tasks)), tasks, outcomes):
            chain = self._chains[number]
            chain.ensemble, chain.work = outcome.ensemble, chain.work + outcome.work
            record = outcome.best.energy if outcome.best else task.record
            if record < chain.record:
                chain.record, chain.work_to_record = record, chain.work
            elif chain.work > STUCK_SWEEPS * self.sweep_work + STUCK_FACTOR * chain.work_to_record:
                self._chains[number] = Chain(Ensemble.of(self.context.fresh(1, task.seed)))
        return reading_of(tasks[0].temperatures, outcomes)

    def save(self) -> dict[str, Any]:
        return {"chains": [chain.save() for chain in self._chains]}

    def load(self, saved: dict[str, Any]) -> None:
        self._chains = list(map(Chain.load, saved["chains"]))
