"""Chooses the equations of an XOR system that the walk keeps satisfied, and the moves that do so."""

import heapq
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.toolkit.arrays import Array, frozen


class WalkMoves(NamedTuple):
    kept: Array  # the equations that stay satisfied; no two share a variable
    pairs: Array  # a row for each: two members of a kept equation, then their four other equations
    singles: Array  # a row for each variable in no kept equation: the variable, then its three equations


def walk_moves_of(landscape: Landscape) -> WalkMoves:
    """An equation can be kept if its three members are in six other equations, all different."""
    model = landscape.model
    terms, listed = model.terms.reshape(-1, 3).tolist(), model.members.tolist()
    members = [listed[first:end] for first, end in pairwise(model.member_starts.tolist())]
    others = [
        [term for member in row for term in terms[member] if term != own] for own, row in enumerate(members)
    ]
    keepable = {own: set(row) for own, row in enumerate(others) if len(set(row)) == len(row) == 6}
    chosen = _independent_set(keepable)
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


def _independent_set(neighbours: dict[int, set[int]]) -> list[int]:
    """Many vertices with no edge between them. Greedily takes the one with the fewest neighbours left."""
    neighbours = {own: others & neighbours.keys() for own, others in neighbours.items()}
    queue, chosen = sorted((len(others), own) for own, others in neighbours.items()), []
    while queue:
        if (own := heapq.heappop(queue)[1]) not in neighbours:
            continue
        chosen.append(own)
        gone = neighbours.pop(own)
        for other in sorted(set().union(*map(neighbours.pop, gone)) & neighbours.keys()):
            neighbours[other] -= gone
            heapq.heappush(queue, (len(neighbours[other]), other))
    return chosen
