"""SIMD vectors for kernels. A vector is a fixed number of values, its lanes, that are worked on at once.

For example, `store(a, 0, load(a, 0, 64) + 1)` adds 1 to a[:64]. Operators work lane by lane, a scalar on the
right is cast to the lanes' type, and integers wrap. A comparison gives a mask, which is a vector of booleans.
Vectors become LLVM's portable instructions. LLVM splits one that is wider than the CPU's registers, so one
source serves AVX-512, AVX2 and NEON.

The first parameter of an `@intrinsic` is numba's own, and callers leave it out. `lanes` must be a constant.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global

Vector = Any
intrinsic: Any = extending.intrinsic
signed: Any = np.int64
"""Casts an unsigned index to int64. Numba may make a float of a sum of signed and unsigned integers."""


class VectorType(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        self.is_float = isinstance(dtype, types.Float)
        self.signed = getattr(dtype, "signed", False)
        self.bits = getattr(dtype, "bitwidth", 1)
        super().__init__(f"Vector[{dtype} x {lanes}]")

    @property
    def llvm(self) -> Any:
        floats = {32: ir.FloatType(), 64: ir.DoubleType()}
        return ir.VectorType(floats[self.bits] if self.is_float else ir.IntType(self.bits), self.lanes)


@extending.register_model(VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def instruction(result: Any, parameters: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """What an `@intrinsic` returns: a signature, and `emit(context, builder, *arguments)` for its IR."""
    return result(*parameters), lambda context, builder, _, values: emit(context, builder, *values)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, vector: VectorType) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.llvm.as_pointer())


def load_vector(
    context: Any, builder: Any, array_type: Any, array: Any, index: Any, vector: VectorType
) -> Any:
    return builder.load(_address(context, builder, array_type, array, index, vector), align=1)


def shuffle(builder: Any, value: Any, picks: list[int]) -> Any:
    """The chosen lanes of `value`; an index past its end gives zero."""
    return builder.shuffle_vector(value, value.type(None), ir.VectorType(ir.IntType(32), len(picks))(picks))


def broadcast(context: Any, builder: Any, value: Any, value_type: Any, vector: VectorType) -> Any:
    if isinstance(value_type, VectorType):
        return value
    scalar = context.cast(builder, value, value_type, vector.dtype)
    first = builder.insert_element(vector.llvm(None), scalar, ir.IntType(32)(0))
    return shuffle(builder, first, [0] * vector.lanes)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`lanes` elements, from a flat index of a contiguous array. Bounds are not checked."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = VectorType(array.dtype, lanes.literal_value)

    def emit(context: Any, builder: Any, values: Any, at: Any, _: Any) -> Any:
        return load_vector(context, builder, array, values, at, vector)

    return instruction(vector, (array, types.intp, lanes), emit)


@intrinsic
def load_like(_: Any, array: Any, index: Any, like: Any) -> Any:
    """The same, with as many lanes as another vector of the array's type."""

    def emit(context: Any, builder: Any, values: Any, at: Any, _: Any) -> Any:
        return load_vector(context, builder, array, values, at, like)

    return instruction(like, (array, types.intp, like), emit)


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, values: Any, at: Any, value: Any) -> None:
        builder.store(value, _address(context, builder, array, values, at, vector), align=1)

    return instruction(types.void, (array, types.intp, vector), emit) if vector.dtype == array.dtype else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring an element into the second-level cache. An index out of bounds does no harm."""

    def emit(context: Any, builder: Any, values: Any, at: Any) -> None:
        address = _address(context, builder, array, values, at, VectorType(types.int8, 1))
        word = ir.IntType(32)
        signature = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(2), word(1)])

    return instruction(types.void, (array, types.intp), emit)


@intrinsic(prefer_literal=True)
def full(_: Any, lanes: Any, scalar: Any, dtype: Any) -> Any:
    """The scalar in every lane."""
    if not isinstance(lanes, types.IntegerLiteral):
        return None
    vector = VectorType(dtype.dtype, lanes.literal_value)

    def emit(context: Any, builder: Any, _: Any, value: Any, __: Any) -> Any:
        return broadcast(context, builder, value, scalar, vector)

    return instruction(vector, (lanes, scalar, dtype), emit)


@intrinsic
def select(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Like `np.where`. `no` may be a scalar."""

    def emit(context: Any, builder: Any, where: Any, first: Any, second: Any) -> Any:
        return builder.select(where, first, broadcast(context, builder, second, no, yes))

    return instruction(yes, (mask, yes, no), emit)


