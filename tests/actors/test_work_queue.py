"""The work queue by itself, and under a coordinator whose workers come and go."""

import heapq
import math

from pns_dist import searches
from pns_dist.actors.work_queue import WorkQueue
from pns_dist.searches.common.search import Search
from pns_dist.settings import Limits
from pns_dist.workers.pool import Capacity
from pns_dist.workers.task import Outcome
from tests.engine.driving import new
from tests.workers.test_threads import SECOND, StandIn


def queue_of(tasks, batch_work=0):
    queue = WorkQueue(batch_work)
    queue.begin(tasks)
    return queue


def finish(queue, dealt):
    for host, indices in dealt.items():
        for index in indices:
            queue.finish(index, queue.tasks[index].run(None), host)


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


class Busywork(Search):
    method = "stand-in"

    @classmethod
    def entries(cls, context):
        return [cls(context, "none", 1000)]

    def most_blocks(self):
        return math.inf

    def plan(self, allotment):
        return StandIn(**allotment.terms(key=allotment.block))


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
    monkeypatch.setattr(searches, "SEARCHES", [Busywork])
    coordinator, pool = new(blocks=8), Simulated(8)

    def throughput(seconds):
        steps, began = coordinator.steps, pool.now
        coordinator.run(pool, Limits(time_limit=1000), [lambda _: pool.now > began + seconds])
        return (coordinator.steps - steps) / (pool.now - began)

    whole = throughput(5)
    pool.silent.add(3)
    assert 0.75 * whole < throughput(10) < 7 / 8 * whole
    assert 0.4 < max(pool.lengths) < 1
