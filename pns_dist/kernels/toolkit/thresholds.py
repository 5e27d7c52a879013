"""Metropolis thresholds, a vector at a time: a move is accepted when its cost is at most T * Exp(1).

They are read through random windows of a table, for a fraction of the cost of fresh draws. An acceptance
probability is then right to about 1 / TABLE_SIZE: enough to search, but not to sample.
"""

from typing import Any

import numpy as np

from pns_dist.kernels.toolkit.arrays import WIDTH, Array, frozen
from pns_dist.kernels.toolkit.compiling import inline
from pns_dist.kernels.toolkit.simd import Vector, convert, load, minimum, reinterpret, store, to_bits

TABLE_SIZE = 1 << 13
FRACTION_BITS = 12
HEAT_FRACTION_BITS = 8


def _exponentials() -> Array:
    """Evenly spaced quantiles of Exp(1) in fixed point, shuffled, with the start repeated at the end.

    Every eighth entry makes up an even sample too, since that is what a replica of the multi-spin kernel
    reads.
    """
    quantiles = -np.log((np.arange(TABLE_SIZE) + 0.5) / TABLE_SIZE) * 2**FRACTION_BITS
    random = np.random.RandomState(0)
    table = np.column_stack(
        [random.permutation(column) for column in quantiles.round().reshape(-1, 8).T]
    ).ravel()
    return frozen(np.concatenate([table, table[:WIDTH]]), np.uint16)


EXPONENTIALS = _exponentials()


def ceiling_for(cost_type: type[np.signedinteger]) -> int:
    """A threshold that passes every real cost but no barred one, and that a float32 holds exactly."""
    return 2 ** (np.iinfo(cost_type).bits - 2)


@inline
def _window(position: int) -> Vector:
    return load(EXPONENTIALS, position & (TABLE_SIZE - 1), WIDTH)


@inline
def thresholds(window: int, temperatures: Vector, ceiling: int, dtype: Any) -> Vector:
    """For a vector of float32 temperatures."""
    scaled = convert(_window(window), np.float32) * (temperatures * 2.0**-FRACTION_BITS)
    return convert(minimum(scaled, ceiling), dtype)


@inline
def set_heats(heats: Array, temperatures: Vector) -> bool:
    """Store temperatures in 16-bit fixed point, for `short_thresholds`. Returns whether they all fit."""
    scaled = temperatures * 2.0**HEAT_FRACTION_BITS + 0.5
    store(heats, 0, convert(convert(minimum(scaled, 65535), np.int32), np.uint16))
    return not to_bits(scaled > 65535)


@inline
def short_thresholds(window: int, heats: Array) -> Vector:
    """As int16. The heats are loaded each time, since LLVM then sees that one 16-bit multiplication will
    do."""
    product = convert(_window(window), np.uint32) * convert(load(heats, 0, WIDTH), np.uint32)
    whole = convert(product >> 16, np.uint16) >> (FRACTION_BITS + HEAT_FRACTION_BITS - 16)
    return reinterpret(whole, np.int16)


@inline
def byte_thresholds(window: int, heats: Array) -> Vector:
    return convert(minimum(short_thresholds(window, heats), 127), np.int8)
