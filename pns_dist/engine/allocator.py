"""Shares the work among the searches, by how soon each has reached its best energy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pns_dist.kernels.landscapes.models import WORST
from pns_dist.searches.common.search import Search

HEAD_START, HEAD_TASKS = 30, 2
"""A search is charged in advance for so many sweeps, or of its shortest tasks, since fewer would show
nothing."""
RESOLUTION = 1.1
"""A record is forgotten if those on either side of it are within this factor of each other's work."""


@dataclass(eq=False)
class Account:
    """A search has `spent` work on all its blocks, in rounds that add up to `elapsed` on one.

    `records` lists each best energy that it has reached, with the work that it had spent. `pace` is the
    time that a unit of its work really takes, and stays 1 unless the run may look at the clock.
    """

    search: Search
    spent: int = 0
    elapsed: int = 0
    records: list[tuple[int, int]] = field(default_factory=list)
    pace: float = 1.0

    @property
    def record(self) -> int:
        return self.records[-1][0] if self.records else WORST

    def credit(self, energy: int) -> None:
        if energy < self.record:
            crowded = len(self.records) > 1 and self.spent < RESOLUTION * self.records[-2][1]
            self.records = [*(self.records[:-1] if crowded else self.records), (energy, self.spent)]

    def save(self) -> dict[str, Any]:
        return {"spent": self.spent, "elapsed": self.elapsed, "records": list(map(list, self.records))}

    def load(self, saved: dict[str, Any]) -> None:
        self.spent, self.elapsed = saved["spent"], saved["elapsed"]
        self.records = [(energy, spent) for energy, spent in saved["records"]]


class Claim(NamedTuple):
    """The `records` of a search or a team, and the work that it is charged."""

    records: list[tuple[int, int]]
    charge: int
    least_weight: float

    @property
    def best(self) -> tuple[int, int]:
        return self.records[-1] if self.records else (WORST, 0)


class Shares:
    """For one round of so many blocks. Work is shared among the teams, and then within each."""

    def __init__(self, accounts: Sequence[Account], blocks: int) -> None:
        by_method: dict[str, list[Account]] = {}
        for account in accounts:
            by_method.setdefault(account.search.method, []).append(account)
        self._teams = list(by_method.values())
        self._blocks = blocks
        self._among = _Rivals([self._claim(team) for team in self._teams])
        self._within: dict[int, _Rivals] = {}

    def most_owed(self) -> Account:
        team = self._among.most_owed()
        return self._teams[team][self._members(team).most_owed()]

    def deal(self, work: int) -> Iterator[Account]:
        """The search for each block in turn, until none can use another."""
        dealt: dict[Account, int] = {}
        while self._among.open:
            team = self._among.most_owed()
            members = self._members(team)
            member = members.most_owed()
            account = self._teams[team][member]
            if fits := account.search.least_work() <= work:
                yield account
                dealt[account] = dealt.get(account, 0) + 1
                self._among.charge(team, work)
                members.charge(member, work)
            if not fits or dealt[account] >= account.search.most_blocks():
                members.close(member)
            if not members.open:
                self._among.close(team)

    def share(self, account: Account) -> float:
        """The part of all the work that is due to a search, as things stand."""
        team = next(number for number, team in enumerate(self._teams) if account in team)
        return self._among.share(team) * self._members(team).share(self._teams[team].index(account))

    def _members(self, team: int) -> "_Rivals":
        if team not in self._within:
            self._within[team] = _Rivals([self._claim([account]) for account in self._teams[team]])
        return self._within[team]

    def _claim(self, team: list[Account]) -> Claim:
        star = min(team, key=lambda account: account.record)
        advance = (
            max(HEAD_START * star.search.sweep_work, HEAD_TASKS * star.search.least_work()) * self._blocks
        )
        return Claim(star.records, sum(account.spent for account in team) + advance, star.search.least_weight)


class _Rivals:
    def __init__(self, claims: list[Claim]) -> None:
        leader = min(claims, key=lambda claim: claim.best)
        self._weights = [_weight(claim, leader) for claim in claims]
        self.open = {n: claim.charge / self._weights[n] for n, claim in enumerate(claims)}

    def most_owed(self) -> int:
        return min(self.open, key=self.open.__getitem__)

    def charge(self, rival: int, work: int) -> None:
        self.open[rival] += work / self._weights[rival]

    def close(self, rival: int) -> None:
        del self.open[rival]

    def share(self, rival: int) -> float:
        return self._weights[rival] / sum(self._weights)


def _weight(claim: Claim, leader: Claim) -> float:
    """One that has already had k times the work in which the leader beat it weighs 1 / k."""
    needed = next((spent for energy, spent in leader.records if energy < claim.best[0]), None)
    return 1.0 if needed is None else min(max(needed / claim.charge, claim.least_weight), 1.0)
