"""Generators of every family of problem, for instances that nothing has been tuned on."""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import LinearConstraint

import pns_dist as pns

Edges = NDArray[np.int64]


def random_edges(size: int, degree: int, random: np.random.Generator) -> Edges:
    pairs = np.unique(np.sort(random.integers(size, size=(size * degree, 2))), axis=0)
    return random.choice(pairs[pairs[:, 0] != pairs[:, 1]], size * degree // 2, replace=False)


def torus_edges(*sides: int) -> Edges:
    sites = np.arange(np.prod(sides)).reshape(sides)
    return np.concatenate(
        [np.column_stack([sites.flat, np.roll(sites, 1, axis).flat]) for axis in range(len(sides))]
    )


def scale_free_edges(size: int, links: int, random: np.random.Generator) -> Edges:
    """By preferential attachment: each new node is joined to so many others (Barabási and Albert)."""
    ends = [0, 1]
    for node in range(2, size):
        for place in random.integers(len(ends), size=links):
            ends += [ends[place], node]
    return np.unique(np.reshape(ends, (-1, 2)), axis=0)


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


def weighted_glass(edges: Edges, random: np.random.Generator) -> pns.Problem:
    """With Gaussian couplings, rounded to a hundredth of their spread."""
    weights = np.rint(100 * random.normal(size=len(edges))).astype(int)
    return pns.Ising({}, sparse.coo_array((weights, tuple(edges.T)), (edges.max() + 1,) * 2))


def dense_qubo(size: int, random: np.random.Generator) -> pns.Problem:
    """As Beasley's and Palubeckis's are."""
    upper = np.triu(random.integers(-100, 101, (size, size), np.int16))
    return pns.Qubo(upper + np.triu(upper, 1).T, sense="max")


def dense_hubs(size: int, random: np.random.Generator) -> pns.Problem:
    """Every pair is coupled, in proportion to two strengths that have a long tail."""
    strengths = random.lognormal(0, 0.8, size)
    couplings = np.triu(10 * random.normal(size=(size, size)) * np.outer(strengths, strengths), 1)
    return pns.Ising(np.zeros(size, int), np.rint(couplings).astype(int))


def hidden_independent_set(groups: int, size: int, random: np.random.Generator) -> pns.Problem:
    """A QUBO like those of BHOSLIB: cliques, of which one node each can be taken, and random further
    edges."""
    nodes, hidden = np.arange(groups * size), size * np.arange(groups) + random.integers(size, size=groups)
    joined = nodes[:, None] // size == nodes // size
    for _ in range(round(2.78 * groups * np.log(groups))):
        one, other = size * random.choice(groups, 2, replace=False)
        joined[one : one + size, other : other + size] |= random.random((size, size)) < 0.25
    joined[np.ix_(hidden, hidden)] = False
    return pns.Qubo(sparse.csr_array(2 * np.triu(joined | joined.T, 1) - np.eye(nodes.size, dtype=int)))


def tour_qubo(cities: int, random: np.random.Generator) -> pns.Problem:
    """A travelling salesman's tour, with a bit for each city at each stop and a penalty for the rest."""
    points, one = random.random((cities, 2)), np.eye(cities, dtype=int)
    distances = np.rint(1000 * np.linalg.norm(points[:, None] - points, axis=2)).astype(int)
    clashes = np.kron(one, 1 - one) + np.kron(1 - one, one) - 2 * np.kron(one, one)
    return pns.Qubo(np.kron(np.roll(one, 1, 1), distances) + 1000 * clashes)


def portfolio_qubo(assets: int, bits: int, random: np.random.Generator) -> pns.Problem:
    """Holdings in binary, with a risk, a return and a penalty for missing the budget: sizes differ widely."""
    factors, worth = random.normal(size=(assets, 10)), np.kron(np.eye(assets), 2 ** np.arange(bits))
    risk = factors @ factors.T + np.diag(random.uniform(5, 20, assets)) + 50
    gains = random.uniform(0, 400, assets) + 100 * assets * 2 ** (bits - 2)
    return pns.Qubo(np.rint(worth.T @ risk @ worth - np.diag(gains @ worth)).astype(int))


def correlated_knapsack(items: int, random: np.random.Generator) -> pns.Problem:
    weights = random.integers(1, 10**6, items)
    return pns.Knapsack(weights + 10**5 + random.integers(1000, size=items), weights, int(weights.sum() // 2))


def cubic_glass(size: int, random: np.random.Generator) -> pns.Problem:
    terms = {
        tuple(random.choice(size, 3, replace=False).tolist()): int(random.integers(-9, 10))
        for _ in range(3 * size)
    }
    return pns.Polynomial(terms, vartype="spin")


def random_assignment(size: int, random: np.random.Generator) -> pns.Problem:
    """As Taillard's series a."""
    halves = np.triu(random.integers(100, size=(2, size, size)), 1)
    return pns.QuadraticAssignment(*(halves + halves.swapaxes(1, 2)))


def grid_assignment(side: int, random: np.random.Generator) -> pns.Problem:
    """With distances on a grid and sparse flows, as Nugent's and Skorin-Kapov's."""
    places = np.array(np.divmod(np.arange(side**2), side)).T
    flows = np.triu(random.choice([0, 0, 0, 1, 2, 5, 10], (side**2,) * 2), 1)
    return pns.QuadraticAssignment(flows + flows.T, abs(places[:, None] - places).sum(axis=2))


def one_each(groups: int, size: int) -> LinearConstraint:
    """Variable `size * g + k` is choice k of group g."""
    return LinearConstraint(sparse.kron(sparse.eye_array(groups), np.ones((1, size))), 1, 1)


def semi_assignment(groups: int, size: int, random: np.random.Generator) -> pns.Problem:
    return pns.Constrained(np.triu(random.integers(-50, 51, (groups * size,) * 2)), [one_each(groups, size)])


def quadratic_knapsack(items: int, rows: int, random: np.random.Generator) -> pns.Problem:
    profits = np.triu(random.integers(1, 101, (items, items)) * (random.random((items, items)) < 0.5))
    weights = random.integers(1, 51, (rows, items))
    return pns.Constrained(
        pns.Qubo(profits, sense="max"), [LinearConstraint(weights, ub=weights.sum(axis=1) // 2)]
    )


def generalised_assignment(agents: int, jobs: int, random: np.random.Generator) -> pns.Problem:
    """Of Chu and Beasley's type C."""
    costs, needs = random.integers(10, 51, (jobs, agents)), random.integers(5, 26, (jobs, agents))
    loads = sparse.coo_array((needs.ravel(), (np.arange(needs.size) % agents, np.arange(needs.size))))
    rows = [one_each(jobs, agents), LinearConstraint(loads, ub=8 * needs.sum(axis=0) // (10 * agents))]
    return pns.Constrained(costs.ravel(), rows)


def set_cover(sets: int, elements: int, random: np.random.Generator) -> pns.Problem:
    covers = random.random((elements, sets)) < 0.02
    covers[np.arange(elements), random.integers(sets, size=elements)] = True
    return pns.Constrained(
        random.integers(1, 4, sets), [LinearConstraint(sparse.csr_array(covers * 1), lb=1)]
    )


def planted_rows(size: int, equalities: float, random: np.random.Generator) -> pns.Problem:
    """Short rows with coefficients of both signs and little room, around a hidden state. This share has
    none."""
    count, entries = size // 2, size // 2 * 6
    factors = random.integers(1, 10, entries) * random.choice([-1, 1], entries)
    rows = sparse.csr_array(
        (factors, (np.arange(entries) // 6, random.integers(size, size=entries))), (count, size)
    )
    loads, equal = rows @ random.integers(2, size=size), random.random(count) < equalities
    sides = np.where(equal, loads, -np.inf), loads + ~equal * random.integers(3, size=count)
    pairs = tuple(random.integers(size, size=(2, 2 * size)))
    couplings = sparse.coo_array((random.integers(-9, 10, 2 * size), pairs), (size, size))
    return pns.Constrained(couplings, [LinearConstraint(rows, *sides)], linear=random.integers(1, 30, size))


class Family(NamedTuple):
    """`traits` say which searches and rules can have a bearing on it."""

    traits: str
    make: Callable[[np.random.Generator], pns.Problem]


FAMILIES = {
    "random graph, 1,000": Family("bits unit", lambda r: cut_problem(random_edges(1000, 40, r), True, r)),
    "random graph, 5,000": Family(
        "bits unit large", lambda r: cut_problem(random_edges(5000, 5, r), False, r)
    ),
    "torus, 900": Family("bits unit", lambda r: cut_problem(torus_edges(30, 30), True, r)),
    "torus, 10,000": Family("bits unit large", lambda r: cut_problem(torus_edges(100, 100), True, r)),
    "hub graph": Family("bits unit large hubs", lambda r: cut_problem(planar_edges(7000, r), False, r)),
    "3D glass": Family("bits unit large", lambda r: cut_problem(torus_edges(20, 20, 20), True, r)),
    "Gaussian glass": Family("bits weighted lattice", lambda r: weighted_glass(torus_edges(9, 9, 9), r)),
    "weighted hubs": Family(
        "bits weighted large hubs", lambda r: weighted_glass(scale_free_edges(5000, 4, r), r)
    ),
    "huge hubs": Family("huge hubs", lambda r: cut_problem(scale_free_edges(100_000, 3, r), False, r)),
    "huge lattice": Family("huge large", lambda r: weighted_glass(torus_edges(200, 200), r)),
    "dense QUBO, 500": Family("bits weighted", lambda r: dense_qubo(500, r)),
    "dense QUBO": Family("bits weighted dense", lambda r: dense_qubo(5000, r)),
    "dense hubs": Family("bits weighted hubs", lambda r: dense_hubs(1500, r)),
    "independent set": Family("bits weighted penalty", lambda r: hidden_independent_set(35, 17, r)),
    "tour QUBO": Family("bits weighted penalty structure moves", lambda r: tour_qubo(40, r)),
    "portfolio QUBO": Family("bits weighted penalty hubs", lambda r: portfolio_qubo(60, 5, r)),
    "knapsack": Family("bits weighted penalty", lambda r: correlated_knapsack(2000, r)),
    "cubic glass": Family("bits weighted", lambda r: cubic_glass(300, r)),
    "3R3XOR": Family("bits weighted xor", lambda r: pns.read(f"3r3xor:n=160,seed={r.integers(10**6)}")),
    "assignment, 25": Family("moves", lambda r: random_assignment(25, r)),
    "quadratic assignment": Family("moves", lambda r: grid_assignment(10, r)),
    "semi-assignment": Family("moves", lambda r: semi_assignment(50, 10, r)),
    "quadratic knapsack": Family("moves rows", lambda r: quadratic_knapsack(300, 3, r)),
    "generalised assignment": Family("moves rows", lambda r: generalised_assignment(10, 100, r)),
    "set cover": Family("moves rows", lambda r: set_cover(2000, 500, r)),
    "planted rows": Family("moves rows", lambda r: planted_rows(2000, 0.05, r)),
}


def fresh(family: str, seed: int) -> pns.Problem:
    return FAMILIES[family].make(np.random.default_rng([seed, zlib.crc32(family.encode())]))
