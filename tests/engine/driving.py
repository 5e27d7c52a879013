"""Ways to drive a coordinator, and to watch or replace what its pool does."""

from dataclasses import dataclass

from benchmarks.simulation import Meter, SimulatedCluster, SimulatedThreads
from pns_dist.engine.coordinator import Coordinator
from pns_dist.problems.generators import generate
from pns_dist.settings import Limits, Settings
from pns_dist.workers.threads import ThreadPool

GRAPH = generate("maxcut:n=600,degree=5,seed=1")


def new(problem=GRAPH, initial=(), **settings):
    return Coordinator(problem, Settings(**{"seed": 3, "blocks": 3} | settings), initial)


@dataclass
class Round:
    tasks: list
    outcomes: list


class Watched(ThreadPool):
    """Keeps every round."""

    def __init__(self, coordinator, threads=1):
        super().__init__(coordinator.setup, threads)
        self.rounds = []

    def run(self, tasks, *limits):
        outcomes = super().run(tasks, *limits)
        self.rounds.append(Round(tasks, outcomes))
        return outcomes


def advance(coordinator, rounds, threads=1, observers=()):
    """Returns the rounds that were played."""
    with Watched(coordinator, threads) as pool:
        assert coordinator.run(pool, Limits(rounds=rounds), observers) == "rounds"
    return pool.rounds


def played(rounds, name):
    """The tasks of one search, each with its outcome, by round."""
    pairs = (zip(each.tasks, each.outcomes, strict=True) for each in rounds)
    own = ([pair for pair in each if pair[0].key and pair[0].key[0] == name] for each in pairs)
    return [each for each in own if each]


class NominalMeter(Meter):
    """A task takes its nominal time, and nothing else takes any."""

    source = staticmethod(float)

    def run(self, task, worker, cores):
        outcome = task.run(worker)
        outcome.seconds = outcome.work / 1e9 / cores
        return outcome, 0.0


def on_nominal_clock(coordinator, sizes):
    """Simulated nodes of these sizes. Each keeps what it has `played`."""
    setup, meter = coordinator.setup, NominalMeter()
    pool = SimulatedCluster(setup, sizes, meter) if len(sizes) > 1 else SimulatedThreads(setup, *sizes, meter)
    for threads in [host.threads for host in pool.hosts.values()] if len(sizes) > 1 else [pool]:
        threads.played, threads._meter = [], NominalMeter()

        def run(task, *rest, played=threads.played):
            played.append((task, (timed := meter.run(task, *rest))[0]))
            return timed

        threads._meter.run = run
    coordinator.clock = pool.clock
    return pool
