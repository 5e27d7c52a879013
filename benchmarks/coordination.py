"""What 1,024 workers on 32 nodes would cost the coordinator, by real messages to real actors that do no work.

    python -m benchmarks.coordination

Each actor stands for a node of 32 cores. It sleeps through every stint, and then replies with what a
simulated node of that size really reported, with the copy of its portfolio whenever that is asked for. The
figure is the CPU time of the coordinator's whole process, Ray's threads included, over the time that passed.
"""

import pickle
import tempfile
import time
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from benchmarks.families import fresh
from benchmarks.simulation import NODE_CPUS, Meter, SimulatedThreads
from pns_dist.actors.connection import Connection
from pns_dist.actors.pool import RayPool
from pns_dist.actors.private import PrivateRay
from pns_dist.engine import nodes
from pns_dist.engine.coordinator import Coordinator
from pns_dist.engine.portfolio import Conditions
from pns_dist.settings import Limits, Settings
from pns_dist.workers.pool import Host, Setup
from pns_dist.workers.threads import ThreadPool

NODES, SECONDS, FAMILY = 32, 15, "hub graph"


class Load(NamedTuple):
    """The coordinator's `share` of the time, and its CPU seconds for each of its `calls`."""

    share: float
    calls: int
    seconds_a_call: float


@dataclass(frozen=True)
class IdleStint(nodes.Stint):
    recording: str = ""

    def __call__(self, host: Host) -> nodes.NodeReport:
        time.sleep(self.seconds)
        reply = _recorded(self.recording)
        return reply if self.wants_copy else reply._replace(copy=None)


@cache
def _recorded(path: str) -> nodes.NodeReport:
    return pickle.loads(Path(path).read_bytes())


def real_report(coordinator: Coordinator) -> nodes.NodeReport:
    """That of a simulated node in the middle of an anneal."""
    context, host = (
        coordinator.portfolio.context,
        Host(SimulatedThreads(coordinator.setup, NODE_CPUS, Meter())),
    )
    conditions, news = (
        Conditions(NODE_CPUS, NODE_CPUS, True, 1.0, True, -(2**62)),
        nodes.News(context.best, [], {}),
    )
    briefing = nodes.Briefing(replace(context.settings, blocks=NODE_CPUS), context.scale, [], None)
    with ThreadPool(coordinator.setup, 1):  # compiles
        return nodes.Stint(conditions, 0.5, news, True, briefing)(host)


def measure(count: int = NODES, seconds: float = SECONDS) -> Load:
    from benchmarks.coordination import IdleStint  # by this name, the actors can import it

    coordinator = Coordinator(fresh(FAMILY, 0), Settings(seed=1, blocks=count))
    connection = Connection(PrivateRay(count))  # a session would allow only two actors for each CPU
    connection.start()
    try:
        connection.cpus.result()
        with tempfile.NamedTemporaryFile() as file, patch("pns_dist.actors.sizing.MOST_CPUS", 1):
            pickle.dump(real_report(coordinator), file)
            file.flush()
            stints = patch.object(nodes, "Stint", side_effect=partial(IdleStint, recording=file.name))
            with RayPool(Setup(coordinator.setup.landscape, ()), count) as pool:
                while pool.workers < count:
                    pool.converse(lambda *_: None, 0.1, lambda: False)
                with stints as sent:
                    began, used = time.perf_counter(), time.process_time()
                    coordinator.run(pool, Limits(time_limit=seconds))
                    passed, used = time.perf_counter() - began, time.process_time() - used
        return Load(used / passed, sent.call_count, used / sent.call_count)
    finally:
        connection.close()
        connection.join()


if __name__ == "__main__":
    print(measure())
