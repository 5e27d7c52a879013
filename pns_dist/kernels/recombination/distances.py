"""Picks states that lie far apart."""

from typing import Any

from numba.core import types

from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import kernel
from pns_dist.kernels.toolkit.simd import instruction, intrinsic


@intrinsic
def _set_bits(_: Any, word: Any) -> Any:
    return instruction(types.int64, (types.uint64,), lambda _, builder, value: builder.ctpop(value))


@kernel
def choose_distinct(words: Array, order: Array, most: int, radius: int, size: int, mirrored: bool) -> int:
    """Go through the rows in `order`, and keep each that is more than `radius` bits from all that were kept.

    The kept rows come to the front of `order`, and their number is returned.
    """
    kept = 0
    for row in order:
        is_far = kept < most
        for other in order[: kept * is_far]:
            distance = 0
            for word in range(words.shape[1]):
                distance += _set_bits(words[row, word] ^ words[other, word])
            is_far &= distance > radius and not (mirrored and size - distance <= radius)
        order[kept] = row
        kept += is_far
    return kept
