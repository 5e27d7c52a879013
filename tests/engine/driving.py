"""Ways to drive a coordinator, and to watch or replace what its pool does."""

from dataclasses import dataclass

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
