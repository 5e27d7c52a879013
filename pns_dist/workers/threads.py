"""Workers as threads of this process. The kernels release the GIL, so they run side by side."""

import os
import queue
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, Self

import numpy as np

from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.cache import announcing
from pns_dist.workers.pool import Capacity, Outcomes, Setup, Watch
from pns_dist.workers.task import Outcome, Task
from pns_dist.workers.worker import ArrayCache, Worker

POLL_SECONDS = 0.02
Jobs = queue.SimpleQueue[Callable[[], None] | None]

_compiled: set[Hashable] = set()


class ThreadPool:
    """Runs tasks in the order in which they are started. Entering it compiles the kernels.

    It serves one caller at a time, who either gives it a round of tasks to `run`, or keeps it busy with
    `start` and `finished`.
    """

    clock: Callable[[], float] = time.perf_counter

    def __init__(self, setup: Setup, workers: int, announce: Callable[[str], None] | None = None) -> None:
        self.setup, self._announce, self.workers = setup, announce, workers
        self._cache, self._halt = ArrayCache(workers), np.zeros(1, np.uint8)
        self._jobs, self._threads = Jobs(), list[threading.Thread]()
        self._ended = queue.SimpleQueue[tuple[Any, int, Outcome | BaseException | None]]()
        self._busy = 0

    def __enter__(self) -> Self:
        if self.may_compile:
            with announcing(self._announce):
                for task in self.setup.warm_ups:
                    task.run(Worker(self.setup.landscape))
            _compiled.add(self.setup.build)
        return self

    def __exit__(self, *error: object) -> None:
        self._halt[0] = 1
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()

    @property
    def may_compile(self) -> bool:
        return self.setup.build is None or self.setup.build not in _compiled

    @property
    def capacity(self) -> Capacity:
        return Capacity(self.workers, self.workers)

    @property
    def idle(self) -> int:
        """The threads that no task has been started for. It is negative while tasks wait."""
        return self.workers - self._busy

    def start(self, task: Task, ticket: Any) -> None:
        """Begin a task as soon as threads are free for it. `finished` returns the ticket with its outcome."""
        # Threads that share a task wait for each other by spinning, so each needs a core.
        size = min(task.cores, self.workers, len(_cores()) or self.workers) if task.cores > 1 else 1
        mates = [Jobs() for _ in range(size - 1)]
        self._busy += size
        while len(self._threads) < min(self._busy, self.workers):
            self._threads.append(threading.Thread(target=self._serve, args=[len(self._threads)], daemon=True))
            self._threads[-1].start()
        self._jobs.put(partial(self._lead, task, ticket, mates, self._halt))
        for inbox in mates:
            self._jobs.put(partial(_work_through, inbox))

    def finished(self, seconds: float) -> list[tuple[Any, Outcome | None]]:
        """Wait so long for a task to end, and return all that have. One that was halted unbegun gives
        None."""
        ended: list[tuple[Any, Outcome | None]] = []
        with suppress(queue.Empty):
            while True:
                ticket, size, outcome = self._ended.get(timeout=0 if ended else max(seconds, 0))
                self._busy -= size
                if isinstance(outcome, BaseException):
                    raise outcome
                ended.append((ticket, outcome))
        return ended

    def halt(self) -> list[tuple[Any, Outcome | None]]:
        """End every task early, and return what they have."""
        self._halt[0], self._halt, ended = 1, np.zeros(1, np.uint8), []
        while self._busy:
            ended += self.finished(POLL_SECONDS)
        return ended

    def run(
        self, tasks: Sequence[Task], seconds: float, cancelled: Callable[[], bool], watch: Watch | None = None
    ) -> Outcomes:
        """See `Pool.run`."""
        deadline, outcomes = self.clock() + seconds, Outcomes([None] * len(tasks))
        for index in sorted(range(len(tasks)), key=lambda index: -tasks[index].cores):
            self.start(tasks[index], index)
        while self._busy:
            over = self.clock() >= deadline or cancelled() or (watch and watch(outcomes))
            ended = self.halt() if over else self.finished(min(deadline - self.clock(), POLL_SECONDS))
            for index, outcome in ended:
                outcomes[index] = outcome
        return outcomes

    def _lead(self, task: Task, ticket: Any, mates: list[Jobs], halt: Array) -> None:
        worker = Worker(
            self.setup.landscape, self._cache, halt, [partial(_delegate, inbox) for inbox in mates]
        )
        began, outcome = time.perf_counter(), None
        try:
            if not halt[0]:
                outcome = task.run(worker)
                outcome.seconds = time.perf_counter() - began
        except BaseException as error:  # the caller's thread raises it
            self._ended.put((ticket, 1 + len(mates), error))
        else:
            self._ended.put((ticket, 1 + len(mates), outcome))
        for inbox in mates:
            inbox.put(None)

    def _serve(self, number: int) -> None:
        """If there is a thread for every core, each takes its own.

        Linux often wakes two of them on one core, and takes longer than a short task to part them.
        """
        if len(cores := _cores()) == self.workers:
            with suppress(OSError):  # a sandbox may forbid it
                os.sched_setaffinity(0, {cores[number]})
        _work_through(self._jobs)


def _work_through(jobs: Jobs) -> None:
    while job := jobs.get():
        job()


def _delegate(inbox: Jobs, function: Callable[[], Any]) -> Future[Any]:
    future = Future[Any]()

    def job() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    inbox.put(job)
    return future


def _cores() -> list[int]:
    """Those that this thread may run on, if the system tells."""
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_setaffinity") else []
