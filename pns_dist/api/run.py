"""One stretch of a search, from a start or a resume to its end."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from pns_dist.api.display import Display
from pns_dist.api.options import Conduct
from pns_dist.api.result import Result
from pns_dist.api.workers import Workers
from pns_dist.engine.coordinator import Coordinator
from pns_dist.engine.progress import Progress
from pns_dist.problems.forms import State
from pns_dist.problems.wording import counted
from pns_dist.store.directory import Checkpoint
from pns_dist.store.history import History
from pns_dist.store.status import Status
from pns_dist.store.writer import RunWriter
from pns_dist.workers.pool import Pool

CHECKPOINT_EVERY = 30.0
STATUS_EVERY = 2.0


class Run:
    """Lets the coordinator search, and hands what it finds to the history, the display and the writer."""

    def __init__(
        self, coordinator: Coordinator, history: History, conduct: Conduct, workers: Workers, display: Display
    ) -> None:
        self.coordinator, self.history = coordinator, history
        self._conduct, self._workers, self._display = conduct, workers, display
        self.writer: RunWriter | None = None
        self._status = Status(
            backend=workers.backend,
            limits=conduct.limits,
            began_at=coordinator.seconds,
            checkpoint_every=conduct.checkpoint_every,
        )
        self._status_due = 0.0
        self._checkpoint_every = (
            CHECKPOINT_EVERY if conduct.checkpoint_every is None else conduct.checkpoint_every
        )
        self._checkpointed_at, self._checkpointed_round = coordinator.seconds, coordinator.rounds
        self._look_at_solutions()

    def start_workers(self, began: float) -> Pool | None:
        """`began` is when start-up did, by the monotonic clock."""
        for note in self.coordinator.notes:
            self._display.say(note)
        if self.coordinator.warning:
            self._display.warn(self.coordinator.warning)
        pool = self._workers.start(
            self.coordinator.setup_for(self._conduct.limits), self.coordinator.settings.blocks, self.on_event
        )
        self._status = replace(
            self._status,
            backend=self._workers.backend,
            startup=time.monotonic() - began,
            workers=pool.workers if pool else 0,
        )
        return pool

    def search(self, pool: Pool | None, cancelled: Callable[[], bool]) -> None:
        coordinator, writer, limits = self.coordinator, self.writer, self._conduct.limits
        reason = "interrupted"
        if pool is not None:
            self._record("searching", f"{counted(pool.workers, 'worker')}, {self._workers.backend} backend")
            self._display.begin(limits, coordinator.seconds, coordinator.incumbent.seconds)
            observers = [self._observe, *filter(None, [self._conduct.callback])]
            try:
                reason = coordinator.run(
                    pool, limits, observers, lambda: cancelled() or self.failure is not None, self._note_best
                )
            except Exception as error:
                self._record("failed", f"{type(error).__name__}: {error}")
                raise
        self._status = replace(self._status, stop_reason=reason)
        coordinator.remember(self.history.best_state(), self.history.rows[-1].seconds)
        self._look_at_solutions()
        if writer:
            self._record("stopped", reason)
            writer.set_checkpoint(self.checkpoint())
            writer.set_status(self.status())

    @property
    def failure(self) -> Exception | None:
        """Why the run directory could not be written, if it could not."""
        return self.writer.failure if self.writer else None

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.coordinator.snapshot(), [state for _, state in self._solutions])

    def status(self) -> Status:
        coordinator = self.coordinator
        return replace(
            self._status,
            rounds=int(coordinator.rounds),
            steps=int(coordinator.steps),
            search=float(max(coordinator.seconds, self.history.rows[-1].seconds)),
            kernels={name: float(share) for name, share in coordinator.portfolio.shares().items()},
            found_by=coordinator.incumbent.found_by,
        )

    def result(self, description: str, out: Path | None) -> Result:
        coordinator = self.coordinator
        return Result(self.history, self._solutions, coordinator.settings, self.status(), description, out)

    def _observe(self, progress: Progress) -> None:
        if progress.improved or progress.violation < self.history.rows[-1].violation:
            self._note_best(progress.objective, progress.state)
        self._display.show(progress)
        if progress.workers and progress.workers != self._status.workers:
            self._status = replace(self._status, workers=progress.workers)
        if self.writer is None:
            return
        self.writer.add_round(progress)
        waited = progress.seconds - self._checkpointed_at
        if waited >= self._checkpoint_every and progress.round > self._checkpointed_round:
            self._look_at_solutions()
            self.writer.set_checkpoint(self.checkpoint())
            self._checkpointed_at, self._checkpointed_round = progress.seconds, progress.round
        if progress.improved or progress.seconds >= self._status_due:
            self.writer.set_status(self.status())
            self._status_due = progress.seconds + STATUS_EVERY

    def _look_at_solutions(self) -> None:
        """Listing several states may turn up a neighbour that beats the search's own best."""
        self._solutions = self.coordinator.incumbent.solutions()
        self._note_best(*self._solutions[0])

    def _note_best(self, objective: int | float, state: State) -> None:
        coordinator = self.coordinator
        self.history.offer(
            coordinator.incumbent.seconds, coordinator.rounds, coordinator.steps, objective, state
        )

    def on_event(self, kind: str, message: str) -> None:
        self._display.say(message[:1].upper() + message[1:])
        self._record(kind, message)

    def _record(self, kind: str, message: str) -> None:
        if self.writer:
            self.writer.add_event(self.coordinator.seconds, self.coordinator.rounds, kind, message)
