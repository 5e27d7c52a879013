"""Checks, stores and adds up the user's numbers.

Coefficients are read-only copies: whole numbers in the narrowest signed type that holds them, or as
Python ints beyond 64 bits, and anything else as float64.
"""

import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pns_dist.problems.memory import require_memory

Array = NDArray[Any]
Number = int | float

LARGEST = 1e300  # leaves room to add coefficients up
BLOCK = 2**16  # entries handled at a time, so that temporaries stay in cache


def as_number(value: Any, name: str) -> Number:
    """One finite real number, as an int if it is whole."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if isinstance(value, complex) and value.imag == 0:  # as quantum toolkits hold real coefficients
        value = value.real
    if not isinstance(value, Real | Decimal):
        raise ValueError(f"{name} is {value!r}, which is not a real number")
    number: Any = value
    if number != number or abs(number) == math.inf:
        raise ValueError(f"{name} is {value}, but must be finite")
    if abs(number) > LARGEST:
        raise ValueError(f"{name} is too large: the limit is {LARGEST:g}")
    if isinstance(value, Integral) or (abs(number) < 2**63 and number == int(number)):
        return int(number)
    return float(number)


def as_array(values: Any, name: str) -> Array:
    """Like np.asarray, but never turns a long integer into a float, or a number into text."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries: fill them in first")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be numbers, in rows of equal length") from None
    if isinstance(values, np.ndarray) or array.dtype.kind in "biuO":
        return array
    if array.dtype.kind == "f" and np.abs(array).max(initial=0) < np.float64(2**53):
        return array
    return np.array(values, dtype=object)


def as_coefficients(array: Array, name: Callable[..., str]) -> Array:
    """A checked copy of an array. `name(*index)` says what an entry is, should it be refused."""
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    if array.dtype.kind not in "biuf":
        numbers = [as_number(value, name(*index)) for index, value in np.ndenumerate(array)]
        kind = object if all(isinstance(number, int) for number in numbers) else np.float64
        array = np.array(numbers, dtype=kind).reshape(array.shape)
    low, high = extremes(array)
    if not -LARGEST <= low <= high <= LARGEST:
        index = tuple(np.argwhere(~(np.abs(array) <= np.float64(LARGEST)))[0])
        as_number(float(array[index]), name(*index))
    whole = is_integral(array) or (
        max(-low, high) < 2**63 and all((block == np.rint(block)).all() for block in row_blocks(array))
    )
    dtype = narrowest(low, high) if whole else np.dtype(np.float64)
    require_memory(array.size * dtype.itemsize, f"a copy of {array.size:,} coefficients")
    return frozen(array.astype(dtype, order="C"))


def as_vector(values: Any, name: str) -> Array:
    """The coefficients in a flat sequence."""
    array = as_array(list(values) if isinstance(values, Iterator) else values, name)
    if array.ndim != 1:
        found = f"has shape {array.shape}" if array.ndim else f"is of type {type(values).__name__}"
        raise ValueError(f"{name} must be a flat sequence of numbers, but {found}")
    return as_coefficients(array, lambda index: f"{name}[{index}]")


def as_listed(values: list[Any], name: Callable[[int], str]) -> Array:
    """The coefficients in a list whose items have names of their own, such as a dict's values."""
    if set(map(type, values)) <= {int, float, np.int64, np.float64}:
        return as_coefficients(as_array(values, "the coefficients"), name)
    return as_coefficients(np.fromiter(values, object, len(values)), name)


def as_printed(numbers: Any) -> Any:
    """Widen float32 or float16 numbers to the short decimals that they stand for, where there are such.

    The float32 nearest to 0.1 would otherwise become 0.10000000149. Anything else passes through.
    """
    if getattr(numbers, "dtype", None) not in (np.float16, np.float32):
        return numbers
    narrow = np.asarray(numbers)
    short = np.char.mod(f"%.{np.finfo(narrow.dtype).precision}g", narrow).astype(np.float64)
    return np.where(short.astype(narrow.dtype) == narrow, short, narrow)


def as_python_integers(whole: Array) -> Array:
    """Whole numbers of any type as an array of objects, in which no sum or product overflows."""
    if whole.dtype != object and peak(whole) < 2**63:
        return whole.astype(np.int64).astype(object)
    return np.array([int(number) for number in whole.tolist()], object)


