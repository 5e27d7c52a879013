"""The `ladder` table: the rungs of a thinning sample of rounds."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pns_dist.engine.progress import Progress, Rungs

SPACING = 1.02  # from one sampled round to the next: some 115 samples for each tenfold of rounds
BY_RUNG = ("temperature", "mean_energy", "acceptance", "swap_rate")
SCHEMA = pa.schema(
    [
        ("seconds", pa.float64()),
        ("round", pa.int64()),
        ("method", pa.string()),
        ("kernel", pa.string()),
        ("rung", pa.int32()),
        *((name, pa.float64()) for name in BY_RUNG),
        ("round_trips", pa.int64()),
    ]
)


class Sample(NamedTuple):
    seconds: float
    round: int
    rungs: Rungs
    round_trips: int


class LadderSampler:
    """Picks the rounds to record, for each method and kernel apart, and only after those already stored."""

    def __init__(self, stored: pa.Table) -> None:
        self._round: int = int(stored["round"].to_numpy().max(initial=0))
        self._seconds: float = float(stored["seconds"].to_numpy().max(initial=0))
        self._round_trips: int = int(stored["round_trips"].to_numpy().max(initial=0))
        self._sampled: Counter[tuple[str, str]] = Counter()
        self._latest: Sample | None = None

    def offer(self, progress: Progress) -> Sample | None:
        rungs = progress.rungs
        if rungs is None or progress.round <= self._round:
            return None
        self._round, self._seconds = progress.round, max(progress.seconds, self._seconds)
        self._round_trips += int(rungs.round_trips)
        sample = Sample(self._seconds, self._round, rungs, self._round_trips)
        name = rungs.method, rungs.kernel
        if self._round < SPACING * self._sampled[name]:
            self._latest = sample
            return None
        self._sampled[name], self._latest = self._round, None
        return sample

    def last(self) -> Sample | None:
        """The latest round, unless it has been picked already."""
        return self._latest


def as_table(samples: Sequence[Sample]) -> pa.Table:
    sizes = [sample.rungs.temperature.size for sample in samples]
    columns = {
        "seconds": np.repeat([sample.seconds for sample in samples], sizes),
        "round": np.repeat([sample.round for sample in samples], sizes),
        "method": np.repeat([sample.rungs.method for sample in samples], sizes),
        "kernel": np.repeat([sample.rungs.kernel for sample in samples], sizes),
        "rung": np.concatenate([np.arange(size) for size in sizes]),
        "round_trips": np.repeat([sample.round_trips for sample in samples], sizes),
    }
    for name in BY_RUNG:
        values = np.concatenate([getattr(sample.rungs, name) for sample in samples])
        columns[name] = pa.array(values, mask=np.isnan(values))
    return pa.table(columns, schema=SCHEMA)
