"""Removes the variables that have at most two neighbours, exactly.

At its best, a bit x with energy x (a + b y + c z) adds min(0, a + b y + c z). That is a function of two
bits, so it can be written as a constant, linear terms for y and z, and a coupling between them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.forms import Bits
from pns_dist.problems.presolve.quadratic.pairs import Pairs, SparsePairs, is_dense
from pns_dist.problems.presolve.stack import Reduced

WORTHWHILE = 0.03  # the share of the variables that must go; set by hand
MOST_PASSES = 100  # a pass takes a third of each chain, but only the corners of a ladder
PAIRS_PER_REMOVAL = 5000  # a pass reads every coupling, so one that removes fewer than this share is the last


class BitEnergy(NamedTuple):
    """constant + sum(linear[i] x[i]) + factor * the sum of the pairs' couplings times x x', over bits."""

    linear: Array
    pairs: Pairs
    factor: int
    constant: int = 0


@dataclass(frozen=True)
class Removal:
    """Variables that are not coupled to each other, with a row for each of their two neighbours."""

    variables: Array
    linear: Array
    neighbours: Array
    couplings: Array  # 0 where there is no neighbour


@dataclass(frozen=True)
class Eliminated:
    """The undo. Each removed variable takes its best value, once its neighbours have theirs."""

    kept: Array  # a mask over all the variables
    removals: list[Removal]

    def expand(self, values: Bits) -> Bits:
        full = np.zeros(self.kept.size, np.uint8)
        full[self.kept] = values
        for removal in reversed(self.removals):
            cost = removal.linear + (removal.couplings * full[removal.neighbours]).sum(0)
            full[removal.variables] = cost < 0
        return full

    def restrict(self, values: Bits) -> Bits:
        return values[self.kept]


def eliminate(energy: BitEnergy) -> Reduced[BitEnergy] | None:
    """Works in the type of the linear terms: 64-bit integers, or Python's. None if too little would go."""
    linear, pairs, factor, constant = energy
    size = pairs.size
    if not isinstance(pairs, SparsePairs) or is_dense(size, pairs.values.size):
        return None
    # Each removal can bring on others, so somewhat fewer are enough to make a start.
    if np.count_nonzero(pairs.degrees <= 2) < WORTHWHILE * size / 2:
        return None
    kept = np.ones(size, bool)
    linear, pairs = linear.copy(), pairs.mapped(lambda values: factor * values.astype(linear.dtype))
    rank = np.arange(size, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    removals = []
    for _ in range(MOST_PASSES):
        chosen = kept & (pairs.degrees <= 2)
        if not chosen.any():
            break
        # Scrambled ranks settle which of two neighbours waits, however a chain is numbered.
        rank = (rank ^ rank >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
        clashes = chosen[pairs.rows] & chosen[pairs.columns]
        first, second = pairs.rows[clashes], pairs.columns[clashes]
        chosen[np.where(rank[first] < rank[second], first, second)] = False
        removal, pairs, gain = _remove(chosen, linear, pairs)
        removals.append(removal)
        kept &= ~chosen
        constant += gain
        if removal.variables.size * PAIRS_PER_REMOVAL < pairs.values.size:
            break
    left = int(np.count_nonzero(kept))
    if size - left < WORTHWHILE * size:
        return None
    position = kept.cumsum() - 1
    pairs = SparsePairs(left, position[pairs.rows], position[pairs.columns], pairs.values)
    note = (
        f"Eliminated {size - left:,} of the {size:,} variables, "
        "whose best values follow from at most two others."
    )
    return Reduced(BitEnergy(linear[kept], pairs, 1, constant), (Eliminated(kept, removals),), (note,))


def _remove(chosen: Array, linear: Array, pairs: SparsePairs) -> tuple[Removal, SparsePairs, int]:
    """Take out the chosen variables, updating `linear`; also gives the constant that they leave."""
    variables = np.flatnonzero(chosen)
    touched = chosen[pairs.rows] | chosen[pairs.columns]
    rows, columns, values = pairs.rows[touched], pairs.columns[touched], pairs.values[touched]
    owners = np.where(chosen[rows], rows, columns)
    place, links = (chosen.cumsum() - 1)[owners], np.arange(owners.size)
    last_link = np.zeros(variables.size, np.int64)
    last_link[place] = links
    side = (last_link[place] != links).astype(np.intp)
    neighbours = np.zeros((2, variables.size), np.int64)
    couplings = np.zeros((2, variables.size), linear.dtype)
    neighbours[side, place], couplings[side, place] = rows + columns - owners, values

    own = linear[variables]
    neither, both = np.minimum(own, 0), np.minimum(own + couplings[0] + couplings[1], 0)
    alone = np.minimum(own + couplings, 0) - neither
    np.add.at(linear, neighbours.ravel(), alone.ravel())
    joint = both - neither - alone[0] - alone[1]
    rest = pairs.updated(~touched, SparsePairs.merged(pairs.size, neighbours[0], neighbours[1], joint))
    return Removal(variables, own, neighbours, couplings), rest, int(neither.sum())
