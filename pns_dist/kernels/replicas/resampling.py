"""Population annealing: as the temperature falls, replicas of low energy multiply and the others die out.

Each replica gathers a Boltzmann weight from every drop in temperature. Once the weights are uneven enough,
the population is drawn afresh in proportion to them (Hukushima and Iba).
"""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.replicas.block import Block, Explorer, clone_all
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import inline
from pns_dist.kernels.toolkit.randomness import uniform

MOST_VARIANCE = 0.35
"""When the logarithms of the weights have this variance, the effective sample size is down to 70%."""


class Cooling(NamedTuple):
    """How the temperatures fall during one call of `advance`.

    Attributes:
        factor: The last temperature over the first. With 1, nothing cools.
        hub_exponents: The block's `hub_exponent` at the start and at the end. Below 0 it counts as 0.
        selection: The weights are Boltzmann's to this power. With 0, no replica multiplies.
        log_weights: What each slot has gathered since the last resampling.
        parents: Room for a number for each slot.
    """

    factor: float
    hub_exponents: tuple[float, float]
    selection: float
    log_weights: Array
    parents: Array


@inline
def select_replicas(explorer: Explorer, block: Block, cooling: Cooling, rise: float) -> None:
    """Weigh the replicas for a `rise` in the inverse temperature, and resample them if it is time."""
    weights, energies = cooling.log_weights, block.energies
    highest, total, squares = -np.inf, 0.0, 0.0
    for slot in range(weights.size):
        weights[slot] -= cooling.selection * rise * (energies[slot] - energies[0])
        highest = max(highest, weights[slot])
    for slot in range(weights.size):
        weights[slot] -= highest
        total, squares = total + weights[slot], squares + weights[slot] * weights[slot]
    if squares / weights.size - (total / weights.size) ** 2 > MOST_VARIANCE:
        _draw_parents(weights, cooling.parents, block.stream)
        clone_all(explorer, cooling.parents)
        for slot in range(weights.size):
            energies[slot], weights[slot] = energies[cooling.parents[slot]], 0.0


@inline
def _draw_parents(weights: Array, parents: Array, stream: Array) -> None:
    """Systematic resampling, from logarithms of weights, which it overwrites. A survivor keeps its slot."""
    total = 0.0
    for slot in range(weights.size):
        weights[slot] = np.exp(weights[slot])
        total += weights[slot]
    reached = uniform(stream)
    for slot in range(weights.size):
        before, reached = reached, reached + weights[slot] * weights.size / total
        weights[slot] = int(reached) - int(before)  # now the number of copies
    source = 0
    for slot in range(weights.size):
        while source < weights.size and weights[source] < 2:
            source += 1
        parents[slot] = slot
        if weights[slot] == 0 and source < weights.size:
            parents[slot] = source
            weights[source] -= 1
