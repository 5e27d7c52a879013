"""A quasi-greedy walk for XOR systems whose variables are each in three equations, on 512 bit lanes.

A variable flips where two or three of its equations are broken, and on a biased coin where one is. With
none broken it never flips, so a lane that solves the system stays solved.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pns_dist.kernels.arrays import WIDTH, Array, frozen
from pns_dist.kernels.block import Block, explore
from pns_dist.kernels.compiling import implements, inline, kernel
from pns_dist.kernels.models import Parities
from pns_dist.kernels.planes import lane_holding
from pns_dist.kernels.randomness import random_windows, trailing_zeros
from pns_dist.kernels.simd import convert, full, load, lowest, reinterpret, select, store, to_mask

WORDS = 8
SWEEPS = 400
VISIT_WORK = 3
COIN_BYTES = 1 << 13


class Walkers(NamedTuple):
    """`bits` and `broken` have a row of WORDS for each variable and equation. `coins` are biased bits."""

    model: Parities
    bits: Array
    broken: Array
    coins: Array
    lower_bound: int


@cache
def biased_coins(chance: float) -> Array:
    """Read through random windows, like the table of thresholds."""
    heads = np.arange(8 * COIN_BYTES) < chance * 8 * COIN_BYTES
    coins = np.packbits(np.random.RandomState(0).permutation(heads))
    return frozen(np.concatenate([coins, coins[: 8 * WORDS]]))


@kernel
def check_equations(walk: Walkers) -> None:
    """Work out `broken` from `bits`. A term of negative weight is an equation that wants odd parity."""
    model = walk.model
    for term in range(model.weights.size):
        broken = full(WORDS, -1 if model.weights[term] < 0 else 0, np.int64)
        for place in range(model.member_starts[term], model.member_starts[term + 1]):
            broken = broken ^ reinterpret(load(walk.bits, WORDS * model.members[place], WORDS), np.int64)
        store(walk.broken, WORDS * term, reinterpret(broken, np.uint64))


@implements(explore, Walkers)
def _walk(walk: Walkers, block: Block) -> int:
    model, bits, broken, coins, _ = walk
    size = bits.shape[0]
    for _ in range(SWEEPS):
        window, stride = random_windows(block.stream)
        for variable in range(size):
            p, q, r = model.terms[3 * variable], model.terms[3 * variable + 1], model.terms[3 * variable + 2]
            a, b, c = (
                load(broken, WORDS * p, WORDS),
                load(broken, WORDS * q, WORDS),
                load(broken, WORDS * r, WORDS),
            )
            window += stride
            coin = reinterpret(load(coins, window & (COIN_BYTES - 1), WIDTH), np.uint64)
            flips = (a & b) | (c & (a | b)) | (coin & (a | b | c))
            store(broken, WORDS * p, a ^ flips)
            store(broken, WORDS * q, b ^ flips)
            store(broken, WORDS * r, c ^ flips)
            store(bits, WORDS * variable, load(bits, WORDS * variable, WORDS) ^ flips)
    for word in range(WORDS):
        _count_broken(walk, block, word)
    for slot in range(block.energies.size):
        block.proposals[slot] = SWEEPS * size
    return VISIT_WORK * SWEEPS * size


@inline
def _count_broken(walk: Walkers, block: Block, word: int) -> None:
    counts = full(WIDTH, 0, np.int16)
    for term in range(walk.broken.shape[0]):
        counts = select(to_mask(walk.broken[term, word]), counts + 1, counts)
    store(block.energies, word * WIDTH, convert(counts, np.int64) + walk.lower_bound)
    least = lowest(counts) + walk.lower_bound
    if least < block.record[0]:
        block.record[0] = least
        lane = trailing_zeros(lane_holding(block.energies, word, least))
        for variable in range(block.record_values.size):
            block.record_values[variable] = (walk.bits[variable, word] >> lane) & np.uint64(1)
