"""One stretch of a search, from a start or a resume to its end."""

import time
from collections.abc import Callable
from dataclasses import replace

from pns_dist.api.display import Display
from pns_dist.api.options import RunOptions
from pns_dist.api.result import Result, attach_result
from pns_dist.api.workers import Workers
from pns_dist.engine.coordinator import Coordinator
from pns_dist.engine.progress import Progress
from pns_dist.problems.forms import State
from pns_dist.problems.wording import counted
from pns_dist.store.directory import Checkpoint, RunSpec
from pns_dist.store.history import History
from pns_dist.store.status import Status
from pns_dist.store.writer import RunWriter
from pns_dist.workers.pool import Pool

CHECKPOINT_SECONDS = 30.0  # by default, the most search that a kill can lose
STATUS_SECONDS = 2.0  # how stale the counts in a report may be


class Run:
    """Lets the coordinator search, and hands what it finds to the history, the display and the writer."""

    def __init__(
        self,
        coordinator: Coordinator,
        history: History,
        spec: RunSpec,
        options: RunOptions,
        workers: Workers,
        display: Display,
    ) -> None:
        self._coordinator, self.history, self._spec = coordinator, history, spec
        self._options, self._workers, self._display = options, workers, display
        self.writer: RunWriter | None = None
        self._status = Status(
            limits=options.limits, began_at=coordinator.seconds, checkpoint_every=options.checkpoint_every
        )
        self._status_due = 0.0
        self._checkpointed_at, self._checkpointed_round = coordinator.seconds, coordinator.rounds
        self._list_solutions()

    def start_workers(self) -> Pool | None:
        """The pool, ready to work, or None if a signal came first."""
        coordinator, workers = self._coordinator, self._workers
        for note in coordinator.notes:
            self._display.say(note)
        if coordinator.warning:
            self._display.warn(coordinator.warning)
        setup = coordinator.setup_for(self._options.limits)
        pool = workers.start(setup, coordinator.settings.blocks, self.on_event)
        startup = time.monotonic() - workers.created_at
        self._status = replace(self._status, startup=startup, workers=pool.workers if pool else 0)
        return pool

    def search(self, pool: Pool | None, cancelled: Callable[[], bool]) -> Result:
        """Search to the end. After an exception the run is saved too, and the exception gets the result."""
        try:
            reason = "interrupted" if pool is None else self._run_rounds(pool, cancelled)
        except BaseException as error:
            self._record("failed", f"{type(error).__name__}: {error}")
            attach_result(error, self._conclude(None))
            self._save_and_close()
            raise
        self._record("stopped", reason)
        result = self._conclude(reason)
        self._save_and_close()
        if self.writer and self.writer.failure:
            raise attach_result(self.writer.failure, result)
        return result

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self._coordinator.snapshot(), [state for _, state in self._solutions])

    def status(self) -> Status:
        coordinator = self._coordinator
        return replace(
            self._status,
            backend=self._workers.backend,
            rounds=int(coordinator.rounds),
            steps=int(coordinator.steps),
            search=float(max(coordinator.seconds, self.history.rows[-1].seconds)),
            kernels={name: float(share) for name, share in coordinator.shares().items()},
            found_by=coordinator.incumbent.found_by,
            conflict=list(coordinator.verdict.conflict) if coordinator.verdict.infeasible else None,
        )

    def on_event(self, kind: str, message: str) -> None:
        self._display.say(message[:1].upper() + message[1:])
        self._record(kind, message)

    def _run_rounds(self, pool: Pool, cancelled: Callable[[], bool]) -> str:
        coordinator, limits, writer = self._coordinator, self._options.limits, self.writer
        self._record("searching", f"{counted(pool.workers, 'worker')}, {self._workers.backend} backend")
        self._display.begin(limits, coordinator.seconds, coordinator.incumbent.seconds)
        observers = [self._observe, *filter(None, [self._options.callback])]
        return coordinator.run(
            pool, limits, observers, lambda: cancelled() or bool(writer and writer.failure)
        )

    def _conclude(self, reason: str | None) -> Result:
        self._status = replace(self._status, stop_reason=reason)
        self._coordinator.remember(self.history.best_state(), self.history.rows[-1].seconds)
        self._list_solutions()
        out = self.writer.path if self.writer else None
        return Result(self.history, self._solutions, self._spec, self.status(), out)

    def _save_and_close(self) -> None:
        if self.writer:
            self.writer.checkpoints.append(self.checkpoint())
            self.writer.statuses.append(self.status())
            self.writer.close()

    def _observe(self, progress: Progress) -> None:
        if progress.improved:
            self._note_best(progress.objective, progress.state)
        self._display.show(progress)
        if progress.workers and progress.workers != self._status.workers:
            self._status = replace(self._status, workers=progress.workers)
        if self.writer is None:
            return
        self.writer.add_round(progress)
        every = self._options.checkpoint_every
        is_due = progress.seconds >= self._checkpointed_at + (CHECKPOINT_SECONDS if every is None else every)
        if is_due and progress.round > self._checkpointed_round:
            self._list_solutions()
            self.writer.checkpoints.append(self.checkpoint())
            self._checkpointed_at, self._checkpointed_round = progress.seconds, progress.round
        if progress.improved or progress.seconds >= self._status_due:
            self.writer.statuses.append(self.status())
            self._status_due = progress.seconds + STATUS_SECONDS

    def _list_solutions(self) -> None:
        """Listing several states may turn up a neighbour that beats the search's own best."""
        self._solutions = self._coordinator.incumbent.solutions()
        self._note_best(*self._solutions[0])

    def _note_best(self, objective: int | float, state: State) -> None:
        coordinator = self._coordinator
        seconds = coordinator.incumbent.seconds
        self.history.offer(seconds, coordinator.rounds, coordinator.steps, objective, state)

    def _record(self, kind: str, message: str) -> None:
        if self.writer:
            self.writer.add_event(self._coordinator.seconds, self._coordinator.rounds, kind, message)
