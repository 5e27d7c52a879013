"""Workers as threads of this process. The kernels release the GIL, so they run side by side."""

import os
import queue
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Self

from pns_dist.tempering.pool import Peek
from pns_dist.tempering.rounds import Order, Report
from pns_dist.tempering.worker import Brief, Worker

POLL_SECONDS = 0.02


class ThreadPool:
    def __init__(self, brief: Brief, workers: int, announce: Callable[[str], None] | None = None) -> None:
        self._workers = [Worker(brief) for _ in range(workers)]
        self._announce = announce
        self._inboxes: list[queue.SimpleQueue[Sequence[Order] | None]] = []
        self._outbox: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()
        self._reports: dict[int, Report] = {}
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> Self:
        self._workers[0].prepare(self._announce)
        for number in range(self.workers):
            self._inboxes.append(queue.SimpleQueue())
            self._threads.append(threading.Thread(target=self._serve, args=(number,), daemon=True))
            self._threads[-1].start()
        return self

    def __exit__(self, *_: object) -> None:
        for worker, inbox in zip(self._workers, self._inboxes, strict=True):
            worker.halt()
            inbox.put(None)
        for thread in self._threads:
            thread.join()

    @property
    def workers(self) -> int:
        return len(self._workers)

    def run(
        self, orders: Sequence[Order], seconds: float, cancelled: Callable[[], bool], peek: Peek | None = None
    ) -> list[Report]:
        deadline = time.monotonic() + seconds
        busy, self._reports = self._workers[: len(orders)], {}
        for number, worker in enumerate(busy):
            worker.carry_on()
            self._inboxes[number].put(orders[number :: len(busy)])
        finished = 0
        while finished < len(busy):
            left = deadline - time.monotonic()
            try:
                error = self._outbox.get(timeout=left if 0 < left < POLL_SECONDS else POLL_SECONDS)
            except queue.Empty:
                if time.monotonic() >= deadline or cancelled():
                    for worker in busy:
                        worker.halt()
                elif peek:
                    peek(self._reports.copy().values())
                continue
            if error:
                raise error
            finished += 1
        return [self._reports[order.block] for order in orders if order.block in self._reports]

    def _serve(self, number: int) -> None:
        worker, inbox = self._workers[number], self._inboxes[number]
        _settle(number, self.workers)
        while (orders := inbox.get()) is not None:
            try:
                for order in orders:
                    report = self._reports[order.block] = worker.run(order)
                    if not report.complete:
                        break
            except BaseException as error:  # handed to the coordinator's thread, which raises it
                self._outbox.put(error)
            else:
                self._outbox.put(None)


def _settle(number: int, workers: int) -> None:
    """Give this thread a core of its own, if there is a worker for each.

    Linux often wakes two of them on one core, and takes longer than a short round to part them.
    """
    if hasattr(os, "sched_setaffinity") and len(cores := sorted(os.sched_getaffinity(0))) == workers:
        with suppress(OSError):  # a sandbox may forbid it
            os.sched_setaffinity(0, {cores[number]})
