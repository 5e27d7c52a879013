"""Peels cliques of strong positive couplings off an energy."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pns_dist.problems.coefficients import Array
from pns_dist.problems.structure.couplings import (
    block,
    locate_block,
    neighbours,
    owners,
    row_peaks,
    with_values,
)
from pns_dist.problems.structure.rows import Energy

BAND = 0.45  # a clique's weakest coupling over its strongest: below a half, as a pair may be in two groups
RIVAL = 0.75  # couplings within this ratio may be of one kind
LEVELS = 2  # of couplings tried at a variable, since conflicts may outweigh its group
CROWD = 12  # how many times its own size a clique's neighbourhood may be
CHANCE = 1e-4  # of a clique as large in a random neighbourhood, below which it is no accident
PATIENCE = 48  # fruitless tries allowed, on top of one for each member of a clique that is no accident


@dataclass(frozen=True)
class Clique:
    members: Array
    strength: int


def find_cliques(energy: Energy) -> list[Clique]:
    """Cliques of three or more that are too large to be accidents, or that leave no like coupling unexplained."""
    couplings = energy.couplings
    left = with_values(couplings, np.maximum(couplings.data, 0))
    attractions = row_peaks(couplings, -couplings.data)
    rewards, spare = -energy.linear, -energy.linear.astype(np.float64)
    certain, doubtful, patience = [], [], PATIENCE
    for seed in _seeds(left):
        ceiling, tries = math.inf, LEVELS
        while tries and patience > 0:
            others, values = neighbours(left, seed)
            level = int(values.max(initial=0, where=values < ceiling))
            # A penalty either outweighs the seed's reward, or is the source of some of it.
            if level <= 2 * attractions[seed] or (level < rewards[seed] and level > 4 * spare[seed]):
                break
            if level < rewards[seed] and spare[seed] <= 0:
                break
            close = (values >= BAND * level) & (values <= level)
            clique, chance = _grow(left, seed, others[close], values[close])
            if clique is None:
                ceiling, tries, patience = RIVAL * level, tries - 1, patience - 1
                continue
            left.data[locate_block(left, clique.members)[1]] -= clique.strength
            spare[clique.members] -= clique.strength / 2
            (certain if chance < CHANCE else doubtful).append(clique)
            if chance < CHANCE or close.sum() <= 4 * clique.members.size:
                patience += LEVELS * clique.members.size
    return certain + _tidy(doubtful, left)


def _seeds(couplings: sparse.csr_array) -> list[int]:
    """Those with the fewest strong neighbours come first, as theirs are the likeliest to be just one group."""
    rows = owners(couplings)
    strong = couplings.data >= BAND * row_peaks(couplings, couplings.data)[rows]
    order = np.argsort(np.bincount(rows[strong], minlength=couplings.shape[0]), kind="stable")
    return order[np.diff(couplings.indptr)[order] >= 2].tolist()


def _grow(
    couplings: sparse.csr_array, seed: int, others: Array, values: Array
) -> tuple[Clique | None, float]:
    """A clique of the seed and some of its neighbours, and how many as large chance would put among them."""
    if others.size < 2:
        return None, 1.0
    among, floor = block(couplings, others), BAND * values.max()
    linked = among >= floor
    degrees = linked.sum(axis=1)
    if degrees.min() == others.size - 1:
        chosen = np.arange(others.size)
    else:
        chosen = _greedy_clique(among, np.where(degrees > 0, values, 0), degrees, floor)
    size = chosen.size
    if size < 2 or CROWD * size < np.count_nonzero(values >= RIVAL * values.max()):
        return None, 1.0
    pairs = math.comb(size, 2)
    density = (degrees.sum() / 2 - pairs + 1) / (math.comb(others.size, 2) - pairs + 2)
    log_chance = math.log(math.comb(others.size, size)) + pairs * math.log(density)
    # The lower median is the bare penalty even if other terms lie on top of half the pairs.
    strength = int(np.sort(values[chosen])[(size - 1) // 2])
    return Clique(np.sort(np.append(others[chosen], seed)), strength), math.exp(min(log_chance, 0))


def _greedy_clique(couplings: Array, bonds: Array, degrees: Array, floor: float) -> Array:
    """Keeps adding the variable whose bond, its weakest coupling to those chosen, is the strongest."""
    order = np.argsort(-degrees, kind="stable")
    bonds, chosen = bonds[order], []
    while bonds[best := bonds.argmax()] >= floor:
        chosen.append(order[best])
        bonds = np.minimum(bonds, couplings[order[best]][order])
    return np.array(chosen, np.intp)


def _tidy(cliques: list[Clique], left: sparse.csr_array) -> list[Clique]:
    """The cliques whose members have no rival couplings left. Among conflicts, a few such are luck too."""

    def has_rival(variable: int, strength: int) -> bool:
        values = neighbours(left, variable)[1]
        return bool(((values >= RIVAL * strength) & (RIVAL * values <= strength)).any())

    by_strength: dict[int, list[Clique]] = {}
    for clique in cliques:
        by_strength.setdefault(clique.strength, []).append(clique)
    kept = []
    for strength, alike in by_strength.items():
        members = np.unique(np.concatenate([clique.members for clique in alike]))
        if 20 * sum(has_rival(member, strength) for member in members.tolist()) <= members.size:
            kept += alike
    return kept
