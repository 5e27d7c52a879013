"""Bit-sliced counters: a tuple of vectors, in which each bit position counts on its own.

Vector p holds bit p of every count. The last is set once a count has outgrown the others, and stays set.
"""

from typing import Any

from numba.core import cgutils, types

from pns_dist.kernels.toolkit.simd import VectorType, broadcast, instruction, intrinsic, shuffle

Counter = Any


def _added(builder: Any, counter: Any, addends: list[list[Any]]) -> Any:
    """By carry-save adders. Each of addends[p] is worth 2**p."""
    *planes, overflow = cgutils.unpack_tuple(builder, counter)
    carries: list[Any] = []
    for power, plane in enumerate(planes):
        bits, carries = carries + (addends[power] if power < len(addends) else []), []
        while bits:
            first, second = bits.pop(0), bits.pop(0) if bits else plane.type(None)
            odd = builder.xor(first, second)
            carries.append(builder.or_(builder.and_(first, second), builder.and_(plane, odd)))
            plane = builder.xor(plane, odd)
        planes[power] = plane
    for bit in carries + [bit for bits in addends[len(planes) :] for bit in bits]:
        overflow = builder.or_(overflow, bit)
    return cgutils.pack_array(builder, [*planes, overflow])


@intrinsic(prefer_literal=True)
def counter_of(_: Any, value: Any, bits: Any, lanes: Any) -> Any:
    """Counts of so many bits, in vectors of so many words, that all start at `value`."""
    if not (isinstance(bits, types.IntegerLiteral) and isinstance(lanes, types.IntegerLiteral)):
        return None
    vector, powers = VectorType(types.uint64, lanes.literal_value), range(bits.literal_value + 1)

    def emit(context: Any, builder: Any, start: Any, *_: Any) -> Any:
        words = (builder.ashr(builder.shl(start, start.type(63 - p)), start.type(63)) for p in powers)
        return cgutils.pack_array(
            builder, [broadcast(context, builder, word, types.uint64, vector) for word in words]
        )

    return instruction(types.UniTuple(vector, len(powers)), (types.int64, bits, lanes), emit)


@intrinsic
def plus_bits(_: Any, counter: Any, vectors: Any) -> Any:
    """Count the set bits of several vectors, which lie end to end in a wider one."""
    width = counter.dtype.lanes

    def emit(_: Any, builder: Any, counts: Any, wide: Any) -> Any:
        spans = (list(range(first, first + width)) for first in range(0, vectors.lanes, width))
        return _added(builder, counts, [[shuffle(builder, wide, span) for span in spans]])

    return instruction(counter, (counter, vectors), emit)


@intrinsic
def plus_number(_: Any, counter: Any, number: Any, carry: Any) -> Any:
    """Add a tuple of bit planes, lowest first, and one more where `carry` is set."""

    def emit(_: Any, builder: Any, counts: Any, planes: Any, extra: Any) -> Any:
        lowest, *higher = cgutils.unpack_tuple(builder, planes)
        return _added(builder, counts, [[lowest, extra], *([plane] for plane in higher)])

    return instruction(counter, (counter, number, carry), emit)
