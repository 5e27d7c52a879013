"""The pool of Ray actors, which runs rounds of tasks in step, or carries messages to nodes that run freely.

An outcome depends on its task alone, so in a round the cure for any fault is to send the task again.
"""

import pickle
import time
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import ray
from ray.exceptions import RayError, RayTaskError

from pns_dist.actors.cluster import Pulse
from pns_dist.actors.overrides import nothing
from pns_dist.actors.roster import Member, Roster, describe
from pns_dist.actors.waiting import POLL_SECONDS
from pns_dist.actors.work_queue import WorkQueue
from pns_dist.problems.wording import counted
from pns_dist.workers.pool import Batch, Capacity, Message, Outcomes, Setup, Watch
from pns_dist.workers.task import Task

HALT_SECONDS = 1.0  # how long after the time limit the halted outcomes may take to arrive
VICTIMS = 3  # how many new workers a task may kill before it is taken for the cause
BATCH_WORK = 50_000_000  # a call costs a millisecond, so it carries up to this much work for each CPU
HUNG_SECONDS, HUNG_FACTOR, HUNG_GROWTH = 10.0, 10, 4
"""Ray never notices a stopped actor. One is given up after so long, or so many times the usual if that is
longer. The time grows with each actor that has been given up over the same task, which may be just slow."""


@dataclass
class _Round:
    began: float
    end: float
    misses: Counter[int] = field(default_factory=Counter)
    victims: Counter[int] = field(default_factory=Counter)


@dataclass
class _Call:
    """A message on its way, which must be answered within its `allowance` of seconds.

    If it carries tasks, `indices` are their places in a `round`. It may outlive that, if a copy was quicker.
    """

    member: Member
    sent: float
    allowance: float
    round: _Round | None = None
    indices: Sequence[int] = ()


