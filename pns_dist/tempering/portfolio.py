"""Shares the work among the searches, by how soon each has reached its best energy."""

from collections.abc import Sequence
from typing import NamedTuple

from pns_dist.kernels.models import WORST
from pns_dist.tempering.search import Search

HEAD_START = 30
"""A search is charged for this many turns in advance, since fewer would show nothing."""


class Tally(NamedTuple):
    """The `records` of a search or a team, and the work that it is charged."""

    records: list[tuple[int, int]]
    charge: int
    least_weight: float

    @property
    def best(self) -> tuple[int, int]:
        return self.records[-1] if self.records else (WORST, 0)


def next_search(searches: Sequence[Search]) -> Search:
    """Searches of one method are a team. Work is shared among the teams, and then within each."""
    teams: dict[str, list[Search]] = {}
    for search in searches:
        teams.setdefault(search.method, []).append(search)
    team = list(teams.values())[_most_owed([_tally(team) for team in teams.values()])]
    return team[_most_owed([_tally([search]) for search in team])]


def _tally(team: list[Search]) -> Tally:
    star = min(team, key=lambda search: search.record)
    charge = sum(search.spent for search in team) + HEAD_START * star.turn_work
    return Tally(star.records, charge, star.least_weight)


def _most_owed(rivals: list[Tally]) -> int:
    leader = min(rivals, key=lambda tally: tally.best)
    dues = [tally.charge / _weight(tally, leader) for tally in rivals]
    return dues.index(min(dues))


def _weight(tally: Tally, leader: Tally) -> float:
    """One that has already had k times the work in which the leader beat it weighs 1 / k."""
    needed = next((spent for energy, spent in leader.records if energy < tally.best[0]), None)
    return 1.0 if needed is None else min(max(needed / tally.charge, tally.least_weight), 1.0)
