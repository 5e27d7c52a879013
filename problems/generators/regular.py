"""Max-Cut on a random regular graph."""

import numpy as np

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.memory import require_memory
from pns_dist.problems.models.quadratic import MaxCut

PATIENCE = 200  # rounds of switches; only a tiny graph can get stuck


def regular_max_cut(n: int, degree: int = 3, seed: int = 0) -> MaxCut:
    """A simple graph with unit weights, in which every node has the same degree."""
    if degree >= n:
        raise ValueError(f"the degree must be less than n, but is {degree}")
    if n * degree % 2:
        raise ValueError("n times the degree must be even, as each edge has two ends")
    require_memory(40 * n * (degree + 1), f"a graph of {n:,} nodes and {n * degree // 2:,} edges")
    random = np.random.default_rng(seed)
    if 2 * degree < n:
        keys = _regular_graph(n, degree, random)
    else:  # switches seldom succeed in a crowded graph, so draw the edges that it lacks
        every_pair = _keys(*np.triu_indices(n, 1))
        keys = np.setdiff1d(every_pair, _regular_graph(n, n - 1 - degree, random), assume_unique=True)
    return MaxCut(np.column_stack([*_ends(keys), np.ones_like(keys)]), variables=n)


def _regular_graph(n: int, degree: int, random: np.random.Generator) -> Array:
    """Pairs the edges' ends at random, then switches ends with other edges to mend loops and repeats."""
    while True:
        keys = _keys(*random.permutation(np.repeat(np.arange(n), degree)).reshape(2, -1))
        for _ in range(PATIENCE):
            keys.sort()
            low, high = _ends(keys)
            faulty = np.flatnonzero((low == high) | (np.diff(keys, prepend=-1) == 0))
            if not faulty.size:
                return keys
            partners = random.choice(keys.size, faulty.size, replace=False)
            free = ~np.isin(partners, faulty)
            faulty, partners = faulty[free], partners[free]
            turned = random.random(faulty.size) < 0.5
            near = np.where(turned, low[partners], high[partners])
            far = low[partners] + high[partners] - near
            first, second = _keys(low[faulty], near), _keys(high[faulty], far)
            better = _is_new(first, keys) & _is_new(second, keys)
            keys[faulty[better]], keys[partners[better]] = first[better], second[better]


def _keys(first: Array, second: Array) -> Array:
    return np.minimum(first, second) << 32 | np.maximum(first, second)


def _ends(keys: Array) -> tuple[Array, Array]:
    return keys >> 32, keys & 0xFFFFFFFF


def _is_new(edges: Array, keys: Array) -> Array:
    return np.not_equal(*_ends(edges)) & (keys.take(np.searchsorted(keys, edges), mode="clip") != edges)
