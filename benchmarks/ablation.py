"""Turns off each search and each special rule in turn, to see which families miss it.

    python -m benchmarks.ablation [--instances 3] [--runs 3] [--seconds 1] [--only SWITCH ...]

Every instance is fresh. Its target is what the whole portfolio typically reaches on one core in a third of
the time allowed. A figure is how many times longer that takes without the switch's subject, with a 90%
interval.
"""

import argparse
import statistics
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple
from unittest.mock import patch

import pns_dist as pns
from benchmarks.estimates import geometric_mean, times_sooner
from benchmarks.families import FAMILIES, fresh
from benchmarks.runs import Run, grouped
from pns_dist import searches

WHOLE = "nothing"


class Switch(NamedTuple):
    """It bears on the families with any of these `traits`, and is turned off by `changes` to private
    names."""

    traits: str
    changes: Mapping[str, Any]


def without(name: str, traits: str) -> Switch:
    others = [kind for kind in searches.SEARCHES if kind.__name__ != name]
    assert len(others) < len(searches.SEARCHES)
    return Switch(traits, {"searches.SEARCHES": others})


SWITCHES = {
    "annealing": without("Annealing", "bits moves"),
    "tempering": without("Tempering", "weighted moves"),
    "fixed temperatures": without("FixedTemperature", "weighted moves"),
    "recombination": without("Recombination", "large lattice"),
    "merging": without("Merging", "large lattice"),
    "relinking": without("Relinking", "dense"),
    "XOR walk": without("XorWalking", "xor"),
    "single replicas": Switch("huge", {"searches.common.context.HUGE": 10**9}),
    "structure": Switch("structure", {"engine.coordinator.find_structure": lambda form: None}),
    "multi-spin kernel": Switch("unit", {"kernels.metropolis.multispin_layout.MOST_SPINS": 0}),
    "heat for hubs": Switch("hubs", {"kernels.landscapes.hubs.LEAST_SPREAD": 10**9}),
    "annealing first": Switch("bits moves", {"searches.annealing.YOUTH_SWEEPS": 0}),
    "wide episodes": Switch("weighted moves", {"searches.annealing.WIDE_EVERY": 1}),
    "repair": Switch("rows", {"searches.annealing.REPAIR_SHARE": 0}),
    "restarting chains": Switch("penalty moves", {"searches.fixed_temperature.STUCK_SWEEPS": 10**9}),
    "several tenures": Switch("penalty moves", {"searches.fixed_temperature.TENURES": (10,)}),
    "several temperatures": Switch("penalty moves", {"searches.fixed_temperature.POSITIONS": (0.33,)}),
    "focused PNS": Switch("rows", {"searches.fixed_temperature.FOCUSED_TENURES": ()}),
    "cooler in a field": Switch("weighted", {"searches.common.temperatures.FIELD_COOLING": 0}),
    "colder beside rows": Switch("rows", {"searches.common.temperatures.ROW_COOLING": 1}),
    "hot for the median": Switch("moves", {"searches.common.temperatures.MEDIAN_HEATS": 10**9}),
    "measured pace": Switch("bits moves", {"engine.portfolio.SHORTEST_TIMED": 10**18}),
}


def solve(problem: pns.Problem, changes: Mapping[str, Any], **options: Any) -> pns.Result:
    with ExitStack() as stack:
        for name, value in changes.items():
            stack.enter_context(patch(f"pns_dist.{name}", value))
        return pns.solve(problem, workers=1, backend="threads", **options)


def target_of(problem: pns.Problem, seconds: float) -> float:
    if isinstance(problem, pns.XorSat):
        return 0
    beyond = 1e18 if problem.sense == "max" else -1e18  # with a target, no search plans for the time limit
    results = [
        solve(problem, {}, time_limit=seconds / 3, target=beyond, seed=100 + seed) for seed in range(3)
    ]
    return statistics.median(result.objective if result.feasible else -beyond for result in results)


def measure(
    family: str, switches: Mapping[str, Switch], seeds: range, runs: int, seconds: float
) -> Iterator[Run]:
    traits = set(FAMILIES[family].traits.split())
    variants = {name: each.changes for name, each in switches.items() if traits & set(each.traits.split())}
    for instance in seeds if variants else ():
        problem = fresh(family, instance)
        target = target_of(problem, seconds)
        for seed in range(runs):
            # Every figure is divided by the whole portfolio's time, so that has twice the runs.
            for number, (name, changes) in enumerate([(WHOLE, {}), *variants.items(), (WHOLE, {})]):
                result = solve(problem, changes, time_limit=seconds, target=target, seed=1000 * seed + number)
                missed = result.stop_reason not in ("target", "optimal")
                yield Run(family, str(instance), name, seed, result.seconds["search"], float(missed))


def describe(runs: Sequence[Run]) -> Iterator[str]:
    instances = [grouped(own, "solver") for own in grouped(runs, "instance").values()]
    for name in list(instances[0])[1:] if instances else ():
        ratio = geometric_mean([times_sooner(own[WHOLE], own[name]) for own in instances])
        yield f"{name}: {ratio.with_interval()}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", nargs="+", default=SWITCHES, choices=SWITCHES, metavar="SWITCH")
    parser.add_argument("--families", nargs="+", default=FAMILIES, choices=FAMILIES, metavar="FAMILY")
    parser.add_argument("--instances", type=int, default=3)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=0, help="that of the first instance")
    given = parser.parse_args()
    switches, seeds = (
        {name: SWITCHES[name] for name in given.only},
        range(given.seed, given.seed + given.instances),
    )
    for family in given.families:
        if lines := list(describe(list(measure(family, switches, seeds, given.runs, given.seconds)))):
            print(family, *lines, sep="\n    without ", flush=True)


if __name__ == "__main__":
    main()
