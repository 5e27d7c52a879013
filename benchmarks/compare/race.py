"""Finds the best peer for an instance, and then runs it in turn with the others, on the same seeds."""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from benchmarks.bench import Bench
from benchmarks.compare.peers import PILOT_SEEDS, Peer, peers_for
from benchmarks.compare.product import Solver
from benchmarks.estimates import mean_gap, mean_time
from benchmarks.instances import Instance
from benchmarks.runs import BASELINE, OURS, Run, grouped

Entry = tuple[Peer, float]
"""A peer, and the length of each of its searches."""

HEAT = "heat"
LENGTHS = 0.005, 0.02, 0.08, 0.32
PILOT, TRY = 0.6, 0.32
LATER_HEATS = (10, 3), (4, 7)
"""How many entries go on to each, and their tries."""
FEWEST_SEEDS, MOST_SEEDS, SPARE_SECONDS = 10, 40, 8
"""More than the fewest seeds are run while they have taken under so many seconds in all."""


def to_target(bench: Bench, table: str, instance: Instance, limit: float, **options: bool) -> Iterator[Run]:
    """A first heat tries each peer with searches of each length. The leading peer then tries every one of
    its settings, since a short pilot often picks one that is several times slower to arrive."""
    limit, peers = bench.seconds(limit), peers_for(instance, bench.seconds(PILOT))
    lengths, heats = bench.some(LENGTHS), defaultdict(list)

    def heat(entries: Iterable[Entry], tries: int) -> list[Entry]:
        """Gives each entry so many more tries, and ranks all that have run."""
        for peer, length in entries:
            runs, solver = heats[peer, length], _solver(HEAT, instance, peer, length, bench.seconds(TRY))
            for _ in range(tries):
                runs.append(solver(len(runs) + 2**10))
        return sorted(heats, key=lambda entry: standing(heats[entry]))

    leader, _ = heat(itertools.product(peers, lengths), 2)[0]
    ranked = heat(itertools.product(peers[leader], lengths), 1)
    for entries, tries in LATER_HEATS:
        ranked = heat(ranked[:entries], tries)
    for runs in heats.values():
        yield runs[0]._replace(seconds=mean_time(runs).value, gap=min(run.gap for run in runs))
    finalists = [entry for entry in ranked[:2] if any(run.reached for run in heats[entry])] or ranked[:1]
    solvers = [release.solver(table, instance, limit, **options) for release in (bench.ours, bench.baseline)]
    solvers += [_solver(table, instance, *entry, limit) for entry in finalists]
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


def standing(runs: Sequence[Run]) -> tuple[float, float]:
    """Lower is better: by the time to arrive, or without an arrival by the distance left."""
    mean = mean_time(runs)
    return math.inf if mean.above else mean.value, mean_gap(runs)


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
