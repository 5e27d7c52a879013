"""Metropolis sweeps by multi-spin coding. A vector holds a quad of spins, each in 64 replicas.

A flip is accepted if its broken bonds, plus half a random threshold, are at least half of all its bonds.
That takes a few logical operations a bond for all 256. Energies are counted afresh after a few sweeps.
"""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.metropolis.multispin_layout import PAIRS, QUAD, Bonds, bonds_of
from pns_dist.kernels.replicas.block import Block, clone, explore
from pns_dist.kernels.replicas.population import Population
from pns_dist.kernels.toolkit.arrays import WIDTH, Array, aligned, frozen, padded
from pns_dist.kernels.toolkit.bit_counters import Counter, counter_of, plus_bits, plus_number
from pns_dist.kernels.toolkit.bit_planes import copy_lane, from_planes, to_planes
from pns_dist.kernels.toolkit.compiling import implements, inline
from pns_dist.kernels.toolkit.randomness import random_word, trailing_zeros
from pns_dist.kernels.toolkit.simd import (
    Vector,
    convert,
    full,
    gather,
    lane,
    load,
    lowest,
    minimum,
    reinterpret,
    select,
    signed,
    store,
    tile,
    to_bits,
    to_mask,
)

SWEEPS = 4
DRAWS, DEPTH = 128, 64
"""A replica's thresholds for those sweeps are one from each of DRAWS strata of the law, of DEPTH values."""
BITS, ROW = 6, DRAWS + QUAD
TALLIED = 2**12 - 8
"""So many vectors are counted before the counts are read out."""


def _stratified_exponentials() -> Array:
    """Quantiles of Exp(1), such that any DRAWS in a row are each from a different stratum."""
    random = np.random.RandomState(0)
    ranks = np.array([DEPTH * stratum + random.permutation(DEPTH) for stratum in random.permutation(DRAWS)])
    quantiles = (-np.log((ranks.T.ravel() + 0.5) / ranks.size) * 2**12).round() / 2**12
    return frozen(np.concatenate([quantiles, quantiles[: ROW + WIDTH]]), np.float32)


EXPONENTIALS = _stratified_exponentials()


class Multispin(NamedTuple):
    """A group's `words` are its spins by place, their complements, and the flips of the last sweep.

    `flipped` pairs those flips with the spin that stays 0. `thresholds` has a ROW for each of their BITS.
    """

    bonds: Bonds
    words: Array
    flipped: Array
    thresholds: Array
    work: int


def sweep_work(bonds: Bonds) -> int:
    """For one group, and all its SWEEPS."""
    return 2000 + (SWEEPS * (bonds.rows.size + 8 * bonds.odd.size) + bonds.pairs.size) // 4


def new_multispin(bonds: Bonds, groups: int) -> Multispin:
    count, size = bonds.odd.size, bonds.places.size
    words = aligned((groups, 3 * count + -3 * count % 8), np.uint64)
    words[:, count : 2 * count] = ~np.uint64(0)
    ends = np.full((2, size + -size % PAIRS), count - 1, np.uint16)
    ends[0, :size] = 2 * count + bonds.places
    flipped = frozen(ends.reshape(2, -1, PAIRS).swapaxes(0, 1).ravel())
    return Multispin(bonds, words, flipped, aligned(BITS * ROW, np.uint64), sweep_work(bonds))


def set_spins(multispin: Multispin, planes: Array) -> None:
    """The places that no variable has follow the others, and never lead them."""
    places, words = multispin.bonds.places, multispin.words
    words[:, places] = planes[:, : places.size]
    words[:, places + multispin.bonds.odd.size] = ~planes[:, : places.size]


@inline
def _differing(words: Array, pairs: Array) -> Vector:
    """In each lane, how many of the pairs differ."""
    totals = full(WIDTH, 0, np.int32)
    for start in range(0, pairs.size, 2 * QUAD * TALLIED):
        counter, at = counter_of(0, 12, QUAD), start
        while at < pairs.size and at < start + 2 * QUAD * TALLIED:
            ends = gather(words, pairs, at, PAIRS), gather(words, pairs, at + PAIRS, PAIRS)
            counter = plus_bits(counter, ends[0] ^ ends[1])
            at += 2 * PAIRS
        counts = full(WIDTH, 0, np.int16)
        for power in range(11, -1, -1):
            counts += counts
            for number in range(QUAD):
                counts = select(to_mask(lane(counter[power], number)), counts + 1, counts)
        totals += convert(counts, np.int32)
    return totals


