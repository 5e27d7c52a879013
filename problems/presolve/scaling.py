"""Chooses the unit in which an objective's coefficients become the integers of a form.

Whole numbers and decimals such as 0.25 and 1.5 share a unit, here 0.25, and are held exactly. Other floats
are rounded. The scale then knows how far it can be out, and warns if that could change the answer.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from pns_dist.problems.data.coefficients import Array, Number, is_integral, peak, row_blocks
from pns_dist.problems.forms import ENERGY_LIMIT

# Coefficients of one kind, such as the linear ones. They can be read many times, a block at a time.
Group = Callable[[], Iterable[Array]]

NARROW_COST = 2**29  # moves that cost less than this run on the 32-bit kernels
SAMPLE = 1000  # coefficients, from which a unit is guessed and the harm of rounding is judged
GUARD_BITS = 3  # by which a 32-bit unit must be finer than one that just keeps the sample apart
FEW_UNITS, VERY_FEW_UNITS = 2**16, 2**10  # a coefficient of fewer keeps under five digits, or three
NOISE = 2.0**-50  # the relative error that a few operations leave in a float
TINIEST = math.ulp(0.0)


@dataclass(frozen=True)
class Scale:
    """Call it on coefficients to get the integers that stand for them.

    Attributes:
        unit: What the integer 1 stands for.
        shared: Whether the coefficients are multiples of the unit, as far as floats can tell.
        error: Bounds the sum of the distances from each coefficient to its multiple. It is not 0 for 0.1,
            0.2 and 0.3, since as floats the first two add up to more than the third.
        warning: Says that rounding has lost enough to change the answer.
    """

    unit: Number
    shared: bool = True
    error: float = 0.0
    warning: str | None = None

    def __call__(self, values: Array) -> Array:
        """Multiples of the unit. Only a shared unit takes anything to 0: the noise that cancelling leaves."""
        if isinstance(self.unit, int):
            wide = values.astype(object if self.unit >= 2**63 or values.dtype == object else np.int64)
            return (wide // self.unit).astype(np.int64)
        values = np.asarray(values, np.float64)
        multiples = np.rint(values / self.unit)
        if not self.shared:
            multiples = np.where(multiples == 0, np.sign(values), multiples)
        return multiples.astype(np.int64)


@dataclass(frozen=True)
class Coefficients:
    """What `choose_scale` needs to know of an objective, all in the user's units.

    Attributes:
        groups: The coefficients to be scaled, kind by kind. One may be the sum of several that were given.
        given: The user's own numbers, which show their decimal places more clearly than sums do.
        count, peak: How many of the coefficients are not zero, and their greatest magnitude.
        total: Bounds the sum of the magnitudes of the form's terms.
        move: Bounds the cost of one flip. 0 if the form has no 32-bit kernels to aim for.
    """

    groups: Sequence[Group]
    given: Sequence[Array]
    count: int
    peak: Number
    total: float
    move: float = 0.0

    @cached_property
    def blocks(self) -> list[Array]:
        return [block for array in self.given for block in row_blocks(array)]

    @cached_property
    def samples(self) -> list[Array]:
        return [_sample(group()) for group in self.groups]

    @property
    def least(self) -> float:
        """The least magnitude given, other than 0."""
        magnitudes = (np.abs(block.astype(np.float64, copy=False)) for block in self.blocks)
        return min(float(block.min(initial=np.inf, where=block > 0)) for block in magnitudes)

    def error(self, unit: float) -> float:
        """Each sum moves by less than a unit, after the roundings of adding it up and dividing it."""
        return self.count * unit + NOISE * self.total


def scale_for(arrays: list[Array], limit: int, total: Number | None = None) -> Scale:
    """The scale for some plain arrays, in which `total` comes to less than `limit`.

    By default the total is the sum of their magnitudes.
    """
    if total is None:
        total = sum(float(np.abs(array.astype(np.float64)).sum()) for array in arrays)
    count, largest = sum(map(np.count_nonzero, arrays)), max(map(peak, arrays))
    data = Coefficients([lambda: arrays], arrays, int(count), largest, float(total))
    return choose_scale(data, limit, VERY_FEW_UNITS)


def choose_scale(data: Coefficients, limit: int = ENERGY_LIMIT, few_units: int = FEW_UNITS) -> Scale:
    """Takes the first of three units that will do, keeping the total below `limit`.

    First, one of which every coefficient is a multiple. Second, a coarse one that suits the 32-bit kernels,
    if different coefficients stay different. Last, the finest that there is room for.
    """
    finest = data.total / (0.99 * limit) + TINIEST
    if all(map(is_integral, data.given)):
        divisor = common_divisor(block for group in data.groups for block in group()) or 1
        if divisor >= finest:
            return Scale(divisor)
    elif (unit := common_unit(data.blocks, finest)) is not None and unit >= finest:
        return _shared_scale(data, unit)
    # The margin is for rounding, which can add up to a unit for each of a variable's terms.
    coarse = data.move / (0.98 * NARROW_COST)
    apart = coarse > finest and all(_stays_apart(sample, coarse * 2**GUARD_BITS) for sample in data.samples)
    scale = Scale(coarse if apart else finest, shared=False)
    lossy = data.least < data.peak / ENERGY_LIMIT or any(
        _merges_integers(sample, scale) or (not apart and _is_blurred(sample, scale, few_units))
        for sample in data.samples
    )
    return replace(scale, error=data.error(scale.unit), warning=_warning(data, scale.unit) if lossy else None)


def _shared_scale(data: Coefficients, unit: float) -> Scale:
    # Few enough units come out right even from a rounded sum. More do only if nothing was added or rounded.
    multiples = data.peak / unit
    added = multiples > 2**50 and sum(map(np.count_nonzero, data.blocks)) > data.count
    countable = multiples <= 2**50 or (_is_power_of_two(unit) and not added)
    if countable and all(_divides(unit, block) for block in data.blocks):
        return Scale(unit)
    noise = 2 * NOISE * sum(float(np.abs(block.astype(np.float64)).sum()) for block in data.blocks)
    step = math.ulp(data.peak)
    warning = _warning(data, step) if added and unit < step and data.least < FEW_UNITS * step else None
    return Scale(unit, error=min(noise, data.error(unit)) + data.count * TINIEST + TINIEST, warning=warning)


@np.errstate(over="ignore")
def _divides(unit: float, values: Array) -> bool:
    """Whether each value is exactly a whole multiple of the unit."""
    if is_integral(values) and peak(values) > 2**53:
        return all(Fraction(value) % Fraction(unit) == 0 for value in values.ravel().tolist())
    values = np.asarray(values, np.float64)
    if _is_power_of_two(unit):  # then division is exact, and several times quicker
        multiples = values / unit
        return bool((multiples == np.rint(multiples)).all())
    return not np.fmod(values, unit).any()


def _is_power_of_two(number: float) -> bool:
    return math.frexp(number)[0] == 0.5


def _is_blurred(sample: Array, scale: Scale, few_units: int) -> bool:
    """Whether rounding leaves many of the coefficients with few digits, or makes different ones equal."""
    few_digits = np.count_nonzero(np.abs(scale(sample)) < few_units)
    return bool(10 * few_digits > sample.size) or not _stays_apart(sample, scale.unit)


def _merges_integers(sample: Array, scale: Scale) -> bool:
    """Long integers that differ by less than a float's noise, and are not just sums of such floats."""
    if not is_integral(sample) or not any(value % 2 for value in sample.tolist() if abs(value) > 2**53):
        return False
    return bool(np.unique(scale(sample)).size < 0.99 * np.unique(sample).size)


