"""Bit-sliced counters, which count separately in every bit position of a vector.

A counter is a tuple of vectors, in which vector p holds bit p of every count. The last vector is set where a
count has outgrown the others, and stays set.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from pns_dist.kernels.toolkit.simd import (
    VectorType,
    has_mask_registers,
    instruction,
    intrinsic,
    load_vector,
)

Counter = Any


@intrinsic(prefer_literal=True)
def new_counter(_: Any, bits: Any, words: Any) -> Any:
    """Zeros: counts of so many bits, in vectors of so many 64-bit words."""
    if not (isinstance(bits, types.IntegerLiteral) and isinstance(words, types.IntegerLiteral)):
        return None
    vector, size = VectorType(types.uint64, words.literal_value), bits.literal_value + 1
    return instruction(
        types.UniTuple(vector, size),
        (bits, words),
        lambda _, builder, *__: cgutils.pack_array(builder, [vector.llvm(None)] * size),
    )


@intrinsic
def load_counter(_: Any, like: Any, table: Any, index: Any, stride: Any, inverted: Any) -> Any:
    """A counter shaped `like` another, from rows of a table that are `stride` apart. See `plus_gathered`."""

    def emit(context: Any, builder: Any, _: Any, rows: Any, at: Any, step: Any, mask: Any) -> Any:
        starts = (builder.add(at, builder.mul(step, at.type(power))) for power in range(like.count))
        planes = (load_vector(context, builder, table, rows, start, like.dtype) for start in starts)
        return cgutils.pack_array(builder, [builder.xor(plane, mask) for plane in planes])

    return instruction(like, (like, table, types.intp, types.intp, inverted), emit)


@intrinsic(prefer_literal=True)
def plus_gathered(
    _: Any, counter: Any, rows: Any, indices: Any, index: Any, count: Any, inverted: Any
) -> Any:
    """Count the bits of `count` rows, which `indices` names from `index` on, that differ from `inverted`.

    The counter is held with its bits flipped wherever `inverted` is set. An adder whose inputs are all
    flipped gives flipped outputs, so the rows can be added as they are, with no comparison.
    """
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(
        context: Any, builder: Any, counts: Any, values: Any, names: Any, at: Any, _: Any, zero: Any
    ) -> Any:
        gathered = _gathered(context, builder, (rows, values), (indices, names), at, count, counter.dtype)
        return _added(builder, counts, gathered, zero)

    return instruction(counter, (counter, rows, indices, types.intp, count, inverted), emit)


@intrinsic(prefer_literal=True)
def plus_differences(_: Any, counter: Any, rows: Any, indices: Any, index: Any, count: Any) -> Any:
    """The same for the bits in which the rows differ, taken in pairs: `count` rows are half as many pairs."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, counts: Any, values: Any, names: Any, at: Any, _: Any) -> Any:
        ends = _gathered(context, builder, (rows, values), (indices, names), at, count, counter.dtype)
        return _added(builder, counts, list(map(builder.xor, ends[::2], ends[1::2])), ends[0].type(None))

    return instruction(counter, (counter, rows, indices, types.intp, count), emit)


def _gathered(
    context: Any, builder: Any, rows: Any, indices: Any, at: Any, count: Any, vector: Any
) -> list[Any]:
    """`rows` and `indices` are each an array's type and its value."""
    first, wide = (
        builder.gep(context.make_array(indices[0])(context, builder, indices[1]).data, [at]),
        at.type,
    )
    names = (builder.load(builder.gep(first, [wide(number)])) for number in range(count.literal_value))
    starts = (builder.mul(builder.zext(name, wide), wide(vector.lanes)) for name in names)
    return [load_vector(context, builder, rows[0], rows[1], start, vector) for start in starts]


def _added(builder: Any, counter: Any, bits: list[Any], zero: Any) -> Any:
    """By carry-save adders. `zero` is the vector that stands for no bit."""
    *planes, overflow = cgutils.unpack_tuple(builder, counter)
    for power in range(len(planes)):
        addends, bits = bits + [zero] * (len(bits) % 2), []
        for first, second in zip(addends[::2], addends[1::2], strict=True):
            planes[power], carry = _full_adder(builder, planes[power], first, second)
            bits.append(carry)
    for bit in bits:
        _, overflow = _full_adder(builder, overflow, builder.not_(zero), bit)  # the majority is an "or"
    return cgutils.pack_array(builder, [*planes, overflow])


def _full_adder(builder: Any, plane: Any, first: Any, second: Any) -> tuple[Any, Any]:
    """The sum and the carry. AVX-512 has one instruction for each, which LLVM does not find by itself."""
    if not has_mask_registers():
        odd = builder.xor(first, second)
        return builder.xor(plane, odd), builder.or_(builder.and_(first, second), builder.and_(plane, odd))
    table = ir.IntType(32)
    signature = ir.FunctionType(plane.type, [*[plane.type] * 3, table])
    name = f"llvm.x86.avx512.pternlog.q.{64 * plane.type.count}"
    logic = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(logic, [plane, first, second, table(0x96)]), builder.call(
        logic, [first, second, plane, table(0xE8)]
    )
