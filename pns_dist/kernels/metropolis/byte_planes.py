"""A copy of a bit plane with a whole byte for each bit, for CPUs that have no mask registers.

They need several instructions to spread a word over a vector. With a byte plane they do so once for each
visit to a variable, and not once for each of its neighbours. None stands for no byte plane, and gives the
same sums.
"""

from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.toolkit.arrays import WIDTH, Array, aligned
from pns_dist.kernels.toolkit.compiling import by_type, generic, implements
from pns_dist.kernels.toolkit.simd import (
    Vector,
    convert,
    full,
    has_mask_registers,
    load,
    select,
    store,
    to_mask,
)


class BytePlane(NamedTuple):
    """A vector for each variable, of -1 where its bit is set and 0 elsewhere."""

    masks: Array


def byte_plane_for(landscape: Landscape) -> BytePlane | None:
    pays = landscape.wants_mirror and not has_mask_registers()
    return BytePlane(aligned(landscape.size * WIDTH, np.int8)) if pays else None


@generic
def reflect(byte_plane: BytePlane | None, plane: Array, variable: int) -> None:
    """Bring a variable up to date in the byte_plane."""


@implements(reflect, BytePlane)
def _reflect(byte_plane: BytePlane, plane: Array, variable: int) -> None:
    masks = select(to_mask(plane[variable]), full(WIDTH, -1, np.int8), 0)
    store(byte_plane.masks, np.int64(variable) * WIDTH, masks)


@generic
def add_where_set(
    byte_plane: BytePlane | None, plane: Array, variable: int, sums: Vector, amount: int
) -> Vector:
    """Add to the lanes in which a variable's bit is set."""
    return select(to_mask(plane[variable]), sums + amount, sums)


@by_type
def _like(masks: Any, sums: Any) -> Any:
    dtype = np.dtype(sums.dtype.name).type
    return lambda masks, sums: convert(masks, dtype)


@implements(add_where_set, BytePlane)
def _add_where_set(byte_plane: BytePlane, plane: Array, variable: int, sums: Vector, amount: int) -> Vector:
    return sums + (_like(load(byte_plane.masks, np.int64(variable) * WIDTH, WIDTH), sums) & amount)
