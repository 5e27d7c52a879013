"""The actors: starting them, replacing them, and saying how many there are and where."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import ray
from ray import cloudpickle
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError

from pns_dist.actors import actor
from pns_dist.actors.cluster import cluster_cpus, node_cpus
from pns_dist.actors.sizing import most_cpus, sizes_for
from pns_dist.actors.vacancy import free_cpus
from pns_dist.actors.waiting import POLL_SECONDS, finishes
from pns_dist.problems.wording import counted
from pns_dist.workers.pool import Setup

STRAGGLER_SECONDS = 8.0  # how long the search waits for the next worker, once it has one
VACANCY_SECONDS = 30.0  # how long it waits for any CPU, before it gives up with no worker
UNPLACED_SECONDS = 5.0  # how long a large actor waits for a node while Ray has CPUs free
PREPARE_SECONDS = 300.0
FAILED_STARTS = 3
SPARE_REQUESTS = 64
NODES_NAMED = 8

cloudpickle.register_pickle_by_value(actor)
# Ray's own restarts are left off: the pool has to know of a death, to send the tasks elsewhere.
OPTIONS: dict[str, Any] = {"scheduling_strategy": "SPREAD", "enable_task_events": False}
RemoteActor: Any = ray.remote(**OPTIONS)(actor.ReplicaActor)


@dataclass(eq=False)
class Member:
    """An actor. `since` is when it was given a node and, later, when it became ready."""

    handle: Any
    cpus: int
    asked: float
    node: str = ""
    since: float = math.inf


class Roster:
    """Keeps `wanted` CPUs serving or on request.

    A request that no CPU is free for stays with Ray, which grants it when a node joins and shows it to
    the autoscaler as demand.
    """

    def __init__(
        self, setup: Setup, announce: Callable[[str], None], on_event: Callable[[str, str], None]
    ) -> None:
        self.wanted = 0
        self.serving: list[Member] = []
        self._setup = setup
        self._announce = announce
        self._on_event = on_event
        self._parcels: list[Any] = []
        self._recruits: dict[Any, Member] = {}  # by the reference to their next news
        self._cpus = 0
        self._nodes: list[int] = []
        self._most = 1
        self._assembled = False
        self._said: set[str] = set()
        self._failed_starts = 0
        self._retry_at = 0.0
        self._looked = 0.0

    @property
    def workers(self) -> int:
        return sum(member.cpus for member in self.serving)

    def assemble(self, wanted: int | None, asked: int | None, cancelled: Callable[[], bool]) -> None:
        """Start as many as there is room for, and wait until they are ready."""
        self._cpus = cluster_cpus()
        self.wanted = wanted or max(1, self._cpus)
        self._most = most_cpus(self.wanted, self._setup.cores)
        self._nodes = node_cpus() if self._most > 1 else []
        if self._cpus == 0:
            self._on_event("waiting", "Ray has no CPUs: waiting for a node to join")
        elif asked is not None and self.wanted > self._cpus:
            message = f"{asked} workers were asked for, but Ray has {counted(self._cpus, 'CPU')}"
            self._on_event("shortage", f"{message}: going on with what there is")
        package = actor.read_sources(Path(str(resources.files(actor.PACKAGE)))), actor.library_versions()
        self._parcels = [ray.put(package), ray.put(self._setup)]
        expected = max(1, min(self.wanted, self._cpus))
        began = time.monotonic()
        while self.workers < expected and not cancelled() and not self._waited_enough(began):
            self._request()
            self._listen(POLL_SECONDS, cancelled)
        self._assembled = True
        if self.serving:
            self._on_event("started", f"started {whereabouts(self.serving)}")
            if self.workers < expected and not cancelled():
                message = f"only {self.workers} of {expected} workers have started"
                self._on_event("shortage", f"{message}: the rest will join when Ray has CPUs free")

    def attend(self, cancelled: Callable[[], bool]) -> None:
        """Ask for missing workers and take in those that are ready, without waiting."""
        now = time.monotonic()
        if self.workers >= self.wanted or now - self._looked < 2 * POLL_SECONDS:
            return
        self._looked = now
        before = len(self.serving)
        self._request()
        self._listen(0, cancelled)
        if joined := self.serving[before:]:
            self._on_event("joined", f"added {whereabouts(joined)}; {self.workers} in all")

    def dismiss(self, member: Member) -> None:
        self.serving.remove(member)
        ray.kill(member.handle)

    def disband(self, cancelled: Callable[[], bool]) -> None:
        members = [*self.serving, *self._recruits.values()]
        self.serving, self._recruits, self._parcels = [], {}, []
        # Killing an actor that Ray has not yet registered blocks for as long as its head is away.
        killer = threading.Thread(target=_kill, args=(members,), daemon=True)
        killer.start()
        finishes(killer, cancelled)

    def _waited_enough(self, began: float) -> bool:
        now = time.monotonic()
        if self.serving:
            return now - self.serving[-1].since > STRAGGLER_SECONDS
        if self._failed_starts or any(member.node for member in self._recruits.values()):
            return False
        if now - began > STRAGGLER_SECONDS and self._cpus and self._is_new("no CPU"):
            self._on_event("waiting", "no worker has started yet: waiting for Ray to have a CPU free")
        return now - began > VACANCY_SECONDS

    def _request(self) -> None:
        if time.monotonic() < self._retry_at:
            return
        self._split_unplaced()
        pending = [member.cpus for member in self._recruits.values()]
        missing = min(self.wanted - self.workers, self._cpus + SPARE_REQUESTS * self._most) - sum(pending)
        for cpus in sizes_for(
            missing, self._nodes, pending + [each.cpus for each in self.serving], self._most
        ):
            handle = RemoteActor.options(num_cpus=cpus).remote(self._parcels, cpus)
            self._recruits[handle.news.remote()] = Member(handle, cpus, time.monotonic())

    def _split_unplaced(self) -> None:
        """Other work may hold a part of every node, or the nodes that come may be smaller than the first."""
        overdue = time.monotonic() - UNPLACED_SECONDS
        stuck = {
            reference: member
            for reference, member in self._recruits.items()
            if member.cpus > 1 and not member.node and member.asked < overdue
        }
        for member in stuck.values():
            member.asked = time.monotonic()
        if stuck and (free := free_cpus()):
            self._most = min(max(member.cpus for member in stuck.values()) // 2, free)
            for reference in stuck:
                ray.kill(self._recruits.pop(reference).handle)

    def _listen(self, seconds: float, cancelled: Callable[[], bool]) -> None:
        if not self._recruits:
            time.sleep(seconds)
            return
        heard, _ = ray.wait(list(self._recruits), num_returns=len(self._recruits), timeout=seconds)
        if cancelled():
            return
        for reference in heard:
            member = self._recruits.pop(reference)
            try:
                kind, text = ray.get(reference)
            except RayError as error:
                if not self._assembled and isinstance(error, RayTaskError):
                    ray.kill(member.handle)
                    raise RuntimeError(f"a worker could not start: {describe(error)}") from error
                self._give_up_on(member, describe(error))
            else:
                self._take_news(member, kind, text)
        for reference, member in list(self._recruits.items()):
            if time.monotonic() - member.since > PREPARE_SECONDS * 2**self._failed_starts:
                del self._recruits[reference]
                self._give_up_on(member, "it took too long")

    def _take_news(self, member: Member, kind: str, text: str) -> None:
        if kind == "ready":
            member.since = time.monotonic()
            self.serving.append(member)
            self._failed_starts = 0
            return
        self._recruits[member.handle.news.remote()] = member
        if kind == "placed":
            member.node, member.since = text, time.monotonic()
        elif kind == "compiling" and not self._assembled and self._is_new(text):
            self._announce(text)
        elif kind == "mismatch" and self._is_new(text):
            self._on_event("mismatch", f"node {member.node} {text}")

    def _give_up_on(self, member: Member, reason: str) -> None:
        """Try again, ever more seldom. Failures during one pause count as one: they have one cause."""
        ray.kill(member.handle)
        now = time.monotonic()
        if now < self._retry_at:
            return
        self._failed_starts = min(self._failed_starts + 1, 10)
        self._retry_at = now + 2 ** (self._failed_starts - 1)
        if self._failed_starts >= FAILED_STARTS and not self.serving:
            raise RuntimeError(f"workers keep failing to start: {reason}")
        self._on_event("lost", f"a worker failed to start, and another will be tried: {reason}")

    def _is_new(self, text: str) -> bool:
        new = text not in self._said
        self._said.add(text)
        return new


def describe(error: RayError) -> str:
    """One line in place of Ray's page."""
    if isinstance(error, RayTaskError):
        return f"{type(error.cause).__name__}: {' '.join(str(error.cause).split())}"
    if isinstance(error, OutOfMemoryError):
        return "its node ran out of memory"
    if isinstance(error, ray.exceptions.RayActorError | ray.exceptions.ObjectLostError):
        return "its process or its node died"
    return str(error).strip().partition("\n")[0]


def whereabouts(members: list[Member]) -> str:
    nodes = Counter(member.node for member in members for _ in range(member.cpus))
    named = [f"{node} ({number})" for node, number in nodes.most_common(NODES_NAMED)]
    if len(nodes) > NODES_NAMED:
        named.append("...")
    return f"{counted(nodes.total(), 'worker')} on {counted(len(nodes), 'node')}: {', '.join(named)}"


def _kill(members: list[Member]) -> None:
    for member in members:
        if ray.is_initialized():  # or `ray.kill` would start a Ray
            with suppress(RayError, OSError):
                ray.kill(member.handle)
