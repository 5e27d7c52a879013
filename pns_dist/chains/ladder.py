"""The temperatures for tempered sampling. Pilot runs settle them before any sample is drawn."""

import math

import numpy as np

from pns_dist.chains.parallel import new_streams
from pns_dist.chains.space import Space
from pns_dist.chains.turns import Record, fill, new_ladder, new_mover
from pns_dist.kernels.replicas.replica_exchange import OFFERS, SWAPS
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.searches.common.ladders import barriers_of, respaced, rungs_needed

FIRST_RUNGS, MOST_RUNGS = 16, 256
PILOT_SWEEPS = (100, 100, 200, 400)


def tuned_ladder(space: Space, log_temperature: float, random: np.random.Generator, halt: Array) -> Array:
    """Logarithms of temperatures, up to one at which the dearest move is accepted one time in seven."""
    hottest = max(math.log(max(space.landscape.cost_bound, 1) / 2), log_temperature + math.log(2))
    logs = np.linspace(log_temperature, hottest, FIRST_RUNGS)
    for sweeps in PILOT_SWEEPS:
        sums = np.zeros((OFFERS + 1, logs.size))
        sums[SWAPS, :-1], sums[OFFERS] = (
            _swap_rates(space, logs, sweeps, random, halt) * sweeps / 2,
            sweeps / 2,
        )
        barriers = barriers_of(sums)
        logs = respaced(logs, barriers, min(rungs_needed(barriers) + 1, MOST_RUNGS))
        logs[0] = log_temperature
    return logs


def _swap_rates(space: Space, logs: Array, sweeps: int, random: np.random.Generator, halt: Array) -> Array:
    """Over the second of two stretches of Metropolis sweeps from fresh starts."""
    mover = new_mover(space.landscape, "metropolis", 1.0, tempered=True)
    ladder = new_ladder(logs, *space.replicas(space.starts(None, logs.size, random), halt))
    for stream in new_streams(random, 2):
        ladder.swaps[:] = 0
        nothing = Record(np.empty((0, 0), np.int8), np.empty(0), np.empty(0), np.array([-sweeps]), 0, halt)
        fill(mover, ladder, nothing, stream)
    return ladder.swaps / (sweeps / 2)
