"""Finds the sets of variables that strong positive couplings join in every pair, as a group's penalty does.

A clique is grown greedily from one variable, its seed. Its strength is then subtracted from its couplings,
which uncovers any clique that crosses it. This is called peeling.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.presolve.structure.couplings import (
    block,
    locate_block,
    neighbours,
    owners,
    row_peaks,
    with_values,
)
from pns_dist.problems.presolve.structure.squares import PenalisedEnergy

BAND = 0.45  # a clique's weakest coupling over its strongest: below a half, as a pair may be in two groups
RIVAL = 0.75  # couplings within this ratio may be of one kind
CROWD = 12  # how many times its own size a clique's neighbourhood may be
CHANCE = 1e-4  # of a clique as large in a random neighbourhood, below which it is no accident
APART = 0.2  # the share of its seed's other neighbours that any other clique's members may be linked to
EXPLAINED = 0.85  # the share of the couplings of their kind that tidy cliques hold
PATIENCE = 32  # fruitless seeds allowed, on top of those that convincing cliques earn
MOST_RANKED = 512  # neighbours, whose ranking by triangles takes cubic time


@dataclass(frozen=True)
class Clique:
    """Members that are coupled in every pair, with the `strength` that is put down to a penalty."""

    members: Array
    strength: int
    is_uniform: bool  # many of its couplings are exactly the strength
    is_unlikely: bool  # too large to be an accident
    is_rewarded: bool  # the linear terms could hold the rest of a squared penalty
    is_tidy: bool = False  # cliques of its strength account for nearly all the couplings of that strength


def find_cliques(energy: PenalisedEnergy) -> list[Clique]:
    """Cliques of three or more that are tidy, or too large to be accidents."""
    peeling = Peeling(energy)
    cliques = peeling.sweep(rewarded=True) + peeling.sweep(rewarded=False)
    by_kind = defaultdict(list)
    for clique in cliques:
        by_kind[clique.strength, clique.is_uniform].append(clique)
    kept = []
    for alike in by_kind.values():
        is_tidy = peeling.is_explained(alike)
        kept += [replace(clique, is_tidy=is_tidy) for clique in alike if is_tidy or clique.is_unlikely]
    return kept


class Peeling:
    """Keeps what no clique yet accounts for: the positive couplings `left`, and each bit's `spare` reward.

    A bit's reward is minus its linear term. A one-hot penalty rewards its members for being set.
    """

    def __init__(self, energy: PenalisedEnergy) -> None:
        couplings = energy.couplings
        self.couplings = couplings
        self.left = with_values(couplings, np.maximum(couplings.data, 0))
        self.attractions = row_peaks(couplings, -couplings.data)
        self.rewards = -energy.linear
        self.spare = self.rewards.astype(np.float64)
        rows = owners(self.left)
        strong = self.left.data >= RIVAL * row_peaks(self.left, self.left.data)[rows]
        self.degrees = np.bincount(rows[strong], minlength=energy.size)

    def sweep(self, rewarded: bool) -> list[Clique]:
        """The cliques whose penalties reward their members, or else those that outweigh the rewards."""
        cliques, patience = [], PATIENCE
        # Where the strong neighbours are fewest, they are the likeliest to be just one group.
        for seed in np.argsort(self.degrees, kind="stable").tolist():
            while (neighbourhood := self._neighbourhood(seed, rewarded)) is not None:
                clique = self._grow(seed, *neighbourhood, rewarded)
                if clique is None or (rewarded and self._is_stray(clique, seed)):
                    patience -= 1
                    break
                cliques.append(clique)
                self.left.data[locate_block(self.left, clique.members)[1]] -= clique.strength
                self.spare[clique.members] -= clique.strength / 2
                if (rewarded and clique.is_unlikely) or self._is_prominent(clique, seed):
                    patience += clique.members.size if rewarded else 1
            if patience == 0:
                break
        return cliques

    def is_explained(self, cliques: list[Clique]) -> bool:
        """Whether cliques of one kind hold nearly all their members' couplings of about that strength."""
        strength = cliques[0].strength
        # Uneven cliques stand out from an objective only by being far stronger.
        ratio = RIVAL if cliques[0].is_uniform else 0.25
        members = np.unique(np.concatenate([clique.members for clique in cliques]))
        values = np.concatenate([neighbours(self.left, member)[1] for member in members.tolist()])
        rivals = _count_near(values, strength, ratio)
        held = sum(math.perm(clique.members.size, 2) for clique in cliques)
        return bool(held >= EXPLAINED * (held + rivals))

    def _is_stray(self, clique: Clique, seed: int) -> bool:
        """Whether it is made of conflicts between variables whose rewards other groups account for."""
        return bool(self.spare[clique.members].min() <= 0) and not self._is_prominent(clique, seed)

    def _is_prominent(self, clique: Clique, seed: int) -> bool:
        """Whether it holds a good part of the seed's couplings of about its strength."""
        rivals = _count_near(neighbours(self.couplings, seed)[1], clique.strength, RIVAL)
        return rivals < 3 * clique.members.size

    def _neighbourhood(self, seed: int, rewarded: bool) -> tuple[Array, Array] | None:
        """The seed's strongest neighbours and their couplings, if those could be a penalty's."""
        others, values = neighbours(self.left, seed)
        # A one-hot group rewards each member with half its strength, and the objective may take back half.
        ceiling = 4 * self.spare[seed] if rewarded else math.inf
        # Conflicts may outweigh a variable's group. But once it has one, what is weaker is the objective.
        level = values.max(
            initial=0, where=values <= ceiling if self.spare[seed] == self.rewards[seed] else True
        )
        if not 2 * self.attractions[seed] < level <= ceiling or (not rewarded and level < self.rewards[seed]):
            return None
        close = (values >= BAND * level) & (values <= level)
        return others[close], values[close]

    def _grow(self, seed: int, others: Array, values: Array, rewarded: bool) -> Clique | None:
        """A clique of the seed and some of these neighbours, unless it looks like an accident."""
        if others.size < 2:
            return None
        among, floor = block(self.left, others), BAND * values.max()
        links = np.count_nonzero(among >= floor) // 2
        is_clique = links == math.comb(others.size, 2)
        chosen = np.arange(others.size) if is_clique else _greedy_clique(among, values, floor)
        size, pairs = chosen.size, math.comb(chosen.size, 2)
        if size < 2 or CROWD * size < np.count_nonzero(values >= RIVAL * values.max()):
            return None
        density = (links - pairs + 1) / (math.comb(others.size, 2) - pairs + 2)
        is_unlikely = math.log(math.comb(others.size, size)) + pairs * math.log(density) < math.log(CHANCE)
        outward = np.count_nonzero(among[chosen] >= floor) - 2 * pairs
        if not is_unlikely and outward > APART * size * (others.size - size):
            return None
        members = np.sort(np.append(others[chosen], seed))
        return Clique(members, *bare_strength(values[chosen]), is_unlikely, rewarded)


