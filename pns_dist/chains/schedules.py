"""Cooling schedules, and what a change of temperature asks of a sampler."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pns_dist.api import checks
from pns_dist.chains.space import LOG_COLDEST, LOG_HOTTEST
from pns_dist.kernels.rejection_free.n_fold_way import COUNT, CostClasses, file_all
from pns_dist.kernels.toolkit.arrays import Array, frozen
from pns_dist.kernels.toolkit.compiling import generic, implements, inline

USUAL_STEPS, MOST_STEPS = 1000, 2**62
WANTED = "a temperature above 0, a pair of them (first, last), or one for each step"


class Schedule(NamedTuple):
    """The logarithm of step k's temperature is logs[k] + k * slope, where the last of `logs` repeats."""

    steps: int
    logs: Array
    slope: float


def check_schedule(schedule: Any, steps: Any, log_unit: float) -> Schedule:
    """In the form's units. A pair is a geometric schedule, which for two steps is the pair itself."""
    logs = np.log(_temperatures(schedule)) - log_unit
    if steps is None:
        steps = logs.size if logs.size > 2 else USUAL_STEPS
    steps = checks.integer("steps", steps, 0, MOST_STEPS)
    if logs.size == 2:
        return Schedule(steps, frozen(logs[:1]), float(logs[1] - logs[0]) / max(steps - 1, 1))
    if logs.size not in (1, steps):
        raise checks.OptionError("schedule", f"has {logs.size:,} temperatures, but there are {steps:,} steps")
    return Schedule(steps, frozen(logs), 0.0)


def _temperatures(schedule: Any) -> Array:
    try:
        values = np.atleast_1d(schedule)
        if all(isinstance(value, Real) for value in values[: None if values.dtype == object else 1]):
            values = values.astype(np.float64)
    except (ValueError, OverflowError):
        raise checks.refuse("schedule", WANTED, schedule) from None
    if values.dtype != np.float64 or values.ndim != 1 or not values.size:
        raise checks.refuse("schedule", WANTED, schedule)
    for value in values[~(np.isfinite(values) & (values > 0))]:
        raise checks.OptionError("schedule", f"holds {value}, but a temperature must be finite and above 0")
    return values


@inline
def beta_at(schedule: Schedule, step: int) -> float:
    log = schedule.logs[min(step, schedule.logs.size - 1)] + step * schedule.slope
    return math.exp(-min(max(log, LOG_COLDEST), LOG_HOTTEST))


@generic
def reweigh(classes: CostClasses | None, costs: Array, beta: float) -> None:
    """Take up a new temperature, with no move barred."""


@implements(reweigh, CostClasses)
def _reweigh(classes: CostClasses, costs: Array, beta: float) -> None:
    """Classes of any width give the right law, so moves are filed again only once the width suits badly."""
    width = (1 << classes.shift[0]) * beta
    if width < 0.25 or (width > 2 and classes.shift[0] > 0):
        file_all(classes, costs, 1 / beta)
        return
    ratio, weight = math.exp(-width), 1.0
    for number in range(COUNT):
        classes.weights[COUNT + number] = weight if weight > 1e-30 else 0.0
        weight *= ratio
