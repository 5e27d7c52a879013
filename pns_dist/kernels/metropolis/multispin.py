"""Metropolis sweeps by multi-spin coding: a vector holds one spin of 256 replicas, a replica in each bit.

A spin flips where its broken bonds reach a random threshold (`multispin_layout.py` says what bonds are).
Counting them takes two logical operations a bond, for all 256 replicas at once. Those share one temperature,
so this kernel anneals but cannot temper. Energies are counted afresh after every few sweeps.
"""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.hubs import hub_factor
from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.metropolis.multispin_layout import LONGEST_RUN, PAIRS, Bonds, bonds_of
from pns_dist.kernels.replicas.block import Block, clone_all, explore
from pns_dist.kernels.replicas.population import Population
from pns_dist.kernels.toolkit.arrays import WIDTH, Array, aligned, frozen, padded
from pns_dist.kernels.toolkit.bit_counters import (
    Counter,
    load_counter,
    new_counter,
    plus_differences,
    plus_gathered,
)
from pns_dist.kernels.toolkit.bit_planes import transpose_squares
from pns_dist.kernels.toolkit.compiling import implements, inline, kernel
from pns_dist.kernels.toolkit.randomness import random_windows
from pns_dist.kernels.toolkit.simd import (
    convert,
    full,
    lane,
    load,
    minimum,
    reinterpret,
    select,
    signed,
    store,
    to_bits,
    to_mask,
)
from pns_dist.kernels.toolkit.thresholds import set_heats, short_thresholds

WORDS = 4
"""Sweeps with 4 words a spin take little longer than with 1, and with 8 twice as long (on Zen 5)."""
LANES = WORDS * WIDTH
ROW_BYTES = LONGEST_RUN + 2 * WIDTH
COUNT_BITS = 12
"""Broken bonds are counted in so many bits, and the counts are read out before they overflow."""
COUNTED_PAIRS, ENDS = 2**COUNT_BITS - PAIRS, 2 * PAIRS


class MultispinSweeps(NamedTuple):
    """The replicas. Slot s is bit s % 64 of word s // 64 % WORDS, in group s // LANES.

    Attributes:
        groups: For each group: WORDS for each spin, then as many for the complements.
        sweeps, work: The sweeps between two counts of the energy, and what they cost for a group.
        thresholds: Room for those of one run of spins, as a row of ROW_BYTES for each bit of a counter.
        heats, scratch: Room for a temperature in fixed point, and for a word for each slot.
    """

    bonds: Bonds
    groups: Array
    sweeps: int
    work: int
    thresholds: Array
    heats: Array
    scratch: Array