def as_integers(*arrays: Array) -> list[Array]:
    """The arrays in one unit in which all are exactly whole. Every float is an integer times a power of
    two."""
    if all(map(is_integral, arrays)):
        return list(map(widened, arrays))
    parts = []
    for array in arrays:
        digits, exponents = array, np.zeros(array.size, np.int64)
        if not is_integral(array):
            fractions, exponents = np.frexp(array)
            digits = np.ldexp(fractions, 53).astype(np.int64)
            zeros = np.where(digits, np.frexp(digits & -digits)[1] - 1, 53)
            digits, exponents = digits >> zeros, exponents - 53 + zeros
        parts.append((digits, exponents))
    least = min(int(exponents.min(initial=0)) for _, exponents in parts)
    return [digits.astype(object) << (exponents - least).astype(object) for digits, exponents in parts]


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def is_integral(array: Array) -> bool:
    return array.dtype.kind != "f"


def extremes(array: Array) -> tuple[Any, Any]:
    """The least and the greatest of zero and the entries, as Python numbers."""
    number = int if is_integral(array) else float
    return number(array.min(initial=0)), number(array.max(initial=0))


def peak(array: Array) -> Any:
    """The greatest magnitude."""
    low, high = extremes(array)
    return max(-low, high)


def narrowest(low: Number, high: Number) -> np.dtype[Any]:
    for bits in (8, 16, 32):
        if -(2 ** (bits - 1)) <= low and high < 2 ** (bits - 1):
            return np.dtype(f"int{bits}")
    return np.dtype(np.int64 if max(-low, high) < 2**63 else object)


def widened(array: Array) -> Array:
    """A copy in a type in which no sum or difference of its entries overflows."""
    if not is_integral(array):
        return array.copy()
    return array.astype(np.int64 if peak(array) * array.size < 2**63 else object)


def exact_products(values: Array, *factors: Array) -> Array:
    """Entry by entry: as floats if any factor is, and otherwise in a type in which none overflows."""
    arrays = values, *factors
    kind: type = np.float64
    if all(map(is_integral, arrays)):
        kind = np.int64 if math.prod(max(peak(array), 1) for array in arrays) < 2**63 else object
    product: Array = values.astype(kind)
    for factor in factors:
        product = product * factor.astype(kind, copy=False)
    return product


def row_blocks(array: Array) -> Iterator[Array]:
    step = max(1, BLOCK * len(array) // max(1, array.size))
    return (array[start : start + step] for start in range(0, len(array), step))


def partial_sums(values: Array) -> list[Number]:
    """A few numbers with the same sum: exactly for integers, and to twice the precision for floats."""
    if values.dtype == object:
        return [int(values.sum())]
    if is_integral(values) and values.itemsize < 8:
        return [int(values.sum(dtype=np.int64))]
    if is_integral(values):
        return [int((values >> 32).sum()) << 32, int((values & 0xFFFFFFFF).sum())]
    if values.size <= 512:
        return [0.0, *values.ravel().tolist()]
    parts: list[Number] = []
    for block in row_blocks(values.ravel()):
        # Adding and removing a large power of two leaves leading digits that add up with no error.
        anchor = math.ldexp(2, math.frexp(peak(block) * block.size)[1])
        leading = (block + anchor) - anchor
        parts += [float(leading.sum()), float((block - leading).sum())]
    return parts


def add_up(parts: list[Number]) -> Number:
    """An int if every part is one, and otherwise the correctly rounded sum."""
    return math.fsum(parts) if any(isinstance(part, float) for part in parts) else sum(parts)


def merge(keys: Array, values: Array) -> tuple[Array, Array]:
    """The distinct keys in order with the sum of each one's values, less those that come to zero."""
    values = widened(values)
    if not (keys[1:] > keys[:-1]).all():
        order = np.argsort(keys)
        keys, values = keys[order], values[order]
        if (keys[1:] == keys[:-1]).any():
            keys, values = _sum_repeats(keys, values)
    kept = values != 0
    return (keys, values) if kept.all() else (keys[kept], values[kept])


def _sum_repeats(keys: Array, values: Array) -> tuple[Array, Array]:
    bounds = np.flatnonzero(np.concatenate(([True], keys[1:] != keys[:-1], [True])))
    sums = np.add.reduceat(values, bounds[:-1])
    if not is_integral(sums):
        # The sum of three floats depends on their order, and may lose one of them altogether.
        for group in np.flatnonzero(np.diff(bounds) > 2):
            sums[group] = math.fsum(values[bounds[group] : bounds[group + 1]])
    return keys[bounds[:-1]], sums
