"""Starting and stopping the workers, on either backend, in a way that a signal can cut short."""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import ExitStack
from functools import cached_property
from typing import Any, Self

from pns_dist.api.checks import refuse
from pns_dist.api.machine import usable_cpus
from pns_dist.api.options import Conduct
from pns_dist.api.signals import COMPILER_THREAD
from pns_dist.tempering.pool import Pool
from pns_dist.tempering.threads import ThreadPool

POLL_SECONDS = 0.05
THREADS_PER_CPU = 64  # far more than help, but few enough to start at once


class Workers:
    """The workers of one run. Whatever was started for them is stopped on exit."""

    def __init__(self, conduct: Conduct, cancelled: Callable[[], bool], say: Callable[[str], None]) -> None:
        self._conduct, self._cancelled, self._say = conduct, cancelled, say
        self._stack = ExitStack()
        self.backend = conduct.backend
        if self.backend == "auto":
            wanted = conduct.address or os.environ.get("RAY_ADDRESS") or _caller_started_ray()
            self.backend = "ray" if wanted else "threads"
        most = THREADS_PER_CPU * usable_cpus()
        if self.backend == "threads" and (conduct.workers or 0) > most:
            raise refuse("workers", f"at most {most:,} as threads on this machine", conduct.workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def count(self) -> int:
        """The workers asked for, or else the CPUs that there are."""
        return self._conduct.workers or (self._ray_cpus if self.backend == "ray" else usable_cpus())

    def start(self, landscape: Any, blocks: int, on_event: Callable[[str, str], None]) -> Pool | None:
        """The pool, ready to work, or None if a signal came first."""
        if self._cancelled():
            return None
        asked = self._conduct.workers
        if self.backend == "threads":
            return self._start_threads(ThreadPool(landscape, asked or min(usable_cpus(), blocks), self._say))
        if not self._ray_cpus or self._cancelled():
            return None
        from pns_dist.actors.pool import RayPool

        pool = self._stack.enter_context(
            RayPool(landscape, asked, self._say, on_event, self._cancelled, blocks)
        )
        return None if self._cancelled() else pool

    @cached_property
    def _ray_cpus(self) -> int:
        """Connects to Ray, the first time."""
        address = self._conduct.address or os.environ.get("RAY_ADDRESS")
        self._say(f"Joining Ray at {address}" if address else "Starting Ray")
        from pns_dist.actors.session import ray_session

        conduct = self._conduct
        return self._stack.enter_context(ray_session(conduct.address, conduct.workers, self._cancelled))

    def _start_threads(self, pool: ThreadPool) -> Pool | None:
        """The compiler cannot be interrupted safely, so it works on a thread that we can stop waiting for."""
        ready: Future[ThreadPool] = Future()

        def prepare() -> None:
            try:
                ready.set_result(pool.__enter__())
            except BaseException as error:
                ready.set_exception(error)

        threading.Thread(target=prepare, name=COMPILER_THREAD).start()
        while not wait([ready], POLL_SECONDS).done:
            if self._cancelled():
                ready.add_done_callback(lambda _: None if ready.exception() else pool.__exit__())
                return None
        self._stack.push(ready.result())
        return pool


def _caller_started_ray() -> bool:
    initialised = getattr(sys.modules.get("ray"), "is_initialized", None)
    return initialised is not None and initialised()
