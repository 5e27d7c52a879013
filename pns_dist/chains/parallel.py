"""Runs chains on threads. Each has its own random stream, so the number of threads cannot change a result."""

import secrets
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.pool import ThreadPool
from typing import Any, TypeVar

import numpy as np

from pns_dist.api import checks
from pns_dist.api.machine import usable_cpus
from pns_dist.api.options import MOST_WORKERS
from pns_dist.kernels.toolkit.arrays import Array

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def check_seed(seed: Any) -> int:
    return secrets.randbits(32) if seed is None else checks.integer("seed", seed, 0)


def check_workers(workers: Any) -> int:
    return usable_cpus() if workers is None else checks.integer("workers", workers, 1, MOST_WORKERS)


def new_streams(random: np.random.Generator, count: int) -> Array:
    return random.integers(0, 2**64, (count, 1), np.uint64)


def on_threads(work: Callable[[Job, Array], Outcome], jobs: Iterable[Job], workers: int) -> Iterator[Outcome]:
    """The outcome of `work(job, halt)` for each job, in order.

    The caller's thread only waits, so Ctrl-C reaches it at once. That sets `halt[0]`, which kernels watch.
    Unlike an executor's threads, these do not hold up the exit if they are still compiling.
    """
    halt, jobs = np.zeros(1, np.uint8), list(jobs)
    with ThreadPool(max(min(workers, len(jobs)), 1)) as pool:
        try:
            yield from pool.imap(lambda job: work(job, halt), jobs)
        finally:
            halt[0] = 1