@inline
def _draw_thresholds(thresholds: Array, temperatures: Vector, word: int) -> None:
    """A quad takes four draws in a row, so without the random stride their strata would be tied together."""
    window, stride = word & DRAWS * DEPTH - 1, word >> 32 | 1
    for draw in range(ROW):
        scaled = load(EXPONENTIALS, window + (draw * stride & DRAWS - 1), WIDTH) * temperatures
        whole = convert(convert(minimum(scaled, 2**BITS - 1), np.int32), np.int8)
        for bit in range(BITS):
            thresholds[bit * ROW + draw] = to_bits(whole << 7 - bit < 0)


@inline
def _visit(
    words: Array,
    rows: Array,
    odd: Array,
    thresholds: Array,
    run: tuple[int, int, int, int],
    empty: Counter,
    word: np.uint64,
) -> None:
    """A run of quads. `empty` overflows when half their rows have been added to it."""
    first, end, at, depth = run
    for place in range(first, end, QUAD):
        spins, counter, last = load(words, place, QUAD), empty, at + QUAD * depth
        if depth & 4:
            counter = plus_bits(counter, gather(words, rows, at, 16) ^ tile(spins, 16))
            at += 16
        while at < last:
            counter = plus_bits(counter, gather(words, rows, at, 32) ^ tile(spins, 32))
            at += 32
        word = word * np.uint64(0xD1342543DE82EF95) + np.uint64(1)  # Steele and Vigna's multiplier
        draw = signed(word >> np.uint64(54)) & DRAWS - 1
        halves = (
            load(thresholds, draw + ROW, QUAD),
            load(thresholds, draw + 2 * ROW, QUAD),
            load(thresholds, draw + 3 * ROW, QUAD),
            load(thresholds, draw + 4 * ROW, QUAD),
            load(thresholds, draw + 5 * ROW, QUAD),
        )
        spare = reinterpret(convert(load(odd, place, QUAD), np.int64), np.uint64)
        flips = plus_number(counter, halves, load(thresholds, draw, QUAD) & spare)[-1]
        store(words, place, spins ^ flips)
        store(words, place + odd.size, spins ^ flips ^ -1)
        store(words, place + 2 * odd.size, flips)


@implements(explore, Multispin)
def _explore(multispin: Multispin, block: Block) -> int:
    (places, runs, rows, odd, pairs, unit, at_origin, _), groups, flipped, thresholds, work = multispin
    for group in range(groups.shape[0]):
        words, slot = groups[group], group * WIDTH
        temperatures = convert(minimum(load(block.temperatures, slot, WIDTH) * (2 / unit), 1e30), np.float32)
        _draw_thresholds(thresholds, temperatures, signed(random_word(block.stream)))
        for _ in range(SWEEPS):
            first = at = 0
            for number in range(runs.shape[0]):
                depth, end, word = runs[number, 0], runs[number, 1], random_word(block.stream)
                run, half = (first, end, at, depth), depth // 2
                if half <= 2**5:
                    _visit(words, rows, odd, thresholds, run, counter_of(2**5 - half, 5, QUAD), word)
                else:
                    _visit(words, rows, odd, thresholds, run, counter_of(2**9 - half, 9, QUAD), word)
                first, at = end, at + (end - first) * depth
        energies = convert(_differing(words, pairs) - at_origin, np.int64) * unit >> 1
        store(block.energies, slot, energies)
        store(block.flips, slot, convert(_differing(words, flipped), np.int64) * SWEEPS)
        store(block.proposals, slot, full(WIDTH, SWEEPS * places.size, np.int64))
        least = lowest(energies)
        if least < block.record[0]:
            block.record[0], holder = least, trailing_zeros(to_bits(energies == least))
            for variable in range(places.size):
                block.record_values[variable] = (words[places[variable]] >> holder) & np.uint64(1)
    return groups.shape[0] * work


@implements(clone, Multispin)
def _clone(multispin: Multispin, source: int, target: int) -> None:
    words, end = multispin.words, 2 * multispin.bonds.odd.size
    copy_lane(words[source // WIDTH, :end], source % WIDTH, words[target // WIDTH, :end], target % WIDTH)


class MultispinPopulation(Population):
    """Its energies are counted by its sweeps, so they say nothing until it has made some."""

    def __init__(self, landscape: Landscape, count: int) -> None:
        super().__init__(landscape, count)
        bonds = landscape.derived(bonds_of)
        assert bonds
        self._places = bonds.places
        self.explorer = new_multispin(bonds, count // WIDTH)

    def load(self, states: Array, halt: Array) -> None:
        set_spins(self.explorer, to_planes(states, self.landscape.size))

    def states(self) -> Array:
        planes = np.zeros((len(self.explorer.words), padded(self.landscape.size)), np.uint64)
        planes[:, : self.landscape.size] = self.explorer.words[:, self._places]
        return from_planes(planes, self.landscape.size)
