"""Which searches a problem gets, and how many replicas each has."""

import math
from typing import Any

import numpy as np

from pns_dist.kernels.arrays import padded
from pns_dist.kernels.landscape import Landscape
from pns_dist.kernels.populations import can_walk, population_size, turn_work
from pns_dist.problems.memory import require_memory
from pns_dist.tempering.annealing import Annealing
from pns_dist.tempering.parallel_tempering import Tempering
from pns_dist.tempering.search import Search
from pns_dist.tempering.settings import Settings
from pns_dist.tempering.steady import Steady

SWEEPING_REPLICAS, JUMPING_REPLICAS = 16, 12
BLOCK_BYTES = 2**28
"""A search takes fewer replicas rather than more memory than this."""
TABU_LENGTH = 9
CHILLS = 0.67, 0.0, 1.0, 0.33
TENURES = 10, 3, 24
WALK_COINS, RAREST_COIN, COMMONEST_COIN = 10, 0.06, 0.15
"""The walk does best where about so many of a sweep's coins fall heads, within these chances."""
WALK_SIZE = 400
"""Beyond this many variables the walk will not solve a system, and annealing breaks fewer equations."""


def choose_searches(landscape: Landscape, settings: Settings) -> list[Search]:
    """The first is an annealing, whose first episode finds the temperatures, unless they are given."""
    automatic = settings.kernel == "auto"
    kernel = "metropolis" if automatic else settings.kernel
    subset = settings.subset or landscape.subset
    usual = SWEEPING_REPLICAS if kernel == "metropolis" else JUMPING_REPLICAS
    replicas = settings.replicas or min(usual, max(BLOCK_BYTES // _replica_bytes(landscape), 2))

    def terms(kernel: str, parameter: float, replicas: int) -> dict[str, Any]:
        count = population_size(landscape, kernel, replicas)
        work = turn_work(landscape, kernel, count)
        return {"kernel": kernel, "parameter": float(parameter), "replicas": count, "turn_work": work}

    main = terms(kernel, {"pns": subset, "tabu": TABU_LENGTH}.get(kernel, 0), replicas)
    if automatic and landscape.links:
        main["merge_work"] = int(
            20_000 + landscape.size * (15 + landscape.degree * (2 if landscape.is_sparse else 0.3))
        )
    searches: list[Search] = [Tempering(**main, rungs=settings.replicas)]
    if not settings.temperatures:
        searches.insert(0, Annealing(**main))
    if automatic and not settings.temperatures:
        jumps = [*(("flip-tabu", tenure) for tenure in TENURES), ("pns", subset)]
        searches += [Steady(**terms(*jump, 1), chill=chill) for chill in CHILLS for jump in jumps]
        if landscape.size <= WALK_SIZE and can_walk(landscape):
            coin = min(max(WALK_COINS / max(landscape.size, 1), RAREST_COIN), COMMONEST_COIN)
            searches.append(Steady(**terms("walk", coin, 1), temperature=-1 / math.log(coin)))
    _require_room(landscape, settings, sum(search.replicas for search in searches))
    return searches


def _replica_bytes(landscape: Landscape) -> int:
    return padded(landscape.size + 1) * (1 + np.dtype(landscape.cost_type).itemsize) + landscape.tally.nbytes


def _require_room(landscape: Landscape, settings: Settings, replicas: int) -> None:
    hosted = max(settings.replicas or 0, 2) * _replica_bytes(landscape)
    packed = 3 * settings.blocks * replicas * (landscape.size // 8 + 16)
    require_memory(hosted + packed, f"a search of {settings.blocks:,} blocks of {replicas:,} replicas")
