"""Random numbers for kernels. A stream is one word of SplitMix64 state, in an array."""

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers

from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import inline

leading_zeros: Any = numbers.leading_zeros
trailing_zeros: Any = numbers.trailing_zeros


def new_stream(seed: int) -> Array:
    """`seed` should itself be 64 random bits."""
    return np.array([seed], np.uint64)


@inline
def random_word(stream: Array) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    word = stream[0]
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def uniform(stream: Array) -> float:
    """From 0 up to, but never, 1."""
    return np.float64(np.int64(random_word(stream) >> np.uint64(11))) * 2.0**-53


@inline
def below(stream: Array, count: int) -> int:
    """An integer from 0 to count - 1, for a count under 2**31."""
    return int(uniform(stream) * count)


@inline
def shuffle_into(target: Array, source: Array, stream: Array) -> None:
    """A uniform permutation of `source`, whatever `target` held before."""
    for place in range(source.size):
        other = below(stream, place + 1)
        target[place] = target[other]
        target[other] = source[place]


@inline
def happens(stream: Array, exponent: float) -> bool:
    """True with probability min(1, exp(-exponent)). Two cheap bounds settle most calls."""
    draw = uniform(stream)
    if draw < 1.0 - exponent:
        return True
    ceiling = 1.0 + exponent * (1.0 + exponent * (0.5 + exponent * (1 / 6)))
    return draw * ceiling < 1.0 and draw < np.exp(-exponent)


@inline
def random_windows(stream: Array) -> tuple[int, int]:
    """A start and an odd stride, which together visit every window of a table."""
    word = random_word(stream)
    return int(np.int64(word >> np.uint64(40))), int(np.int64(word & np.uint64(0xFFFFFF)) | 1)
