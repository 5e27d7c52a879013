"""The quasi-greedy walk (Bernaschi and others), for XOR systems with each variable in three equations.

A move is always made if at least two of the equations that it changes are broken. If one is, a biased coin
decides. If none is, it is never made, so a solved system stays solved. Each bit of a vector, a lane, is a
separate walker, and 512 move at once.

Some equations that share no variable are kept satisfied throughout, by flipping their members in pairs. That
leaves fewer to satisfy by luck, and the gain grows with the system.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Parities
from pns_dist.kernels.replicas.block import Block, explore
from pns_dist.kernels.replicas.population import Population
from pns_dist.kernels.toolkit.arrays import WIDTH, Array, aligned, frozen, padded
from pns_dist.kernels.toolkit.bit_planes import from_planes, lane_holding, to_planes
from pns_dist.kernels.toolkit.compiling import implements, inline, kernel
from pns_dist.kernels.toolkit.randomness import random_windows, trailing_zeros
from pns_dist.kernels.toolkit.simd import (
    Vector,
    convert,
    full,
    load,
    lowest,
    reinterpret,
    select,
    store,
    to_mask,
)
from pns_dist.kernels.xor.walk_moves import WalkMoves, walk_moves_of

WORDS = 8  # 64-bit words in a vector, which fill one AVX-512 register
WALK_LANES = WORDS * WIDTH
SWEEPS = 400  # passes over all the moves between two counts of the broken equations; set by hand
VISIT_WORK = 5  # nominal nanoseconds for each variable in one pass; set by hand
COIN_BYTES = 1 << 13  # the size of a table of coins: a power of two, set by hand
PAIR_ODDS = 1.4
"""A pair's coin has this many times the square of a single flip's chance. Set by hand.

The chance is squared because such a move adds two to the broken equations, where a single flip adds one.
"""


class XorWalk(NamedTuple):
    """The walkers' state. `bits`, `broken` and `pending` have rows of WORDS words, a bit for each lane."""

    model: Parities
    moves: WalkMoves
    bits: Array  # each variable's value
    broken: Array  # whether each equation is broken
    pending: Array  # whether each pair has flipped since `bits` was last brought up to date
    single_coins: Array
    pair_coins: Array
    lower_bound: int  # the energy of a solution


@cache
def biased_coins(chance: float) -> Array:
    """A table of shuffled bits, of which the share `chance` is set. It is read by `random_windows`."""
    heads = np.arange(8 * COIN_BYTES) < chance * 8 * COIN_BYTES
    coins = np.packbits(np.random.RandomState(0).permutation(heads))
    return frozen(np.concatenate([coins, coins[: 8 * WORDS]]))


@inline
def _where_broken(model: Parities, bits: Array, term: int) -> Vector:
    """The lanes in which an equation is broken. A term of negative weight wants odd parity."""
    broken = reinterpret(full(WORDS, -1 if model.weights[term] < 0 else 0, np.int64), np.uint64)
    for place in range(model.member_starts[term], model.member_starts[term + 1]):
        broken = broken ^ load(bits, WORDS * model.members[place], WORDS)
    return broken


@kernel
def _settle(walk: XorWalk) -> None:
    """After a load, satisfy the equations that are kept satisfied, and work out `broken` from `bits`."""
    model, bits = walk.model, walk.bits
    for term in walk.moves.kept:
        _toggle(bits, model.members[model.member_starts[term]], _where_broken(model, bits, term))
    for term in range(model.weights.size):
        store(walk.broken, WORDS * term, _where_broken(model, bits, term))


@inline
def _toss(coins: Array, window: int) -> Vector:
    return reinterpret(load(coins, window & (COIN_BYTES - 1), WIDTH), np.uint64)


@inline
def _toggle(rows: Array, row: int, flips: Vector) -> None:
    store(rows, WORDS * row, load(rows, WORDS * row, WORDS) ^ flips)


@inline
def _move_pairs(pairs: Array, broken: Array, pending: Array, coins: Array, stream: Array) -> None:
    window, stride = random_windows(stream)
    for move in range(pairs.shape[0]):
        p, q = WORDS * pairs[move, 2], WORDS * pairs[move, 3]
        r, s = WORDS * pairs[move, 4], WORDS * pairs[move, 5]
        a, b = load(broken, p, WORDS), load(broken, q, WORDS)
        c, d = load(broken, r, WORDS), load(broken, s, WORDS)
        coin = _toss(coins, window + move * stride)
        flips = a & b | c & d | (a | b) & (c | d | coin) | (c | d) & coin  # at least two of the five
        store(broken, p, a ^ flips)
        store(broken, q, b ^ flips)
        store(broken, r, c ^ flips)
        store(broken, s, d ^ flips)
        _toggle(pending, move, flips)


@inline
def _move_singles(singles: Array, broken: Array, bits: Array, coins: Array, stream: Array) -> None:
    window, stride = random_windows(stream)
    for move in range(singles.shape[0]):
        p, q, r = WORDS * singles[move, 1], WORDS * singles[move, 2], WORDS * singles[move, 3]
        a, b, c = load(broken, p, WORDS), load(broken, q, WORDS), load(broken, r, WORDS)
        coin = _toss(coins, window + move * stride)
        flips = a & b | c & coin | (a | b) & (c | coin)  # at least two of the four
        store(broken, p, a ^ flips)
        store(broken, q, b ^ flips)
        store(broken, r, c ^ flips)
        _toggle(bits, singles[move, 0], flips)


@implements(explore, XorWalk)
def _walk(walk: XorWalk, block: Block) -> int:
    (_, pairs, singles), size = walk.moves, walk.bits.shape[0]
    for _ in range(SWEEPS):
        _move_pairs(pairs, walk.broken, walk.pending, walk.pair_coins, block.stream)
        _move_singles(singles, walk.broken, walk.bits, walk.single_coins, block.stream)
    for move in range(pairs.shape[0]):
        flips = load(walk.pending, WORDS * move, WORDS)
        _toggle(walk.bits, pairs[move, 0], flips)
        _toggle(walk.bits, pairs[move, 1], flips)
        _toggle(walk.pending, move, flips)
    for word in range(WORDS):
        _count_broken(walk, block, word)
    for slot in range(block.energies.size):
        block.proposals[slot] = SWEEPS * size
    return VISIT_WORK * SWEEPS * size


@inline
def _count_broken(walk: XorWalk, block: Block, word: int) -> None:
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


class WalkPopulation(Population):
    def __init__(self, landscape: Landscape, chance: float) -> None:
        super().__init__(landscape, WALK_LANES)
        weights, moves = landscape.model.weights, landscape.derived(walk_moves_of)
        sizes = landscape.size, weights.size, len(moves.pairs)
        bits, broken, pending = (aligned((rows, WORDS), np.uint64) for rows in sizes)
        coins = biased_coins(chance), biased_coins(PAIR_ODDS * chance**2)
        self.explorer = XorWalk(landscape.model, moves, bits, broken, pending, *coins, -(weights < 0).sum())

    def load(self, states: Array, halt: Array) -> None:
        self.explorer.bits[:] = to_planes(states, self.landscape.size)[:, : self.landscape.size].T
        _settle(self.explorer)

    def states(self) -> Array:
        planes = np.zeros((WORDS, padded(self.landscape.size)), np.uint64)
        planes[:, : self.landscape.size] = self.explorer.bits.T
        return from_planes(planes, self.landscape.size)
