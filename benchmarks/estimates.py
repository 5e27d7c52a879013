"""Mean times and their ratios, with intervals, from runs of which some were cut off before they arrived."""

import statistics
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.runs import Run

DRAWS, CONFIDENCE = 20_000, 0.9


class Estimate(NamedTuple):
    """`errors` are draws of its logarithm's error. The truth may lie any way `above` or `below` a bound."""

    value: float
    errors: np.ndarray
    above: bool = False
    below: bool = False

    @property
    def known(self) -> bool:
        return not (self.above and self.below)

    def over(self, other: "Estimate") -> "Estimate":
        sides = self.above or other.below, self.below or other.above
        return Estimate(self.value / other.value, self.errors - other.errors, *sides)

    def interval(self) -> tuple[float, float]:
        low, high = self.value * np.exp(
            np.quantile(self.errors, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
        )
        return 0 if self.below else low, np.inf if self.above else high

    def __str__(self) -> str:
        return "> " * self.above + "< " * self.below + figure(self.value) if self.known else "unknown"

    def with_interval(self) -> str:
        if not self.known or not np.isfinite(self.errors).all():
            return str(self)
        return "{} ({} to {})".format(self, *map(figure, self.interval()))


def figure(value: float) -> str:
    """Two digits, which is all that a shared machine gives."""
    if not np.isfinite(value):
        return "∞"
    return f"{float(f'{value:.2g}'):,.0f}" if abs(value) >= 9.95 else f"{value:#.2g}" if value else "0"


def mean_time(runs: Sequence[Run]) -> Estimate:
    """All the time spent, over the arrivals: the mean for a solver that restarts whenever it is cut off.

    With few arrivals their times are taken to be exponential, and with none the next is taken to be due.
    """
    seconds, arrived = np.array([(run.seconds, run.reached) for run in runs]).T
    random = np.random.default_rng(zlib.crc32(repr([run[:5] for run in runs]).encode()))
    count = max(arrived.sum(), 1)
    mean = seconds.sum() / count
    if count < min(len(runs), 5):
        return Estimate(mean, -np.log(random.gamma(count, 1 / count, DRAWS)), above=not arrived.any())
    if len(runs) == 1:
        return Estimate(mean, np.full(DRAWS, np.nan), above=not arrived.any())
    error = np.std(seconds - mean * arrived, ddof=1) * len(runs) ** 0.5 / seconds.sum()
    return Estimate(mean, error * random.standard_t(count - 1, DRAWS))


def times_sooner(ours: Sequence[Run], theirs: Sequence[Run]) -> Estimate:
    return mean_time(theirs).over(mean_time(ours))


def geometric_mean(estimates: Sequence[Estimate]) -> Estimate:
    values, errors, above, below = zip(*estimates, strict=True)
    return Estimate(statistics.geometric_mean(values), np.mean(errors, axis=0), any(above), any(below))


def median_ratio(ours: Sequence[Run], theirs: Sequence[Run]) -> Estimate:
    """Of their median time to ours, by resampling pairs of runs. One that was cut off counts as it stood."""
    seconds = np.array([(one.seconds, other.seconds) for one, other in zip(ours, theirs, strict=True)])
    resampled = np.median(seconds[np.random.default_rng(0).integers(len(ours), size=(DRAWS, len(ours)))], 1)
    value = np.median(seconds[:, 1]) / np.median(seconds[:, 0])
    above, below = (2 * sum(run.reached for run in runs) <= len(runs) for runs in (theirs, ours))
    return Estimate(value, np.log(resampled[:, 1] / resampled[:, 0] / value), above, below)


def mean_gap(runs: Sequence[Run]) -> float:
    return statistics.fmean(run.gap for run in runs)
