"""Metropolis thresholds, a vector at a time: a move is accepted when its cost is at most T * Exp(1).

They are read through random windows of a table, for a fraction of the cost of fresh draws. An acceptance
probability is then right to about 1 / TABLE_SIZE: enough to search, but not to sample.
"""

from typing import Any

import numpy as np

from pns_dist.kernels.arrays import WIDTH, Array, frozen
from pns_dist.kernels.compiling import by_type, inline
from pns_dist.kernels.simd import Vector, convert, load, minimum

TABLE_SIZE = 1 << 13
FRACTION_BITS = 12
BYTE_FRACTION_BITS = 8


def _exponentials() -> Array:
    """Evenly spaced quantiles of Exp(1) in fixed point, shuffled, with the start repeated at the end."""
    quantiles = -np.log((np.arange(TABLE_SIZE) + 0.5) / TABLE_SIZE) * 2**FRACTION_BITS
    table = np.random.RandomState(0).permutation(quantiles.round())
    return frozen(np.concatenate([table, table[:WIDTH]]), np.uint16)


EXPONENTIALS = _exponentials()


def ceiling_for(cost_type: type[np.signedinteger]) -> int:
    """A threshold that passes every real cost but no barred one, and that a float32 holds exactly."""
    return 127 if cost_type is np.int8 else 2 ** (np.iinfo(cost_type).bits - 2)


@by_type
def thresholds(window: Any, temperatures: Any, ceiling: Any, dtype: Any) -> Any:
    """For a vector of float32 temperatures. Byte costs take a shorter way, in fixed point."""
    return _in_fixed_point if dtype.dtype.bitwidth == 8 else _in_floating_point


@inline
def _window(position: int) -> Vector:
    return load(EXPONENTIALS, position & (TABLE_SIZE - 1), WIDTH)


def _in_floating_point(window: int, temperatures: Vector, ceiling: int, dtype: Any) -> Vector:
    scaled = convert(_window(window), np.float32) * (temperatures * 2.0**-FRACTION_BITS)
    return convert(minimum(scaled, ceiling), dtype)


def _in_fixed_point(window: int, temperatures: Vector, ceiling: int, dtype: Any) -> Vector:
    fixed = convert(minimum(temperatures * 2.0**BYTE_FRACTION_BITS + 0.5, 65535), np.int32)
    product = convert(_window(window), np.uint32) * convert(convert(fixed, np.uint16), np.uint32)
    whole = convert(product >> 16, np.uint16) >> (FRACTION_BITS + BYTE_FRACTION_BITS - 16)
    return convert(minimum(whole, 127), dtype)
