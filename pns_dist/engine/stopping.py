"""The rules that end a run."""

import math
from dataclasses import dataclass

from pns_dist.problems.forms import ENERGY_LIMIT, Formulation
from pns_dist.settings import Limits

DEFAULT_SECONDS = 50.0
"""With no limit given, a run ends by now, which leaves time to start and to report within a minute."""
STALL_FACTOR = 10


@dataclass(frozen=True)
class Standing:
    """Times count from this start or resume. `exhausted`: more work is unlikely to find anything better.

    `at_bound`: no energy is lower than the best so far, which on rounded data need not make it `optimal`.
    `infeasible`: it is proved that no state is feasible.
    """

    objective: int | float
    feasible: bool
    optimal: bool
    infeasible: bool
    at_bound: bool
    rounds: int
    seconds: float
    seconds_stalled: float
    enumerated: bool
    exhausted: bool


class Stopping:
    """A run is `paced`, or may plan by the clock, unless `rounds` fixes its course. It is `patient` if only
    its time limit can end it, so that nothing but the state at that moment matters."""

    def __init__(self, limits: Limits, sense: str) -> None:
        self._limits, self._sign = limits, 1 if sense == "min" else -1
        self._automatic = limits == Limits()
        self._time_limit = DEFAULT_SECONDS if self._automatic else _or_infinity(limits.time_limit)
        self.paced = limits.rounds is None
        self.patient = not self._automatic and limits == Limits(time_limit=limits.time_limit)

    def reason(self, standing: Standing) -> str | None:
        if standing.feasible and self._on_target(standing.objective):
            return "target"
        # Rounds that were asked for by number are played even on a toy, whose ladder may be what is wanted.
        if standing.at_bound or (standing.enumerated and self._limits.rounds is None):
            return "optimal" if standing.optimal else "infeasible" if standing.infeasible else "stall"
        if standing.rounds >= _or_infinity(self._limits.rounds):
            return "rounds"
        if standing.seconds >= self._time_limit:
            return "time_limit"
        if standing.seconds_stalled >= _or_infinity(self._limits.stall) or (
            self._automatic and standing.exhausted
        ):
            return "stall"
        return None

    def time_left(self, standing: Standing) -> float:
        return self._time_limit - standing.seconds

    def seconds_left(self, standing: Standing) -> float:
        """Until the run ends, unless it finds something better."""
        stall = _or_infinity(self._limits.stall)
        return min(self.time_left(standing), stall - standing.seconds_stalled)

    def _on_target(self, objective: int | float) -> bool:
        target = self._limits.target
        if target is None:
            return False
        # 0.1 + 0.2 should meet a target of 0.3.
        close = isinstance(objective, float) and math.isclose(objective, target, rel_tol=1e-14)
        return close or self._sign * objective <= self._sign * target


def goal_for(target: int | float | None, formulation: Formulation) -> int:
    """The energy at which a task may end early."""
    if target is None:
        return formulation.lower_bound
    energy = (target - formulation.offset) / formulation.scale
    return max(formulation.lower_bound, math.floor(min(max(energy, -(2.0**62)), ENERGY_LIMIT) + 1e-6))


def patience_for(moves: int, work_to_best: int, feasible: bool) -> float:
    """The work of one block after which a search that finds nothing better is unlikely to. Set by hand."""
    return (1e7 + 1e5 * moves**1.5 + STALL_FACTOR * work_to_best) * (1 if feasible else STALL_FACTOR)


def _or_infinity(limit: float | None) -> float:
    return math.inf if limit is None else limit
