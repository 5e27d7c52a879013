"""The pool of threads, with tasks that stand in for real ones."""

import math
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass

import pytest

from pns_dist.workers.pool import Setup
from pns_dist.workers.task import Outcome, Task
from pns_dist.workers.threads import ThreadPool

SECOND = 10**9


@dataclass(frozen=True, kw_only=True)
class StandIn(Task):
    does: Callable = lambda worker: None

    def run(self, worker):
        self.does(worker)
        return Outcome(work=self.work, steps=self.work, best=None, seconds=self.work / SECOND)


def threads(count):
    return ThreadPool(Setup(None, ()), count)


def until_halted(worker):
    while not worker.halted:
        threading.Event().wait(0.001)


def test_a_slow_task_holds_up_no_other():
    with threads(2) as pool:
        pool.start(StandIn(does=until_halted), "slow")
        for number in range(3):
            pool.start(StandIn(work=number), number)
            assert pool.idle == 0
            [(ticket, outcome)] = pool.finished(60)
            assert (ticket, outcome.work, pool.idle) == (number, number, 1)
        assert [ticket for ticket, _ in pool.halt()] == ["slow"] and pool.idle == 2


def test_a_round_that_runs_out_of_time_halts_what_has_begun_and_drops_the_rest():
    with threads(1) as pool:
        begun, waiting = pool.run([StandIn(does=until_halted)] * 2, 0.2, lambda: False)
        assert begun and waiting is None
        assert all(pool.run([StandIn()] * 2, math.inf, lambda: False))


def test_an_error_in_a_task_reaches_the_caller():
    with threads(2) as pool, pytest.raises(ZeroDivisionError):
        pool.run([StandIn(), StandIn(does=lambda _: 1 / 0)], math.inf, lambda: False)


def test_a_wide_task_has_the_other_threads_as_its_mates(monkeypatch):
    monkeypatch.setattr("pns_dist.workers.threads._cores", list)  # as if there were cores enough
    met, ranks = threading.Barrier(4, timeout=60), []
    wide = StandIn(
        cores=8, does=lambda worker: ranks.extend(worker.together(lambda rank: (met.wait(), rank)[1]))
    )
    with threads(4) as pool:
        assert all(pool.run([StandIn(), wide, wide], math.inf, lambda: False))
    assert ranks == [0, 1, 2, 3] * 2


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="threads cannot be tied to cores here")
@pytest.mark.parametrize("spare", [0, 1])
def test_threads_take_a_core_each_only_if_they_fill_the_machine(spare):
    cores, seen = os.sched_getaffinity(0), []
    workers = len(cores) + spare
    met = threading.Barrier(workers, timeout=60)
    with threads(workers) as pool:
        task = StandIn(does=lambda _: (met.wait(), seen.append(sorted(os.sched_getaffinity(0)))))
        pool.run([task] * workers, math.inf, lambda: False)
    assert sorted(seen) == ([sorted(cores)] * workers if spare else [[core] for core in sorted(cores)])
    assert os.sched_getaffinity(0) == cores
