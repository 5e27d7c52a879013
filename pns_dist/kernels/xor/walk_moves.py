"""Chooses the equations of an XOR system that the walk keeps satisfied, and the moves that do so."""

import heapq
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.toolkit.arrays import Array, frozen


class WalkMoves(NamedTuple):
    """No two `kept` equations share a variable. Each of the `pairs` is two members of one, and their four
    other equations. Each of the `singles` is one of the remaining variables, and its three equations."""

    kept: Array
    pairs: Array
    singles: Array


def walk_moves_of(landscape: Landscape) -> WalkMoves:
    """For variables that are each in three equations."""
    model = landscape.model
    terms, listed = model.terms.reshape(-1, 3).tolist(), model.members.tolist()
    members = [listed[first:end] for first, end in pairwise(model.member_starts.tolist())]
    others = [
        [term for member in row for term in terms[member] if term != own] for own, row in enumerate(members)
    ]
    chosen = _far_apart({own: set(row) for own, row in enumerate(others) if len(set(row)) == len(row) == 6})
    taken = {member for own in chosen for member in members[own]}
    singles = [[variable, *row] for variable, row in enumerate(terms) if variable not in taken]
    # The pairs of one equation come far apart, so that one does not undo the last.
    pairs = [
        [members[own][one], members[own][other], *others[own][2 * one :][:2], *others[own][2 * other :][:2]]
        for one, other in ((0, 1), (1, 2), (2, 0))
        for own in chosen
    ]
    tables = np.array(chosen), np.reshape(pairs, (-1, 6)), np.reshape(singles, (-1, 4))
    return WalkMoves(*(frozen(table, np.uint32) for table in tables))


def _far_apart(rivals: dict[int, set[int]]) -> list[int]:
    """A large independent set, by taking the one with the fewest rivals left."""
    rivals = {own: others & rivals.keys() for own, others in rivals.items()}
    queue, chosen = sorted((len(others), own) for own, others in rivals.items()), []
    while queue:
        if (own := heapq.heappop(queue)[1]) not in rivals:
            continue
        chosen.append(own)
        gone = rivals.pop(own)
        for other in sorted(set().union(*map(rivals.pop, gone)) & rivals.keys()):
            rivals[other] -= gone
            heapq.heappush(queue, (len(rivals[other]), other))
    return chosen
