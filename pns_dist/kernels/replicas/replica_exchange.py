"""Replica exchange: replicas at neighbouring temperatures trade places, by the Metropolis rule.

A *ladder* is a list of temperatures, coldest first, and a *rung* is one of them. An exchange swaps two
entries of `Ladder.slots`, so no state has to move.
"""

from typing import NamedTuple

from pns_dist.kernels.replicas.block import Block
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import inline, kernel
from pns_dist.kernels.toolkit.randomness import happens

UNLABELLED, RISING, FALLING = range(3)
"""A replica's heading. It is FALLING once it has been on the hottest rung, and RISING once it is back from
there on the coldest."""
ENERGY, FLIPS, PROPOSALS, SWAPS, OFFERS, VISITS, ROUND_TRIPS = range(7)
"""The rows of `Ladder.sums`. SWAPS and OFFERS are between a rung and the next hotter one."""


class Ladder(NamedTuple):
    """Which replica is at which temperature.

    Attributes:
        temperatures: The rungs. With more replicas than rungs, the block holds several copies of the ladder.
        slots: Place p, on rung p % len(temperatures), holds the replica in slots[p].
        headings: For each slot, to count round trips.
        ends: These rungs may be a segment of a longer ladder: whether they have its coldest and its hottest.
        sums: What has been counted at each rung.
    """

    temperatures: Array
    slots: Array
    headings: Array
    ends: tuple[bool, bool]
    sums: Array


@inline
def set_temperatures(block: Block, ladder: Ladder, factor: float) -> None:
    """Give each slot its rung's temperature, times `factor`."""
    rung = 0
    for slot in ladder.slots:
        block.temperatures[slot] = ladder.temperatures[rung] * factor
        rung = rung + 1 if rung + 1 < ladder.temperatures.size else 0


@inline
def count_sweep(block: Block, ladder: Ladder) -> None:
    sums, rung = ladder.sums, 0
    for slot in ladder.slots:
        sums[ENERGY, rung] += block.energies[slot]
        sums[FLIPS, rung] += block.flips[slot]
        sums[PROPOSALS, rung] += block.proposals[slot]
        sums[VISITS, rung] += 1
        rung = rung + 1 if rung + 1 < ladder.temperatures.size else 0


@inline
def exchange(ladder: Ladder, energies: Array, stream: Array, parity: int) -> None:
    """Offer a swap to every other pair of rungs. `energies` are by slot.

    If `parity` alternates, even and odd pairs take turns. That keeps a replica moving one way along the
    ladder.
    """
    temperatures, slots, sums = ladder.temperatures, ladder.slots, ladder.sums
    for first in range(0, slots.size if temperatures.size > 1 else 0, temperatures.size):
        count = min(temperatures.size, slots.size - first)
        for rung in range(parity, count - 1, 2):
            cold, hot = slots[first + rung], slots[first + rung + 1]
            gap = 1 / temperatures[rung] - 1 / temperatures[rung + 1]
            sums[OFFERS, rung] += 1
            if happens(stream, gap * (energies[hot] - energies[cold])):
                sums[SWAPS, rung] += 1
                slots[first + rung], slots[first + rung + 1] = hot, cold
        if count == temperatures.size:  # the replicas that are left over have no whole ladder to travel
            _count_round_trips(ladder, slots[first], slots[first + count - 1])


@kernel
def exchange_replicas(ladder: Ladder, energies: Array, stream: Array) -> None:
    """Offer a swap to every pair of rungs, for a caller in Python."""
    for parity in range(2):
        exchange(ladder, energies, stream, parity)


@inline
def _count_round_trips(ladder: Ladder, coldest: int, hottest: int) -> None:
    if ladder.ends[0] and ladder.headings[coldest] == FALLING:
        ladder.headings[coldest] = RISING
    if ladder.ends[1]:
        ladder.sums[ROUND_TRIPS, 0] += ladder.headings[hottest] == RISING
        ladder.headings[hottest] = FALLING
