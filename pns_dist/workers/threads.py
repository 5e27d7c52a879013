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
from pns_dist.workers.task import Task
from pns_dist.workers.work_queue import WorkQueue
from pns_dist.workers.worker import ArrayCache, Worker

POLL_SECONDS = 0.02

Job = Callable[[], None]
_compiled: set[Hashable] = set()


class ThreadPool:
    """A thread that ends a task deals the next itself, without waiting for the coordinator to wake."""

    def __init__(self, setup: Setup, workers: int, announce: Callable[[str], None] | None = None) -> None:
        self._setup, self._announce, self.workers = setup, announce, workers
        self._cores = len(_cores()) or workers  # mates wait for each other by spinning
        self._cache = ArrayCache(workers)
        self._queue = WorkQueue[int]()
        self._lock = threading.Lock()
        self._idle = dict.fromkeys(range(workers), 1)
        self._halt = np.ones(1, np.uint8)  # each round has its own, by which its tasks are known
        self._inboxes = [queue.SimpleQueue[Job | None]() for _ in range(workers)]
        self._news = queue.SimpleQueue[BaseException | None]()
        self._threads = [threading.Thread(target=self._serve, args=(n,), daemon=True) for n in range(workers)]

    def __enter__(self) -> Self:
        if self.may_compile:
            with announcing(self._announce):
                for task in self._setup.warm_ups:
                    task.run(Worker(self._setup.landscape))
            _compiled.add(self._setup.build)
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._halt[0] = 1
        while len(self._idle) < self.workers:  # a task that is ending may yet call on its mates
            with suppress(queue.Empty):
                self._news.get(timeout=POLL_SECONDS)
        for inbox in self._inboxes:
            inbox.put(None)
        for thread in self._threads:
            thread.join()

    @property
    def may_compile(self) -> bool:
        return self._setup.build is None or self._setup.build not in _compiled

    @property
    def capacity(self) -> Capacity:
        return Capacity(len(self._idle), len(self._idle))

    def run(
        self, tasks: Sequence[Task], seconds: float, cancelled: Callable[[], bool], watch: Watch | None = None
    ) -> Outcomes:
        deadline, work = time.monotonic() + seconds, self._queue
        with self._lock:
            self._halt = halt = np.zeros(1, np.uint8)
            work.begin(tasks)
        try:
            while True:
                with self._lock:
                    self._deal()
                    if not work.running and (halt[0] or not work.waiting):
                        return work.outcomes.copy()
                left = deadline - time.monotonic()
                with suppress(queue.Empty):
                    if error := self._news.get(timeout=left if 0 < left < POLL_SECONDS else POLL_SECONDS):
                        raise error
                if time.monotonic() >= deadline or cancelled() or (watch and watch(work.outcomes.copy())):
                    halt[0] = 1
        finally:
            halt[0] = 1  # ends the slower copy of a task

    def _deal(self) -> None:
        if self._halt[0]:
            return
        dealt = self._queue.deal(self._idle, time.monotonic())
        for number in dealt:
            del self._idle[number]
        for number, [index] in dealt.items():
            task = self._queue.tasks[index]
            mates = [
                self._idle.popitem()[0] for _ in range(min(min(task.cores, self._cores) - 1, len(self._idle)))
            ]
            self._inboxes[number].put(partial(self._work, [number, *sorted(mates)], index, task, self._halt))

    def _work(self, team: list[int], index: int, task: Task, halt: Array) -> None:
        mates = [partial(self._delegate, number) for number in team[1:]]
        began, outcome, failure = time.perf_counter(), None, None
        try:
            outcome = task.run(Worker(self._setup.landscape, self._cache, halt, mates))
            outcome.seconds = time.perf_counter() - began
        except BaseException as error:  # handed to the coordinator's thread, which raises it
            failure = error
        with self._lock:
            self._idle |= dict.fromkeys(team, 1)
            if outcome and halt is self._halt:
                self._queue.finish(index, outcome, team[0])
            self._deal()
        self._news.put(failure)

    def _delegate(self, number: int, function: Callable[[], Any]) -> Future[Any]:
        future = Future[Any]()

        def job() -> None:
            try:
                future.set_result(function())
            except BaseException as error:
                future.set_exception(error)

        self._inboxes[number].put(job)
        return future

    def _serve(self, number: int) -> None:
        _settle(number, self.workers)
        while job := self._inboxes[number].get():
            job()


def _cores() -> list[int]:
    """Those that this thread may run on, if the system tells."""
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_setaffinity") else []


def _settle(number: int, workers: int) -> None:
    """Give this thread a core of its own, if there is a worker for each.

    Linux often wakes two of them on one core, and takes longer than a short round to part them.
    """
    if len(cores := _cores()) == workers:
        with suppress(OSError):  # a sandbox may forbid it
            os.sched_setaffinity(0, {cores[number]})