class RayPool:
    """A `Pool` of Ray actors, ready on entry. Ray must be connected: see `ray_session`.

    It aims at `workers` CPUs, or with None at one for each block, and never at more than `blocks`.
    `on_event(kind, message)` hears of "started", "joined", "shortage", "waiting" and "mismatch", and of
    the faults "lost" and "hung".
    """

    clock: Callable[[], float] = time.monotonic

    def __init__(
        self,
        setup: Setup,
        workers: int | None,
        announce: Callable[[str], None] | None = None,
        on_event: Callable[[str, str], None] | None = None,
        cancelled: Callable[[], bool] = lambda: False,
        blocks: int | None = None,
    ) -> None:
        for name, number in (("workers", workers), ("blocks", blocks)):
            if number is not None and number < 1:
                raise ValueError(f"{name} must be at least 1, not {number}")
        self._asked = workers
        self._wanted = min(filter(None, (workers, blocks)), default=None)
        self._on_event = nothing if on_event is None else on_event
        self._cancelled = cancelled
        self._roster = Roster(setup, nothing if announce is None else announce, self._on_event)
        self._queue = WorkQueue[Member](BATCH_WORK)
        self._calls: dict[Any, _Call] = {}
        self._pulse = Pulse()
        self._waiting = False
        self._replies: list[tuple[Hashable, Any]] = []

    def __enter__(self) -> Self:
        if self._cancelled():
            return self
        if not ray.is_initialized():
            raise RuntimeError("Ray is not connected: enter ray_session first")
        try:
            self._roster.assemble(self._wanted, self._asked, self._cancelled)
        except BaseException as error:
            self.__exit__()
            if not isinstance(error, RayError | OSError):
                raise
            self._fail_unless(self._cancelled, error)
        return self

    def __exit__(self, *error: object) -> None:
        self._roster.disband(self._cancelled)

    @property
    def workers(self) -> int:
        return self._roster.workers

    @property
    def capacity(self) -> Capacity:
        if any(call.round for call in self._calls.values()) and not self._cancelled():
            try:
                self._collect(None, 0, self._cancelled)  # the slower copies of the last round's tasks
            except (RayError, OSError) as error:
                self._fail_unless(self._cancelled, error)
        cpus = self._idle().values()
        return Capacity(sum(cpus), max(cpus, default=0))

    def converse(
        self,
        message_for: Callable[[Hashable, int], Message | None],
        seconds: float,
        cancelled: Callable[[], bool],
    ) -> list[tuple[Hashable, Any]]:
        """See `Cluster.converse`."""

        def stopped() -> bool:
            return cancelled() or self._cancelled()

        try:
            self._attend(stopped)
            for member, cpus in self._idle().items():
                if message := message_for(member, cpus):
                    self._post(message, _Call(member, time.monotonic(), HUNG_SECONDS))
            self._collect(None, min(seconds, POLL_SECONDS), stopped)
        except (RayError, OSError) as error:
            self._fail_unless(stopped, error)
        replies, self._replies = self._replies, []
        return replies

    def run(
        self, tasks: Sequence[Task], seconds: float, cancelled: Callable[[], bool], watch: Watch | None = None
    ) -> Outcomes:
        """See `Pool.run`.

        Once cancelled it fetches nothing more. The same signal may be taking Ray down, and Ray ends
        any process that reads from a dead object store.
        """
        now = time.monotonic()
        this, queue = _Round(now, now + seconds), self._queue
        queue.begin(tasks)

        def stopped() -> bool:
            return cancelled() or self._cancelled()

        try:
            while not stopped() and self._goes_on(this) and not (watch and watch(queue.outcomes)):
                self._attend(stopped)
                self._send(this)
                self._collect(this, POLL_SECONDS, stopped)
        except (RayError, OSError) as error:
            self._fail_unless(stopped, error)
        return queue.outcomes

    def _goes_on(self, this: _Round) -> bool:
        if self._queue.running:
            return time.monotonic() < this.end + HALT_SECONDS
        return self._queue.waiting and time.monotonic() < this.end

    def _idle(self) -> dict[Member, int]:
        busy = {call.member for call in self._calls.values()}
        return {member: member.cpus for member in self._roster.serving if member not in busy}

    def _attend(self, stopped: Callable[[], bool]) -> None:
        self._roster.attend(stopped)
        self._pulse.check()
        if not self._roster.serving and not self._waiting:
            self._on_event("waiting", "no worker is left: waiting for one to start")
        self._waiting = not self._roster.serving

    def _send(self, this: _Round) -> None:
        if time.monotonic() < this.end:
            for member, indices in self._queue.deal(self._idle(), time.monotonic()).items():
                self._call(this, member, indices)

    def _call(self, this: _Round, member: Member, indices: list[int]) -> None:
        usual, misses = (
            self._queue.usual_seconds(indices, member.cpus),
            max(map(this.misses.__getitem__, indices)),
        )
        allowance, now = max(HUNG_SECONDS, HUNG_FACTOR * usual) * HUNG_GROWTH**misses, time.monotonic()
        tasks = [self._queue.tasks[index] for index in indices]
        self._post(Batch(tasks, this.end - now), _Call(member, now, allowance, this, indices))

    def _post(self, message: Message, call: _Call) -> None:
        request = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)  # far quicker than Ray's own pickling
        self._calls[call.member.handle.run.remote(request)] = call

    def _collect(self, this: _Round | None, seconds: float, stopped: Callable[[], bool]) -> None:
        if not self._calls:
            time.sleep(seconds)
            return
        asked, current = time.monotonic(), sum(call.round is this for call in self._calls.values())
        # While tasks wait, the first free worker should have one. Otherwise waking for each is a waste.
        wanted = current if this and current and not self._queue.waiting else 1
        answered, silent = ray.wait(
            list(self._calls), num_returns=wanted if seconds else len(self._calls), timeout=seconds
        )
        for reference in answered:
            if stopped():
                return
            self._receive(this, self._calls.pop(reference), reference)
        for reference in silent:
            call = self._calls[reference]
            if asked - call.sent > call.allowance and not ray.wait([reference], timeout=0)[0]:
                del self._calls[reference]
                if call.round:
                    call.round.misses.update(call.indices)
                self._lose(this, call, "hung", f"it did not answer within {call.allowance:.0f} s")

    def _receive(self, this: _Round | None, call: _Call, reference: Any) -> None:
        try:
            reply = ray.get(reference)
        except RayTaskError as error:
            raise RuntimeError(f"the worker on {call.member.node} failed: {describe(error)}") from error
        except RayError as error:
            self._lose(this, call, "lost", describe(error))
            return
        if call.round is None:
            self._replies.append((call.member, pickle.loads(reply)))
        elif call.round is this:
            for index, outcome in zip(call.indices, pickle.loads(reply), strict=True):
                if outcome:
                    self._queue.finish(index, outcome, call.member)
                else:
                    self._queue.put_back([index])

    def _lose(self, this: _Round | None, call: _Call, kind: str, reason: str) -> None:
        self._roster.dismiss(call.member)
        message = f"lost a worker on {call.member.node}: {reason}"
        if call.round is None:
            self._replies.append((call.member, None))
        elif this and call.round is this:
            self._queue.put_back(call.indices)
            # An older worker may have been dead before the task reached it, with the rest of its node.
            if call.member.since > this.began:
                this.victims.update(call.indices)
            if max(this.victims.values(), default=0) >= VICTIMS:
                raise RuntimeError(f"a task brings down every worker that it is sent to: {reason}")
            message += f"; {counted(len(call.indices), 'task')} will be run again"
        self._on_event(kind, message)

    @staticmethod
    def _fail_unless(cancelled: Callable[[], bool], error: BaseException) -> None:
        """A signal that is sent to a whole job may reach Ray a moment before it reaches us."""
        deadline = time.monotonic() + HALT_SECONDS
        while not cancelled():
            if time.monotonic() > deadline:
                raise RuntimeError(f"Ray failed: {' '.join(str(error).split())}") from error
            time.sleep(POLL_SECONDS)
