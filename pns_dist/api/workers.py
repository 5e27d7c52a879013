"""Starting and stopping the workers, on either backend, in a way that a signal can cut short."""

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import ExitStack
from functools import cache
from typing import Any, Self

from pns_dist.api.checks import refuse
from pns_dist.api.machine import usable_cpus
from pns_dist.api.options import RunOptions
from pns_dist.kernels.toolkit.background import POLL_SECONDS, in_background
from pns_dist.kernels.toolkit.cache import announcing
from pns_dist.workers.pool import Pool, Setup
from pns_dist.workers.threads import ThreadPool

THREADS_PER_CPU = 64  # far more than help, but few enough to start at once


class Workers:
    """The workers of one run. Whatever was started for them is stopped on exit.

    While this is entered, `say` is told once if any kernel has to be compiled.
    """

    def __init__(
        self, options: RunOptions, cancelled: Callable[[], bool], say: Callable[[str], None]
    ) -> None:
        self._options, self._cancelled, self._say = options, cancelled, cache(say)
        self.created_at = time.monotonic()
        self._stack = ExitStack()
        self.backend = options.backend
        self._thread_cpus = usable_cpus()
        self._ray_cpus: int | None = None
        self._ray_is_optional = False
        if self.backend == "auto":
            self.backend = self._choose_backend()
        most = THREADS_PER_CPU * usable_cpus()
        if self.backend == "threads" and (options.workers or 0) > most:
            raise refuse("workers", f"at most {most:,} as threads on this machine", options.workers)

    def __enter__(self) -> Self:
        self._stack.enter_context(announcing(self._say))
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def count(self) -> int:
        """The workers asked for, or else the CPUs that there are."""
        return self._options.workers or (self._connect() if self.backend == "ray" else self._thread_cpus)

    def start(self, setup: Setup, blocks: int, on_event: Callable[[str, str], None]) -> Pool | None:
        """The pool, ready to work, or None if a signal came first."""
        if self._cancelled():
            return None
        if self.backend == "ray":
            pool = self._start_actors(setup, blocks, on_event)
            if pool is not None or self._cancelled():
                return pool
            from pns_dist.actors.vacancy import why_no_worker

            if not self._ray_is_optional:
                raise RuntimeError(why_no_worker())
            on_event("shortage", "Ray has no CPU free: searching in this process instead")
            self.backend = "threads"
        threads = self._options.workers or min(self._thread_cpus, blocks)
        local = ThreadPool(setup, threads, self._say)
        if setup.warm_ups and local.may_compile:
            return self._compile(local)
        return self._stack.enter_context(local)

    def _choose_backend(self) -> str:
        """An address requires Ray. Without one, a Ray that the caller started is used if a CPU is free."""
        if self._options.address:
            return "ray"
        named = bool(os.environ.get("RAY_ADDRESS"))
        if not _caller_started_ray():
            return "ray" if named else "threads"
        from pns_dist.actors.cluster import check_connected_to, cluster_cpus
        from pns_dist.actors.vacancy import free_cpus, held_cpus

        check_connected_to(None)
        held = held_cpus()
        # A task inherits RAY_ADDRESS from its node. A driver that wants more workers than its machine
        # can run is counting on the cluster, which may yet grow.
        if held is None and (named or (self._options.workers or 0) > usable_cpus()):
            return "ray"
        self._ray_is_optional = True
        self._thread_cpus = max(1, min(held or 0, usable_cpus()))
        # A driver's CPUs may only seem taken, by the workers of a run that has just ended.
        return "ray" if (cluster_cpus() if held is None else free_cpus()) else "threads"

    def _start_actors(self, setup: Setup, blocks: int, on_event: Callable[[str, str], None]) -> Pool | None:
        """None if cancelled, or if no worker came. A required cluster may take the time limit to grow."""
        self._connect()
        from pns_dist.actors.pool import RayPool

        options = self._options
        deadline = time.monotonic() + (0 if self._ray_is_optional else options.limits.time_limit or 0)
        while not self._cancelled():
            with ExitStack() as attempt:
                pool = attempt.enter_context(
                    RayPool(setup, options.workers, self._say, on_event, self._cancelled, blocks)
                )
                if pool.workers and not self._cancelled():
                    self._stack.push(attempt.pop_all())
                    return pool
            if time.monotonic() >= deadline:
                break
        return None

    def _connect(self) -> int:
        """Connect to Ray, the first time, and return how many CPUs it had then."""
        if self._ray_cpus is None:
            options = self._options
            address = options.address or os.environ.get("RAY_ADDRESS")
            self._say(f"Joining Ray at {address}" if address else "Starting Ray")
            from pns_dist.actors.session import ray_session

            session = ray_session(options.address, options.workers, self._cancelled)
            self._ray_cpus = self._stack.enter_context(session)
        return self._ray_cpus

    def _compile(self, pool: ThreadPool) -> Pool | None:
        """Enter the pool on a thread that we can stop waiting for, as the compiler cannot be interrupted."""
        ready = in_background(pool.__enter__)
        while not wait([ready], POLL_SECONDS).done:
            if self._cancelled():
                ready.add_done_callback(lambda _: None if ready.exception() else pool.__exit__())
                return None
        self._stack.push(ready.result())
        return pool


def _caller_started_ray() -> bool:
    initialised = getattr(sys.modules.get("ray"), "is_initialized", None)
    return initialised is not None and initialised()
