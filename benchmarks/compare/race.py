"""Finds the best peer for an instance, and then runs it in turn with the others, on the same seeds."""

import itertools
import time
from collections.abc import Iterator, Sequence

from benchmarks.bench import Bench
from benchmarks.compare.peers import PILOT_SEEDS, Peer, peers_for
from benchmarks.compare.product import Solver
from benchmarks.estimates import mean_gap, mean_time
from benchmarks.instances import Instance
from benchmarks.runs import BASELINE, OURS, Run, grouped

HEAT = "heat"
LENGTHS = 0.005, 0.02, 0.08, 0.32
PILOT, FIRST_HEAT, SECOND_HEAT = 0.6, 0.35, 2.0
FEWEST_SEEDS, MOST_SEEDS, SPARE_SECONDS = 10, 40, 8
"""More than the fewest seeds are run while they have taken under so many seconds in all."""


def to_target(bench: Bench, table: str, instance: Instance, limit: float, **options: bool) -> Iterator[Run]:
    """The heats try each peer with searches of each length. The two that arrive soonest go on; if none
    arrives twice, the one that came closest does, with longer searches."""
    limit, peers = bench.seconds(limit), peers_for(instance, bench.seconds(PILOT))

    def heat(peer: Peer, length: float, seconds: float) -> list[Run]:
        runs: list[Run] = []
        while (left := bench.seconds(seconds) - sum(run.seconds for run in runs)) > length / 2 or not runs:
            runs.append(_solver(HEAT, instance, peer, length, max(left, length))(len(runs) + 2**10))
            if len(runs) == MOST_SEEDS:
                break
        return runs

    def leaders() -> list[tuple[Peer, float]]:
        arriving = [entry for entry, runs in heats.items() if sum(run.reached for run in runs) > 1]
        return sorted(arriving, key=lambda entry: mean_time(heats[entry]).value)[:2]

    heats = {entry: heat(*entry, FIRST_HEAT) for entry in itertools.product(peers, bench.some(LENGTHS))}
    closest = min(
        peers, key=lambda one: sum(mean_gap(runs) for (peer, _), runs in heats.items() if peer == one)
    )
    if len(leaders()) < 2:
        for length in bench.some(LENGTHS)[1:]:
            heats[closest, length] = heat(closest, length, SECOND_HEAT)
    for runs in heats.values():
        mean = mean_time(runs)
        yield runs[0]._replace(seconds=mean.value, gap=min(run.gap for run in runs))
    solvers = [release.solver(table, instance, limit, **options) for release in (bench.ours, bench.baseline)]
    solvers += [_solver(table, instance, *entry, limit) for entry in leaders() or [(closest, limit / 4)]]
    began = time.perf_counter()
    for seed in bench.seeds(MOST_SEEDS):
        if seed > FEWEST_SEEDS and time.perf_counter() - began > SPARE_SECONDS:
            break
        yield from (solver(seed) for solver in solvers)


def to_limit(bench: Bench, table: str, instance: Instance, limit: float, seeds: int) -> Iterator[Run]:
    """The peer that comes closest in a third of the time goes on, with one search of all of it."""
    limit, peers = bench.seconds(limit), peers_for(instance, bench.seconds(PILOT))
    heats = {peer: _solver(HEAT, instance, peer, limit / 3, limit / 3)(PILOT_SEEDS >> 12) for peer in peers}
    yield from heats.values()
    solvers = [release.solver(table, instance, limit) for release in (bench.ours, bench.baseline)]
    solvers.append(_solver(table, instance, min(peers, key=lambda peer: heats[peer].gap), limit, limit))
    for seed in bench.seeds(seeds):
        yield from (solver(seed) for solver in solvers)


def sides(runs: Sequence[Run]) -> tuple[list[Run], list[Run], list[Run]]:
    """Ours, the baseline's, and those of the peer and setting that did best."""
    solvers = grouped(runs, "solver")
    ours, baseline = solvers.pop(OURS), solvers.pop(BASELINE)
    peers = [own for runs in solvers.values() for own in grouped(runs, "setting").values()]
    return ours, baseline, min(peers, key=lambda own: (mean_time(own).above, mean_time(own).value))


def _solver(table: str, instance: Instance, peer: Peer, length: float, limit: float) -> Solver:
    def run(seed: int) -> Run:
        gap, seconds = peer.restarting(length, limit, seed)
        return Run(
            table, instance.name, peer.name, seed, seconds, gap, f"{peer.setting}; {length:.2g} s each"
        )

    return run
