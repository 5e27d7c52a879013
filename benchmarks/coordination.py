"""What a round costs the coordinator, and so what it would cost with 1,000 workers.

    python -m benchmarks.coordination [--actors 2 4 8] [--blocks 32 128 512]

Planning and learning are timed with real outcomes, for each number of blocks. For the messages, real tasks
with almost no work in them go to actors on a private Ray, a node's worth to each. There are fewer CPUs than
actors, so what counts is the coordinator's own CPU time. A straight line through each gives the estimate.
"""

import argparse
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np

from pns_dist.actors import pool as ray_pool
from pns_dist.actors.connection import Connection
from pns_dist.actors.private import PrivateRay
from pns_dist.problems import Problem
from pns_dist.problems.generators import generate
from pns_dist.tempering.coordinator import Coordinator
from pns_dist.tempering.pool import Outcomes
from pns_dist.tempering.settings import Limits, Settings
from pns_dist.tempering.task import Task
from pns_dist.tempering.threads import ThreadPool

WORKERS, NODE_CPUS = 1000, 32
PLANNED_ROUNDS, WARMING_ROUNDS, SENT_ROUNDS = 40, 3, 20


class Idling(ThreadPool):
    """Runs tasks with almost no work in them, keeps the latest, and times the wait.

    The outcomes claim the full work, so that the coordinator goes through the stages of a real search.
    """

    waited = 0.0

    def run(self, tasks: Sequence[Task], *rest: Any) -> Outcomes:
        began = time.perf_counter()
        self.tasks = [replace(task, work=1) for task in tasks]
        outcomes = super().run(self.tasks, *rest[:2])
        for task, outcome in zip(tasks, outcomes, strict=True):
            outcome.work = task.work
        self.waited += time.perf_counter() - began
        return outcomes


def planning(problem: Problem, blocks: int) -> tuple[float, Coordinator, list[Task]]:
    """The coordinator's own seconds a round, and the tasks of its last round."""
    coordinator = Coordinator(problem, Settings(seed=1, blocks=blocks))
    with Idling(coordinator.setup, 1) as pool:
        coordinator.run(pool, Limits(rounds=WARMING_ROUNDS))
        began = time.perf_counter() - pool.waited
        coordinator.run(pool, Limits(rounds=WARMING_ROUNDS + PLANNED_ROUNDS))
        return (time.perf_counter() - pool.waited - began) / PLANNED_ROUNDS, coordinator, pool.tasks


def messaging(coordinator: Coordinator, tasks: list[Task], counts: Sequence[int]) -> dict[int, float]:
    """CPU seconds a round for sending a node's tasks to each of so many actors, and for fetching the
    outcomes."""
    connection, costs = Connection(PrivateRay(max(counts))), {}  # a session allows only two actors a CPU
    connection.start()
    try:
        connection.cpus.result()
        for count in counts:
            with (
                patch.object(ray_pool, "BATCH_WORK", NODE_CPUS),
                ray_pool.RayPool(coordinator.setup, count) as pool,
            ):
                sent = [replace(tasks[n % len(tasks)], key=n) for n in range(count * NODE_CPUS)]
                for number in range(WARMING_ROUNDS + SENT_ROUNDS):
                    if number == WARMING_ROUNDS:
                        began = time.process_time()
                    pool.run(sent, math.inf, lambda: False)
                costs[count] = (time.process_time() - began) / SENT_ROUNDS
        return costs
    finally:
        connection.close()
        connection.join()


def line_at(costs: dict[int, float], where: float) -> float:
    return float(np.polyval(np.polyfit(list(costs), list(costs.values()), 1), where))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problem", default="maxcut:n=2000,degree=5,seed=1", help="a generator spec")
    parser.add_argument("--actors", type=int, nargs="+", default=[2, 4, 8])
    parser.add_argument("--blocks", type=int, nargs="+", default=[32, 128, 512])
    arguments = parser.parse_args()
    if min(len(set(arguments.actors)), len(set(arguments.blocks))) < 2:
        parser.error("a line needs two counts of actors and two of blocks")
    problem, planned = generate(arguments.problem), {}
    for blocks in arguments.blocks:
        planned[blocks], coordinator, tasks = planning(problem, blocks)
        print(f"{blocks:4} blocks: {1e3 * planned[blocks]:6.2f} ms of planning and learning", flush=True)
    sent = messaging(coordinator, tasks, arguments.actors)
    for actors, seconds in sent.items():
        print(f"{actors:4} actors: {1e3 * seconds:6.2f} ms of messages")
    own, messages = line_at(planned, WORKERS), line_at(sent, WORKERS / NODE_CPUS)
    print(f"{WORKERS:,} workers, estimated: {1e3 * own:.0f} + {1e3 * messages:.0f} ms a round")


if __name__ == "__main__":
    main()