@intrinsic
def choice(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes if condition else no`, for scalars of one type, with no branch to mispredict."""

    def emit(_: Any, builder: Any, *values: Any) -> Any:
        chosen = builder.select(*values)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return instruction(yes, (types.boolean, yes, yes), emit)


@intrinsic
def reinterpret(_: Any, vector: Any, dtype: Any) -> Any:
    """The same bits, as lanes of another type."""
    result = VectorType(dtype.dtype, vector.lanes * vector.bits // dtype.dtype.bitwidth)
    return instruction(
        result, (vector, dtype), lambda _, builder, value, __: builder.bitcast(value, result.llvm)
    )


@intrinsic
def convert(_: Any, vector: Any, dtype: Any) -> Any:
    """The same numbers, in another type. Floats round towards zero, and must fit."""
    result = VectorType(dtype.dtype, vector.lanes)
    if vector.is_float and result.is_float:
        name = "fptrunc" if result.bits < vector.bits else "fpext"
    elif vector.is_float or result.is_float:
        name = "fptosi" if vector.is_float else "sitofp" if vector.signed else "uitofp"
    else:
        name = "trunc" if result.bits < vector.bits else "sext" if vector.signed else "zext"
    return instruction(
        result, (vector, dtype), lambda _, builder, value, __: getattr(builder, name)(value, result.llvm)
    )


def _hide(builder: Any, word: Any) -> Any:
    return builder.asm(ir.FunctionType(word.type, [word.type]), "", "=r,0", [word], side_effect=False)


@intrinsic
def opaque(_: Any, word: Any) -> Any:
    """The same word, through an empty instruction that hides where it came from.

    LLVM would otherwise turn work on the word into work on masks, which a CPU with no mask registers then
    builds one lane at a time.
    """
    return instruction(types.uint64, (types.uint64,), lambda _, builder, value: _hide(builder, value))


@intrinsic
def to_bits(_: Any, mask: Any) -> Any:
    """A word whose bit i is lane i of a mask. The word is `opaque`."""

    def emit(_: Any, builder: Any, value: Any) -> Any:
        return _hide(builder, builder.zext(builder.bitcast(value, ir.IntType(mask.lanes)), ir.IntType(64)))

    return instruction(types.uint64, (mask,), emit)


def has_mask_registers() -> bool:
    _, _, features = cpu_target.target_context.codegen().magic_tuple()
    return "+avx512bw" in features


@intrinsic
def to_mask(_: Any, word: Any) -> Any:
    """A mask whose lane i is bit i of a word."""
    mask = VectorType(types.boolean, 64)

    def emit(_: Any, builder: Any, value: Any) -> Any:
        if has_mask_registers():
            return builder.bitcast(value, mask.llvm)
        # With no mask registers, LLVM may cast one lane at a time, as it does for NEON.
        octets = builder.bitcast(value, VectorType(types.int8, 8).llvm)
        spread = shuffle(builder, octets, [i // 8 for i in range(64)])
        bits = spread.type([1 << i % 8 for i in range(64)])
        return builder.icmp_unsigned("!=", builder.and_(spread, bits), spread.type(None))

    return instruction(mask, (types.uint64,), emit)


@intrinsic
def lowest(_: Any, vector: Any) -> Any:
    """The least lane of a vector of signed integers."""

    def emit(_: Any, builder: Any, value: Any) -> Any:
        name = f"llvm.vector.reduce.smin.v{vector.lanes}i{vector.bits}"
        signature = ir.FunctionType(vector.llvm.element, [vector.llvm])
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [value])

    return instruction(vector.dtype, (vector,), emit)


@intrinsic
def running_sums(_: Any, vector: Any) -> Any:
    """Like `np.cumsum`, for a vector of floats."""

    def emit(_: Any, builder: Any, value: Any) -> Any:
        for step in (1 << power for power in range((vector.lanes - 1).bit_length())):
            picks = [i - step if i >= step else vector.lanes for i in range(vector.lanes)]
            value = builder.fadd(value, shuffle(builder, value, picks))
        return value

    return instruction(vector, (vector,), emit)


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    return instruction(
        vector.dtype, (vector, types.intp), lambda _, builder, value, at: builder.extract_element(value, at)
    )


def _compare(symbol: str, builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
    kind = "fcmp_ordered" if vector.is_float else "icmp_signed" if vector.signed else "icmp_unsigned"
    return getattr(builder, kind)(symbol, left, right)


def _extreme(symbol: str) -> Any:
    def extreme(_: Any, vector: Any, other: Any) -> Any:
        def emit(context: Any, builder: Any, left: Any, right: Any) -> Any:
            right = broadcast(context, builder, right, other, vector)
            return builder.select(_compare(symbol, builder, vector, left, right), left, right)

        return instruction(vector, (vector, other), emit)

    return intrinsic(extreme)


minimum, maximum = _extreme("<"), _extreme(">")


def _define_operator(function: Any, name: str) -> None:
    """Give vectors an operator: `name` is a comparison's symbol, or the builder's method for integers."""
    compares = not name[0].isalpha()

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, arguments: Any, _: Any) -> Any:
            left, right = arguments
            if isinstance(left, VectorType) and (right == left or isinstance(right, types.Number)):
                return (VectorType(types.boolean, left.lanes) if compares else left)(left, right)
            return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = signature.args[0]
        left, right = values[0], broadcast(context, builder, values[1], signature.args[1], vector)
        if compares:
            return _compare(name, builder, vector, left, right)
        if vector.is_float:
            # Never fused into a multiply-add: only some CPUs have one, and it rounds differently.
            return getattr(builder, "f" + name)(left, right)
        return getattr(builder, "ashr" if name == "lshr" and vector.signed else name)(left, right)

    for right_type in (VectorType, types.Number):
        extending.lower_builtin(function, VectorType, right_type)(emit)


for _function, _name in {
    operator.add: "add",
    operator.iadd: "add",
    operator.sub: "sub",
    operator.isub: "sub",
    operator.mul: "mul",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.xor: "xor",
    operator.lshift: "shl",
    operator.rshift: "lshr",
    operator.lt: "<",
    operator.le: "<=",
    operator.gt: ">",
    operator.eq: "==",
}.items():
    _define_operator(_function, _name)
