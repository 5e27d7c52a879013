"""Coefficients as whole multiples of one unit."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pns_dist.problems.data.coefficients import Array, is_integral, peak
from pns_dist.problems.presolve.scaling import NOISE, TINIEST, common_unit, divides

DIGITS = 61  # bits kept of floats that share no unit


class Multiples(NamedTuple):
    """Each coefficient is within `error` of its multiple of the unit."""

    arrays: list[Array]
    unit: Fraction
    error: float


def as_multiples(*arrays: Array) -> Multiples:
    if all(map(is_integral, arrays)):
        whole = [array if array.dtype == object else array.astype(np.int64) for array in arrays]
        return Multiples(whole, Fraction(1), 0.0)
    largest = float(max(map(peak, arrays)))
    unit = common_unit([array.ravel() for array in arrays], largest / 2**50 + TINIEST)
    if unit is None:
        unit = max(math.ldexp(1, math.frexp(largest)[1] - DIGITS), TINIEST)
    whole = [np.rint(array.astype(np.float64) / unit).astype(np.int64) for array in arrays]
    is_short = all(peak(array) <= 2**53 or not is_integral(array) for array in arrays)
    exact = is_short and all(divides(unit, array) for array in arrays)
    return Multiples(whole, Fraction(unit), 0.0 if exact else 2 * NOISE * largest + TINIEST)


def as_integers(*arrays: Array) -> list[Array]:
    """The arrays as Python's integers, all multiplied by the same power of two."""
    parts = []
    for array in arrays:
        if is_integral(array):
            parts.append((array, np.zeros(array.size, np.int64)))
        else:
            fractions, exponents = np.frexp(array)
            parts.append((np.ldexp(fractions, 53).astype(np.int64), exponents - 53))
    least = min(int(exponents.min(initial=0)) for _, exponents in parts)
    return [digits.astype(object) << (exponents - least).astype(object) for digits, exponents in parts]


def rounded(values: Array, divisor: int) -> Array:
    """The nearest multiples of a divisor that makes them fit in 64 bits."""
    if divisor > 1:
        values = values.astype(object) if max(divisor, peak(values)) >= 2**62 else values
        values = (values + divisor // 2) // divisor
    return values.astype(np.int64)


def too_wide(step: float) -> str:
    return (
        f"the objective spans too wide a range: the search sees its coefficients only in steps of "
        f"{step:.3g}, and may miss the best state. Objectives are still computed from the coefficients "
        "as given. Lower the largest ones, or drop those too small to matter"
    )
