"""The peers, each with free pilot runs to choose its settings and sweep counts that fill its time."""

import copy
import itertools
import math
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from benchmarks.compare.engines import DwaveAnnealer, DwaveTabu, JijAnnealer, Schedule
from benchmarks.compare.estimates import mean_time
from benchmarks.compare.records import Run
from benchmarks.compare.spins import Spins
from benchmarks.compare.task import Task, cores

T = TypeVar("T")
Annealer = DwaveAnnealer | JijAnnealer

# In units of the typical local field, near which a spin glass freezes.
HAND_SET = (1.2, 0.25), (0.9, 0.12), (0.65, 0.2), (0.5, 0.08)
# Penalties swell that field, and hide the scale of the objective somewhere below it.
BELOW_PENALTIES = tuple((0.3 / 3**step, 0.03 / 3**step) for step in range(7))
PILOT_SEEDS = 2**30
PILOT_ANNEALS = 3
LARGE = 2500
"""Beyond so many variables, pilots are few. Tabu search, which holds a dense matrix, skips sparse graphs."""


def dwave_default(name: str, task: Task) -> Iterator[Run]:
    return _annealing(name, task, DwaveAnnealer, [None])


def dwave_hand_set(name: str, task: Task) -> Iterator[Run]:
    return _annealing(name, task, DwaveAnnealer, _schedules(task))


def openjij(name: str, task: Task) -> Iterator[Run]:
    return _annealing(name, task, JijAnnealer, [*_schedules(task), None])


def dwave_tabu(name: str, task: Task) -> Iterator[Run]:
    model = task.model
    if model.size > LARGE and not model.dense:
        return
    with cores(1):
        engine = DwaveTabu(model)
        others = [] if model.size > LARGE else [max(model.size // share, 5) for share in (200, 30, 10)]

        def trial(tenure: int, seconds: float) -> float:
            return _gap(task, engine.search(tenure, seconds, None, PILOT_SEEDS)[0])

        tenure = fittest(list(dict.fromkeys([engine.default_tenure, *others])), trial, task.pilot)
        for seed in task.seeds:
            began = time.perf_counter()
            spins, seconds = engine.search(tenure, task.limit, task.instance.target, seed)
            wall = time.perf_counter() - began
            yield task.record(
                name, f"tenure {tenure}", seed, model.objective(spins), seconds=seconds, wall=wall
            )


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

    def __init__(self, engine: Annealer, schedule: Schedule | None) -> None:
        self._engine, self.schedule = engine, schedule
        self._rate = self._last = 0.0

    def with_schedule(self, schedule: Schedule | None) -> "Pacer":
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


def _schedules(task: Task) -> list[Schedule]:
    unit = task.model.typical_field
    return [Schedule(hot * unit, cold * unit) for hot, cold in HAND_SET + task.penalties * BELOW_PENALTIES]


def _gap(task: Task, spins: Spins) -> float:
    return task.instance.gap(task.model.objective(spins))


def _annealing(
    name: str, task: Task, kind: type[Annealer], schedules: Sequence[Schedule | None]
) -> Iterator[Run]:
    def trial(pacer: Pacer, seconds: float) -> float:
        seeds = range(PILOT_SEEDS, PILOT_SEEDS + anneals)
        return statistics.mean(_gap(task, pacer.anneal(seconds / anneals, seed)[0]) for seed in seeds)

    anneals = 1 if task.model.size > LARGE else PILOT_ANNEALS
    with cores(1):
        first = Pacer(kind(task.model), schedules[0])
        first.calibrate(task.pilot / 50)
        pacer = fittest([first.with_schedule(schedule) for schedule in schedules], trial, task.pilot)
        soonest = math.inf
        for length in sorted(task.limit / count for count in task.anneals):
            if length >= soonest:
                break  # one such anneal takes longer than shorter ones need to arrive
            runs = []
            for seed in task.seeds:
                runs.append(_restarts(name, task, pacer, length, seed))
                yield runs[-1]
            if all(run.reached for run in runs):
                soonest = min(soonest, mean_time(runs).low)


def _restarts(name: str, task: Task, pacer: Pacer, length: float, seed: int) -> Run:
    """Anneals until one arrives or the time is used. One that overruns the time still counts."""
    pacer.calibrate(length / 10)
    began, seconds, objectives = time.perf_counter(), 0.0, []
    for restart in itertools.count():
        spins, taken = pacer.anneal(min(length, task.limit - seconds), seed * 2**20 + restart)
        seconds += taken
        objectives.append(task.model.objective(spins))
        if task.instance.gap(objectives[-1]) <= 0 or seconds > 0.97 * task.limit:
            break
    setting = f"{pacer.schedule or 'default schedule'}, anneals of {length:.2g} s"
    best = min(objectives, key=task.instance.gap)
    return task.record(name, setting, seed, best, seconds=seconds, wall=time.perf_counter() - began)
