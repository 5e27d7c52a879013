"""A quasi-greedy walk for XOR systems whose variables are each in three equations, on 512 bit lanes.

Some equations that share no variable are always kept satisfied, by flipping their members in pairs. That
leaves fewer to satisfy by luck, and the gain grows with the system. A move is made where at least two of the
equations that it changes are broken, and on a biased coin where one is. With none broken it is never made,
so a lane that solves the system stays solved.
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

WORDS = 8
WALK_LANES = WORDS * WIDTH
SWEEPS = 400
VISIT_WORK = 5
COIN_BYTES = 1 << 13
PAIR_ODDS = 1.4
"""A pair's coin has so many times the square of a single flip's chance, as it breaks one more equation."""


class XorWalk(NamedTuple):
    """`bits`, `broken` and `turns` have a row of WORDS for each variable, equation and pair.

    `turns` are the flips of a pair that its members' bits have yet to take in. Coins are biased bits.
    """

    model: Parities
    moves: WalkMoves
    bits: Array
    broken: Array
    turns: Array
    single_coins: Array
    pair_coins: Array
    lower_bound: int


@cache
def biased_coins(chance: float) -> Array:
    """Read through random windows, like the table of thresholds."""
    heads = np.arange(8 * COIN_BYTES) < chance * 8 * COIN_BYTES
    coins = np.packbits(np.random.RandomState(0).permutation(heads))
    return frozen(np.concatenate([coins, coins[: 8 * WORDS]]))


@inline
def _where_broken(model: Parities, bits: Array, term: int) -> Vector:
    """A term of negative weight is an equation that wants odd parity."""
    broken = reinterpret(full(WORDS, -1 if model.weights[term] < 0 else 0, np.int64), np.uint64)
    for place in range(model.member_starts[term], model.member_starts[term + 1]):
        broken = broken ^ load(bits, WORDS * model.members[place], WORDS)
    return broken


@kernel
def settle(walk: XorWalk) -> None:
    """Mend the equations that are kept satisfied, and work out `broken` from `bits`."""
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
def _move_pairs(pairs: Array, broken: Array, turns: Array, coins: Array, stream: Array) -> None:
    window, stride = random_windows(stream)
    for move in range(pairs.shape[0]):
        p, q, r, s = (
            WORDS * pairs[move, 2],
            WORDS * pairs[move, 3],
            WORDS * pairs[move, 4],
            WORDS * pairs[move, 5],
        )
        a, b, c, d = (
            load(broken, p, WORDS),
            load(broken, q, WORDS),
            load(broken, r, WORDS),
            load(broken, s, WORDS),
        )
        coin = _toss(coins, window + move * stride)
        flips = a & b | c & d | (a | b) & (c | d | coin) | (c | d) & coin
        store(broken, p, a ^ flips)
        store(broken, q, b ^ flips)
        store(broken, r, c ^ flips)
        store(broken, s, d ^ flips)
        _toggle(turns, move, flips)


@inline
def _move_singles(singles: Array, broken: Array, bits: Array, coins: Array, stream: Array) -> None:
    window, stride = random_windows(stream)
    for move in range(singles.shape[0]):
        p, q, r = WORDS * singles[move, 1], WORDS * singles[move, 2], WORDS * singles[move, 3]
        a, b, c = load(broken, p, WORDS), load(broken, q, WORDS), load(broken, r, WORDS)
        coin = _toss(coins, window + move * stride)
        flips = a & b | c & coin | (a | b) & (c | coin)
        store(broken, p, a ^ flips)
        store(broken, q, b ^ flips)
        store(broken, r, c ^ flips)
        _toggle(bits, singles[move, 0], flips)


@implements(explore, XorWalk)
def _walk(walk: XorWalk, block: Block) -> int:
    (_, pairs, singles), size = walk.moves, walk.bits.shape[0]
    for _ in range(SWEEPS):
        _move_pairs(pairs, walk.broken, walk.turns, walk.pair_coins, block.stream)
        _move_singles(singles, walk.broken, walk.bits, walk.single_coins, block.stream)
    for move in range(pairs.shape[0]):
        flips = load(walk.turns, WORDS * move, WORDS)
        _toggle(walk.bits, pairs[move, 0], flips)
        _toggle(walk.bits, pairs[move, 1], flips)
        _toggle(walk.turns, move, flips)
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
        bits, broken, turns = (aligned((rows, WORDS), np.uint64) for rows in sizes)
        coins = biased_coins(chance), biased_coins(PAIR_ODDS * chance**2)
        self.explorer = XorWalk(landscape.model, moves, bits, broken, turns, *coins, -(weights < 0).sum())

    def load(self, states: Array, halt: Array) -> None:
        self.explorer.bits[:] = to_planes(states, self.landscape.size)[:, : self.landscape.size].T
        settle(self.explorer)

    def states(self) -> Array:
        planes = np.zeros((WORDS, padded(self.landscape.size)), np.uint64)
        planes[:, : self.landscape.size] = self.explorer.bits.T
        return from_planes(planes, self.landscape.size)
