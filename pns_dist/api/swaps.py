"""Judges whether replicas can travel along a ladder, from its counts of swaps.

A round may offer a pair of rungs only one swap, so counts are pooled over rounds at the same temperatures.
"""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from pns_dist.store.ladder import same_ladder

BOTTLENECK_RATE = 0.05  # a pair of rungs that swaps less often than this all but cuts the ladder in two
ENOUGH_OFFERS = 30  # a pair that swaps 20% of the time then looks like a bottleneck once in 100
ENOUGH_ROUNDS = 3  # to call a bottleneck: a pair may be stuck for one round, however many its offers


def is_bottleneck(swaps: Any, offers: Any) -> Any:
    return (offers >= ENOUGH_OFFERS) & (swaps < BOTTLENECK_RATE * offers)


def pooled_swaps(samples: Sequence[dict[str, Any]]) -> dict[str, Any] | None:
    """The swap rates of the latest ladder that has enough counts, or failing that of the latest one.

    `samples` are one search's, newest first, each with the table's columns as lists. None if nothing swaps.
    """
    if len(samples[0]["temperature"]) < 2:
        return None
    candidates = (_pool(samples[first:]) for first in range(len(samples)))
    return next((each for each in candidates if each["bottlenecks"] is not None), _pool(samples))


def _pool(samples: Sequence[dict[str, Any]]) -> dict[str, Any]:
    temperatures = samples[0]["temperature"]
    alike = list(takewhile(lambda sample: same_ladder(sample["temperature"], temperatures), samples))
    swaps, offers, rates = (
        np.array([sample[name][:-1] for sample in alike], float) for name in ("swaps", "offers", "swap_rate")
    )
    # Early releases stored only a round's rate, which stands for at least one offer.
    swaps = np.nansum(np.where(np.isnan(swaps), rates, swaps), axis=0)
    offers = np.where(np.isnan(offers), np.isfinite(rates), offers).sum(axis=0)
    bottlenecks = np.flatnonzero(is_bottleneck(swaps, offers)).tolist()
    is_enough = len(alike) >= ENOUGH_ROUNDS if bottlenecks else min(offers, default=0) >= ENOUGH_OFFERS
    return {
        "rounds": [alike[-1]["round"], alike[0]["round"]],
        "temperature": temperatures,
        "offers": offers.astype(int).tolist(),
        "swap_rate": np.where(offers > 0, swaps / np.maximum(offers, 1), np.array(None)).tolist(),
        "bottlenecks": bottlenecks if is_enough else None,
    }
