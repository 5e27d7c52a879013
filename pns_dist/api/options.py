"""The options of a run, checked and sorted by what they govern."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from pns_dist.api import checks
from pns_dist.engine.progress import Observer
from pns_dist.problems import Problem
from pns_dist.problems.forms import Fixed, State
from pns_dist.problems.inputs.frames import is_series
from pns_dist.problems.inputs.states import as_fixed, as_state
from pns_dist.settings import KERNELS, Limits, Settings

BACKENDS = ("auto", "threads", "ray")
MOST_WORKERS = 100_000

Value = TypeVar("Value")


@dataclass(frozen=True)
class Conduct:
    """What may differ from one start or resume to the next: where the search runs and when it stops."""

    limits: Limits
    backend: str
    address: str | None
    workers: int | None
    checkpoint_every: float | None
    callback: Observer | None


def check_conduct(
    *,
    time_limit: Any,
    target: Any,
    rounds: Any,
    stall: Any,
    backend: Any,
    address: Any,
    workers: Any,
    checkpoint_every: Any,
    callback: Any = None,
) -> Conduct:
    backend = checks.choice("backend", backend, BACKENDS)
    if address is not None and not (isinstance(address, str) and address):
        raise checks.refuse("address", "a Ray address such as auto or HOST:PORT", address)
    if address is not None and backend == "threads":
        raise checks.OptionError("address", "names a Ray cluster, so it cannot go with the threads backend")
    if callback is not None and not callable(callback):
        raise checks.refuse("callback", "a function of one argument", callback)
    limits = Limits(
        time_limit=_optional(checks.duration, "time_limit", time_limit),
        target=_optional(checks.number, "target", target),
        rounds=_optional(checks.integer, "rounds", rounds, 0),
        stall=_optional(checks.duration, "stall", stall),
    )
    workers = _optional(checks.integer, "workers", workers, 1, MOST_WORKERS)
    every = _optional(checks.duration, "checkpoint_every", checkpoint_every)
    return Conduct(limits, backend, address, workers, every, callback)


def check_settings(
    *,
    seed: Any,
    blocks: Any,
    kernel: Any,
    subset: Any,
    temperatures: Any,
    replicas: Any,
    keep: Any,
    presolve: Any,
    tolerance: Any,
) -> Settings:
    """`blocks` comes back as 0 if it was left open: it then follows the number of workers."""
    return Settings(
        seed=secrets.randbits(32) if seed is None else checks.integer("seed", seed, 0),
        blocks=0 if blocks is None else checks.integer("blocks", blocks, 1, MOST_WORKERS),
        kernel=checks.choice("kernel", kernel, KERNELS),
        subset=_optional(checks.share, "subset", subset),
        temperatures=_optional(checks.temperatures, "temperatures", temperatures),
        replicas=_optional(checks.integer, "replicas", replicas, 1),
        keep=checks.integer("keep", keep, 1),
        presolve=checks.switch("presolve", presolve),
        tolerance=_optional(checks.tolerance, "tolerance", tolerance),
    )


def check_initial(problem: Problem, initial: Any) -> list[State]:
    """One state or several. A state is a sequence, a mapping from labels, or a result or solution."""
    if initial is None:
        return []
    is_labelled = isinstance(initial, Mapping) or is_series(initial) or hasattr(initial, "assignment")
    if _is_state(initial) and not is_labelled:
        initial = initial if isinstance(initial, np.ndarray) else list(initial)
        states = initial if len(initial) and _is_state(initial[0]) else [initial]
    else:
        states = [initial]
    try:
        return [as_state(problem, getattr(state, "assignment", state)) for state in states]
    except ValueError as error:
        raise checks.OptionError("initial", f"does not fit the problem: {error}") from None


def check_fixed(problem: Problem, fixed: Any) -> Fixed:
    try:
        return as_fixed(problem, fixed)
    except ValueError as error:
        raise checks.OptionError("fixed", f"does not fit the problem: {error}") from None


def _is_state(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return hasattr(value, "assignment") or (hasattr(value, "__iter__") and not isinstance(value, str))


def _optional(check: Callable[..., Value], option: str, value: Any, *bounds: int) -> Value | None:
    return None if value is None else check(option, value, *bounds)
