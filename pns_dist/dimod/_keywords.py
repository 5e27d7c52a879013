"""The sampler's keywords, checked and put in our own terms."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from dimod.exceptions import SamplerUnknownArgWarning

from pns_dist.api import checks
from pns_dist.api.options import RunOptions, check_options, check_settings
from pns_dist.settings import Settings

DEFAULT_SWEEPS = 1000
WIDEST_RANGE = 1000
"""Geometric cooling cannot start from a beta of 0, so it starts this many times hotter than it ends."""


@dataclass(frozen=True)
class SampleRequest:
    """A call's keywords. If `sweeps` is None, each read is a whole search and not one annealing."""

    reads: int | None
    sweeps: int | None
    shuffled: bool | None
    settings: Settings
    options: RunOptions
    initial_states: Any
    generator: Any
    interrupt: Callable[[], bool] | None


def check_request(
    *,
    num_reads: Any = None,
    num_sweeps: Any = None,
    seed: Any = None,
    beta_range: Any = None,
    beta_schedule: Any = None,
    beta_schedule_type: Any = "geometric",
    num_sweeps_per_beta: Any = 1,
    randomize_order: Any = None,
    initial_states: Any = None,
    initial_states_generator: Any = "random",
    energy_threshold: Any = None,
    time_limit: Any = None,
    interrupt_function: Any = None,
    kernel: Any = None,
    tolerance: Any = None,
    backend: Any = "auto",
    address: Any = None,
    workers: Any = None,
) -> SampleRequest:
    shape = checks.choice("beta_schedule_type", beta_schedule_type, ("geometric", "linear", "custom"))
    sweeps_per_beta = checks.integer("num_sweeps_per_beta", num_sweeps_per_beta, 1)
    if beta_schedule is not None:
        betas = _betas("beta_schedule", beta_schedule)
        beta_range, num_sweeps = (betas.min(), betas.max()), betas.size * sweeps_per_beta
    elif shape == "custom":
        raise checks.OptionError("beta_schedule_type", "'custom' needs a beta_schedule")
    if beta_schedule is not None or shape != "geometric":
        message = "Ignoring the shape of the beta schedule, as cooling is geometric: give beta_range instead"
        warnings.warn(message, SamplerUnknownArgWarning, stacklevel=3)
    if num_sweeps is None and time_limit is None and kernel is None:
        num_sweeps = DEFAULT_SWEEPS
    if num_sweeps is not None and kernel not in (None, "metropolis"):
        raise checks.OptionError("kernel", f"{kernel!r} makes no sweeps: limit it with time_limit instead")
    given = locals() | {
        "temperatures": None if beta_range is None else _temperatures(beta_range),
        "target": None if energy_threshold is None else checks.number("energy_threshold", energy_threshold),
        "kernel": "auto" if kernel is None else kernel,
        "presolve": False,  # it would settle ties the same way in every read
    }
    if interrupt_function is not None:
        checks.function("interrupt_function", interrupt_function)
    return SampleRequest(
        reads=None if num_reads is None else checks.integer("num_reads", num_reads, 1),
        sweeps=None if num_sweeps is None else checks.integer("num_sweeps", num_sweeps, 0),
        shuffled=None if randomize_order is None else checks.switch("randomize_order", randomize_order),
        settings=check_settings(given),
        options=check_options(given),
        initial_states=initial_states,
        generator=initial_states_generator,
        interrupt=interrupt_function,
    )


KEYWORDS = tuple(inspect.signature(check_request).parameters)
POSITIONAL = (
    "beta_range",
    "num_reads",
    "num_sweeps",
    "num_sweeps_per_beta",
    "beta_schedule_type",
    "seed",
    "interrupt_function",
    "beta_schedule",
    "initial_states",
    "initial_states_generator",
    "randomize_order",
)
"""In the order of dwave-samplers' annealer."""
SWEEP_KEYWORDS = (
    *(keyword for keyword in KEYWORDS if "sweeps" in keyword or keyword.startswith("beta")),
    "randomize_order",
    "initial_states_generator",
)
"""These mean nothing to a search under constraints."""


def _betas(option: str, value: Any) -> Any:
    try:
        betas = np.array(value, float)
    except (TypeError, ValueError):
        betas = np.empty(0)
    if betas.ndim != 1 or not betas.any() or not np.isfinite(betas).all() or (betas < 0).any():
        raise checks.refuse(option, "finite inverse temperatures, none negative and not all 0", value)
    return betas


def _temperatures(beta_range: Any) -> tuple[float, float]:
    betas = _betas("beta_range", beta_range).tolist()
    if len(betas) != 2 or betas[0] > betas[1]:
        raise checks.refuse("beta_range", "a pair, the hot (lower) beta first", beta_range)
    hot, cold = betas
    return 1 / cold, 1 / (hot or cold / WIDEST_RANGE)
