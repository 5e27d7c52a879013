"""Large sparse models with a planted feasible state, and a row for every two variables.

python -m benchmarks.constrained.sparse [SIZE ...]
"""

import resource
import sys
import time

import numpy as np

import pns_dist as pns
from benchmarks.families import planted_rows

SECONDS = 10


def main() -> None:
    pns.solve(planted_rows(100, 0, np.random.default_rng(0)), rounds=1)  # compiles
    for equalities in (0, 0.1):
        for size in map(int, sys.argv[1:] or (10_000, 100_000)):
            problem, began = planted_rows(size, equalities, np.random.default_rng(size)), time.perf_counter()
            result = pns.solve(problem, time_limit=SECONDS, seed=1, callback=lambda now: not now.violation)
            seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            broken = len(result.violations)
            print(f"n = {size:,}, {equalities:.0%} equalities: {broken} broken, {seconds:.2f} s, {peak:,} kB")


if __name__ == "__main__":
    main()
