"""Chooses temperatures from the problem's own move costs, so that scaling the problem scales them too."""

import math
from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.models import Dense, Sparse
from pns_dist.kernels.probe import AnyProbe, CompoundProbe
from pns_dist.kernels.toolkit.arrays import Array

# The first four were set by hand on Gset, K2000 and Palubeckis's instances, and CHEAPEST on QUBOs with
# penalties, such as TSP48.
HOT_ACCEPTANCE = 0.1
"""At the hot end, this share of the uphill moves from a local minimum is accepted."""
COLD_HEAT_CAPACITY = 0.01
"""At the cold end, the heat capacity of a variable is down to this. Tiny costs add nothing to it."""
FIELD_COOLING = 1.5
CHEAPEST = 16
UNCROWDED = 4
# These were set by hand on QAPLIB and on published models with rows.
MOVES_MADE, ROW_MOVES_MADE = (0.01, 0.3), (0.002, 0.06)
"""At the cold and the hot end, a sweep of compound moves from a good state makes so many for each choice."""
ROW_COOLING = 25
"""Beside a tight row, what a move costs is the small difference between its gain and its fine."""
MEDIAN_HEATS = 24
"""Where a few moves are far cheaper than the rest, the hot end must still reach the typical one."""
SAMPLE = 200
GRID = 60


class Span(NamedTuple):
    """The temperatures worth searching at.

    Attributes:
        cold, hot: The usual ends.
        rungs: About how many it takes for replicas to swap from one end to the other.
        melting: Here even the dearest move is made.
        decisive: Below this a jump seldom passes over the cheapest moves. It is far below `cold` where those
        all
            pay the same penalty.
        crowding: From 0, for variables with 4 neighbours or fewer, to 1 for 20 or more, which see a mean
        field.
    """

    cold: float
    hot: float
    rungs: int
    melting: float
    decisive: float
    crowding: float


def annealing_range(span: Span) -> tuple[float, float]:
    """The hot and the cold end of an anneal.

    With many neighbours, a state freezes all at once, early in the span. With few, it goes on mending piece
    by piece to the end. The figures were set by hand on Gset, K2000 and Palubeckis's instances.
    """
    hot = span.hot * (0.75 + 0.35 * span.crowding)
    return hot, min(span.cold * (hot / 7 / span.cold) ** span.crowding, hot / 2)


def first_guess(probe: AnyProbe, state: Array) -> tuple[float, float]:
    """A hot and a cold temperature for a first anneal, from the move costs at a random packed state."""
    costs = abs(probe.costs(state))
    hot = max(float(np.median(costs)) if costs.size else 0, 1.0) / 2
    return hot, hot / 8


def span_at(probe: AnyProbe, minimum: Array) -> Span:
    """For the packed state of a local minimum."""
    landscape = probe.landscape
    costs = probe.costs(minimum)
    if isinstance(probe, CompoundProbe):
        return compound_span(costs, probe.landscape.choices, probe.landscape.has_rows)
    is_quadratic = isinstance(
        landscape.model, Dense | Sparse
    )  # only then does the mirror image show the fields
    mirrored = probe.costs(~minimum) if is_quadratic and landscape.neighbours > UNCROWDED else costs
    return span_of(costs, mirrored, landscape.neighbours)


def span_of(costs: Array, mirrored: Array, neighbours: float) -> Span:
    """From the move costs at a local minimum, treating each variable as if it alone could move.

    `mirrored` are the costs with every bit flipped: the difference is the part that is due to fields.
    """
    uphill = np.sort(costs[costs > 0])
    crowding = min(max(math.log2((neighbours + 1) / (UNCROWDED + 1)) / 2, 0), 1)
    if not uphill.size:
        return Span(0.25, 1.0, 2, 1.0, 0.25, crowding)
    sample = uphill[(2 * np.arange(SAMPLE) + 1) * uphill.size // (2 * SAMPLE)].astype(np.float64)
    sample, counts = np.unique(sample, return_counts=True)  # small whole weights leave only a few
    logs = np.linspace(np.log(sample[0] / 10), np.log(sample[-1]), GRID)
    ratios = np.minimum(np.exp(-logs)[:, None] * sample, 60)
    odds = np.exp(-ratios)
    capacity = (odds * (ratios / (1 + odds)) ** 2 * counts).sum(axis=1) / SAMPLE
    hot = float(np.interp(HOT_ACCEPTANCE, (odds * counts).sum(axis=1) / SAMPLE, logs))
    # In a field, a crowded model only begins to choose between valleys at a lower temperature.
    fields = float(abs(costs / 2 - mirrored / 2).sum() / abs(costs / 1).sum())
    hot -= crowding * min(FIELD_COOLING * fields, math.log(2))
    cold = min(np.interp(COLD_HEAT_CAPACITY, np.maximum.accumulate(capacity), logs), hot - 0.7)
    # Neighbours fail to swap at a rate of sqrt(heat capacity / pi) for each unit of log T between them.
    rates = np.sqrt(uphill.size * capacity[(logs >= cold) & (logs <= hot)] / np.pi)
    rungs = int(2 * rates.sum() * (logs[1] - logs[0])) + 2
    cold, hot = float(np.exp(cold)), float(np.exp(hot))
    spread = float(uphill[min(CHEAPEST, uphill.size // 2)] - uphill[0])
    decisive = min(spread / CHEAPEST, cold) if 0 < 2 * spread < uphill[0] else cold
    return Span(cold, hot, rungs, max(float(uphill[-1]) / 4, hot), decisive, crowding)


def compound_span(costs: Array, size: int, has_rows: bool) -> Span:
    """From the changes in energy at a good state, by how many moves a sweep makes for each variable.

    A move that the rows forbid may go downhill, and its size counts all the same.
    """
    sizes = np.sort(abs(costs[costs != 0]))
    if not sizes.size:
        return Span(0.25, 1.0, 8, 1.0, 0.25, 0.0)
    sample = sizes[(np.linspace(0, 1, 5 * SAMPLE) ** 3 * (sizes.size - 1)).astype(int)]  # mostly the cheap
    shares = np.diff(np.linspace(0, 1, sample.size + 1) ** 3)
    logs = np.linspace(np.log(sample[0] / 10), np.log(sample[-1]), GRID)
    made = np.exp(-np.minimum(np.exp(-logs)[:, None] * sample, 60)) @ shares * sizes.size
    rates = np.multiply(ROW_MOVES_MADE if has_rows else MOVES_MADE, min(size, sizes.size))
    cold, hot = map(float, np.exp(np.interp(rates, made, logs)))
    cold = min(cold / ROW_COOLING if has_rows else cold, hot / 2)
    hot = hot if has_rows else max(hot, float(np.median(sizes)) / MEDIAN_HEATS)
    return Span(cold, hot, 16, max(float(sizes[-1]) / 4, hot), cold, 0.0)
