"""Problems on which a peer does not reach the best-known value."""

from collections.abc import Iterator, Sequence

import numpy as np

import pns_dist as pns
from benchmarks.bench import Bench
from benchmarks.compare import race
from benchmarks.estimates import figure, mean_gap
from benchmarks.families import cut_problem, planar_edges, random_edges, torus_edges
from benchmarks.instances import listed
from benchmarks.markdown import paragraph, seconds_of, table
from benchmarks.runs import Run, grouped, usual_finder

TITLE = "Large graphs and dense problems"
RACED, LIMIT, SEEDS = ("G55", "G63", "G70", "G81", "K2000", "p3000.1"), 3, 3
HELD_OUT = {
    "random-5000": lambda random: cut_problem(random_edges(5000, 5, random), False, random),
    "planar-5000": lambda random: cut_problem(planar_edges(5000, random), False, random),
    "signed-torus-10000": lambda random: cut_problem(torus_edges(100, 100), True, random),
    "dense-2500": lambda random: pns.Qubo(np.triu(random.integers(-100, 101, (2500, 2500)))),
}
PURSUED, LONG_LIMIT = ("G55", "G57", "G60", "G70", "G81", "K2000"), 30


def measure(bench: Bench) -> Iterator[Run]:
    for instance in bench.published(*RACED):
        yield from race.to_limit(bench, "published", instance, LIMIT, SEEDS)
    for name in bench.some(list(HELD_OUT)):
        instance = bench.held_out(name, HELD_OUT[name](bench.random(name)))
        yield from race.to_limit(bench, "held out", instance, LIMIT, SEEDS)
    limit = bench.seconds(LONG_LIMIT)
    for instance in bench.published(*PURSUED):
        yield from map(bench.ours.solver("two cores", instance, limit, workers=2), bench.seeds(SEEDS))
    for instance in bench.some([one for one in listed(bench.folder) if one.path.startswith("palubeckis:")]):
        yield bench.ours.solver("Palubeckis", instance, limit, workers=2)(1)


def write(runs: Sequence[Run]) -> Iterator[str]:
    tables, rows = grouped(runs, "table"), []
    yield paragraph(f"""The mean distance from the best-known value after {LIMIT} s on one core, over {SEEDS}
        seeds. A negative one beats the run that set a held-out instance's value.""")
    for name in ("published", "held out"):
        for instance, own in grouped(tables[name], "instance").items():
            ours, baseline, peer = race.sides(own)
            rows.append(
                {
                    "instance": instance + " (held out)" * (name == "held out"),
                    "pns-dist": figure(mean_gap(ours)),
                    "baseline": figure(mean_gap(baseline)),
                    "best peer": f"{figure(mean_gap(peer))}, {peer[0].solver}",
                    "mostly found by": usual_finder(ours),
                }
            )
    yield table(rows)
    yield paragraph(
        f"Seconds to the best-known value on two cores, for {SEEDS} runs of up to {LONG_LIMIT} s:"
    )
    yield table([{name: seconds_of(own) for name, own in grouped(tables["two cores"], "instance").items()}])
    dense = tables["Palubeckis"]
    short = ", ".join(f"{run.instance} by {run.gap:g}" for run in dense if not run.reached)
    yield paragraph(f"""One such run reaches {sum(run.reached for run in dense)} of Palubeckis's {len(dense)}
        best-known values{f", and falls short on {short}" if short else ""}.""")
