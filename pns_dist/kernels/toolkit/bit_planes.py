"""Bit planes: a word holds one variable of 64 replicas, a replica in each bit."""

import numpy as np

from pns_dist.kernels.toolkit.arrays import WIDTH, Array, aligned, padded
from pns_dist.kernels.toolkit.compiling import inline, kernel
from pns_dist.kernels.toolkit.simd import load, store, to_bits


@kernel
def _transpose(squares: Array) -> None:
    """Transpose each 64 x 64 square of bits, by swapping ever smaller off-diagonal quarters."""
    for start in range(0, squares.size, 64):
        span, mask = 32, np.uint64(0xFFFFFFFF)
        while span:
            for pair in range(32):
                low = np.uint64(start + ((pair & -span) << 1 | pair & (span - 1)))
                high = low + np.uint64(span)
                differences = ((squares[low] >> np.uint64(span)) ^ squares[high]) & mask
                squares[low] ^= differences << np.uint64(span)
                squares[high] ^= differences
            span >>= 1
            mask ^= mask << np.uint64(span)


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