def bare_strength(couplings: Array) -> tuple[int, bool]:
    """The penalty's part of a clique's couplings, and whether many of them are exactly that."""
    levels, counts = np.unique(couplings, return_counts=True)
    if counts.max() >= max(min(3, couplings.size), couplings.size / 5):
        return int(levels[counts.argmax()]), True
    return int(levels[np.cumsum(counts).searchsorted(couplings.size / 2)]), False


def _count_near(values: Array, strength: int, ratio: float) -> int:
    return int(np.count_nonzero((values >= ratio * strength) & (ratio * values <= strength)))


def _greedy_clique(couplings: Array, bonds: Array, floor: float) -> Array:
    """Keeps adding the variable whose bond, its weakest coupling to the seed and the chosen, is strongest."""
    linked = (couplings >= floor).astype(np.float32)
    promise = degrees = linked.sum(axis=1, dtype=np.float64)
    if degrees.size <= MOST_RANKED:
        # Conflicts may have more links than a group's members, but fewer of those close into triangles.
        closed = (linked @ linked * linked).sum(axis=1, dtype=np.float64)
        promise = degrees * ((closed + 1) / (degrees * (degrees - 1) + 1)) ** 2
    order = np.argsort(-promise, kind="stable")
    bonds, chosen = (bonds * (degrees > 0))[order], []
    while bonds[best := bonds.argmax()] >= floor:
        chosen.append(order[best])
        bonds = np.minimum(bonds, couplings[order[best]][order])
    return np.array(chosen, np.intp)
