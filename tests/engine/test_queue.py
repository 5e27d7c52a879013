"""The work queue by itself, on threads, and under a coordinator whose workers come and go."""

import heapq
import math
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass

import pytest

from pns_dist.engine import portfolio
from pns_dist.searches.common.search import Search
from pns_dist.settings import Limits
from pns_dist.workers import work_queue
from pns_dist.workers.pool import Capacity, Setup
from pns_dist.workers.task import Outcome, Task
from pns_dist.workers.threads import ThreadPool
from pns_dist.workers.work_queue import WorkQueue
from tests.engine.driving import new

SECOND = 10**9


@dataclass(frozen=True, kw_only=True)
class StandIn(Task):
    does: Callable = lambda worker: None

    def run(self, worker):
        self.does(worker)
        return Outcome(work=self.work, steps=self.work, best=None, seconds=self.work / SECOND)


def queue_of(tasks, batch_work=0):
    queue = WorkQueue(batch_work)
    queue.begin(tasks)
    return queue


def finish(queue, dealt):
    for host, indices in dealt.items():
        for index in indices:
            queue.finish(index, queue.tasks[index].run(None), host)


def threads(count):
    return ThreadPool(Setup(None, ()), count)


def test_a_free_worker_takes_the_next_task_and_prefers_one_whose_arrays_it_holds():
    queue = queue_of([StandIn(key=key) for key in "abc"])
    finish(queue, dealt := queue.deal({"x": 1, "y": 1}, 0))
    assert dealt == {"x": [0], "y": [1]}
    finish(queue, dealt := queue.deal({"y": 1}, 0))
    assert dealt == {"y": [2]} and not queue.waiting and not queue.running
    queue.begin([StandIn(key=key) for key in "dcba"])
    assert queue.deal({"x": 1, "y": 1, "z": 1}, 0) == {"x": [3], "y": [1], "z": [0]}


def test_a_late_task_is_also_sent_to_an_idle_worker_and_the_first_outcome_counts():
    queue = queue_of([StandIn(work=SECOND // 10)])
    assert queue.deal({"silent": 1, "idle": 1}, 0) == {"silent": [0]}
    assert queue.deal({"idle": 1}, 0.3) == {}
    assert queue.deal({"idle": 1}, 1.0) == {"idle": [0]}
    assert queue.deal({"third": 1}, 1.1) == {}
    finish(queue, {"idle": [0]})
    [first] = queue.outcomes
    finish(queue, {"silent": [0]})
    assert queue.outcomes[0] is first and not queue.running


def test_tasks_that_are_always_slow_stop_counting_as_late():
    queue = queue_of([StandIn(work=SECOND // 10)])
    queue.finish(0, Outcome(work=SECOND // 10, steps=0, best=None, seconds=2.0), "x")
    queue.begin(queue.tasks)
    queue.deal({"x": 1}, 0)
    assert queue.deal({"y": 1}, 3.0) == {}


def test_a_host_gets_a_task_for_each_cpu_and_short_tasks_in_batches():
    idle = {"big": 4, "small": 1}
    assert queue_of([StandIn(work=SECOND)] * 9, 10**6).deal(idle, 0) == {"big": [0, 1, 2, 3], "small": [4]}
    assert list(map(len, queue_of([StandIn(work=10)] * 10, 10**6).deal(idle, 0).values())) == [8, 2]
    assert queue_of([StandIn(), StandIn(cores=4)]).deal(idle, 0) == {"big": [1], "small": [0]}


def test_threads_copy_a_task_that_is_stuck_and_leave_its_thread_out_of_the_next_plan(monkeypatch):
    monkeypatch.setattr(work_queue, "GRACE_SECONDS", 0.01)
    first, release = threading.Lock(), threading.Event()
    with threads(2) as pool:
        try:
            stuck_once = StandIn(work=7, does=lambda _: first.acquire(blocking=False) and release.wait())
            assert pool.run([stuck_once], math.inf, lambda: False)[0].work == 7
            assert (pool.workers, pool.capacity.workers) == (2, 1)
            outcomes = pool.run([StandIn(work=work) for work in (1, 2, 3)], math.inf, lambda: False)
            assert [outcome.work for outcome in outcomes] == [1, 2, 3]
        finally:
            release.set()


def test_an_error_in_a_task_reaches_the_caller():
    with threads(2) as pool, pytest.raises(ZeroDivisionError):
        pool.run([StandIn(), StandIn(does=lambda _: 1 / 0)], math.inf, lambda: False)


def test_a_wide_task_has_the_idle_threads_as_its_mates(monkeypatch):
    monkeypatch.setattr("pns_dist.workers.threads._cores", list)  # as if there were cores enough
    met, ranks = threading.Barrier(3, timeout=60), []
    wide = StandIn(
        cores=8, does=lambda worker: ranks.extend(worker.together(lambda rank: (met.wait(), rank)[1]))
    )
    with threads(4) as pool:
        assert all(pool.run([StandIn(), wide], math.inf, lambda: False))
    assert ranks == [0, 1, 2]


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="threads cannot be tied to cores here")
@pytest.mark.parametrize("spare", [0, 1])
def test_threads_take_a_core_each_only_if_they_fill_the_machine(spare):
    cores, seen = os.sched_getaffinity(0), []
    workers = len(cores) + spare
    with threads(workers) as pool:
        task = StandIn(does=lambda _: seen.append(sorted(os.sched_getaffinity(0))))
        pool.run([task] * workers, math.inf, lambda: False)
    assert sorted(seen) == ([sorted(cores)] * workers if spare else [[core] for core in sorted(cores)])
    assert os.sched_getaffinity(0) == cores


class Busywork(Search):
    method = "stand-in"

    @classmethod
    def entries(cls, context):
        return [cls(context, "none", 1000)]

    def plan(self, allotment):
        return [StandIn(**allotment.terms(key=block)) for block in range(allotment.blocks)]

    def learn(self, tasks, outcomes, allotment):
        return None


class Simulated:
    """Hosts on a clock of their own, on which a task takes its nominal time. A silent host never answers."""

    def __init__(self, hosts):
        self.now, self.idle, self.silent = 0.0, dict.fromkeys(range(hosts), 1), set()
        self.workers, self.lengths, self._queue = hosts, [], WorkQueue()

    @property
    def capacity(self):
        return Capacity(len(self.idle), 1)

    def run(self, tasks, *_):
        queue, ends, began = self._queue, [], self.now
        queue.begin(tasks)
        while queue.waiting or queue.running:
            for host, [index] in queue.deal(self.idle, self.now).items():
                del self.idle[host]
                if host not in self.silent:
                    heapq.heappush(ends, (self.now + tasks[index].work / SECOND, host, index))
            self.now = ends[0][0] if ends else self.now + 0.05
            while ends and ends[0][0] <= self.now:
                _, host, index = heapq.heappop(ends)
                finish(queue, {host: [index]})
                self.idle[host] = 1
        self.lengths.append(self.now - began)
        return queue.outcomes


def test_losing_one_of_eight_workers_costs_under_a_quarter_of_the_throughput(monkeypatch):
    monkeypatch.setattr(portfolio, "SEARCHES", [Busywork])
    coordinator, pool = new(blocks=8), Simulated(8)

    def throughput(seconds):
        steps, began = coordinator.steps, pool.now
        coordinator.run(pool, Limits(time_limit=1000), [lambda _: pool.now > began + seconds])
        return (coordinator.steps - steps) / (pool.now - began)

    whole = throughput(5)
    pool.silent.add(3)
    assert 0.75 * whole < throughput(10) < 7 / 8 * whole
    assert 0.4 < max(pool.lengths) < 1
