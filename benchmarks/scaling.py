"""Simulates one run on many workers. `simulation.py` says what is charged, and what is not.

    python -m benchmarks.scaling PROBLEM --workers 32 --seconds 1.5 --seed 1 --json

`busy` is the share of all the workers' time that went into tasks, and `coordinator` the share of the run's
time for which the coordinator was at work.
"""

import argparse
import json
import math
from typing import NamedTuple

import pns_dist as pns
from benchmarks.families import FAMILIES, fresh
from benchmarks.simulation import NODE_CPUS, Meter, SimulatedCluster, SimulatedThreads
from pns_dist.engine.coordinator import Coordinator
from pns_dist.searches.common.episodes import Leg
from pns_dist.searches.single_replica.tasks import Cool
from pns_dist.settings import KERNELS, Limits, Settings
from pns_dist.workers.threads import ThreadPool


class Simulation(NamedTuple):
    objective: int | float
    state: list[int]
    feasible: bool
    stop_reason: str
    found_by: str
    seconds: float
    seconds_to_best: float
    busy: float
    coordinator: float
    kernels: dict[str, float]


def friction_of(problem: pns.Problem) -> float:
    """For `Meter`, from the pace of one replica on two real cores and on one."""
    coordinator = Coordinator(problem, Settings(1, 2))
    if coordinator.setup.cores == 1:
        return 0.0
    with ThreadPool(coordinator.setup, 2) as pool:
        coordinator.run(pool, Limits(rounds=12))
        context, seconds = coordinator.portfolio.context, {1: math.inf, 2: math.inf}
        leg = Leg.whole(context.span.hot, context.span.cold, 10**8)
        for cores in (1, 2) * 3:
            task = Cool(state=context.best.state, leg=leg, quench=False, work=leg.work, cores=cores)
            [outcome] = pool.run([task], math.inf, lambda: False)
            seconds[cores] = min(seconds[cores], outcome.seconds if outcome else math.inf)
    return max(2 * seconds[2] / seconds[1] - 1, 0)


def simulate(
    problem: pns.Problem, settings: Settings, limits: Limits, meter: Meter, node_cpus: int = NODE_CPUS
) -> Simulation:
    """On `settings.blocks` workers. Up to `node_cpus` of them are threads of the coordinator's own
    process."""
    coordinator, workers = Coordinator(problem, settings), settings.blocks
    nodes = -(-workers // node_cpus)
    sizes = [(workers + node) // nodes for node in range(nodes)]
    with ThreadPool(coordinator.setup, 1), meter.watching_kernels():  # the first compiles
        pool = (
            SimulatedCluster(coordinator.setup, sizes, meter)
            if nodes > 1
            else SimulatedThreads(coordinator.setup, workers, meter)
        )
        coordinator.clock = pool.clock
        reason = coordinator.run(pool, limits)
    seconds, best = max(coordinator.seconds, 1e-9), coordinator.incumbent
    busy = sum(cores * max(min(end, seconds) - began, 0) for began, end, cores in pool.spans) / (
        workers * seconds
    )
    own = max(coordinator.seconds - pool.clock.waited, 0) / seconds
    result = best.objective, best.state.tolist(), not best.violation, reason, best.found_by
    return Simulation(*result, coordinator.seconds, best.seconds, busy, own, coordinator.shares())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "problem", help="a file, a generator spec, or a family of families.py with @ and a seed"
    )
    parser.add_argument("--workers", type=int, required=True)
    parser.add_argument("--seconds", type=float, required=True)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--target", type=float)
    parser.add_argument("--format")
    parser.add_argument("--kernel", choices=KERNELS, default="auto")
    parser.add_argument("--node-cpus", type=int, default=NODE_CPUS)
    parser.add_argument("--json", action="store_true")
    given = parser.parse_args()
    if given.workers < 1 or given.node_cpus < 1 or given.seconds <= 0:
        parser.error("--workers, --node-cpus and --seconds must be above 0")
    family, _, seed = given.problem.partition("@")
    problem = fresh(family, int(seed or 0)) if family in FAMILIES else pns.read(given.problem, given.format)
    meter = Meter(friction_of(problem) if given.workers > 1 else 0)
    settings, limits = Settings(given.seed, given.workers, given.kernel), Limits(given.seconds, given.target)
    figures = simulate(problem, settings, limits, meter, given.node_cpus)._asdict()
    lines = (f"{name:16} {value}" for name, value in figures.items() if name != "state")
    print(json.dumps(figures | {"simulated": True}) if given.json else "\n".join(["A simulation:", *lines]))


if __name__ == "__main__":
    main()
