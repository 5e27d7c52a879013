"""A small search whose every outcome is recorded, and ways to disturb it."""

import functools
import hashlib
import math
import time

import psutil

from pns_dist.engine.coordinator import Coordinator
from pns_dist.problems.generators import generate
from pns_dist.settings import Limits, Settings
from pns_dist.workers.threads import ThreadPool

SPEC = "maxcut:n=600,degree=5,seed=1"
SETTINGS = {"seed": 7, "blocks": 3, "kernel": "metropolis"}
ROUNDS = 10


def new_coordinator():
    return Coordinator(generate(SPEC), Settings(**SETTINGS))


class Recorder:
    """A pool that hashes each round's replicas, and calls `before[n]` ahead of round n."""

    def __init__(self, pool, before):
        self.pool, self.before, self.digests = pool, before, []

    @property
    def workers(self):
        return self.pool.workers

    def run(self, tasks, *limits):
        if disturb := self.before.get(len(self.digests)):
            disturb()
        outcomes = self.pool.run(tasks, *limits)
        content = b"".join(each.ensemble.states.tobytes() + each.energies.tobytes() for each in outcomes)
        self.digests.append(hashlib.sha256(content).hexdigest())
        return outcomes


def course(pool, before=None):
    """The replicas after every round, and the answer."""
    coordinator, recorder = new_coordinator(), Recorder(pool, before or {})
    assert coordinator.run(recorder, Limits(rounds=ROUNDS)) == "rounds"
    objective, state = coordinator.incumbent.solutions()[0]
    return recorder.digests, objective, state.tolist()


@functools.cache
def undisturbed(threads=1):
    with ThreadPool(new_coordinator().setup, threads) as pool:
        return course(pool)


@functools.cache
def some_tasks():
    """Those of the first round that has one for each block."""
    seen = []

    class Spy(ThreadPool):
        def run(self, tasks, *limits):
            seen.append(tasks)
            return super().run(tasks, *limits)

    coordinator = new_coordinator()
    with Spy(coordinator.setup, 1) as pool:
        coordinator.run(pool, Limits(rounds=2))
    return seen[-1]


def never():
    return False


def keep_busy_until(pool, condition):
    """A pool takes in new workers only while it runs."""
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        pool.run(some_tasks(), math.inf, never)
        time.sleep(0.05)


class Events(list):
    def __call__(self, kind, message):
        self.append((kind, message))

    def of(self, kind):
        return [message for each, message in self if each == kind]


def alive(processes):
    def living(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if living(process)]


def actors(ancestor=None):
    """Our actors among the descendants of a process, by default this one."""

    def title(process):
        try:
            return " ".join(process.cmdline())
        except psutil.Error:
            return ""

    family = alive(psutil.Process(ancestor).children(recursive=True))
    return [process for process in family if title(process).startswith("ray::ReplicaActor")]


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True
