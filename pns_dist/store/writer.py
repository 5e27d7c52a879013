"""The one writer of a run directory. It has a thread of its own, so the search never waits for a disk."""

import threading
from collections import deque
from datetime import UTC, datetime
from typing import Any, Self, TypeVar

import pyarrow as pa

from pns_dist.engine.progress import Progress
from pns_dist.problems.formats.solutions import write_solution
from pns_dist.store import directory, ladder
from pns_dist.store.directory import Checkpoint, RunDirectory
from pns_dist.store.files import write_json, write_tree
from pns_dist.store.history import History
from pns_dist.store.lock import WriterLock
from pns_dist.store.status import Status
from pns_dist.store.tables import GrowingTable

PAUSE = 0.25  # seconds between looks for something to write

Item = TypeVar("Item")


class RunWriter:
    """Holds the lock while entered. After `begin`, what it is handed reaches the disk within a moment.

    If a write fails, `failure` says why, and the files stay as they last were.
    """

    def __init__(self, run: RunDirectory) -> None:
        self.run = run
        self.failure: Exception | None = None
        self._lock = WriterLock(run.path)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="pns-dist writer", daemon=True)
        self._samples: deque[ladder.Sample] = deque()
        self._events: deque[dict[str, Any]] = deque()
        self._statuses: deque[Status] = deque(maxlen=1)
        self._checkpoints: deque[Checkpoint] = deque(maxlen=1)

    def __enter__(self) -> Self:
        self._lock.acquire()
        return self

    def __exit__(self, *error: object) -> None:
        try:
            self.finish()
        finally:
            self._lock.release()

    def latest_checkpoint(self) -> Checkpoint | None:
        """Damaged ones are set aside, so that they never take the place of a good previous one."""
        return self.run.checkpoint(on_damage=lambda path: path.replace(path.with_suffix(".damaged")))

    def begin(self, history: History) -> None:
        """Carry on from `history`, which holds what is stored, and write whatever it gains."""
        path = self.run.path
        self._history, self._rows_written = history, len(history.rows)
        self._last_written = history.rows[-1:]
        self._sampler = ladder.LadderSampler(self.run.ladder())
        self._improvements = GrowingTable(path / directory.IMPROVEMENTS, history.schema())
        self._ladder = GrowingTable(path / directory.LADDER, ladder.SCHEMA)
        self._event_table = GrowingTable(path / directory.EVENTS, directory.EVENT_SCHEMA)
        self._thread.start()

    def add_round(self, progress: Progress) -> None:
        if sample := self._sampler.offer(progress):
            self._samples.append(sample)

    def add_event(self, seconds: float, round: int, kind: str, message: str) -> None:
        text = message.encode(errors="replace").decode()
        self._events.append(
            dict(time=datetime.now(UTC), seconds=seconds, round=round, kind=kind, message=text)
        )

    def set_status(self, status: Status) -> None:
        self._statuses.append(status)

    def set_checkpoint(self, checkpoint: Checkpoint) -> None:
        self._checkpoints.append(checkpoint)

    def finish(self) -> None:
        """Write what is left, and the best solution as text."""
        if not self._thread.is_alive():
            return
        self._closing.set()
        self._thread.join()

    def _keep_writing(self) -> None:
        while not self._closing.wait(PAUSE):
            self._attempt(final=False)
        if sample := self._sampler.last():
            self._samples.append(sample)
        self._attempt(final=True)

    def _attempt(self, final: bool) -> None:
        path = self.run.path
        # Taken before the tables are written, so that neither tells of a round which those have not seen.
        checkpoints, statuses = _drain(self._checkpoints), _drain(self._statuses)
        try:
            self._lock.confirm()
            self._write_improvements()
            if samples := _drain(self._samples):
                self._ladder.append(ladder.as_table(samples))
            if events := _drain(self._events):
                self._event_table.append(pa.Table.from_pylist(events, directory.EVENT_SCHEMA))
            for checkpoint in checkpoints:
                write_tree(
                    path / directory.CHECKPOINT, vars(checkpoint), path / directory.PREVIOUS_CHECKPOINT
                )
            if final and self._history.rows:
                self._write_solution()
            for status in statuses:
                write_json(path / directory.STATUS, status.to_json())
        except Exception as error:
            self.failure = self.failure or error

    def _write_improvements(self) -> None:
        revised = min(self._rows_written, 1)  # the best so far may have changed its state, or lost it
        rows = self._history.rows[self._rows_written - revised :]
        if rows != self._last_written:
            self._improvements.append(self._history.table(rows), revised)
            self._rows_written += len(rows) - revised
            self._last_written = rows[-1:]

    def _write_solution(self) -> None:
        draft = self.run.path / f".{directory.SOLUTION}"
        draft.unlink(missing_ok=True)
        try:
            write_solution(self._history.problem, self._history.best_state(), draft)
        except ValueError as error:
            raise OSError(str(error)) from None
        draft.replace(self.run.path / directory.SOLUTION)


def _drain(queue: deque[Item]) -> list[Item]:
    return [queue.popleft() for _ in range(len(queue))]
