"""Cooling schedules: checks the one that the user gave to `anneal`, and gives each step's temperature."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pns_dist.api import checks
from pns_dist.chains.space import LOG_COLDEST, LOG_HOTTEST
from pns_dist.kernels.toolkit.arrays import Array, frozen
from pns_dist.kernels.toolkit.compiling import inline

USUAL_STEPS = 1000  # as in most of the paper's runs of RF and PNS
MOST_STEPS = 2**62  # so that the count fits 64 bits
SCHEDULE_FORMS = "a temperature above 0, a pair of them (first, last), or one for each step"


class Schedule(NamedTuple):
    """The logarithm of step k's temperature is logs[k] + k * slope, where the last of `logs` repeats."""

    steps: int
    logs: Array
    slope: float


def check_schedule(schedule: Any, steps: Any, log_unit: float) -> Schedule:
    """The user's schedule, in units of energy. Two temperatures are the ends of a geometric schedule."""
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
        raise checks.refuse("schedule", SCHEDULE_FORMS, schedule) from None
    if values.dtype != np.float64 or values.ndim != 1 or not values.size:
        raise checks.refuse("schedule", SCHEDULE_FORMS, schedule)
    for value in values[~(np.isfinite(values) & (values > 0))]:
        raise checks.OptionError("schedule", f"holds {value}, but a temperature must be finite and above 0")
    return values


@inline
def beta_at(schedule: Schedule, step: int) -> float:
    log = schedule.logs[min(step, schedule.logs.size - 1)] + step * schedule.slope
    return math.exp(-min(max(log, LOG_COLDEST), LOG_HOTTEST))