def _warning(data: Coefficients, step: float) -> str:
    return (
        f"the coefficients span too wide a range: the search sees them only in steps of "
        f"{step / data.peak:.2g} of the largest, and may miss the best state. Objectives are still computed "
        "from the coefficients as given. Lower the largest ones, such as penalties, or drop those too small "
        "to matter"
    )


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
        return values[:: values.size // SAMPLE + 1].copy()

    return thinned(np.concatenate([np.zeros(0, np.int8), *(thinned(block[block != 0]) for block in blocks)]))


def _stays_apart(sample: Array, unit: float) -> bool:
    sample = np.sort(sample.astype(np.float64))
    distinct = np.count_nonzero(np.diff(sample, prepend=-np.inf) > 16 * NOISE * np.abs(sample))
    return bool(np.count_nonzero(np.unique(np.rint(sample / unit))) >= 0.99 * distinct)


def common_unit(blocks: list[Array], finest: float) -> float | None:
    """A number of which all the floats are multiples. Guesses come from a sample and are tried on all."""
    sample = _sample(blocks).astype(np.float64)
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


@np.errstate(over="ignore", invalid="ignore")  # what overflows is a multiple, as far as floats can tell
def _misfits(values: Array, unit: float) -> Array:
    values = np.asarray(values, np.float64)
    multiples = values / unit
    off = np.abs(multiples - np.rint(multiples)) > np.minimum(NOISE * np.abs(multiples), 0.01)
    return values[off | ((multiples == 0) & (values != 0))]
