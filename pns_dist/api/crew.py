"""Starting and stopping the workers, on either backend, in a way that a signal can cut short."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack
from functools import cached_property
from typing import Any, Self, TypeVar

from pns_dist.api.machine import usable_cpus
from pns_dist.api.options import Conduct
from pns_dist.tempering.pool import Pool
from pns_dist.tempering.threads import ThreadPool

POLL = 0.05
GRACE = 0.8  # seconds that stopping the workers may take after a signal

Entered = TypeVar("Entered")

_unfinished: set[Future[Any]] = set()


def left_behind() -> bool:
    """Whether a signal made us walk away from a compiler, or a Ray, that has yet to stop."""
    return any(not future.done() for future in list(_unfinished))


class Crew:
    """The workers of one run.

    Neither numba nor Ray can be interrupted safely while it starts, so they start on a thread that we can
    stop waiting for. It lasts as long as the run, because Ray's processes die with the thread that made them.
    """

    def __init__(self, conduct: Conduct, cancelled: Callable[[], bool], say: Callable[[str], None]) -> None:
        self._conduct, self._cancelled, self._say = conduct, cancelled, say
        self._host = ThreadPoolExecutor(1, thread_name_prefix="pns-dist host")
        self._stack = ExitStack()
        self.backend = conduct.backend
        if self.backend == "auto":
            wanted = conduct.address or os.environ.get("RAY_ADDRESS") or _caller_started_ray()
            self.backend = "ray" if wanted else "threads"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        closing = self._host.submit(self._stack.close)
        self._host.shutdown(wait=False)
        if self._finishes(closing) or wait([closing], GRACE).done:
            closing.result()
        else:
            _unfinished.add(closing)
            closing.add_done_callback(_unfinished.discard)

    def size(self) -> int:
        """The workers asked for, or else the CPUs that there are."""
        return self._conduct.workers or (self.backend == "ray" and self._ray_cpus) or usable_cpus()

    def start(self, landscape: Any, blocks: int, on_event: Callable[[str, str], None]) -> Pool | None:
        """The pool, ready to work, or None if a signal came first."""
        workers = self._conduct.workers
        if self.backend == "threads":
            return self._enter(
                lambda: ThreadPool(landscape, workers or min(usable_cpus(), blocks), self._say)
            )

        def actors() -> AbstractContextManager[Pool]:
            from pns_dist.actors.pool import RayPool

            return RayPool(landscape, workers, self._say, on_event, self._cancelled, blocks)

        return self._enter(actors) if self._ray_cpus else None

    @cached_property
    def _ray_cpus(self) -> int | None:
        def session() -> AbstractContextManager[int]:
            from pns_dist.actors.session import ray_session

            wait(list(_unfinished))  # an earlier run's Ray may still be on its way out
            return ray_session(self._conduct.address, self._conduct.workers, self._cancelled)

        self._say("Connecting to Ray" if self._conduct.address else "Starting Ray")
        return self._enter(session)

    def _enter(self, make: Callable[[], AbstractContextManager[Entered]]) -> Entered | None:
        if self._cancelled():
            return None
        entering = self._host.submit(lambda: self._stack.enter_context(make()))
        return entering.result() if self._finishes(entering) and not self._cancelled() else None

    def _finishes(self, future: Future[Any]) -> bool:
        while not self._cancelled():
            if wait([future], POLL).done:
                return True
        return False


def _caller_started_ray() -> bool:
    initialised = getattr(sys.modules.get("ray"), "is_initialized", None)
    return initialised is not None and initialised() and not left_behind()
