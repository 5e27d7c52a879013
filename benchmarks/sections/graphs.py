"""The time to the best-known cut of graphs of up to 2,000 nodes."""

from collections.abc import Iterator, Sequence

from benchmarks.bench import Bench
from benchmarks.compare import race
from benchmarks.estimates import geometric_mean, times_sooner
from benchmarks.families import cut_problem, planar_edges, random_edges, torus_edges
from benchmarks.markdown import paragraph, seconds_of, table
from benchmarks.runs import Run, grouped, usual_finder

TITLE = "Small graphs"
GSET = [f"G{number}" for number in (1, 6, 11, 14, 18, 22, 27, 32, 35, 39, 43, 51)]
HELD_OUT = {
    "random-800": lambda random: cut_problem(random_edges(800, 48, random), False, random),
    "random-1000": lambda random: cut_problem(random_edges(1000, 20, random), False, random),
    "signed-random-2000": lambda random: cut_problem(random_edges(2000, 20, random), True, random),
    "signed-torus-800": lambda random: cut_problem(torus_edges(20, 40), True, random),
    "signed-torus-2000": lambda random: cut_problem(torus_edges(25, 80), True, random),
    "signed-planar-800": lambda random: cut_problem(planar_edges(800, random), True, random),
}
LIMIT = 4


def measure(bench: Bench) -> Iterator[Run]:
    for instance in bench.published(*GSET):
        yield from race.to_target(bench, "Gset", instance, LIMIT)
    for name in bench.some(list(HELD_OUT)):
        instance = bench.held_out(name, HELD_OUT[name](bench.random(name)))
        yield from race.to_target(bench, "held out", instance, LIMIT)


def write(runs: Sequence[Run]) -> Iterator[str]:
    yield paragraph(f"""Seconds to the best-known cut on one core, for runs of up to {LIMIT} s. The means
        leave out any graph on which neither side arrived.""")
    yield race_table([run for run in runs if run.table != race.HEAT])


def race_table(runs: Sequence[Run]) -> str:
    rows = []
    for name, part in grouped(runs, "table").items():
        ratios: dict[str, list] = {"times sooner": [], "than the baseline": []}
        for instance, own in grouped(part, "instance").items():
            ours, baseline, peer = race.sides(own)
            row = {"instance": instance, "seeds": str(len(ours)), "pns-dist": seconds_of(ours)}
            row["best peer"] = f"{seconds_of(peer)}, {peer[0].solver}"
            for column, others in zip(ratios, (peer, baseline), strict=True):
                ratios[column].append(times_sooner(ours, others))
                row[column] = ratios[column][-1].with_interval()
            rows.append(row | {"mostly found by": usual_finder(ours)})
        rows.append({"instance": f"**{name}, geometric mean**"})
        for column, estimates in ratios.items():
            if known := [estimate for estimate in estimates if estimate.known]:
                rows[-1][column] = f"**{geometric_mean(known).with_interval()}**"
    return table(rows)
