"""What a solver is asked to do on one instance."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pns_dist as pns
from benchmarks.compare.records import Run
from benchmarks.compare.spins import SpinModel
from benchmarks.instances import Instance


@dataclass(frozen=True)
class Task:
    """Every run ends at the best-known value, or after `limit` seconds.

    `anneals` are the numbers of anneals into which an annealer may cut that time, each tried in turn.
    `pilot` is the free time in which a peer picks its temperatures or tenure.
    """

    suite: str
    instance: Instance
    limit: float
    seeds: range
    pilot: float
    anneals: tuple[int, ...]
    penalties: bool

    @cached_property
    def problem(self) -> pns.Problem:
        return self.instance.read()

    @cached_property
    def model(self) -> SpinModel:
        return SpinModel(self.problem)

    def record(self, solver: str, setting: str, seed: int, objective: float, **measured: Any) -> Run:
        instance = self.instance
        identity = self.suite, instance.name, instance.size, solver, setting, seed, self.limit
        return Run(*identity, objective, instance.gap(objective), **measured)


@contextmanager
def cores(count: int) -> Iterator[None]:
    """Keeps this thread, and any that it starts, on so many CPUs, where the system can."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[-count:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)
