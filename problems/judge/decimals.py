"""Reads each number of a constraint as a decimal, and says whether it was rounded on its way to us.

A file cannot hold 2000/3, so PuLP writes 666.666666667. Three of those exceed 2000, although the modeller
meant them to fit. Nothing marks such a number but its length, so a long decimal is taken to be rounded, and
a whole number or a short decimal to be exact.
"""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from pns_dist.problems.data.coefficients import Array, as_printed, peak

FLOAT_DIGITS = 15  # as many as every float64 keeps; further digits are the noise of arithmetic
CENTS = 2  # decimal places that are kept however large the number
# A number is taken for rounded if it has at least so many (digits, decimal places). Fixed MPS has room for
# 0.3333333 and more, and PuLP writes 12 digits. Money, and the six places of "%f", stay exact.
LONG_DECIMALS = ((7, 7), (12, 4))
# However many digits it shows, a computed number may be off by this much: a share of its size, and for
# ordinary sizes half a unit in the ninth place. Sums of a few hundred floats stay within both.
RELATIVE_NOISE, ABSOLUTE_NOISE = 1e-13, 5e-10
SINGLE_NOISE = 2.0**-23  # the last binary digit of a float32, as a share of its size


class Decimals(NamedTuple):
    """Number i is digits[i] / 10 ** places[i]. Rounding may have moved it by errors[i], or 0 if it is exact.

    For example, 666.666666667 has the digits 666666666667, 9 places and an error of 5e-10.
    `sizes` are the magnitudes, as floats.
    """

    digits: Array
    places: Array
    errors: Array
    sizes: Array

    @property
    def is_single(self) -> Array:
        """Marks the numbers that were rounded to the precision of a float32, or worse."""
        return (self.errors > 0) & (self.errors >= SINGLE_NOISE * self.sizes)


def as_decimals(numbers: Array, literal: bool) -> Decimals:
    """Read finite numbers, which may be a mixture of floats and Python's integers.

    If `literal`, each is exactly the decimal that Python prints. Otherwise the noise of float64 arithmetic
    and of float32 storage is dropped first: 0.1 * 3 is 0.3, and so is 0.30000001192092896.
    """
    floats = numbers.astype(np.float64)
    places, errors, sizes = np.zeros(numbers.shape, np.int64), np.zeros(numbers.shape), np.abs(floats)
    if numbers.dtype.kind == "i":
        return Decimals(numbers.astype(np.int64), places, errors, sizes)
    digits = floats.astype(np.int64) if peak(sizes) < 2**53 else _long_integers(numbers)
    if (has_places := floats != np.rint(floats)).any():
        distinct, which = np.unique(floats[has_places], return_inverse=True)
        for whole, part in zip((digits, places, errors), _read(distinct, literal), strict=True):
            whole[has_places] = part[which]
    return Decimals(digits, places, errors, sizes)


def _long_integers(numbers: Array) -> Array:
    """As Python's integers. The float 1e30 stands for 10 ** 30, although it is a little more."""
    integers = []
    for number in numbers.ravel().tolist():
        short = f"{number:.{FLOAT_DIGITS}g}"
        integers.append(int(Decimal(short) if type(number) is float and float(short) == number else number))
    return np.array(integers, object).reshape(numbers.shape)


def _read(floats: Array, literal: bool) -> tuple[Array, Array, Array]:
    """The digits, places and errors of floats that are not whole numbers."""
    digits, places = _shortest(floats)
    if literal:
        for index in np.flatnonzero((digits / 10.0 ** places.clip(max=22) != floats) | (places > 22)):
            printed = Decimal(repr(float(floats[index])))
            places[index] = -int(printed.as_tuple().exponent)
            digits[index] = int(printed.scaleb(int(places[index])))
        return digits, places, np.zeros(floats.size)
    with np.errstate(over="ignore"):
        is_single = _is_long(digits, places) & (floats.astype(np.float32) == floats)
    digits[is_single], places[is_single] = _shortest(as_printed(floats[is_single].astype(np.float32)))
    sizes = np.abs(floats)
    noise = np.maximum(RELATIVE_NOISE * sizes, ABSOLUTE_NOISE * np.minimum(sizes, 1))
    errors = np.maximum(np.where(is_single, SINGLE_NOISE * sizes, 0.5 * 10.0**-places), noise)
    return digits, places, errors * _is_long(digits, places)


def _shortest(floats: Array) -> tuple[Array, Array]:
    """The digits and the places of each float, rounded to FLOAT_DIGITS and without trailing zeros."""
    places = np.maximum(FLOAT_DIGITS - 1 - np.floor(np.log10(np.abs(floats))).astype(np.int64), CENTS)
    fractions, wholes = np.modf(floats)
    first = places.clip(max=300)  # 10.0 ** 309 overflows
    digits = np.rint(fractions * 10.0**first * 10.0 ** (places - first)).astype(np.int64)
    digits += wholes.astype(np.int64) * 10 ** places.clip(max=FLOAT_DIGITS)
    for zeros in 8, 4, 2, 1:
        is_padded = (digits % 10**zeros == 0) & (places >= zeros)
        digits[is_padded] //= 10**zeros
        places[is_padded] -= zeros
    return digits, places


def _is_long(digits: Array, places: Array) -> Array:
    return np.any([(abs(digits) >= 10 ** (count - 1)) & (places >= last) for count, last in LONG_DECIMALS], 0)
