"""Makes the NumPy arrays that kernels take: padded and aligned for vectors, read-only, or packed in bits."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pns_dist.problems.forms import ROW_PADDING

Array = NDArray[Any]

WIDTH = ROW_PADDING
"""The lanes of a vector, 64. An array with an element for each variable is padded to a multiple of it."""


def padded(size: int) -> int:
    return size + -size % WIDTH


def aligned(shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = int(math.prod(shape) if isinstance(shape, tuple) else shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.__array_interface__["data"][0] % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def frozen(values: Array, dtype: DTypeLike | None = None) -> Array:
    """A read-only view. Arrays that come through Ray are read-only, and numba compiles anew for each kind."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


def pack(bits: Array) -> Array:
    return np.packbits(bits, axis=-1, bitorder="little")


def unpack(states: Array, size: int) -> Array:
    return np.unpackbits(states, axis=-1, count=size, bitorder="little")


def narrowest(bound: int, *candidates: type[np.signedinteger]) -> type[np.signedinteger]:
    """The first type whose largest value exceeds `bound`."""
    return next(dtype for dtype in candidates if bound < np.iinfo(dtype).max)


def portable(values: ArrayLike) -> Array:
    """Round to 24 significant bits, to drop those of an `exp` or a `log` that differ between CPUs."""
    fractions, exponents = np.frexp(np.asarray(values, np.float64))
    return np.ldexp(fractions.astype(np.float32).astype(np.float64), exponents)


def segment_sums(values: Array, starts: Array) -> Array:
    """The sum of each values[starts[i] : starts[i + 1]], in 64 bits. `starts[-1]` must be `len(values)`."""
    sums, filled = np.zeros(starts.size - 1, np.int64), starts[:-1] < starts[1:]
    sums[filled] = np.add.reduceat(values, starts[:-1][filled], dtype=np.int64)
    return sums
