"""Huge sparse problems, beside one hand-set anneal of dwave-samplers.

    python -m benchmarks.large [CASE ...] [--seeds 5] [--sweeps 2500]

For each seed the peer anneals once. We are then timed to its result, the whole call, on one core and on two.
"""

import argparse
import statistics
import time
from collections.abc import Callable

import numpy as np
from scipy import sparse

import pns_dist as pns


def glass(size: int, ends: np.ndarray, random: np.random.Generator) -> pns.Problem:
    """With Gaussian couplings and fields."""
    ends = ends[:, ends[0] != ends[1]]
    couplings = sparse.coo_array((random.normal(size=ends.shape[1]), tuple(ends)), (size, size))
    return pns.Ising(random.normal(size=size), couplings)


def lattice_glass(side: int, dimensions: int, random: np.random.Generator) -> pns.Problem:
    sites = np.arange(side**dimensions).reshape([side] * dimensions)
    ends = [[sites.ravel(), np.roll(sites, 1, axis).ravel()] for axis in range(dimensions)]
    return glass(sites.size, np.concatenate(ends, axis=1), random)


def random_glass(size: int, degree: int, random: np.random.Generator) -> pns.Problem:
    return glass(size, random.integers(size, size=(2, size * degree // 2)), random)


CASES: dict[str, tuple[Callable[[np.random.Generator], pns.Problem], tuple[float, float]]] = {
    "lattice-100k": (lambda random: lattice_glass(47, 3, random), (0.5, 10)),
    "random-100k": (lambda random: random_glass(100_000, 6, random), (0.5, 10)),
    "lattice-1m": (lambda random: lattice_glass(1000, 2, random), (0.6, 10)),
    "cubic-1m": (lambda random: pns.read(f"maxcut:n=1000000,degree=3,seed={random.integers(999)}"), (2, 10)),
}
"""How to make an instance, and the peer's range of beta."""


def race(case: str, seed: int, sweeps: int) -> list[float]:
    """The peer's seconds, and ours to its result on one core and on two: infinite if we took longer than
    it."""
    from dwave.samplers import SimulatedAnnealingSampler

    make, betas = CASES[case]
    problem = make(np.random.default_rng(seed))
    model, began = problem.to_dimod(), time.perf_counter()
    energy = (
        SimulatedAnnealingSampler().sample(model, num_sweeps=sweeps, beta_range=betas, seed=seed).first.energy
    )
    seconds, target = [time.perf_counter() - began], energy if problem.sense == "min" else -energy
    pns.solve(problem, rounds=2)  # compiles
    for workers in (1, 2):
        began = time.perf_counter()
        result = pns.solve(problem, target=target, time_limit=seconds[0], workers=workers, seed=seed)
        seconds.append(time.perf_counter() - began if result.stop_reason == "target" else np.inf)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--sweeps", type=int, default=2500)
    given = parser.parse_args()
    for case in given.cases:
        times = np.array([race(case, seed, given.sweeps) for seed in range(given.seeds)])
        print(f"{case}: peer {statistics.median(times[:, 0]):.1f} s", end="")
        for cores in (1, 2):
            gains = times[:, 0] / times[:, cores]
            print(
                f"; on {cores}, {np.median(gains):.1f} times sooner ({gains.min():.1f} to {gains.max():.1f})",
                end="",
            )
        print(flush=True)


if __name__ == "__main__":
    main()
