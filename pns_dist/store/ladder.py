"""The `ladder` table: figures for each temperature, in a sample of the rounds that thins as a run goes on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from pns_dist.engine.progress import Progress, Rungs

SPACING = 1.02  # from one sampled round to the next: some 115 samples for each tenfold of rounds
SAME_TEMPERATURE = 0.02  # tuning nudges even a settled ladder's rungs by about this share
FIGURES = ("temperature", "mean_energy", "acceptance", "swap_rate")
COUNTS = ("swaps", "offers")
SCHEMA = pa.schema(
    [
        ("seconds", pa.float64()),
        ("round", pa.int64()),
        ("method", pa.string()),
        ("kernel", pa.string()),
        ("rung", pa.int32()),
        *((name, pa.float64()) for name in FIGURES),
        *((name, pa.int64()) for name in ("round_trips", *COUNTS)),
    ]
)


class LadderSample(NamedTuple):
    seconds: float
    round: int
    rungs: Rungs
    round_trips: int


def same_ladder(one: ArrayLike, other: ArrayLike) -> bool:
    """Whether two sets of temperatures are so alike that their counts of swaps may be added."""
    return np.shape(one) == np.shape(other) and np.allclose(one, other, rtol=SAME_TEMPERATURE, atol=0)


def pooled(earlier: Rungs | None, rungs: Rungs) -> Rungs:
    """`rungs`, with the earlier counts of swaps added to its own unless the ladder has changed."""
    if earlier is None or not same_ladder(earlier.temperature, rungs.temperature):
        return rungs
    return replace(rungs, swaps=earlier.swaps + rungs.swaps, offers=earlier.offers + rungs.offers)


class LadderSampler:
    """Picks the rounds to record, separately for each method and kernel.

    The swaps of a round that is passed over are counted in the next sample. Rounds that are already `stored`,
    which a resume may play again, are ignored.
    """

    def __init__(self, stored: pa.Table) -> None:
        self._round: int = int(stored["round"].to_numpy().max(initial=0))
        self._seconds: float = float(stored["seconds"].to_numpy().max(initial=0))
        self._round_trips: int = int(stored["round_trips"].to_numpy().max(initial=0))
        self._sampled: Counter[tuple[str, str]] = Counter()
        self._passed_over: dict[tuple[str, str], LadderSample] = {}

    def offer(self, progress: Progress) -> LadderSample | None:
        rungs = progress.rungs
        if rungs is None or progress.round <= self._round:
            return None
        self._round, self._seconds = progress.round, max(progress.seconds, self._seconds)
        self._round_trips += int(rungs.round_trips)
        name = rungs.method, rungs.kernel
        if earlier := self._passed_over.pop(name, None):
            rungs = pooled(earlier.rungs, rungs)
        sample = LadderSample(self._seconds, self._round, rungs, self._round_trips)
        if self._round < SPACING * self._sampled[name]:
            self._passed_over[name] = sample
            return None
        self._sampled[name] = self._round
        return sample

    def unrecorded(self) -> list[LadderSample]:
        """The last round, if it was passed over."""
        return [sample for sample in self._passed_over.values() if sample.round == self._round]


def as_table(samples: Sequence[LadderSample]) -> pa.Table:
    sizes = [sample.rungs.temperature.size for sample in samples]
    columns = {"rung": np.concatenate([np.arange(size) for size in sizes])}
    for name in ("seconds", "round", "round_trips"):
        columns[name] = np.repeat([getattr(sample, name) for sample in samples], sizes)
    for name in ("method", "kernel"):
        columns[name] = np.repeat([getattr(sample.rungs, name) for sample in samples], sizes)
    for name in (*FIGURES, *COUNTS):
        values = np.concatenate([getattr(sample.rungs, name) for sample in samples])
        columns[name] = pa.array(values, mask=np.isnan(values))
    return pa.table(columns, schema=SCHEMA)
