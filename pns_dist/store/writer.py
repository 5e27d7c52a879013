"""The one writer of a run directory. It has a thread of its own, so the search never waits for a disk."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

from pns_dist.engine.progress import Progress
from pns_dist.problems.formats.solutions import write_solution
from pns_dist.problems.formats.text.source import FileError
from pns_dist.store import directory, ladder
from pns_dist.store.directory import Checkpoint, RunDirectory
from pns_dist.store.files import replacing, with_checksum, write_json, write_tree
from pns_dist.store.history import History
from pns_dist.store.lock import WriterLock
from pns_dist.store.status import Status
from pns_dist.store.tables import GrowingTable

PAUSE_SECONDS = 0.25  # between looks for something to write, and so about the most that a kill can lose

Item = TypeVar("Item")


class CannotSave(RuntimeError):
    """The run directory could not be written, as when the disk is full."""

    partial_result: Any


def open_tables(path: Path, history: History, warn: Callable[[str], None]) -> dict[str, GrowingTable]:
    schemas = {
        directory.IMPROVEMENTS: history.schema(),
        directory.LADDER: ladder.SCHEMA,
        directory.EVENTS: directory.EVENT_SCHEMA,
    }
    return {name: GrowingTable(path / name, schema, warn) for name, schema in schemas.items()}


class RunWriter:
    """Saves each row that `history` gains, and whatever is added to `checkpoints` and `statuses`.

    If a write fails, `failure` says why, and the files stay as they last were.
    """

    def __init__(self, run: RunDirectory, lock: WriterLock, history: History) -> None:
        self.path, self._lock, self._history = run.path, lock, history
        self.failure: Exception | None = None
        self.statuses: deque[Status] = deque(maxlen=1)  # only the latest is worth writing
        self.checkpoints: deque[Checkpoint] = deque(maxlen=1)
        self._samples: deque[ladder.LadderSample] = deque()
        self._events: deque[dict[str, Any]] = deque()
        self._rows_written, self._last_written = len(history.rows), history.rows[-1:]
        self._sampler = ladder.LadderSampler(run.ladder())
        self._tables = open_tables(run.path, history, run.warn)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="pns-dist writer", daemon=True)
        self._thread.start()

    def add_round(self, progress: Progress) -> None:
        if sample := self._sampler.offer(progress):
            self._samples.append(sample)

    def add_event(self, seconds: float, round: int, kind: str, message: str) -> None:
        text = message.encode(errors="replace").decode()
        self._events.append(
            dict(time=datetime.now(UTC), seconds=seconds, round=round, kind=kind, message=text)
        )

    def close(self) -> None:
        """Write what is left, and the best solution as text."""
        self._closing.set()
        self._thread.join()

    def _keep_writing(self) -> None:
        final = False
        while not final:
            final = self._closing.wait(PAUSE_SECONDS)
            try:
                self._write(final)
            except (OSError, FileError) as error:
                self.failure = self.failure or CannotSave(
                    f"cannot write to {self.path}: {getattr(error, 'strerror', None) or error}. "
                    "The run was stopped; what it had saved is intact, so make room and resume it"
                )
            except Exception as error:
                self.failure = self.failure or error

    def _write(self, final: bool) -> None:
        path = self.path
        # Taken before the tables are written, so that neither tells of a round which those have not seen.
        checkpoints, statuses = _drain(self.checkpoints), _drain(self.statuses)
        self._lock.confirm()
        self._write_improvements()
        if samples := _drain(self._samples) + (self._sampler.unrecorded() if final else []):
            self._tables[directory.LADDER].append(ladder.as_table(samples))
        if events := _drain(self._events):
            self._tables[directory.EVENTS].append(pa.Table.from_pylist(events, directory.EVENT_SCHEMA))
        for checkpoint in checkpoints:
            write_tree(path / directory.CHECKPOINT, vars(checkpoint), path / directory.PREVIOUS_CHECKPOINT)
        if final and self._history.rows:
            with replacing(path / directory.SOLUTION) as draft:
                write_solution(self._history.problem, self._history.best_state(), draft)
        for status in statuses:
            write_json(path / directory.STATUS, with_checksum(asdict(status)))

    def _write_improvements(self) -> None:
        revised = min(self._rows_written, 1)  # the best so far may have changed its state, or lost it
        rows = self._history.rows[self._rows_written - revised :]
        if rows != self._last_written:
            self._tables[directory.IMPROVEMENTS].append(self._history.table(rows), revised)
            self._rows_written += len(rows) - revised
            self._last_written = rows[-1:]


def _drain(queue: deque[Item]) -> list[Item]:
    return [queue.popleft() for _ in range(len(queue))]
