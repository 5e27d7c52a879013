"""The values that each variable may take, and the ways in which users give them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pns_dist.problems.data.coefficients import Array, Number, as_number, frozen
from pns_dist.problems.data.labels import Labels, locate

SPIN = "spin"
FARTHEST = 2**62  # no variable goes beyond this, so it stands for a missing bound
WIDEST_RANGE = 2**31 - 1  # from the least value of an integer to its greatest, as the kernels hold 32 bits


class Box(NamedTuple):
    """Variable i runs from lows[i] to highs[i], where FARTHEST stands for no bound. A spin skips 0.

    Variables are whole numbers, except for the continuous ones, whose exact bounds `reals` has by position.
    Their lows and highs are those bounds, rounded outwards.
    """

    lows: Array
    highs: Array
    spins: Array
    reals: Mapping[int, tuple[Number, Number]] = {}

    @property
    def is_real(self) -> Array:
        marks = np.zeros(self.lows.size, bool)
        marks[list(self.reals)] = True
        return marks

    @property
    def bits(self) -> Array:
        return np.asarray((self.lows == 0) & (self.highs == 1) & ~self.is_real)

    @property
    def too_wide(self) -> Array:
        """Marks the integers that cannot be searched unless the constraints imply closer bounds."""
        return np.asarray(self.highs - WIDEST_RANGE > self.lows)

    def holding(self, fixed: Mapping[int, Number]) -> "Box":
        """With the variables at these positions held to these values."""
        if not fixed:
            return self
        lows, highs = self.lows.copy(), self.highs.copy()
        for ends, rounding in (lows, math.floor), (highs, math.ceil):
            ends[list(fixed)] = list(map(rounding, fixed.values()))
        reals = {at: (fixed[at],) * 2 if at in fixed else ends for at, ends in self.reals.items()}
        return Box(lows, highs, self.spins, reals)

    def describe(self, position: int) -> str:
        """The values of a variable, to follow the word "use"."""
        if position in self.reals:
            return "a number from {} to {}".format(*self.reals[position])
        low, high = int(self.lows[position]), int(self.highs[position])
        if self.spins[position] or high == low + 1:
            return f"{low} or {high}"
        if low == high:
            return str(low)
        ends = [f" from {low}"] * (low > -FARTHEST) + [f" up to {high}"] * (high < FARTHEST)
        return "a whole number" + "".join(ends)


@lru_cache(maxsize=64)
def uniform_box(size: int, low: int, high: int, spin: bool = False) -> Box:
    """It takes no memory, however many variables there are."""
    lows, highs, spins = (np.broadcast_to(value, size) for value in (np.int64(low), np.int64(high), spin))
    return Box(lows, highs, spins)


def as_box(bounds: Any, labels: Labels, spins: Array) -> Box:
    """From {variable: bounds}, bounds for all, a list of them, or SciPy's. `spins` are spins by default."""
    size = len(labels)
    if isinstance(bounds, Box):  # from a reader or an archive
        return bounds
    lows, highs, marks = np.zeros(size, np.int64), np.ones(size, np.int64), np.zeros(size, bool)
    lows[spins], marks[spins] = -1, True
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        ends = np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub)
        bounds = list(zip(*(end.tolist() for end in ends), strict=True))
        bounds = bounds[0] if len(bounds) == 1 else bounds
    if isinstance(bounds, Mapping):
        positions, pairs = locate(list(bounds), labels)[1].tolist(), list(bounds.values())
    elif bounds is None:
        positions, pairs = [], []
    elif not _is_sequence(bounds) or not any(map(_is_one, bounds)):
        lows[:], highs[:], marks[:] = _ends(bounds, "every variable")
        positions, pairs = [], []
    elif len(bounds) == size:
        positions, pairs = list(range(size)), list(bounds)
    else:
        raise ValueError(f"bounds has {len(bounds):,} pairs, but there are {size:,} variables")
    for position, pair in zip(positions, pairs, strict=True):
        lows[position], highs[position], marks[position] = _ends(pair, f"variable {labels[position]!r}")
    return Box(frozen(lows), frozen(highs), frozen(marks))


def box_of(bounds: Sequence[Any], labels: Labels, continuous: Iterable[int] = ()) -> Box:
    """From a pair or SPIN for each variable, and the positions of those that are continuous.

    A continuous variable that is fixed at a whole number counts as an integer. Modelling tools hold the
    objective's constant in one.
    """
    bounds, reals = list(bounds), {}
    for position in continuous:
        low, high = (end if abs(end) < FARTHEST else math.copysign(math.inf, end) for end in bounds[position])
        if low < high or (low == high and low % 1):
            reals[position] = low, high
            bounds[position] = np.floor(float(low)), np.ceil(float(high))
    return as_box(bounds or None, labels, np.zeros(0, np.int32))._replace(reals=reals)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_one(value: Any) -> bool:
    """Whether this can be the bounds of one variable, rather than one of their ends."""
    return _is_sequence(value) or isinstance(value, str)


def _ends(pair: Any, whose: str) -> tuple[int, int, bool]:
    if isinstance(pair, str) and pair == SPIN:
        return -1, 1, True
    if not _is_sequence(pair) or len(pair) != 2:
        raise ValueError(f"the bounds of {whose} must be a pair (low, high) or 'spin', not {pair!r:.60}")
    low, high = -FARTHEST, FARTHEST
    if pair[0] is not None and pair[0] != -math.inf:
        low = max(low, math.ceil(as_number(pair[0], f"the lower bound of {whose}")))
    if pair[1] is not None and pair[1] != math.inf:
        high = min(high, math.floor(as_number(pair[1], f"the upper bound of {whose}")))
    if low > high:
        within = " within 62 bits" if max(low, -high) > FARTHEST else ""
        raise ValueError(f"{whose} has no whole number{within} between its bounds, {pair[0]} and {pair[1]}")
    return low, high, False
