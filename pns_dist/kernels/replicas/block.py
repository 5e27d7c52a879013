"""A block's round in one compiled call: explore at each replica's temperature, then swap or select.

A replica stays in its slot, and an exchange swaps two places on the ladder, so no state moves.
"""

from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import generic, inline, kernel
from pns_dist.kernels.toolkit.randomness import below, happens, uniform

Explorer = Any
UNLABELLED, RISING, FALLING = range(3)
ENERGY, FLIPS, PROPOSALS, SWAPS, OFFERS, VISITS, ROUND_TRIPS = range(7)
SELECTION_SPREAD = 2.0
CLONES_A_SWEEP, FIRST_REST = 6, 3
"""After resampling, selection rests for some sweeps, or a large model would spend its time on copies."""


class Block(NamedTuple):
    """What an explorer reads and writes. The first four arrays are indexed by slot.

    `record[0]` is the lowest merit so far, and `record_values` its state. `halt[0]` asks for an early end.
    """

    temperatures: Array
    energies: Array
    flips: Array
    proposals: Array
    record: Array
    record_values: Array
    stream: Array
    halt: Array


class Ladder(NamedTuple):
    """Place p holds replica slots[p], on rung p % len(temperatures): a block may hold several ladders.

    These rungs may be a segment of a longer ladder: `ends` says whether they include its coldest and its
    hottest. Over the round the temperatures fall by the factor `cooling`. With `selection` above 0, low
    energies multiply as they do (population annealing). `sums` has a row for each of ENERGY to ROUND_TRIPS.
    """

    temperatures: Array
    slots: Array
    headings: Array
    ends: tuple[bool, bool]
    cooling: float
    selection: float
    log_weights: Array
    sums: Array


@generic
def explore(explorer: Explorer, block: Block) -> int:
    """Sweep each replica at its temperature. Returns the work done, in nominal nanoseconds."""
    raise NotImplementedError


@generic
def clone(explorer: Explorer, source: int, target: int) -> None:
    """Copy one slot's replica over another's."""


@kernel
def advance(explorer: Explorer, block: Block, ladder: Ladder, budget: int, goal: int) -> int:
    """Work until the budget is spent, or a new record reaches the goal. Returns the work done."""
    goal = min(goal, block.record[0] - 1)
    rungs = ladder.temperatures.size
    work, parity, factor, rest = 0, below(block.stream, 2), 1.0, FIRST_REST
    while work < budget and block.record[0] > goal and not block.halt[0]:
        for first in range(0, ladder.slots.size, rungs):
            for rung in range(min(rungs, ladder.slots.size - first)):
                block.temperatures[ladder.slots[first + rung]] = ladder.temperatures[rung] * factor
        work += explore(explorer, block) + 8 * ladder.slots.size
        parity ^= 1
        for first in range(0, ladder.slots.size, rungs):
            _tally(block, ladder, first)
            _swap(block, ladder, first, parity)
        if ladder.cooling != 1.0:
            # Single precision drops the last bits of the power, which depend on the CPU.
            warmer, factor = factor, np.float64(np.float32(ladder.cooling ** min(work / budget, 1.0)))
            if ladder.selection > 0:
                spread = _reweigh(block, ladder, (1 / factor - 1 / warmer) / ladder.temperatures[0])
                rest -= 1
                if spread > SELECTION_SPREAD and rest <= 0:
                    rest = _resample(explorer, block, ladder) // CLONES_A_SWEEP
    return work


@inline
def _tally(block: Block, ladder: Ladder, first: int) -> None:
    sums = ladder.sums
    for rung in range(min(ladder.temperatures.size, ladder.slots.size - first)):
        slot = ladder.slots[first + rung]
        sums[ENERGY, rung] += block.energies[slot]
        sums[FLIPS, rung] += block.flips[slot]
        sums[PROPOSALS, rung] += block.proposals[slot]
        sums[VISITS, rung] += 1


@inline
def _swap(block: Block, ladder: Ladder, first: int, parity: int) -> None:
    """Even and odd pairs take turns, which keeps a replica moving one way along the ladder."""
    slots, headings = ladder.slots, ladder.headings
    top = min(ladder.temperatures.size, slots.size - first) - 1
    for rung in range(parity, top, 2):
        cold, hot = slots[first + rung], slots[first + rung + 1]
        gap = 1 / block.temperatures[cold] - 1 / block.temperatures[hot]
        ladder.sums[OFFERS, rung] += 1
        if happens(block.stream, gap * (block.energies[hot] - block.energies[cold])):
            ladder.sums[SWAPS, rung] += 1
            slots[first + rung], slots[first + rung + 1] = hot, cold
    if ladder.ends[0] and headings[slots[first]] == FALLING:
        headings[slots[first]] = RISING
    if ladder.ends[1]:
        ladder.sums[ROUND_TRIPS, 0] += headings[slots[first + top]] == RISING
        headings[slots[first + top]] = FALLING


@inline
def _reweigh(block: Block, ladder: Ladder, rise: float) -> float:
    """For a rise in beta. Returns how far the weights have spread."""
    weights, energies = ladder.log_weights, block.energies
    low, high = np.inf, -np.inf
    for slot in range(weights.size):
        weights[slot] -= ladder.selection * rise * (energies[slot] - energies[0])
        low, high = min(low, weights[slot]), max(high, weights[slot])
    for slot in range(weights.size):
        weights[slot] -= high
    return high - low


@inline
def _resample(explorer: Explorer, block: Block, ladder: Ladder) -> int:
    """Systematically, in place. Returns the number of clones."""
    weights, energies, total = ladder.log_weights, block.energies, 0.0
    for slot in range(weights.size):
        weights[slot] = np.exp(weights[slot])
        total += weights[slot]
    reached = uniform(block.stream)
    for slot in range(weights.size):
        before, reached = reached, reached + weights[slot] * weights.size / total
        weights[slot] = int(reached) - int(before)  # now the number of copies
    source = clones = 0
    for target in range(weights.size):
        while source < weights.size and weights[source] < 2:
            source += 1
        if weights[target] == 0 and source < weights.size:
            clone(explorer, source, target)
            energies[target] = energies[source]
            weights[source] -= 1
            clones += 1
    for slot in range(weights.size):
        weights[slot] = 0.0
    return clones
