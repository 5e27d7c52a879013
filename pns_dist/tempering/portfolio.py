"""Shares the work among the searches, by how soon each has reached its best energy."""

from collections.abc import Sequence

from pns_dist.tempering.search import Search

LEAST_WEIGHT = 0.04
HEAD_START = 30


def next_search(searches: Sequence[Search]) -> Search:
    """The one that is furthest behind its due."""
    leader = min(searches, key=lambda search: (search.record, search.records[-1:]))
    return min(searches, key=lambda search: _charge(search) / _weight(search, leader))


def _charge(search: Search) -> int:
    return search.spent + HEAD_START * search.turn_work


def _weight(search: Search, leader: Search) -> float:
    """A search that has already had k times the work in which the leader beat it weighs 1 / k."""
    needed = next((spent for energy, spent in leader.records if energy < search.record), None)
    return 1.0 if needed is None else min(max(needed / _charge(search), LEAST_WEIGHT), 1.0)
