"""Single PNS and tabu chains that stay at one temperature, and start afresh when they are stuck.

They win where nearly every Metropolis proposal is rejected, as it is behind the walls of a penalty. Users see
them as `steady`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.models import WORST
from pns_dist.kernels.metropolis.multispin_layout import bonds_of
from pns_dist.kernels.specs import FlipTabu, FocusedPns, Kernel, Pns
from pns_dist.searches.common.context import SearchContext
from pns_dist.searches.common.population_search import PopulationSearch
from pns_dist.searches.common.population_tasks import Ensemble, Explored, Temper
from pns_dist.searches.common.search import Allotment

# Set by hand on the QUBOs TSP48, tsp12, labs020, frb45-21-3 and C500-9, and on Pisinger's knapsacks.
POSITIONS = 0.67, 0.0, 1.0, 0.33
"""A chain's temperature lies so far from the span's cold end towards a far colder one, or with compound moves
towards a warm one."""
TENURES, FOCUSED_TENURES = (10, 3, 24), (2, 10)
STUCK_SWEEPS, STUCK_FACTOR = 1000, 4
"""A chain is stuck if it finds nothing in so many sweeps, plus so many times the work that its best took."""


class Chain(NamedTuple):
    """Since it last started, it has done `work`, and it reached its `record` after `work_to_record`."""

    ensemble: Ensemble
    record: int = WORST
    work: int = 0
    work_to_record: int = 0


class FixedTemperature(PopulationSearch):
    """No rule foretells the best temperature and tenure, so a team of these tries several of each."""

    method = "steady"

    def __init__(self, context: SearchContext, kernel: Kernel, position: float, number: int) -> None:
        super().__init__(context, kernel, 1)
        self.least_weight = 0.2 if context.is_compound else 0.04  # tabu often wins there, but late
        self._position, self._number = position, number
        self._chains: list[Chain] = []

    @classmethod
    def entries(cls, context: SearchContext) -> Sequence["FixedTemperature"]:
        if not context.is_automatic or context.is_huge:
            return []
        if (bonds := context.landscape.derived(bonds_of)) and not bonds.has_fields:
            return []  # no penalty can hide here, and a step costs as much as thousands of updates of a sweep
        kernels: list[Kernel] = [
            *map(FlipTabu, TENURES),
            Pns(context.settings.subset or context.landscape.subset),
        ]
        if context.has_rows:
            kernels[:0] = map(FocusedPns, FOCUSED_TENURES)
        pairs = [(kernel, position) for position in POSITIONS for kernel in kernels]
        return [cls(context, kernel, position, number) for number, (kernel, position) in enumerate(pairs)]

    def plan(self, allotment: Allotment) -> Temper:
        context, span, block = self.context, self.context.span, allotment.block
        other = span.hot / 3 if context.is_compound else min(span.decisive, span.cold / 8)
        temperatures = np.array([span.cold * (other / span.cold) ** self._position])
        if block == len(self._chains):
            self._chains.append(Chain(Ensemble.of(context.first_states(1, self._number + block))))
        ensemble, record, *_ = self._chains[block]
        terms = allotment.terms(record=record, key=(self.name, block))
        return Temper(kernel=self.kernel, ensemble=ensemble, temperatures=temperatures, **terms)

    def learn(self, task: Temper, outcome: Explored, allotment: Allotment) -> None:
        chain = self._chains[allotment.block]
        chain = chain._replace(ensemble=outcome.ensemble, work=chain.work + outcome.work)
        record = outcome.best.energy if outcome.best else task.record
        if record < chain.record:
            chain = chain._replace(record=record, work_to_record=chain.work)
        elif chain.work > STUCK_SWEEPS * self.sweep_work + STUCK_FACTOR * chain.work_to_record:
            chain = Chain(Ensemble.of(self.context.fresh_states(1, task.seed)))
        self._chains[allotment.block] = chain
        self.count(task.temperatures, outcome.sums)

    def save(self) -> dict[str, Any]:
        return {"chains": [[ensemble._asdict(), *counts] for ensemble, *counts in self._chains]}

    def load(self, saved: dict[str, Any]) -> None:
        self._chains = [Chain(Ensemble(**ensemble), *counts) for ensemble, *counts in saved["chains"]]
