"""What a round costs the coordinator, and so what it would cost with 1,000 workers.

Planning and learning are timed with real outcomes, for each number of blocks. For the messages, real tasks
with almost no work in them go to actors on a private Ray, a node's worth to each. There are fewer CPUs than
actors, so what counts is the coordinator's own CPU time. A straight line through each gives the estimate.
"""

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
from pns_dist.engine.coordinator import Coordinator
from pns_dist.problems import Problem
from pns_dist.problems.generators import generate
from pns_dist.settings import Limits, Settings
from pns_dist.workers.pool import Outcomes
from pns_dist.workers.task import Task
from pns_dist.workers.threads import ThreadPool

WORKERS, NODE_CPUS = 1000, 32
PROBLEM, ACTORS, BLOCKS = "maxcut:n=2000,degree=5,seed=1", (2, 4, 8), (32, 128, 512)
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
                sent = [
                    replace(tasks[n % len(tasks)], key=n, crossover=None) for n in range(count * NODE_CPUS)
                ]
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


def estimate() -> dict[str, float]:
    """Seconds a round."""
    problem, planned = generate(PROBLEM), {}
    for blocks in BLOCKS:
        planned[blocks], coordinator, tasks = planning(problem, blocks)
    sent = messaging(coordinator, tasks, ACTORS)
    return {
        "planning and learning": line_at(planned, WORKERS),
        "messages": line_at(sent, WORKERS / NODE_CPUS),
    }
