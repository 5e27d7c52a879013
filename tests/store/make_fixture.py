"""The problems behind the run directories in fixtures/, and the script that wrote those directories.

Each directory stands for those that users of a release hold, so only that release may write it. With a
checkout of the release on PYTHONPATH, run `python tests/store/make_fixture.py RELEASE`, such as 7586cfa.
"""

import math
import shutil
import sys
from pathlib import Path

import numpy as np

import pns_dist as pns

FIXTURES = Path(__file__).parent / "fixtures"
NODES = 120


def problem():
    """A weighted graph with labels, which presolving cannot solve."""
    edges = [(u, (u + step) % NODES, (u * u + step) % 7 - 2) for u in range(NODES) for step in (1, 7, 31)]
    return pns.MaxCut([(f"v{u:03}", f"v{v:03}", weight) for u, v, weight in edges])


def _tangle(nodes):
    return [(u, (u + step) % nodes, (u * u + step) % 7 - 2 or 5) for u in range(nodes) for step in (1, 7, 31)]


def graph():
    """A core of 100 nodes with 20 leaves and 10 chains of 4 nodes, which presolving removes."""
    edges = _tangle(100) + [(100 + leaf, 5 * leaf, leaf % 4 + 1) for leaf in range(20)]
    for chain in range(10):
        path = [3 * chain, *range(120 + 4 * chain, 124 + 4 * chain), 99 - 4 * chain]
        edges += [(path[link], path[link + 1], (chain + link) % 3 + 1) for link in range(5)]
    return pns.MaxCut(edges)


def floats():
    """Labelled spins whose coefficients share no unit, so that the form is rounded. 20 are leaves."""
    pairs = [(u, v) for u, v, _ in _tangle(100)] + [(100 + leaf, 5 * leaf) for leaf in range(20)]
    couplings = {(f"s{u:03}", f"s{v:03}"): (-1) ** (u * v // 3) * _fraction(u + 3 * v) for u, v in pairs}
    return pns.Ising({f"s{u:03}": _fraction(u) - 0.5 for u in range(120)}, couplings, offset=2.5)


def _fraction(number):
    """Square roots are correctly rounded, and so the same on every machine."""
    return math.sqrt(number + 0.3) % 1


def warm_starts():
    """Two states of `floats`."""
    return [[1 if spin % period else -1 for spin in range(120)] for period in (2, 3)]


def knapsack():
    """Values follow the weights closely, so that Dantzig's bound is out of reach."""
    weights = [(7919 * item * item + 104_729 * item) % 99_991 + 1000 for item in range(80)]
    return pns.Knapsack([weight + 10_000 for weight in weights], weights, sum(weights) // 2)


def xor():
    """The last equation contradicts the first, so no state keeps them all."""
    equations = [[u, (u + 1) % 90, (7 * u + 3) % 90] for u in range(90)]
    parities = [u * u // 5 % 2 for u in range(90)]
    return pns.XorSat([*equations, equations[0]], [*parities, 1 - parities[0]])


def ring():
    """A core with leaves, beside rings of 31 and 40 nodes, which the presolve of b26a63f left whole."""
    edges = _tangle(100) + [(100 + leaf, 5 * leaf, leaf % 4 + 1) for leaf in range(20)]
    for first, size in (120, 31), (151, 40):
        edges += [(first + node, first + (node + 1) % size, node % 3 + 1) for node in range(size)]
    return pns.MaxCut(edges)


def constrained():
    """Named integers and bits, with a product, a decimal row and an equality that the lowest values break."""
    lots, flags = [f"lot{n:02}" for n in range(24)], [("open", n) for n in range(12)]
    profit = {lot: 7 * n % 11 + 1 for n, lot in enumerate(lots)} | {(flag,): -3 for flag in flags}
    profit |= {(lots[n], lots[(5 * n + 1) % 24]): n % 5 - 2 for n in range(24)}
    rows = [
        pns.Constraint({lot: 0.25 * (n % 7 + 1) for n, lot in enumerate(lots)}, "<=", 60.5, name="budget"),
        pns.Constraint(dict.fromkeys(flags, 1), "==", 7, name="sites"),
    ]
    rows += [pns.Constraint({lot: 1, flags[n // 2]: -9}, "<=", 0) for n, lot in enumerate(lots)]
    bounds = dict.fromkeys(lots, (0, 9))
    return pns.Constrained(profit, rows, bounds, sense="max", variables=[*lots, *flags])


def assignment():
    """Too many permutations to enumerate."""
    items = np.arange(14)
    return pns.QuadraticAssignment(
        np.outer(items + 2, items**2 + 1) % 11, abs(items[:, None] - items) ** 2 % 17
    )


def plain_graph():
    """Numbered nodes and no weights."""
    return pns.MaxCut([(u, v) for u, v, _ in _tangle(150)] + [(u, u * u % 150) for u in range(2, 150, 3)])


FIXED = {"lot03": 4, "lot10": 0, ("open", 0): 1}
# For each release, its directories: the problem in each, and the options that it was solved with.
RELEASES = {
    "b26a63f": {
        "format-1": (problem, {"keep": 2, "rounds": 6}),
        # With keep=1 presolving removes variables, so the packed states in these follow its choices.
        "format-1-graph": (graph, {"rounds": 3}),
        "format-1-floats": (floats, {"rounds": 3, "initial": warm_starts()}),
        "format-1-knapsack": (knapsack, {"rounds": 3}),
        "format-1-xor": (xor, {"rounds": 3}),
        "format-1-ring": (ring, {"rounds": 3}),
    },
    "7586cfa": {
        "format-1-constrained": (constrained, {"keep": 3, "rounds": 6, "fixed": FIXED}),
        "format-1-assignment": (assignment, {"keep": 2, "rounds": 6}),
        "format-1-plain-graph": (plain_graph, {"rounds": 8, "kernel": "pns"}),
    },
}


def write(name, problem, **options):
    out = FIXTURES / name
    shutil.rmtree(out, ignore_errors=True)
    result = pns.solve(problem, seed=1, blocks=2, backend="threads", out=out, **options)
    (out / "writer.lock").unlink(missing_ok=True)
    print(f"Wrote {out}: {result.objective}, stopped by {result.stop_reason}")


if __name__ == "__main__":
    for name, (make, options) in RELEASES[sys.argv[1]].items():
        write(name, make(), **options)
