"""The options of a run: how each is checked, and the records that they are sorted into.

To add an option, give it a field in `Settings`, `Limits` or `RunOptions`, and an entry in CHECKS.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from pns_dist.api import checks
from pns_dist.engine.progress import Observer
from pns_dist.problems import Problem
from pns_dist.problems.data.coefficients import LARGEST
from pns_dist.problems.forms import Fixed, State
from pns_dist.problems.inputs.frames import is_series
from pns_dist.problems.inputs.states import as_fixed, as_start
from pns_dist.settings import KERNELS, Limits, Settings

BACKENDS = ("auto", "threads", "ray")
MOST_WORKERS = 100_000  # beyond any cluster, so more is a slip of the hand

CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "time_limit": checks.duration,
    "target": checks.number,
    "rounds": partial(checks.integer, least=0),
    "stall": checks.duration,
    "backend": partial(checks.choice, choices=BACKENDS),
    "address": checks.address,
    "workers": partial(checks.integer, least=1, most=MOST_WORKERS),
    "checkpoint_every": checks.duration,
    "callback": checks.function,
    "seed": checks.seed,
    "blocks": lambda option, value: 0 if value is None else checks.integer(option, value, 1, MOST_WORKERS),
    "kernel": partial(checks.choice, choices=KERNELS),
    "subset": checks.share,
    "temperatures": checks.temperatures,
    "replicas": partial(checks.integer, least=1),
    "keep": partial(checks.integer, least=1),
    "distance": partial(checks.integer, least=1),
    "presolve": checks.switch,
    "tolerance": partial(checks.amount, most=LARGEST),
}


@dataclass(frozen=True)
class RunOptions:
    """The options that a resume may change: when the search stops, where it runs, and who watches it."""

    limits: Limits
    backend: str = "auto"
    address: str | None = None
    workers: int | None = None
    checkpoint_every: float | None = None
    callback: Observer | None = None


def check_options(given: Mapping[str, Any]) -> RunOptions:
    """`given` maps names to values as the user gave them. Names that are no concern of ours are ignored."""
    options = RunOptions(Limits(**_checked(Limits, given)), **_checked(RunOptions, given))
    if options.address is not None and options.backend == "threads":
        raise checks.OptionError("address", "names a Ray cluster, so it cannot go with the threads backend")
    return options


def check_settings(given: Mapping[str, Any]) -> Settings:
    """The same for the options that last for a whole run. `blocks` is 0 if it is to follow the workers."""
    settings = Settings(**_checked(Settings, {"seed": None, "blocks": None, **given}))
    if settings.distance > 1 and settings.keep == 1:
        raise checks.OptionError("distance", "sets kept states apart, so it needs keep to be 2 or more")
    return settings


def check_initial(problem: Problem, initial: Any) -> list[State | Fixed]:
    """One state or several. A state is a sequence, a mapping from some labels, or a result or solution."""
    if initial is None:
        return []
    is_labelled = isinstance(initial, Mapping) or is_series(initial) or hasattr(initial, "assignment")
    states = [initial]
    if _is_state(initial) and not is_labelled:
        initial = initial if isinstance(initial, np.ndarray) else list(initial)
        states = initial if len(initial) and _is_state(initial[0]) else [initial]
    try:
        return [as_start(problem, state) for state in states]
    except ValueError as error:
        raise checks.OptionError("initial", f"does not fit the problem: {error}") from None


def check_fixed(problem: Problem, fixed: Any) -> Fixed:
    try:
        return as_fixed(problem, fixed)
    except ValueError as error:
        raise checks.OptionError("fixed", f"does not fit the problem: {error}") from None


def _checked(record: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """The given values of a dataclass's fields. None needs no check where it is the field's default."""
    return {
        field.name: CHECKS[field.name](field.name, given[field.name])
        for field in fields(record)
        if field.name in given and not (given[field.name] is None and field.default is None)
    }


def _is_state(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return hasattr(value, "assignment") or (hasattr(value, "__iter__") and not isinstance(value, str))
