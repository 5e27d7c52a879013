"""What is compared on what, and the targets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from benchmarks.compare import peers, product, tables
from benchmarks.compare.estimates import OURS, OURS_ON_TWO
from benchmarks.compare.records import Run
from benchmarks.compare.task import Task

Solver = Callable[[str, Task], Iterator[Run]]

ON_ONE = {OURS: partial(product.searching, workers=1)}
ON_TWO = {OURS_ON_TWO: partial(product.searching, workers=2)}
PEERS = {
    "dwave-sa": peers.dwave_default,
    "dwave-sa-tuned": peers.dwave_hand_set,
    "dwave-tabu": peers.dwave_tabu,
    "openjij": peers.openjij,
}


@dataclass(frozen=True)
class Suite:
    """`instances` are patterns for paths. `seconds` is the time that the target names: with None, the cap."""

    title: str
    instances: tuple[str, ...]
    solvers: dict[str, Solver]
    tabulate: tables.Tabulate
    seconds: float | None = None
    anneals: tuple[int, ...] = (1,)
    penalties: bool = False


def _gset(*numbers: int) -> tuple[str, ...]:
    return tuple(f"gset/G{number}.txt" for number in numbers)


def _xor(*sizes: int, files: str = "*") -> tuple[str, ...]:
    return tuple(f"3r3xor/n{size}/{files}" for size in sizes)


SUITES = {
    "gset": Suite(
        "Time to the best-known cut, one core",
        _gset(1, 6, 11, 14, 18, 22, 27, 32, 43),
        ON_ONE | PEERS,
        partial(tables.race, factor=20),
        anneals=(200, 25, 4),
    ),
    "large": Suite(
        "Large Gset graphs",
        _gset(55, 57, 60, 63, 70, 81),
        ON_ONE | ON_TWO | PEERS,
        partial(
            tables.distance,
            share=1 / 3,
            wording="at most a third of the best peer's distance",
            on_two={"G55": 3, "G70": 6, "G81": 30},
        ),
        seconds=10,
    ),
    "dense": Suite(
        "Dense problems, one core",
        ("k2000/*", "palubeckis:p3000.1", "palubeckis:p5000.1", "palubeckis:p7000.1"),
        ON_ONE | PEERS,
        partial(tables.distance, share=0.1, wording="at most a tenth of the best peer's distance"),
        seconds=10,
    ),
    "palubeckis": Suite(
        "Palubeckis's instances, two cores",
        ("palubeckis:*",),
        ON_TWO,
        partial(tables.arrivals, needed=18),
        seconds=60,
    ),
    "penalty": Suite(
        "Penalty models, one core",
        ("qbsolv/TSP48*", "dense/tsp12*", "qoblib/labs020*", "qoblib/frb45-21-3*", "qoblib/C500-9*"),
        ON_ONE | PEERS,
        partial(tables.distance, share=1, wording="as good as the best peer on each"),
        seconds=3,
        anneals=(30, 1),
        penalties=True,
    ),
    "xor": Suite(
        "3R3XOR at n = 128, one core: the peers search the two-body file, and pns-dist its equations",
        _xor(128, files="*_s1[012].qh"),
        ON_ONE | PEERS,
        partial(tables.race, factor=1000),
        anneals=(200, 25),
    ),
    "xor-scaling": Suite(
        "3R3XOR by size, two cores",
        _xor(128, 192, 256, 320, 384),
        ON_TWO,
        partial(tables.scaling, under={256: 0.1}),
        seconds=60,
    ),
    "xor-unreduced": Suite(
        "3R3XOR searched in its two-body form, one core",
        _xor(64) + _xor(128, files="*_s1[012].qh"),
        {OURS: partial(product.searching, workers=1, presolve=False)},
        partial(tables.scaling, under={}),
    ),
    "workers": Suite(
        "Two workers against one",
        (*_gset(55), "palubeckis:p3000.1"),
        {OURS: product.throughput},
        partial(tables.speedup, factor=1.8, actors_share=0.9),
        seconds=4,
    ),
}
