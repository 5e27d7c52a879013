"""Bit planes: a word holds one variable of 64 replicas, a replica in each bit."""

from typing import Any

import numpy as np

from pns_dist.kernels.toolkit.arrays import WIDTH, Array, aligned, padded
from pns_dist.kernels.toolkit.compiling import by_type, inline, kernel
from pns_dist.kernels.toolkit.simd import Vector, full, load, load_like, store, to_bits


@inline
def transpose_squares(words: Array, start: int, like: Vector) -> None:
    """Transpose a 64 x 64 square of bits in each lane of 64 vectors, which begin at `start`.

    It swaps ever smaller off-diagonal quarters. The vectors are `like` this one.
    """
    span, mask, width = 32, np.uint64(0xFFFFFFFF), lanes_of(like)
    while span:
        for pair in range(32):
            low = start + ((pair & -span) << 1 | pair & (span - 1)) * width
            lower, upper = load_like(words, low, like), load_like(words, low + span * width, like)
            differences = ((lower >> span) ^ upper) & mask
            store(words, low, lower ^ (differences << span))
            store(words, low + span * width, upper ^ differences)
        span >>= 1
        mask ^= mask << np.uint64(span)


@by_type
def lanes_of(vector: Any) -> Any:
    lanes = vector.lanes
    return lambda vector: lanes


@kernel
def _transpose(squares: Array) -> None:
    for start in range(0, squares.size, WIDTH):
        transpose_squares(squares, start, full(1, 0, np.uint64))


def to_planes(states: Array, size: int) -> Array:
    """From packed rows, 64 for each group, to words indexed by group and (padded) variable."""
    rows = np.zeros((len(states), padded(size) // 8), np.uint8)
    rows[:, : states.shape[1]] = states
    groups = len(states) // WIDTH
    planes = aligned((groups, padded(size)), np.uint64)
    planes.reshape(groups, -1, WIDTH)[:] = rows.view(np.uint64).reshape(groups, WIDTH, -1).transpose(0, 2, 1)
    _transpose(planes.reshape(-1))
    return planes


def from_planes(planes: Array, size: int) -> Array:
    squares = planes.copy()
    _transpose(squares.reshape(-1))
    rows = squares.reshape(len(planes), -1, WIDTH).transpose(0, 2, 1).reshape(len(planes) * WIDTH, -1)
    return np.ascontiguousarray(np.ascontiguousarray(rows).view(np.uint8)[:, : -(-size // 8)])


@inline
def copy_lane(source: Array, source_lane: int, target: Array, target_lane: int) -> None:
    for j in range(0, source.size, 8):
        words = load(target, j, 8)
        differences = ((load(source, j, 8) >> source_lane) ^ (words >> target_lane)) & 1
        store(target, j, words ^ (differences << target_lane))


@inline
def lane_holding(energies: Array, group: int, energy: int) -> np.uint64:
    """A word whose bits mark the lanes of a group that have this energy."""
    return to_bits(load(energies, group * WIDTH, WIDTH) == energy)
