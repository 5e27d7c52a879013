"""`anneal`: many independent runs of one of the paper's optimisation algorithms, on threads."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pns_dist.api import checks
from pns_dist.chains.annealing_kernel import NO_GOAL, new_batch, new_walker, walk
from pns_dist.chains.parallel import check_seed, check_workers, new_streams, on_threads
from pns_dist.chains.schedules import check_schedule
from pns_dist.chains.space import Space, objectives_of
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.problems import Problem
from pns_dist.problems.memory import require_memory

KERNELS = ("metropolis", "rf", "pns", "tabu")
SUBSET_METHODS = ("A", "B", "C", "D")
BATCHES_A_WORKER = 4  # runs go to the threads in batches, several each so that they end together; set by hand
BATCH_CELLS = 2**20  # about the most variables in all the runs of a batch, to bound its memory; set by hand


@dataclass(frozen=True, eq=False)
class Runs:
    """What `anneal` found. Each array has a row for each run, and a run's best may be its start."""

    best_objectives: Array
    best_states: Array
    final_states: Array
    seed: int


def anneal(
    problem: Problem,
    *,
    kernel: str = "pns",
    schedule: Any = (10, 0.1),
    steps: int | None = None,
    runs: int = 1000,
    subset: float = 0.5,
    subset_method: str = "A",
    tabu_length: int = 1,
    initial_state: Any = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Runs:
    """Run the paper's single chains, many at once. The seed fixes the result on any number of workers.

    Args:
        kernel: "metropolis" (simulated annealing with random proposals), "rf", "pns" or "tabu".
        schedule: A temperature, (first, last) for geometric cooling, or one for each step.
            Temperatures are in the objective's units.
        steps: Proposals for "metropolis", and otherwise jumps. By default 1000, or as many as are scheduled.
        runs: The number of independent chains.
        subset: The share of the neighbours that a "pns" step sees.
        subset_method: "A" draws a random subset at every step, and "B" at every tenth. "C" draws one of a few
            fixed stretches of the variables at every step, and "D" at every tenth.
        tabu_length: How many of the last states "tabu" may not return to.
        initial_state: A state, or one for each run. By default random ones, or an empty knapsack.
        seed: Drawn, and reported in the result, if absent.
        workers: Threads; by default one for each CPU.
    """
    kernel = checks.choice("kernel", kernel, KERNELS)
    runs = checks.integer("runs", runs, 1)
    subset = checks.share("subset", subset)
    subset_method = checks.choice("subset_method", subset_method, SUBSET_METHODS)
    tabu_length = checks.integer("tabu_length", tabu_length, 0)
    seed, workers = check_seed(seed), check_workers(workers)
    space = Space(problem)
    cooling = check_schedule(schedule, steps, space.log_unit)
    if not space.size:
        cooling = cooling._replace(steps=0)
    tabu_length = min(tabu_length, cooling.steps) if kernel == "tabu" else 0
    require_memory(8 * tabu_length * min(workers, runs), f"a tabu_length of {tabu_length:,}")
    require_memory(runs * (4 * space.size + 100), f"the result of {runs:,} runs")

    random = np.random.default_rng(seed)
    streams, starts = new_streams(random, runs), space.starts(initial_state, runs, random)
    best_states, final_states = (np.empty((runs, space.size), np.int8) for _ in range(2))

    def run(rows: slice, halt: Array) -> None:
        batch = new_batch(*space.replicas(starts[rows], halt), streams[rows].copy())
        walker = new_walker(space.landscape, kernel, subset, subset_method, tabu_length)
        walk(walker, batch, cooling, NO_GOAL, halt)
        best_states[rows] = space.states(batch.best_signs)
        final_states[rows] = space.states(batch.replicas.signs)

    count = max(min(runs // (BATCHES_A_WORKER * workers), BATCH_CELLS // (space.size + 64)), 1)
    list(on_threads(run, (slice(first, first + count) for first in range(0, runs, count)), workers))
    return Runs(objectives_of(problem, best_states), best_states, final_states, seed)
