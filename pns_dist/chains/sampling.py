"""`sample`."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pns_dist.api import checks
from pns_dist.chains.ladder import tuned_ladder
from pns_dist.chains.parallel import check_seed, check_workers, new_streams, on_threads
from pns_dist.chains.space import LOG_COLDEST, LOG_HOTTEST, Space, objectives_of
from pns_dist.chains.turns import Record, fill, new_ladder, new_mover
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.problems import Problem
from pns_dist.problems.memory import require_memory

KERNELS = ("metropolis", "rf", "pns")
SHORTEST_CHAIN, USUAL_MOST_CHAINS = 100_000, 64
BURN_IN_SWEEPS = 50


@dataclass(frozen=True, eq=False)
class Draws:
    """What `sample` drew: a row of `states` and a weight for each sample, one chain after another.

    Estimate a mean with `np.average(values, weights=draws.weights)`. Chain c gave the rows from
    `chain_starts[c]`. `temperatures` is the ladder, whose first rung is the one sampled.
    """

    states: Array
    weights: Array
    chain_starts: Array
    temperatures: Array
    seed: int
    _problem: Problem = field(repr=False)

    @cached_property
    def objectives(self) -> Array:
        """The objective of each sample."""
        return objectives_of(self._problem, self.states)


def sample(
    problem: Problem,
    *,
    temperature: float = 1.0,
    samples: int = 100_000,
    kernel: str = "rf",
    tempering: bool = False,
    subset: float = 0.5,
    initial_state: Any = None,
    burn_in: int | None = None,
    chains: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Draws:
    """Draw feasible states with probability proportional to exp(-objective / temperature).

    The sign is + when the problem is maximised. The seed fixes the result on any number of workers.

    Args:
        samples: The number of states returned, over all chains.
        kernel: "metropolis" gives a state of weight 1 after each sweep of random proposals. "rf" and "pns"
            give every state that they visit, weighted by how long a Metropolis chain would stay there.
        tempering: Whether each chain swaps states with hotter replicas, which carry it over barriers.
        subset: The share of the neighbours that "pns" sees at a time.
        initial_state: A state, or one for each chain. By default random ones, or an empty knapsack.
        burn_in: The samples dropped from the start of each chain. By default a tenth as many as it returns,
            and at least 50 sweeps' worth.
        chains: Independent chains, which run side by side. By default one for each 100,000 samples, up to 64,
            and fewer on a large problem.
        seed: Drawn, and reported in the result, if absent.
        workers: Threads; by default one for each CPU.
    """
    if checks.number("temperature", temperature) <= 0:
        raise checks.refuse("temperature", "above 0", temperature)
    samples = checks.integer("samples", samples, 1)
    kernel = checks.choice("kernel", kernel, KERNELS)
    tempering = checks.switch("tempering", tempering)
    subset = checks.share("subset", subset)
    seed, workers = check_seed(seed), check_workers(workers)
    space = Space(problem)
    require_memory(samples * (space.size + 32), f"the result of {samples:,} samples")
    bounds, burn_in = _divide(samples, chains, burn_in, 1 if kernel == "metropolis" else space.size)

    random = np.random.default_rng(seed)
    streams, starts = (
        new_streams(random, bounds.size - 1),
        space.starts(initial_state, bounds.size - 1, random),
    )
    states, weights, exponents = np.empty((samples, space.size), np.int8), np.ones(samples), np.zeros(samples)
    logs = np.clip([math.log(temperature) - space.log_unit], LOG_COLDEST, LOG_HOTTEST)
    if tempering and space.size:
        [logs] = on_threads(lambda log, halt: tuned_ladder(space, log, random, halt), logs, 1)

    def run(chain: int, halt: Array) -> None:
        rows, low = slice(bounds[chain], bounds[chain + 1]), -1 if problem.vartype == "spin" else 0
        record = Record(states[rows], weights[rows], exponents[rows], np.array([-burn_in]), low, halt)
        ladder = new_ladder(logs, *space.replicas(np.tile(starts[chain], (logs.size, 1)), halt))
        fill(new_mover(space.landscape, kernel, subset, tempering), ladder, record, streams[chain].copy())

    if space.size:
        list(on_threads(run, range(len(streams)), workers))
    if space.formulation.error:  # a sack that fits in rounded weights may have to be trimmed
        states = space.formulation.decode((states > 0).view(np.uint8))
    if exponents.any():
        weights = np.maximum(weights * np.exp(exponents - exponents.max()), np.finfo(float).tiny)
    temperatures = np.append(float(temperature), np.exp(logs[1:] + space.log_unit))
    return Draws(states, weights, bounds[:-1], temperatures, seed, problem)


def _divide(samples: int, chains: Any, burn_in: Any, sweep: int) -> tuple[Array, int]:
    """The bounds of each chain's rows, and its burn-in, given the number of samples in a sweep."""
    least_burn_in = BURN_IN_SWEEPS * sweep
    if chains is None:
        chains = min(max(samples // max(SHORTEST_CHAIN, 10 * least_burn_in), 1), USUAL_MOST_CHAINS)
    chains = checks.integer("chains", chains, 1, samples)
    if burn_in is None:
        burn_in = max(samples // chains // 10, least_burn_in)
    return np.arange(chains + 1) * samples // chains, checks.integer("burn_in", burn_in, 0, 2**62)
