"""Figures from runs, some of which were cut off before they arrived."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from benchmarks.compare.records import Run

OURS, OURS_ON_TWO = "pns-dist", "pns-dist-2"


class Estimate(NamedTuple):
    """A figure, or the range in which it lies when runs were cut off."""

    low: float
    high: float

    @property
    def bounded(self) -> bool:
        return self.low != self.high

    def over(self, other: "Estimate") -> "Estimate":
        return Estimate(self.low / other.high, self.high / other.low)

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.low * factor, self.high * factor)

    def at_least(self, figure: float) -> bool | None:
        """None if the range lies on both sides of it."""
        return True if self.low >= figure else False if self.high < figure else None

    def __str__(self) -> str:
        if not self.bounded:
            return figure(self.low)
        if self.low > 0:
            return f"> {figure(self.low)}"
        return f"< {figure(self.high)}" if self.high < math.inf else "unknown"


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def mean_time(runs: Sequence[Run]) -> Estimate:
    """All the time spent, over the arrivals: the mean for a solver that restarts whenever it is cut off."""
    spent, arrivals = sum(run.seconds for run in runs), sum(run.reached for run in runs)
    return Estimate(spent / arrivals, spent / arrivals) if arrivals else Estimate(spent, math.inf)


def tts99(runs: Sequence[Run]) -> Estimate:
    """The time to arrive with 99% confidence, if arrival times are exponential."""
    return mean_time(runs).times(math.log(100))


def mean_gap(runs: Sequence[Run]) -> float:
    return statistics.fmean(run.gap for run in runs)


def median(estimates: Sequence[Estimate]) -> Estimate:
    return Estimate(*(statistics.median(ends) for ends in zip(*estimates, strict=True)))


def geometric_mean(estimates: Sequence[Estimate]) -> Estimate:
    return Estimate(*(math.prod(ends) ** (1 / len(ends)) for ends in zip(*estimates, strict=True)))


def exponent(times: dict[int, Estimate]) -> tuple[float, float] | None:
    """a and b of time = 10^(a n + b), through the sizes whose time is known."""
    known = {size: math.log10(time.low) for size, time in times.items() if not time.bounded}
    return statistics.linear_regression(list(known), list(known.values())) if len(known) > 1 else None


def grouped(runs: Iterable[Run], field: str) -> dict[str | int, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[getattr(run, field)].append(run)
    return dict(groups)


def by_time(runs: Sequence[Run]) -> tuple[bool, float]:
    """Orders those that arrived, soonest first, before those that did not."""
    return mean_time(runs).bounded, mean_time(runs).low


def best_settings(runs: Iterable[Run], score: Callable[[list[Run]], object]) -> dict[str, list[Run]]:
    """Each solver's runs on one instance, with the setting that scored lowest."""
    solvers = grouped(runs, "solver")
    return {name: min(grouped(own, "setting").values(), key=score) for name, own in solvers.items()}


def best_peer(solvers: dict[str, list[Run]], score: Callable[[list[Run]], object]) -> list[Run] | None:
    peers = [runs for name, runs in solvers.items() if name not in (OURS, OURS_ON_TWO)]
    return min(peers, key=score, default=None)
