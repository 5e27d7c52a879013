"""Time each kernel beside a plain numba loop, on one core: `python -m benchmarks.kernels [INSTANCES]`.

The two take turns, and the fastest of each one's runs is kept. The Gset rows need the folder of instances.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

import pns_dist as pns
from benchmarks import plain_loops
from benchmarks.instances import named
from pns_dist.kernels.arrays import Array, pack
from pns_dist.kernels.block import FLIPS
from pns_dist.kernels.kinds import Kernel, Metropolis, Pns, Rf, Walk
from pns_dist.kernels.landscape import landscape_of
from pns_dist.problems.formulate import formulate
from pns_dist.problems.generators import generate
from pns_dist.tempering.ensembles import Ensemble, Temper
from pns_dist.tempering.searches.populated import SWEEPING_REPLICAS
from pns_dist.tempering.worker import Worker

Loop = Callable[[], tuple[int, int]]
RUNS, WORK = 12, 30_000_000
SUBSET, COIN = 0.25, 0.08
random = np.random.default_rng(0)


@dataclass(frozen=True)
class Row:
    problem: str
    kernel: str
    unit: str
    ours: Loop
    plain: Loop | None


def our_loop(problem: pns.Problem, kernel: Kernel, temperatures: Array | float) -> Loop:
    """Whole tasks, as a worker runs them, with the swaps and the records."""
    formulation = formulate(problem, presolve=False)
    landscape = landscape_of(formulation.form)
    count = kernel.replicas(landscape, 1 if kernel.rejection_free else SWEEPING_REPLICAS)
    ensemble = Ensemble.of(pack(random.integers(2, size=(count, landscape.size), dtype=np.uint8)))
    temperatures = np.atleast_1d(temperatures) / abs(formulation.scale)
    task, worker = (
        Temper(kernel=kernel, ensemble=ensemble, temperatures=temperatures, work=WORK),
        Worker(landscape),
    )

    def loop() -> tuple[int, int]:
        nonlocal task
        outcome = task.run(worker)
        record = outcome.best.energy if outcome.best else task.record
        task = replace(task, ensemble=outcome.ensemble, record=record, seed=int(random.integers(2**63)))
        return int(outcome.sums[FLIPS].sum()), outcome.steps

    return loop


def ising_rows(name: str, matrix: Array | sparse.csr_array, temperature: float) -> Iterator[Row]:
    """`matrix` is symmetric, and the energy is half of s'Js."""
    size, thin = matrix.shape[0], sparse.issparse(matrix)
    problem = pns.Ising(np.zeros(size), sparse.triu(matrix) if thin else np.triu(matrix))
    spins = random.choice([-1.0, 1.0], size)
    model = (matrix.indptr, matrix.indices, matrix.data) if thin else matrix, spins, matrix @ spins
    for kernel, share in (Rf(), 1.0), (Pns(SUBSET), SUBSET):
        plain = partial(plain_loops.jump, *model, temperature, int(share * size), 4_000_000 // size)
        yield Row(name, kernel.name, "step", our_loop(problem, kernel, temperature), plain)
    plain = partial(plain_loops.sweep, *model, temperature, 400_000 // size)
    ladder = np.geomspace(0.13, 0.65, 32) * (matrix.nnz / size) ** 0.5 if thin else temperature
    yield Row(
        name, "metropolis", "update" if thin else "flip", our_loop(problem, Metropolis(), ladder), plain
    )


def rows(instances: Path | None) -> Iterator[Row]:
    for size in 200, 2000:
        upper = np.triu(random.choice([-1.0, 1.0], (size, size)), 1)
        yield from ising_rows(f"dense, n = {size}", upper + upper.T, 0.5 * size**0.5)
    for name in ("G1", "G11", "G22", "G55") if instances else ():
        couplings = formulate(named(instances, name).read(), presolve=False).form.couplings
        matrix = sparse.csr_array(couplings if sparse.issparse(couplings) else couplings[:, : len(couplings)])
        yield from ising_rows(name, matrix.astype(float), 0.4 * (matrix.nnz / matrix.shape[0]) ** 0.5)
    system = generate("3r3xor:n=96,seed=1")
    yield Row("3R3XOR, N = 96", "rf", "step", our_loop(system, Rf(), 0.3), None)
    system = generate("3r3xor:n=128,seed=1")
    equations_of = landscape_of(formulate(system).form).model.terms.reshape(-1, 3)
    plain = partial(
        plain_loops.walk, equations_of, random.integers(2, size=128, dtype=np.uint8), COIN, 10_000
    )
    yield Row("3R3XOR, N = 128", "walk", "update", our_loop(system, Walk(COIN), 1.0), plain)


def nanoseconds(loop: Loop, unit: str) -> float:
    began = time.perf_counter()
    flips, proposals = loop()
    return (time.perf_counter() - began) * 1e9 / (flips if unit == "flip" else proposals)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="?", type=Path, help="the folder of published instances")
    print("| problem | kernel | ns for one | ours | plain loop | ratio |\n|---|---|---|--:|--:|--:|")
    for row in rows(parser.parse_args().instances):
        loops = [loop for loop in (row.ours, row.plain) if loop]
        runs = [[nanoseconds(loop, row.unit) for loop in loops] for _ in range(RUNS + 1)]
        ours, *plain = np.min(runs[1:], axis=0)  # the first run compiles, and is far from equilibrium
        beside = f"{plain[0]:,.5g} | {plain[0] / ours:.0f}x" if plain else " | "
        print(f"| {row.problem} | {row.kernel} | {row.unit} | {ours:.3g} | {beside} |", flush=True)


if __name__ == "__main__":
    main()
