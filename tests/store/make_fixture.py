"""Writes, or replaces, the run directory of the current format: `python -m tests.store.make_fixture`.

A released format's fixture stands for the directories that users hold, so run this only before its release.

The directories format-1-NAME hold the problems of PRESOLVED, with presolve on and keep=1, so that their
packed states follow the choices of presolve. Release b26a63f wrote them, and nothing else can: with a
checkout of it on PYTHONPATH, run `python tests/store/make_fixture.py presolved`.
"""

import math
import shutil
import sys
from pathlib import Path

import pns_dist as pns
from pns_dist.store.directory import FORMAT
from pns_dist.store.lock import LOCK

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


PRESOLVED = {"graph": graph, "floats": floats, "knapsack": knapsack, "xor": xor, "ring": ring}


def write(name, problem, **options):
    out = FIXTURES / name
    shutil.rmtree(out, ignore_errors=True)
    result = pns.solve(problem, seed=1, blocks=2, backend="threads", out=out, **options)
    (out / LOCK).unlink(missing_ok=True)
    print(f"Wrote {out}: {result.objective}, stopped by {result.stop_reason}")


if __name__ == "__main__":
    if sys.argv[1:] == ["presolved"]:
        for name, make in PRESOLVED.items():
            write(f"format-1-{name}", make(), rounds=3, initial=warm_starts() if make is floats else None)
    else:
        write(f"format-{FORMAT}", problem(), keep=2, rounds=6)
