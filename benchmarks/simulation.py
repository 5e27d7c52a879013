"""Many workers, simulated: the real coordinator and the real tasks run one after another, on a clock of their
own. A round is charged its longest worker, the coordinator's own time and the messages."""

import heapq
import math
import time
from collections.abc import Sequence
from typing import Any

import pns_dist as pns
from pns_dist.engine.coordinator import Coordinator
from pns_dist.searches.single_replica.search import single_replica_range
from pns_dist.searches.single_replica.tasks import Cool
from pns_dist.settings import Limits, Settings
from pns_dist.workers.pool import Capacity, Outcomes, Setup
from pns_dist.workers.task import Task
from pns_dist.workers.threads import ThreadPool
from pns_dist.workers.worker import ArrayCache, Worker

NODE_CPUS = 32
CALL_SECONDS, TASK_SECONDS = 1e-3, 1.4e-4
"""Beyond one node: a round trip to an actor, and packing and unpacking a task, from
benchmarks/coordination.py."""


class Simulated:
    """A pool, and the clock that it would give. A task on several cores loses `friction` to each further
    one."""

    def __init__(self, setup: Setup, workers: int, friction: float) -> None:
        self.workers, self.capacity = workers, Capacity(workers, min(workers, NODE_CPUS))
        self._worker, self._friction, self._saved = (
            Worker(setup.landscape, ArrayCache(workers)),
            friction,
            0.0,
        )

    def clock(self) -> float:
        return time.perf_counter() - self._saved

    def run(self, tasks: Sequence[Task], *_: Any) -> Outcomes:
        began, outcomes, free = time.perf_counter(), [], [0.0] * self.workers
        decided = math.inf
        for task in tasks:
            start = time.perf_counter()
            outcomes.append(outcome := task.run(self._worker))
            outcome.seconds = (
                (time.perf_counter() - start) * (1 + self._friction * (task.cores - 1)) / task.cores
            )
            end = max(heapq.heappop(free) for _ in range(task.cores)) + outcome.seconds
            for _ in range(task.cores):
                heapq.heappush(free, end)
            if outcome.best and outcome.best.energy <= task.goal:
                decided = min(decided, end)
        nodes = -(-self.workers // NODE_CPUS)
        messages = (nodes > 1) * (CALL_SECONDS + TASK_SECONDS * len(tasks))
        self._saved += time.perf_counter() - began - min(max(free), decided) - messages
        return outcomes


def friction_of(problem: pns.Problem) -> float:
    """From the pace of one replica on two real cores and on one (Amdahl's law)."""
    coordinator = Coordinator(problem, Settings(1, 2))
    if coordinator.setup.cores == 1:
        return 0.0
    with ThreadPool(coordinator.setup, 2) as pool:
        coordinator.run(pool, Limits(rounds=12))
        context, seconds = coordinator.portfolio.context, {1: math.inf, 2: math.inf}
        hot, cold = single_replica_range(context.span)
        for cores in (1, 2) * 3:
            task = Cool(state=context.best.state, hot=hot, cold=cold, quench=False, work=10**8, cores=cores)
            seconds[cores] = min(seconds[cores], pool.run([task], math.inf, lambda: False)[0].seconds)
    return max(2 * seconds[2] / seconds[1] - 1, 0)


def simulated(
    problem: pns.Problem, kernel: str, workers: int, seed: int, limits: Limits, friction: float
) -> tuple[float, bool]:
    """The seconds, and whether it arrived."""
    coordinator = Coordinator(problem, Settings(seed, workers, kernel))
    pool = Simulated(coordinator.setup, workers, friction)
    coordinator.clock = pool.clock
    reason = coordinator.run(pool, limits)
    return coordinator.seconds, reason != "time_limit"
