"""The pool of Ray actors. An order is a pure function, so the cure for any fault is to send it again."""

import pickle
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import ray
from ray.exceptions import RayError, RayTaskError

from pns_dist.actors.cluster import Pulse
from pns_dist.actors.deadlines import Deadlines
from pns_dist.actors.overrides import nothing
from pns_dist.actors.placement import place
from pns_dist.actors.roster import Member, Roster, count, describe
from pns_dist.actors.waiting import POLL_SECONDS
from pns_dist.tempering.pool import Peek
from pns_dist.tempering.rounds import Order, Report

HALT_SECONDS = 1.0  # how long after the time limit the halted reports may take to arrive
VICTIMS = 3  # how many new workers an order may kill before it is taken for the cause


@dataclass
class _Call:
    member: Member
    blocks: list[int]
    first: bool
    sent: float
    allowance: float


@dataclass
class _Round:
    """Orders move from `unsent` to `calls` to `reports`, and back to `unsent` when a worker is lost."""

    orders: dict[int, Order]
    unsent: list[int]
    began: float
    end: float
    calls: dict[Any, _Call] = field(default_factory=dict)
    reports: dict[int, Report] = field(default_factory=dict)
    misses: Counter[int] = field(default_factory=Counter)
    victims: Counter[int] = field(default_factory=Counter)


class RayPool:
    """A `Pool` of Ray actors, ready on entry. Ray must be connected: see `ray_session`.

    It aims at `workers` actors, or with None at one for each block, and never at more than `blocks`.
    `on_event(kind, message)` hears of "started", "joined", "shortage", "waiting" and "mismatch", and of
    the faults "lost" and "hung".
    """

    def __init__(
        self,
        brief: object,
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
        self._roster = Roster(brief, nothing if announce is None else announce, self._on_event)
        self._deadlines = Deadlines()
        self._pulse = Pulse()
        self._homes: dict[int, Member] = {}
        self._hosts: list[Member] = []
        self._last_ran: dict[int, Member] = {}
        self._waiting = False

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
        return len(self._roster.serving)

    def run(
        self, orders: Sequence[Order], seconds: float, cancelled: Callable[[], bool], peek: Peek | None = None
    ) -> list[Report]:
        """See `Pool.run`.

        Once cancelled it fetches nothing more. The same signal may be taking Ray down, and Ray ends
        any process that reads from a dead object store.
        """
        now = time.monotonic()
        by_block = {order.block: order for order in orders}
        this = _Round(by_block, list(by_block), now, now + seconds)
        if self._asked is None:
            self._roster.wanted = max(self._roster.wanted, len(orders))
        self._deadlines.begin_round()

        def stopped() -> bool:
            return cancelled() or self._cancelled()

        try:
            while not stopped() and self._goes_on(this):
                self._roster.attend(stopped)
                self._send(this)
                self._pulse.check()
                self._collect(this, stopped)
                if peek and (this.calls or this.unsent):
                    peek(this.reports.values())
        except (RayError, OSError) as error:
            self._fail_unless(stopped, error)
        return [this.reports[block] for block in by_block if block in this.reports]

    def _goes_on(self, this: _Round) -> bool:
        if this.calls:
            return time.monotonic() < this.end + HALT_SECONDS
        return bool(this.unsent) and time.monotonic() < this.end

    def _send(self, this: _Round) -> None:
        """Give each idle worker all its unsent orders in one call."""
        serving = self._roster.serving
        if not serving and not self._waiting:
            self._on_event("waiting", "no worker is left: waiting for one to start")
        self._waiting = not serving
        if not serving or not this.unsent or time.monotonic() >= this.end:
            return
        if serving != self._hosts or self._homes.keys() != this.orders.keys():
            self._homes, self._hosts = place(this.orders, serving, self._homes), list(serving)
        busy = {call.member for call in this.calls.values()}
        batches: dict[Member, list[int]] = {}
        for block in this.unsent:
            if self._homes[block] not in busy:
                batches.setdefault(self._homes[block], []).append(block)
        this.unsent = [block for block in this.unsent if self._homes[block] in busy]
        for member, blocks in batches.items():
            self._call(this, member, blocks)

    def _call(self, this: _Round, member: Member, blocks: list[int]) -> None:
        orders = [this.orders[block] for block in blocks]
        first = any(self._last_ran.get(block) is not member for block in blocks)
        nominal = sum(order.work for order in orders) / 1e9
        misses = max(this.misses[block] for block in blocks)
        allowance = self._deadlines.allowance(nominal, len(orders), first, misses)
        now = time.monotonic()
        # An alarm costs the actor a thread, so it sets one only if it could ring.
        seconds = this.end - now if this.end - now < allowance else None
        request = pickle.dumps((orders, seconds), pickle.HIGHEST_PROTOCOL)  # far quicker than Ray's own
        this.calls[member.handle.run.remote(request)] = _Call(member, blocks, first, now, allowance)

    def _collect(self, this: _Round, stopped: Callable[[], bool]) -> None:
        if not this.calls:
            time.sleep(POLL_SECONDS)
            return
        asked = time.monotonic()
        answered, silent = ray.wait(list(this.calls), num_returns=len(this.calls), timeout=POLL_SECONDS)
        for reference in answered:
            if stopped():
                return
            self._receive(this, this.calls.pop(reference), reference)
        for reference in silent:
            call = this.calls[reference]
            if asked - call.sent > call.allowance:
                del this.calls[reference]
                this.misses.update(call.blocks)
                self._lose(this, call, "hung", f"it did not answer within {call.allowance:.0f} s")

    def _receive(self, this: _Round, call: _Call, reference: Any) -> None:
        try:
            reports = pickle.loads(ray.get(reference))
        except RayTaskError as error:
            raise RuntimeError(f"the worker on {call.member.node} failed: {describe(error)}") from error
        except RayError as error:
            self._lose(this, call, "lost", describe(error))
            return
        this.reports.update(zip(call.blocks, reports, strict=False))
        self._last_ran.update(dict.fromkeys(call.blocks, call.member))
        self._deadlines.record(time.monotonic() - call.sent, len(call.blocks), call.first)

    def _lose(self, this: _Round, call: _Call, kind: str, reason: str) -> None:
        self._roster.dismiss(call.member)
        this.unsent += call.blocks
        # An older worker may have been dead before the order reached it, with the rest of its node.
        if call.member.since > this.began:
            this.victims.update(call.blocks)
        block = max(call.blocks, key=this.victims.__getitem__)
        if this.victims[block] >= VICTIMS:
            raise RuntimeError(f"block {block} brings down every worker that it is sent to: {reason}")
        message = f"lost a worker on {call.member.node}: {reason}"
        self._on_event(kind, f"{message}; {count(len(call.blocks), 'block')} will be run again")

    @staticmethod
    def _fail_unless(cancelled: Callable[[], bool], error: BaseException) -> None:
        """A signal that is sent to a whole job may reach Ray a moment before it reaches us."""
        deadline = time.monotonic() + HALT_SECONDS
        while not cancelled():
            if time.monotonic() > deadline:
                raise RuntimeError(f"Ray failed: {' '.join(str(error).split())}") from error
            time.sleep(POLL_SECONDS)
