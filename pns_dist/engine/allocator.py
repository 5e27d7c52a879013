"""Shares the work among the searches, by how soon each has reached its best energy.

Each search has a *weight*, and gets work in proportion to it. The work is first shared among teams of like
searches, and then within each team. A search whose weight rises is not paid back for the past, since that
would stop the others in the middle of their anneals.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from pns_dist.kernels.landscapes.models import WORST
from pns_dist.searches.common.search import Search

# These were set by hand.
HEAD_START = 30
"""A search counts as having made so many sweeps on each block already, since fewer would show nothing. So the
searches with the cheapest sweeps go first."""
MOST_SPEED = 3
RESOLUTION = 1.1
"""A record is forgotten if those on either side of it are within this factor of each other's work."""


@dataclass(eq=False)
class SearchRecord:
    """What a search has cost and achieved.

    Attributes:
        spent: Its work so far, on all blocks.
        records: Each best energy that it has reached, with the work that it had spent by then.
        pace: The time that a unit of its work really takes. It stays 1 unless the run may look at the clock.
        running: The work of each of its running tasks, by block.
    """

    search: Search
    spent: int = 0
    records: list[tuple[int, int]] = field(default_factory=list)
    pace: float = 1.0
    running: dict[int, float] = field(default_factory=dict)

    @property
    def lowest(self) -> int:
        return self.records[-1][0] if self.records else WORST

    @property
    def is_ready(self) -> bool:
        return len(self.running) < self.search.most_blocks()

    def credit(self, energy: int) -> None:
        if energy < self.lowest:
            crowded = len(self.records) > 1 and self.spent < RESOLUTION * self.records[-2][1]
            self.records = [*(self.records[:-1] if crowded else self.records), (energy, self.spent)]

    def save(self) -> dict[str, Any]:
        return {"spent": self.spent, "records": list(map(list, self.records))}

    def load(self, saved: dict[str, Any]) -> None:
        self.spent, self.records = saved["spent"], [(energy, spent) for energy, spent in saved["records"]]


@dataclass(eq=False)
class _Rival:
    """A team among the teams, or one search within its team.

    `served` is the work that it has had, each piece divided by its weight at the time. It covers the first
    `counted` of its members' work. The rival that has been served least is next.
    """

    members: list[SearchRecord]
    served: float = 0.0
    counted: int = 0

    @property
    def star(self) -> SearchRecord:
        """Its best member, whose records stand for all."""
        return min(self.members, key=lambda entry: entry.lowest)

    def weight(self, leader: SearchRecord, blocks: int) -> float:
        """The square of its speed beside the `leader`, which has the lowest energy.

        If the leader beat this one's best energy with a tenth of the work that this one has used, its speed
        is a tenth. It can be above 1 in the middle of a long anneal, if the leader has passed it only
        meanwhile.
        """
        star, search = self.star, self.star.search
        needed = next((spent for energy, spent in leader.records if energy < star.lowest), None)
        if needed is None or not star.records:
            return search.weight(1)
        unfinished = min(search.unfinished_work() * star.pace, star.spent)
        judged = sum(entry.spent for entry in self.members) - unfinished + self._head_start(blocks)
        return search.weight(min(needed / judged, MOST_SPEED if unfinished else 1) ** 2)

    def turn(self, weight: float, blocks: int) -> float:
        spent = sum(entry.spent for entry in self.members)
        self.served, self.counted = self.served + (spent - self.counted) / weight, spent
        running = sum(sum(entry.running.values()) for entry in self.members)
        return self.served + (running + self._head_start(blocks)) / weight

    def _head_start(self, blocks: int) -> int:
        return HEAD_START * self.members[0].search.sweep_work * blocks


class Allocator:
    def __init__(self, entries: Sequence[SearchRecord]) -> None:
        teams: dict[Hashable, list[SearchRecord]] = {}
        for entry in entries:
            teams.setdefault(entry.search.team, []).append(entry)
        self._teams = {_Rival(team): [_Rival([entry]) for entry in team] for team in teams.values()}

    def choose(self, blocks: int) -> tuple[SearchRecord, float] | None:
        """The search whose turn it is, and its share of all the work as things stand. None if none is
        ready."""
        if (team := _next_of(list(self._teams), blocks)) is None:
            return None
        members = self._teams[team[0]]
        member = _next_of(members, blocks) if len(members) > 1 else (members[0], 1.0)
        return member and (member[0].star, team[1] * member[1])

    def save(self) -> list[list[float]]:
        return [[rival.served, rival.counted] for rival in self._rivals()]

    def load(self, saved: list[list[Any]]) -> None:
        for rival, counts in zip(self._rivals(), saved, strict=True):
            rival.served, rival.counted = counts

    def _rivals(self) -> list[_Rival]:
        return [rival for team, members in self._teams.items() for rival in (team, *members)]


def _next_of(rivals: list[_Rival], blocks: int) -> tuple[_Rival, float] | None:
    """Of the rivals that are ready: the one whose turn it is, and its share of their weights."""
    leader = min((rival.star for rival in rivals), key=lambda star: star.records[-1:] or [(WORST, 0)])
    ready = [rival for rival in rivals if any(entry.is_ready for entry in rival.members)]
    weights = {rival: rival.weight(leader, blocks) for rival in ready}
    chosen = min(ready, key=lambda rival: rival.turn(weights[rival], blocks), default=None)
    return (chosen, weights[chosen] / sum(weights.values())) if chosen else None
