"""Random numbers for kernels. A stream is a SplitMix64 generator: an array that holds its word of state."""

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers

from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import inline

leading_zeros: Any = numbers.leading_zeros
trailing_zeros: Any = numbers.trailing_zeros
GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio: SplitMix64's increment


def new_stream(seed: int) -> Array:
    """`seed` should itself be 64 random bits."""
    return np.array([seed], np.uint64)


@inline
def random_word(stream: Array) -> np.uint64:
    stream[0] += GOLDEN_GAMMA
    word = stream[0]
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def uniform(stream: Array) -> float:
    """A float in [0, 1)."""
    return np.float64(np.int64(random_word(stream) >> np.uint64(11))) * 2.0**-53


@inline
def below(stream: Array, count: int) -> int:
    """An integer from 0 to count - 1, for a count under 2**31."""
    return int(uniform(stream) * count)


@inline
def shuffle_into(target: Array, source: Array, stream: Array) -> None:
    """Fill `target` with a uniform permutation of `source`."""
    for place in range(source.size):
        other = below(stream, place + 1)
        target[place] = target[other]
        target[other] = source[place]


@inline
def happens(stream: Array, exponent: float) -> bool:
    """True with probability min(1, exp(-exponent)). Two cheap bounds settle most calls without an `exp`."""
    draw = uniform(stream)
    if draw < 1.0 - exponent:
        return True
    ceiling = 1.0 + exponent * (1.0 + exponent * (0.5 + exponent * (1 / 6)))
    return draw * ceiling < 1.0 and draw < np.exp(-exponent)


@inline
def random_windows(stream: Array) -> tuple[int, int]:
    """A random start and stride for reading a table of random numbers, which is cheaper than drawing them.

    Read i begins at start + i * stride, modulo the table's size. The stride is odd and the size a power of
    two, so no position comes twice before all have come.
    """
    word = random_word(stream)
    return int(np.int64(word >> np.uint64(40))), int(np.int64(word & np.uint64(0xFFFFFF)) | 1)
