"""Random graphs of the three kinds in Gset, for instances that nothing has been tuned on."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import pns_dist as pns

Edges = NDArray[np.int64]


def random_edges(size: int, degree: int, random: np.random.Generator) -> Edges:
    pairs = np.column_stack(np.triu_indices(size, 1))
    return random.choice(pairs, size * degree // 2, replace=False)


def torus_edges(rows: int, columns: int) -> Edges:
    sites = np.arange(rows * columns).reshape(rows, columns)
    return np.concatenate([np.column_stack([sites.flat, np.roll(sites, 1, axis).flat]) for axis in (0, 1)])


def planar_edges(size: int, random: np.random.Generator) -> Edges:
    """Two triangulations, each grown by putting nodes in random faces. Early nodes become hubs."""
    edges = [(0, 1), (0, 2), (1, 2)]
    for _ in range(2):
        faces = [(0, 1, 2), (0, 1, 2)]
        for node in range(3, size):
            a, b, c = faces.pop(random.integers(len(faces)))
            faces += [(a, b, node), (a, c, node), (b, c, node)]
            edges += [(a, node), (b, node), (c, node)]
    return np.unique(edges, axis=0)


def cut_problem(edges: Edges, signed: bool, random: np.random.Generator) -> pns.Problem:
    """With weights of 1, or if `signed` of 1 and -1."""
    weights = random.choice([-1, 1], len(edges)) if signed else np.ones(len(edges), int)
    return pns.MaxCut(sparse.coo_array((weights, tuple(np.sort(edges).T)), (edges.max() + 1,) * 2))
