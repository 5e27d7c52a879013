"""What a round costs the coordinator, and so how long rounds must be to keep a large cluster busy.

    python benchmarks/coordination.py [--actors 2 4 8 16 32] [--blocks 2 32 256] [--rounds 200]

Real orders, cut to almost no work, go to actors on a private Ray (about 250 MB each). With fewer CPUs than
actors the wall time includes the actors' queueing, so the estimate rests on the coordinator's CPU time.
"""

import argparse
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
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
PLANNED_ROUNDS = 60
WARMING_ROUNDS = 10


class Idling:
    """Passes orders on with almost no work in them, keeps the latest, and times the wait.

    The reports claim the full work, so that the coordinator goes through the stages of a real search.
    """

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self.workers = pool.workers
        self.orders: list[Order] = []
        self.waited = 0.0

    def run(
        self, orders: Sequence[Order], seconds: float, cancelled: Callable[[], bool], *_: object
    ) -> list[Report]:
        began = time.perf_counter()
        self.orders = [replace(order, work=1, quench=False, merges=0) for order in orders]
        reports = self._pool.run(self.orders, seconds, cancelled)
        reports = [replace(report, work=order.work) for order, report in zip(orders, reports, strict=True)]
        self.waited += time.perf_counter() - began
        return reports


def plan(problem: Problem, blocks: int) -> tuple[float, Coordinator, list[Order]]:
    """The coordinator's own seconds a round, and the orders of its last round."""
    coordinator = Coordinator(problem, Settings(seed=1, blocks=blocks))
    with ThreadPool(coordinator.brief, 1) as threads:
        pool, began = Idling(threads), time.perf_counter()
        coordinator.run(pool, Limits(rounds=PLANNED_ROUNDS))
        return (time.perf_counter() - began - pool.waited) / coordinator.rounds, coordinator, pool.orders


def exchange(pool: RayPool, orders: list[Order], rounds: int) -> tuple[float, float]:
    """Seconds a round spent sending orders and fetching reports: by the wall, and of this process's CPU."""
    for _ in range(WARMING_ROUNDS):
        pool.run(orders, math.inf, lambda: False)
    wall, cpu = time.perf_counter(), time.process_time()
    for _ in range(rounds):
        pool.run(orders, math.inf, lambda: False)
    return (time.perf_counter() - wall) / rounds, (time.process_time() - cpu) / rounds


@contextmanager
def full_pool(coordinator: Coordinator, orders: list[Order]) -> Iterator[RayPool]:
    """An actor for each order. Starting them is the slow part, so smaller counts use some of the same."""
    connection = Connection(PrivateRay(len(orders)))  # a session allows only two actors a CPU
    connection.start()
    try:
        connection.cpus.result()
        with RayPool(coordinator.brief, len(orders)) as pool:
            while pool.workers < len(orders):
                pool.run(orders, math.inf, lambda: False)
                time.sleep(0.2)
            yield pool
    finally:
        connection.close()
        connection.join()


def at_scale(costs: dict[int, float]) -> float:
    """The cost for WORKERS, from a straight line through the measurements."""
    return float(np.polyval(np.polyfit(list(costs), list(costs.values()), 1), WORKERS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problem", default="maxcut:n=2000,degree=5,seed=1", help="a generator spec")
    parser.add_argument("--actors", type=int, nargs="+", default=[2, 4, 8, 16, 32])
    parser.add_argument("--blocks", type=int, nargs="+", default=[2, 4, 8, 16, 32, 256])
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
    _, coordinator, orders = plan(problem, max(arguments.actors))
    with full_pool(coordinator, orders) as pool:
        for actors in arguments.actors:
            wall, messaging[actors] = exchange(pool, orders[:actors], arguments.rounds)
            print(f"{actors:6}  {1e3 * wall:7.2f}  {1e3 * messaging[actors]:18.2f}", flush=True)

    cost = at_scale(planning) + at_scale(messaging)
    print(
        f"\nEstimate for {WORKERS:,} workers: {at_scale(planning):.3f} s of planning and "
        f"{at_scale(messaging):.3f} s of messages a round,\nso rounds of {cost * BUSY / (1 - BUSY):.1f} s "
        f"keep them {BUSY:.0%} busy. It leaves out network delay and uneven workers."
    )


if __name__ == "__main__":
    main()
