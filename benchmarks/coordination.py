"""What a round costs the coordinator, and so how long rounds must be to keep a large cluster busy.

    python benchmarks/coordination.py [--actors 2 4 8 16 32] [--blocks 2 32 1000] [--rounds 200]

Real orders, cut to almost no work, go to actors on a private Ray (about 250 MB each). With fewer CPUs than
actors the wall time includes the actors' queueing, so the estimate rests on the coordinator's CPU time.
"""

import argparse
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pns_dist.actors.connection import Connection
from pns_dist.actors.pool import RayPool
from pns_dist.actors.private import PrivateRay
from pns_dist.problems import Problem
from pns_dist.problems.generators import generate
from pns_dist.tempering.coordinator import Coordinator
from pns_dist.tempering.pool import Pool
from pns_dist.tempering.rounds import Order, Report
from pns_dist.tempering.settings import Limits, Settings
from pns_dist.tempering.threads import ThreadPool

WORKERS = 1000
BUSY = 0.9
PLANNED_ROUNDS = 30


class Idling:
    """Passes orders on with almost no work in them, keeps the latest, and times the wait."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self.workers = pool.workers
        self.orders: list[Order] = []
        self.waited = 0.0

    def run(self, orders: Sequence[Order], seconds: float, cancelled: Callable[[], bool]) -> list[Report]:
        began = time.perf_counter()
        self.orders = [replace(order, work=1, quench=False, merges=0) for order in orders]
        reports = self._pool.run(self.orders, seconds, cancelled)
        self.waited += time.perf_counter() - began
        return reports


def plan(problem: Problem, blocks: int) -> tuple[float, Coordinator, list[Order]]:
    """The coordinator's own seconds a round, and the orders of its last round."""
    coordinator = Coordinator(problem, Settings(seed=1, blocks=blocks))
    with ThreadPool(coordinator.landscape, 1) as threads:
        pool, began = Idling(threads), time.perf_counter()
        coordinator.run(pool, Limits(rounds=PLANNED_ROUNDS))
        return (time.perf_counter() - began - pool.waited) / coordinator.rounds, coordinator, pool.orders


def exchange(problem: Problem, actors: int, rounds: int) -> tuple[float, float]:
    """Seconds a round spent sending orders and fetching reports: by the wall, and of this process's CPU."""
    _, coordinator, orders = plan(problem, actors)
    with RayPool(coordinator.landscape, actors) as pool:
        warm = 0
        while warm < 10:
            pool.run(orders, math.inf, lambda: False)
            warm += pool.workers == actors
        wall, cpu = time.perf_counter(), time.process_time()
        for _ in range(rounds):
            pool.run(orders, math.inf, lambda: False)
        return (time.perf_counter() - wall) / rounds, (time.process_time() - cpu) / rounds


def at_scale(costs: dict[int, float]) -> float:
    """The cost for WORKERS, from a straight line through the measurements."""
    return float(np.polyval(np.polyfit(list(costs), list(costs.values()), 1), WORKERS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problem", default="maxcut:n=2000,degree=5,seed=1", help="a generator spec")
    parser.add_argument("--actors", type=int, nargs="+", default=[2, 4, 8, 16, 32])
    parser.add_argument("--blocks", type=int, nargs="+", default=[2, 4, 8, 16, 32, WORKERS])
    parser.add_argument("--rounds", type=int, default=200)
    arguments = parser.parse_args()
    if min(len(set(arguments.actors)), len(set(arguments.blocks))) < 2:
        parser.error("a line needs two counts of actors and two of blocks")
    problem = generate(arguments.problem)

    print(f"{arguments.problem}\n\nblocks  planning ms")
    planning = {}
    for blocks in arguments.blocks:
        planning[blocks] = plan(problem, blocks)[0]
        print(f"{blocks:6}  {1e3 * planning[blocks]:11.2f}", flush=True)

    print("\nactors  wall ms  coordinator CPU ms")
    messaging = {}
    connection = Connection(PrivateRay(max(arguments.actors)))  # a session allows only two actors a CPU
    connection.start()
    try:
        connection.cpus.result()
        for actors in arguments.actors:
            wall, messaging[actors] = exchange(problem, actors, arguments.rounds)
            print(f"{actors:6}  {1e3 * wall:7.2f}  {1e3 * messaging[actors]:18.2f}", flush=True)
    finally:
        connection.close()
        connection.join()

    cost = at_scale(planning) + at_scale(messaging)
    print(
        f"\nEstimate for {WORKERS:,} workers: {at_scale(planning):.3f} s of planning and "
        f"{at_scale(messaging):.3f} s of messages a round,\nso rounds of {cost * BUSY / (1 - BUSY):.1f} s "
        f"keep them {BUSY:.0%} busy. It leaves out network delay and uneven workers."
    )


if __name__ == "__main__":
    main()
