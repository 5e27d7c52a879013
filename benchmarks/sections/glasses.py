"""Huge sparse problems, beside one hand-set anneal of dwave-samplers."""

import time
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

import pns_dist as pns
from benchmarks.bench import Bench
from benchmarks.estimates import mean_time, times_sooner
from benchmarks.markdown import paragraph, table
from benchmarks.runs import OURS, Run, grouped, usual_finder

TITLE = "Huge spin glasses"
SWEEPS, PEER = 2500, "dwave annealing"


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


CASES = {
    "cubic lattice, 103,823 spins": (lambda random: lattice_glass(47, 3, random), (0.5, 10), 5),
    "random, degree 6, 100,000 spins": (lambda random: random_glass(100_000, 6, random), (0.5, 10), 5),
    "square lattice, 1,000,000 spins": (lambda random: lattice_glass(1000, 2, random), (0.6, 10), 2),
}
"""How to make an instance, the peer's range of beta, and the number of seeds."""


def measure(bench: Bench) -> Iterator[Run]:
    from dwave.samplers import SimulatedAnnealingSampler

    for name in bench.some(list(CASES)):
        make, betas, seeds = CASES[name]
        for seed in bench.seeds(seeds):
            problem = make(bench.random(f"{name} {seed}"))
            terms = {"num_sweeps": round(bench.seconds(SWEEPS)), "beta_range": betas, "seed": seed}
            model, began = problem.to_dimod(), time.perf_counter()
            target = SimulatedAnnealingSampler().sample(model, **terms).first.energy
            limit = time.perf_counter() - began
            yield Run("glasses", name, PEER, seed, limit)
            pns.solve(problem, rounds=2)  # compiles
            for workers in (1, 2):
                began = time.perf_counter()
                result = pns.solve(problem, target=target, time_limit=limit, workers=workers, seed=seed)
                seconds, gap = time.perf_counter() - began, problem.objective(result.state) - target
                yield Run("glasses", name, OURS, seed, seconds, gap, str(workers), result.found_by)


def write(runs: Sequence[Run]) -> Iterator[str]:
    yield paragraph(f"""Each seed has a held-out instance with Gaussian couplings and fields. dwave-samplers
        anneals it once, for {SWEEPS:,} sweeps of a hand-set schedule, and we are timed to its result. Here
        the peer's time is that of its whole call too.""")
    rows = []
    for name, own in grouped(runs, "instance").items():
        peer, one, two = grouped(own, "setting").values()
        rows.append(
            {
                "instance": name,
                "seeds": str(len(peer)),
                "peer, s": str(mean_time(peer)),
                "times sooner on one core": times_sooner(one, peer).with_interval(),
                "on two": times_sooner(two, peer).with_interval(),
                "mostly found by": usual_finder(one),
            }
        )
    yield table(rows)