class MultispinPopulation(Population):
    """Its energies are counted by its sweeps, so they say nothing until it has made some."""

    def __init__(self, landscape: Landscape, count: int, sweeps: int) -> None:
        super().__init__(landscape, count)
        bonds = landscape.derived(bonds_of)
        assert bonds
        self.explorer = MultispinSweeps(
            bonds,
            aligned((count // LANES, 2 * padded(landscape.size + 1) * WORDS), np.uint64),
            sweeps,
            sweeps_work(bonds, sweeps),
            aligned(10 * ROW_BYTES, np.uint8),
            aligned(WIDTH, np.uint16),
            aligned(count, np.uint64),
        )

    def take_up(self, states: Array, row_weights: Array, held: Array | None, halt: Array) -> None:
        if held is not states:  # comparing them would take about as long as loading them
            self.load(states, halt)

    def load(self, states: Array, halt: Array) -> None:
        _load(self.explorer, frozen(states))

    def states(self) -> Array:
        _unload(
            self.explorer, states := np.empty((self.energies.size, -(-self.landscape.size // 8)), np.uint8)
        )
        return states


def sweeps_work(bonds: Bonds, sweeps: int) -> int:
    """The nominal nanoseconds of so many sweeps of a group, with a count and a resampling (fitted on Zen
    5)."""
    sweep = bonds.others.size // 3 + 3 * bonds.order.size + 60 * len(bonds.runs)
    return 2000 + sweeps * sweep + bonds.pairs.size // 3 + 4 * bonds.order.size


@implements(explore, MultispinSweeps)
def _explore(multispin: MultispinSweeps, block: Block) -> int:
    bonds, size = multispin.bonds, multispin.bonds.order.size
    for group in range(len(multispin.groups)):
        words, first, flips = multispin.groups[group], group * LANES, 0
        for _ in range(multispin.sweeps):
            flips += _sweep(multispin, words, block.temperatures[first], block)
        _count_energies(multispin, words, block.energies[first : first + LANES])
        best = first
        for slot in range(first, first + LANES):
            block.flips[slot], block.proposals[slot] = flips, multispin.sweeps * size
            best = slot if block.energies[slot] < block.energies[best] else best
        if block.energies[best] < block.record[0]:
            block.record[0], word, bit = block.energies[best], best // WIDTH % WORDS, np.uint64(best % WIDTH)
            for spin in range(bonds.order.size):
                block.record_values[spin] = words[spin * WORDS + word] >> bit & np.uint64(1)
    return len(multispin.groups) * multispin.work


@inline
def _sweep(multispin: MultispinSweeps, words: Array, temperature: float, block: Block) -> int:
    """Returns the flips of the first replica, which stand for those of all."""
    runs, first, at, flips = multispin.bonds.runs, 0, 0, 0
    for number in range(len(runs)):
        degree, level, end = runs[number, 0], runs[number, 1], runs[number, 2]
        heat = temperature * hub_factor(level, block.hub_exponent[0]) * 2 / multispin.bonds.unit
        set_heats(multispin.heats, full(WIDTH, heat, np.float32))
        run, (window, _) = (first, end, at, degree), random_windows(block.stream)
        if degree <= 2 * 2**3:
            flips += _visit(multispin, words, run, window, new_counter(3, WORDS))
        elif degree <= 2 * 2**5:
            flips += _visit(multispin, words, run, window, new_counter(5, WORDS))
        else:
            flips += _visit(multispin, words, run, window, new_counter(9, WORDS))
        first, at = end, at + (end - first) * degree
    return flips


@inline
def _visit(
    multispin: MultispinSweeps, words: Array, run: tuple[int, int, int, int], window: int, like: Counter
) -> int:
    """Visit a run of spins with equally many bonds, by counters `like` this one.

    A counter starts so high that it overflows just when enough bonds are broken for a flip. It is held
    inverted where the spin is 0, so it counts the neighbours that equal the spin, and its overflow is the new
    complement.
    """
    (first, end, at, degree), order, others = run, multispin.bonds.order, multispin.bonds.others
    complements, flips = words.size // 2, full(WORDS, 0, np.uint64)
    _draw_thresholds(multispin, end - first, degree, len(like) - 1, window)
    for place in range(first, end):
        row = signed(order[np.uint64(place)]) * WORDS
        inverted, last = load(words, row, WORDS) ^ -1, at + degree
        counter = load_counter(like, multispin.thresholds, place - first, ROW_BYTES, inverted)
        if degree & 1:
            counter, at = plus_gathered(counter, words, others, at, 1, inverted), at + 1
        if degree & 2:
            counter, at = plus_gathered(counter, words, others, at, 2, inverted), at + 2
        if degree & 4:
            counter, at = plus_gathered(counter, words, others, at, 4, inverted), at + 4
        while at < last:
            counter, at = plus_gathered(counter, words, others, at, 8, inverted), at + 8
        store(words, row, counter[-1] ^ -1)
        if multispin.bonds.has_complements:
            store(words, row + complements, counter[-1])
        flips += (counter[-1] ^ inverted) & 1
    return signed(lane(flips, 0))


@inline
def _draw_thresholds(multispin: MultispinSweeps, spins: int, degree: int, bits: int, window: int) -> None:
    """Draw the counters' first values. Spin i of the run reads its 256 from byte i of each row.

    A flip costs `degree` less twice the broken bonds, and is made if that is at most the threshold.
    """
    rows = multispin.thresholds.view(np.uint64)
    for word in range((spins + LANES // 8 + 7) // 8):
        spare = short_thresholds(window + word * WIDTH, multispin.heats) - degree
        starts = minimum((spare >> 1) + 2**bits, 2**bits)
        low_bytes = convert(starts, np.int8)
        for bit in range(bits + 1):
            is_set = low_bytes << 7 - bit < 0 if bit < 8 else starts << 15 - bit < 0
            rows[bit * (ROW_BYTES // 8) + word] = to_bits(is_set)


@inline
def _count_energies(multispin: MultispinSweeps, words: Array, energies: Array) -> None:
    bonds, planes = multispin.bonds, multispin.scratch
    for slot in range(LANES):
        energies[slot] = bonds.unbroken
    for start in range(0, bonds.pairs.size, 2 * COUNTED_PAIRS):
        counter = new_counter(COUNT_BITS, WORDS)
        for at in range(start, min(start + 2 * COUNTED_PAIRS, bonds.pairs.size), ENDS):
            counter = plus_differences(counter, words, bonds.pairs, at, ENDS)
        for power in range(COUNT_BITS):
            store(planes, power * WORDS, counter[power])
        for word in range(WORDS):
            counts = full(WIDTH, 0, np.int16)
            for power in range(COUNT_BITS - 1, -1, -1):
                counts += counts
                counts = select(to_mask(planes[power * WORDS + word]), counts + 1, counts)
            store(energies, word * WIDTH, load(energies, word * WIDTH, WIDTH) - convert(counts, np.int64))
    for slot in range(LANES):
        energies[slot] = energies[slot] * bonds.unit >> 1


@inline
def _transpose(multispin: MultispinSweeps, square: int) -> None:
    """Turn the words of 64 spins into a word of those spins for each slot, at `_place_of` it; or back."""
    for group in range(len(multispin.groups)):
        transpose_squares(multispin.groups[group], square * LANES, full(WORDS, 0, np.uint64))


@inline
def _place_of(slot: int, square: int) -> tuple[np.uint64, np.uint64]:
    return np.uint64(slot >> 8), np.uint64(square * LANES + (slot & 63) * WORDS + (slot >> 6 & 3))


@inline
def _set_complements(multispin: MultispinSweeps) -> None:
    for group in range(len(multispin.groups)):
        words = multispin.groups[group]
        for row in range(0, words.size // 2, WORDS):
            store(words, row + words.size // 2, load(words, row, WORDS) ^ -1)


@implements(clone_all, MultispinSweeps)
def _clone_all(multispin: MultispinSweeps, parents: Array) -> None:
    """Copying one replica would take a pass over all the spins. Transposed, it is a word for each 64."""
    groups, targets, count = multispin.groups, multispin.scratch, 0
    for slot in range(parents.size):
        targets[count] = slot
        count += parents[slot] != slot
    for square in range(groups.shape[1] // (2 * LANES)):
        _transpose(multispin, square)
        for target in targets[:count]:
            groups[_place_of(signed(target), square)] = groups[_place_of(parents[target], square)]
        _transpose(multispin, square)
    if multispin.bonds.has_complements:
        _set_complements(multispin)


@kernel
def _load(multispin: MultispinSweeps, states: Array) -> None:
    size, width = multispin.bonds.order.size, states.shape[1]
    for square in range(size // WIDTH + 1):
        for slot in range(len(states)):
            word = np.uint64(0)
            if square < size // WIDTH:
                word = lane(reinterpret(load(states, slot * width + 8 * square, 8), np.uint64), 0)
            for spin in range(square * WIDTH, size if square == size // WIDTH else 0):  # the rest must stay 0
                word |= np.uint64(states[slot, spin >> 3] >> (spin & 7) & 1) << np.uint64(spin & 63)
            multispin.groups[_place_of(slot, square)] = word
        _transpose(multispin, square)
    _set_complements(multispin)


@kernel
def _unload(multispin: MultispinSweeps, states: Array) -> None:
    width = states.shape[1]
    for square in range(-(-width // 8)):
        _transpose(multispin, square)
        for slot in range(len(states)):
            word = multispin.groups[_place_of(slot, square)]
            if 8 * square + 8 <= width:
                store(states, slot * width + 8 * square, reinterpret(full(1, word, np.uint64), np.uint8))
            for place in range(8 * square, width if 8 * square + 8 > width else 0):
                states[slot, place] = word >> np.uint64(8 * (place & 7))
        _transpose(multispin, square)
