"""Searching on a cluster, with no node waiting for another.

Each node has a portfolio of its own, which keeps its threads busy. A few times a second it reports to the
coordinator, while its tasks run on, and is told the news of the others: the best state, the results of their
anneals, and replicas for its own. So the coordinator's load grows with the nodes, and not with their cores.
Now and then a node also sends a copy of its portfolio, from which another carries on if it is lost.
"""

import pickle
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pns_dist.engine.portfolio import Conditions, Portfolio, Report
from pns_dist.engine.schedulers import FreeRunning
from pns_dist.kernels.probe import probe_of
from pns_dist.searches.common.context import SearchContext
from pns_dist.settings import Settings
from pns_dist.workers.pool import Cluster, Host
from pns_dist.workers.task import Found

# These were set by hand.
SHORTEST_STINT, LONGEST_STINT, NODES_SERVED = 0.01, 0.2, 16
"""The seconds between two reports of a node grow with the run, and by as much again for every so many
nodes."""
STINTS_A_LIMIT = 20
COPY_SECONDS, COPY_BYTES = 2.0, 2**21
"""A node sends a copy of its portfolio so often, or less often if that would exceed so many bytes a
second."""
MINIMA_TOLD = 4
FINISH_SECONDS = 1.0


class News(NamedTuple):
    """The lowest state, the best results of recent anneals, and each search's own news, by its place."""

    best: Found
    minima: list[Found]
    searches: dict[int, Any]


class Briefing(NamedTuple):
    """What a node needs to build its portfolio: the arguments of `SearchContext`, and perhaps a pickled
    copy."""

    settings: Settings
    scale: float
    warm_starts: list[Found]
    copy: bytes | None


class NodeReport(NamedTuple):
    report: Report
    news: News
    copy: bytes | None


@dataclass(frozen=True)
class Stint:
    """The coordinator's message to a node: take in the `news`, search for so many `seconds`, and report.

    With no seconds, the node halts its tasks. The first message has a `briefing`.
    """

    conditions: Conditions
    seconds: float
    news: News
    wants_copy: bool
    briefing: Briefing | None

    def __call__(self, host: Host) -> NodeReport:
        began, threads = host.threads.clock(), host.threads
        if self.briefing:
            host.kept = self._build(self.briefing, host)
        portfolio, scheduler = host.kept
        context, searches = portfolio.context, portfolio.searches
        context.offer([self.news.best])
        context.add_minima(self.news.minima, are_news=False)
        for place, news in self.news.searches.items():
            searches[place].hear(news)
        report, lowest = Report() if self.seconds else scheduler.finish(bool), context.best.energy
        while (
            passed := threads.clock() - began
        ) < self.seconds and not context.best.energy <= self.conditions.goal < lowest:
            conditions = self.conditions._replace(seconds=self.conditions.seconds - passed)
            report.add(
                scheduler.play_round(conditions, 0, self.seconds - passed, bool), context.settings.keep
            )
        minima, context.untold = context.untold[:MINIMA_TOLD], []
        tidings = {
            place: news for place, search in enumerate(searches) if (news := search.news()) is not None
        }
        copy = pickle.dumps(portfolio.save(), pickle.HIGHEST_PROTOCOL) if self.wants_copy else None
        return NodeReport(report, News(context.best, minima, tidings), copy)

    def _build(self, briefing: Briefing, host: Host) -> tuple[Portfolio, FreeRunning]:
        host.threads.halt()
        probe = probe_of(host.threads.setup.landscape)
        portfolio = Portfolio(
            SearchContext(briefing.settings, probe, briefing.scale, self.news.best, briefing.warm_starts)
        )
        if briefing.copy:
            portfolio.load(pickle.loads(briefing.copy))
        return portfolio, FreeRunning(portfolio, host.threads)


@dataclass
class _Seat:
    """A portfolio of the cluster, with its latest `copy`, and the `node` that runs it, if any does."""

    copy: bytes | None
    node: Hashable = None
    copy_due: float = 0.0
    inbox: deque[Found] = field(default_factory=lambda: deque(maxlen=MINIMA_TOLD))
    searches: dict[int, Any] = field(default_factory=dict)


