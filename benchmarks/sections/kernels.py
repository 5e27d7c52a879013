"""Each kernel beside a plain numba loop, on one core."""

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

import pns_dist as pns
from benchmarks import plain_loops
from benchmarks.bench import Bench
from benchmarks.estimates import figure, times_sooner
from benchmarks.markdown import paragraph, table
from benchmarks.runs import OURS, Run, grouped
from pns_dist.kernels.landscapes.landscape import landscape_of
from pns_dist.kernels.replicas.replica_exchange import FLIPS
from pns_dist.kernels.specs import Kernel, Metropolis, Multispin, Pns, Rf, Walk
from pns_dist.kernels.toolkit.arrays import Array, pack
from pns_dist.problems.generators import generate
from pns_dist.problems.presolve import formulate
from pns_dist.searches.common.population_search import SWEEPING_REPLICAS
from pns_dist.searches.common.population_tasks import Ensemble, Temper
from pns_dist.workers.worker import Worker

TITLE = "Kernels"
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
    plain: Loop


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
    unit = "update" if thin else "flip"
    yield Row(name, "metropolis", unit, our_loop(problem, Metropolis(), ladder), plain)
    if thin:
        yield Row(name, "metropolis, multi-spin", unit, our_loop(problem, Multispin(8), temperature), plain)


def rows(bench: Bench) -> Iterator[Row]:
    for size in bench.some([2000, 200]):
        upper = np.triu(random.choice([-1.0, 1.0], (size, size)), 1)
        yield from ising_rows(f"dense, n = {size}", upper + upper.T, 0.5 * size**0.5)
    for graph in bench.published("G22", "G55"):
        couplings = formulate(graph.read(), presolve=False).form.couplings
        matrix = sparse.csr_array(couplings if sparse.issparse(couplings) else couplings[:, : len(couplings)])
        yield from ising_rows(graph.name, matrix.astype(float), 0.4 * (matrix.nnz / matrix.shape[0]) ** 0.5)
    system = generate("3r3xor:n=128,seed=1")
    equations_of = landscape_of(formulate(system).form).model.terms.reshape(-1, 3)
    plain = partial(
        plain_loops.walk, equations_of, random.integers(2, size=128, dtype=np.uint8), COIN, 10_000
    )
    yield Row("3R3XOR, n = 256", "walk", "update", our_loop(system, Walk(COIN), 1.0), plain)


def seconds_each(loop: Loop, unit: str) -> float:
    began = time.perf_counter()
    flips, proposals = loop()
    return (time.perf_counter() - began) / (flips if unit == "flip" else proposals)


def measure(bench: Bench) -> Iterator[Run]:
    for problem, own in itertools.groupby(rows(bench), lambda row: row.problem):
        loops = [(row, *side) for row in own for side in ((OURS, row.ours), ("plain loop", row.plain))]
        for _, _, loop in loops:
            loop()  # compiles, and comes near equilibrium
        for turn, (row, solver, loop) in itertools.product(bench.seeds(RUNS), loops):
            yield Run(row.kernel, problem, solver, turn, seconds_each(loop, row.unit), setting=row.unit)


def write(runs: Sequence[Run]) -> Iterator[str]:
    yield paragraph("""Nanoseconds on one core, and the ratio to a plain numba loop that takes turns with it.
        PNS sees a quarter of the moves. The dense rows are at half the critical temperature, where RF and PNS
        draw by proposals; colder, they weigh every move, and take longer. To try AVX2 alone on a newer CPU,
        set `NUMBA_CPU_NAME=haswell` and
        `NUMBA_CPU_FEATURES=+avx,+avx2,+fma,+bmi,+bmi2,+lzcnt,+popcnt,+sse4.2`.""")
    lines, steps = [], []
    for problem, own in grouped(runs, "instance").items():
        kernels = {name: grouped(both, "solver") for name, both in grouped(own, "table").items()}
        for kernel, sides in kernels.items():
            ours, plain = sides.values()
            each = f"{figure(1e9 * np.mean([run.seconds for run in ours]))} for one {ours[0].setting}"
            ratio = times_sooner(ours, plain).with_interval()
            lines.append({"problem": problem, "kernel": kernel, "ns": each, "times the plain loop": ratio})
        if "pns" in kernels and not steps:
            ratio = times_sooner(kernels["rf"][OURS], kernels["pns"][OURS]).with_interval()
            steps.append(f"On the first problem a PNS step takes {ratio} times as long as an RF step.")
    yield table(lines)
    yield from steps
