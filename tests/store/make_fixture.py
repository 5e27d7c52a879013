"""Writes, or replaces, the run directory of the current format: `python -m tests.store.make_fixture`.

A released format's fixture stands for the directories that users hold, so run this only before its release.
"""

import shutil
from pathlib import Path

import pns_dist as pns
from pns_dist.store.directory import FORMAT, LOCK

FIXTURES = Path(__file__).parent / "fixtures"
NODES = 120


def problem():
    """A weighted graph with labels, which presolving cannot solve."""
    edges = [(u, (u + step) % NODES, (u * u + step) % 7 - 2) for u in range(NODES) for step in (1, 7, 31)]
    return pns.MaxCut([(f"v{u:03}", f"v{v:03}", weight) for u, v, weight in edges])


if __name__ == "__main__":
    out = FIXTURES / f"format-{FORMAT}"
    shutil.rmtree(out, ignore_errors=True)
    pns.solve(problem(), seed=1, blocks=2, keep=2, rounds=6, backend="threads", out=out)
    (out / LOCK).unlink(missing_ok=True)
    print(f"Wrote {out}")
