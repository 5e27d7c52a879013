"""Large sparse models with a planted feasible state, and a row for every two variables.

python -m benchmarks.constrained.sparse [SIZE ...]
"""

import resource
import sys
import time

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

import pns_dist as pns

ROW_LENGTH, SECONDS = 6, 10


def planted(size: int, equalities: float, random: np.random.Generator) -> pns.Problem:
    """Rows have coefficients of both signs and little room. This share of them has none."""
    count = size // 2
    entries = count * ROW_LENGTH
    factors = random.integers(1, 10, entries) * random.choice([-1, 1], entries)
    places = np.arange(entries) // ROW_LENGTH, random.integers(size, size=entries)
    rows = sparse.csr_array((factors, places), (count, size))
    loads, equal = rows @ random.integers(2, size=size), random.random(count) < equalities
    sides = np.where(equal, loads, -np.inf), loads + ~equal * random.integers(3, size=count)
    pairs = tuple(random.integers(size, size=(2, 2 * size)))
    couplings = sparse.coo_array((random.integers(-9, 10, 2 * size), pairs), (size, size))
    return pns.Constrained(couplings, [LinearConstraint(rows, *sides)], linear=random.integers(1, 30, size))


def main() -> None:
    pns.solve(planted(100, 0, np.random.default_rng(0)), rounds=1)  # compiles
    for equalities in (0, 0.1):
        for size in map(int, sys.argv[1:] or (10_000, 100_000)):
            problem, began = planted(size, equalities, np.random.default_rng(size)), time.perf_counter()
            result = pns.solve(problem, time_limit=SECONDS, seed=1, callback=lambda now: not now.violation)
            seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            broken = len(result.violations)
            print(f"n = {size:,}, {equalities:.0%} equalities: {broken} broken, {seconds:.2f} s, {peak:,} kB")


if __name__ == "__main__":
    main()
