"""The peers, each with free pilot runs to choose its settings, and with anneals paced to a given length."""

import copy
import itertools
import math
import statistics
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from benchmarks.compare.engines import Bifurcation, DwaveAnnealer, DwaveTabu, Dynamics, JijAnnealer, Schedule
from benchmarks.compare.spins import SpinModel, Spins
from benchmarks.instances import Instance

T = TypeVar("T")
Annealer = DwaveAnnealer | JijAnnealer | Bifurcation
Setting = Schedule | Dynamics | None

# In units of the typical local field, near which a spin glass freezes.
HAND_SET = (1.2, 0.25), (0.9, 0.12), (0.65, 0.2), (0.5, 0.08), (0.3, 0.1)
PILOT_SEEDS = 2**30
PILOT_ANNEALS = 3
LARGE = 2500
"""Beyond so many variables, pilots are few, and the peers that hold a dense matrix skip sparse graphs."""


class Peer(NamedTuple):
    """`search` takes seconds and a seed, and gives a gap and the seconds used. It may stop at the target."""

    name: str
    setting: str
    search: Callable[[float, int], tuple[float, float]]

    def restarting(self, length: float, limit: float, seed: int) -> tuple[float, float]:
        """Searches of this length until one arrives or the time is used. One that overruns still counts."""
        least, seconds = math.inf, 0.0
        for restart in itertools.count():
            gap, taken = self.search(min(length, limit - seconds), seed * 2**12 + restart)
            least, seconds = min(least, gap), seconds + taken
            if least <= 0 or seconds > 0.97 * limit:
                break
        return least, seconds


def peers_for(instance: Instance, pilot: float) -> dict[Peer, list[Peer]]:
    """Each with the schedule, dynamics or tenure that did best in `pilot` seconds, and then with them all."""
    model = SpinModel(instance.read())

    def gap(spins: Spins) -> float:
        return instance.gap(model.objective(spins))

    def annealer(name: str, engine: Annealer, schedules: Sequence[Setting]) -> list[Peer]:
        def peer(pacer: Pacer) -> Peer:
            def search(seconds: float, seed: int) -> tuple[float, float]:
                spins, taken = pacer.anneal(seconds, seed)
                return gap(spins), taken

            return Peer(name, str(pacer.schedule or "default schedule"), search)

        first = Pacer(engine, schedules[0])
        first.calibrate(pilot / 20)
        return [peer(first.with_schedule(schedule)) for schedule in schedules]

    def tabu(engine: DwaveTabu, tenure: int) -> Peer:
        def search(seconds: float, seed: int) -> tuple[float, float]:
            spins, taken = engine.search(tenure, seconds, instance.target, seed)
            return gap(spins), taken

        return Peer("dwave tabu", f"tenure {tenure}", search)

    def trial(peer: Peer, seconds: float) -> float:
        count = 1 if model.size > LARGE else PILOT_ANNEALS
        return statistics.mean(peer.search(seconds / count, PILOT_SEEDS + seed)[0] for seed in range(count))

    schedules = [Schedule(hot * model.typical_field, cold * model.typical_field) for hot, cold in HAND_SET]
    peers = [
        annealer("dwave annealing", DwaveAnnealer(model), [*schedules, None]),
        annealer("OpenJij", JijAnnealer(model), [*schedules, None]),
    ]
    if model.size <= LARGE or model.dense:
        engine = DwaveTabu(model)
        tenures = {engine.default_tenure, *(max(model.size // share, 5) for share in (200, 30, 10))}
        peers.append([tabu(engine, tenure) for tenure in sorted(tenures)])
        peers.append(annealer("bifurcation", Bifurcation(model), Bifurcation.DYNAMICS))
    return {fittest(settings, trial, pilot): settings for settings in peers}


def fittest(candidates: Sequence[T], trial: Callable[[T, float], float], seconds: float) -> T:
    """Successive halving: each heat has the same time, and the half with the lower scores goes on."""
    heats = math.ceil(math.log2(len(candidates)))
    for _ in range(heats):
        scores = {candidate: trial(candidate, seconds / heats / len(candidates)) for candidate in candidates}
        candidates = sorted(scores, key=scores.get)[: math.ceil(len(scores) / 2)]
    return candidates[0]


class Pacer:
    """Anneals for a given time, at the sweeps a second that its last anneal made."""

    FEWEST = 8
    GRID = 1.03
    """Sweep counts are powers of this, so that OpenJij can reuse the schedules that it is slow to make."""

    def __init__(self, engine: Annealer, schedule: Setting) -> None:
        self._engine, self.schedule = engine, schedule
        self._rate = self._last = 0.0

    def with_schedule(self, schedule: Setting) -> "Pacer":
        """Starts from this one's rate: on a dense problem, every call to an engine costs seconds."""
        other = copy.copy(self)
        other.schedule = schedule
        return other

    def calibrate(self, seconds: float) -> None:
        """A short anneal spends more of its time on the first hot sweeps, so work up to this length."""
        while self._last < seconds / 2:
            self.anneal(min(seconds, 100 * self._last), PILOT_SEEDS)

    def anneal(self, seconds: float, seed: int) -> tuple[Spins, float]:
        wanted = max(self._rate * seconds, self.FEWEST)
        sweeps = math.ceil(self.GRID ** math.ceil(math.log(wanted, self.GRID)))
        spins, self._last = self._engine.anneal(self.schedule, sweeps, seed)
        self._rate = sweeps / self._last
        return spins, self._last
