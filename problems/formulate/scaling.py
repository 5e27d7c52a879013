"""Chooses the unit in which coefficients become the integers of a form."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pns_dist.problems.coefficients import Array, Number, is_integral, row_blocks
from pns_dist.problems.forms import ENERGY_LIMIT

# Coefficients of one kind, such as the linear ones. They can be read many times, a block at a time.
Group = Callable[[], Iterable[Array]]

NARROW_COST = 2**29  # moves that cost less than this run on the 32-bit kernels
SAMPLE = 1000
GUARD_BITS = 3
NOISE = 2.0**-50  # the relative error that a few operations leave in a float
TINIEST = math.ulp(0.0)


@dataclass(frozen=True)
class Scale:
    unit: Number
    exact: bool

    def __call__(self, values: Array) -> Array:
        """Multiples of the unit. Rounding keeps every sign, so a term's best setting stays the same."""
        if isinstance(self.unit, int):
            wide = values.astype(object if self.unit >= 2**63 or values.dtype == object else np.int64)
            return (wide // self.unit).astype(np.int64)
        values = np.asarray(values, np.float64)
        multiples = np.rint(values / self.unit)
        if not self.exact:
            multiples = np.where(multiples == 0, np.sign(values), multiples)
        return multiples.astype(np.int64)


def choose_scale(
    groups: Sequence[Group], given: Sequence[Array], total: float, move: float = 0, limit: int = ENERGY_LIMIT
) -> Scale:
    """An exact scale if one fits, else one fit for 32 bits if it keeps the data apart, else the finest.

    The coefficients in `groups` are sums of those `given`, which show their decimal places more clearly.
    `total` bounds the sum of the form's magnitudes and `move` the cost of one flip, both in the user's units.
    """
    finest = max(total / (0.99 * limit), TINIEST)
    if all(map(is_integral, given)):
        unit: Number | None = common_divisor(block for group in groups for block in group()) or 1
    else:
        unit = _common_unit([block for array in given for block in row_blocks(array)], finest)
    if unit is not None and unit >= finest:
        return Scale(unit, exact=True)
    # The margin is for rounding, which can add up to a unit for each of a variable's terms.
    coarse = move / (0.98 * NARROW_COST)
    apart = coarse > finest and all(
        _stays_apart(_sample(group()), coarse * 2**GUARD_BITS) for group in groups
    )
    return Scale(coarse if apart else finest, exact=False)


def common_divisor(blocks: Iterable[Array], divisor: int = 0) -> int:
    """The greatest common divisor of `divisor` and all the integers; 0 if they are all 0."""
    for block in blocks:
        if divisor == 1:
            break
        # Dividing by a guess is many times quicker than a gcd of each entry.
        divisor = math.gcd(divisor, *block.flat[:32].tolist())
        fits = 1 < divisor < 2 ** (8 * block.itemsize - 1)
        if divisor != 1:
            rest = block[block // divisor * divisor != block] if fits else block[block != 0]
            divisor = math.gcd(divisor, int(np.gcd.reduce(rest)))
    return divisor


def _sample(blocks: Iterable[Array]) -> Array:
    def thinned(values: Array) -> Array:
        return values[:: values.size // SAMPLE + 1].astype(np.float64)

    return thinned(np.concatenate([np.zeros(0), *(thinned(block[block != 0]) for block in blocks)]))


def _stays_apart(sample: Array, unit: float) -> bool:
    sample = np.sort(sample)
    distinct = np.count_nonzero(np.diff(sample, prepend=-np.inf) > 16 * NOISE * np.abs(sample))
    return bool(np.count_nonzero(np.unique(np.rint(sample / unit))) >= 0.99 * distinct)


def _common_unit(blocks: list[Array], finest: float) -> float | None:
    """A number of which all the floats are multiples. Guesses come from a sample and are tried on all."""
    sample = _sample(blocks)
    if not sample.size:
        return 1.0
    for _ in range(8):
        sample = np.abs(sample)
        guesses = (unit for unit in _guesses(sample, finest) if unit >= finest)
        unit = next((unit for unit in guesses if not _misfits(sample, unit).size), None)
        if unit is None:
            return None
        misfits = np.concatenate([_misfits(block, unit)[:32].copy() for block in blocks])
        if not misfits.size:
            return unit
        sample = np.concatenate([sample, misfits])
    return None


def _guesses(magnitudes: Array, finest: float) -> Iterator[float]:
    least, most = float(magnitudes.min()), float(magnitudes.max())
    if least < finest:
        return
    unit = least  # a simple fraction of it serves whatever factor all the data share
    while unit >= finest and most / unit < 2**32:
        misfits = _misfits(magnitudes, unit)
        if not misfits.size:
            yield unit
            break
        denominator = Fraction(misfits.min() / unit).limit_denominator(2**16).denominator
        if denominator == 1:
            break
        unit /= denominator
    # Past 13 digits, any float is within noise of some decimal.
    for exponent in range(math.floor(math.log10(least)), math.floor(math.log10(most)) - 13, -1):
        yield 10.0**exponent
    fractions, exponents = np.frexp(magnitudes)
    digits = np.ldexp(fractions, 53).astype(np.int64)
    yield float(np.ldexp((digits & -digits).astype(np.float64), exponents - 53).min())


@np.errstate(
    over="ignore", invalid="ignore"
)  # whatever overflows is a multiple, for all that floats can tell
def _misfits(values: Array, unit: float) -> Array:
    values = np.asarray(values, np.float64)
    multiples = values / unit
    off = np.abs(multiples - np.rint(multiples)) > np.minimum(NOISE * np.abs(multiples), 0.01)
    return values[off | ((multiples == 0) & (values != 0))]