class Nodes:
    """The coordinator's side. A round is about one report from each node."""

    def __init__(
        self, context: SearchContext, saved: list[dict[str, Any]], cluster: Cluster, rounds: int
    ) -> None:
        self._context, self._cluster, self._began = context, cluster, cluster.clock()
        self._seats = [_Seat(pickle.dumps(portfolio)) for portfolio in saved]
        self._random = np.random.default_rng([rounds, context.settings.seed])
        self._conditions: Conditions | None = None

    def play_round(
        self, conditions: Conditions, number: int, seconds: float, cancelled: Callable[[], bool]
    ) -> Report:
        cluster, report, self._conditions = self._cluster, Report(), conditions
        began, lowest, heard = cluster.clock(), self._context.best.energy, 0
        nodes = max(sum(seat.node is not None for seat in self._seats), 1)
        length = min((began - self._began) / 4, (began - self._began + conditions.seconds) / STINTS_A_LIMIT)
        length = min(max(length, SHORTEST_STINT), LONGEST_STINT) * max(nodes / NODES_SERVED, 1)

        def stint_for(node: Hashable, cpus: int) -> Stint:
            passed = cluster.clock() - began
            own = conditions._replace(blocks=cpus, cores=cpus, seconds=conditions.seconds - passed)
            return self._stint(node, own, max(min(length, seconds - passed), 1e-3))

        while heard < nodes and not cancelled() and not self._context.best.energy <= conditions.goal < lowest:
            if (left := min(seconds, 2 * length) - (cluster.clock() - began)) <= 0:
                break
            for node, reply in cluster.converse(stint_for, left, cancelled):
                heard += self._receive(node, reply, report)
        report.elapsed //= nodes
        return report

    def finish(self, cancelled: Callable[[], bool]) -> Report:
        """A node that is silent is not waited for long, and after a signal none is: its last copy serves."""
        report, deadline = Report(), self._cluster.clock() + FINISH_SECONDS
        untold = {seat.node for seat in self._seats if seat.node is not None}
        awaited, nodes = untold.copy(), max(len(untold), 1)

        def last_stint(node: Hashable, cpus: int) -> Stint | None:
            if node not in untold or self._conditions is None:
                return None
            untold.remove(node)
            return self._stint(node, self._conditions, 0)

        while awaited and not cancelled() and (left := deadline - self._cluster.clock()) > 0:
            for node, reply in self._cluster.converse(last_stint, left, cancelled):
                if reply is None or node not in untold:
                    awaited.discard(node)
                self._receive(node, reply, report)
        report.elapsed //= nodes
        return report

    def save(self) -> list[dict[str, Any]]:
        """Those that no node has taken up come last."""
        seats = sorted(self._seats, key=lambda seat: seat.node is None)
        return [pickle.loads(seat.copy) for seat in seats if seat.copy]

    def _seat_of(self, node: Hashable) -> _Seat | None:
        return next((seat for seat in self._seats if seat.node == node), None)

    def _stint(self, node: Hashable, conditions: Conditions, seconds: float) -> Stint:
        context, seat, briefing = self._context, self._seat_of(node), None
        if seat is None:
            if (seat := self._seat_of(None)) is None:
                self._seats.append(seat := _Seat(None))
            settings = replace(
                context.settings, seed=int(self._random.integers(2**32)), blocks=conditions.blocks
            )
            seat.node, briefing = node, Briefing(settings, context.scale, context.warm_starts, seat.copy)
            seat.copy_due = self._cluster.clock() + COPY_SECONDS * self._random.uniform(0.25, 1)
        news = News(
            context.best, list(seat.inbox), self._seats[self._random.integers(len(self._seats))].searches
        )
        seat.inbox.clear()
        wants_copy = not seconds or self._cluster.clock() + seconds >= seat.copy_due
        return Stint(
            conditions,
            seconds,
            news._replace(searches={}) if news.searches is seat.searches else news,
            wants_copy,
            briefing,
        )

    def _receive(self, node: Hashable, reply: NodeReport | None, report: Report) -> bool:
        """None says that the node is lost. Returns whether it has reported."""
        if (seat := self._seat_of(node)) is None:
            return False
        if reply is None:
            seat.node, seat.searches = None, {}
            return False
        report.add(reply.report, self._context.settings.keep)
        self._context.offer([reply.news.best])
        seat.searches = reply.news.searches
        for other in self._seats:
            if other is not seat:
                other.inbox.extend(reversed(reply.news.minima))
        if reply.copy:
            seat.copy = reply.copy
            seat.copy_due = self._cluster.clock() + max(COPY_SECONDS, len(reply.copy) / COPY_BYTES)
        return True
