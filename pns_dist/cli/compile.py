"""`pns-dist compile`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence

import numpy as np

import pns_dist as pns
from pns_dist.api.wording import tell
from pns_dist.kernels.toolkit.cache import cache_folder


def _numbers(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).integers(1, 100, shape)


def _glass(size: int, weights: Sequence[float], field: int = 0) -> pns.Problem:
    pairs = [(i, (i + step) % size) for i in range(size) for step in (1, 7)]
    couplings = np.random.default_rng(0).choice(weights, 2 * size)
    return pns.Ising({0: field}, dict(zip(pairs, couplings, strict=True)))


def _gaussian_glass(size: int) -> pns.Problem:
    return _glass(size, np.random.default_rng(0).normal(size=1000).tolist())


# Kernels are compiled for a problem's number types, so each kind has an example of the usual ones.
KINDS: dict[str, Callable[[], list[pns.Problem]]] = {
    "sparse": lambda: [
        pns.read("maxcut:n=600,degree=5"),
        pns.read("maxcut:n=600,degree=30"),
        _glass(600, (-1, 1), field=1),
        _glass(600, range(-20, 21)),
        _gaussian_glass(600),
    ],
    "large": lambda: [pns.read("maxcut:n=5000,degree=4"), _gaussian_glass(5000)],
    "dense": lambda: [
        pns.Qubo(_numbers(60, 60) - 50),
        pns.Qubo(_numbers(600, 600) - 50),
        pns.read("qubo:n=60"),
    ],
    "xor": lambda: [pns.read("3r3xor:n=200")],
    "constrained": lambda: [pns.Constrained(-_numbers(60, 60), [pns.Constraint(_numbers(60), "<=", 500)])],
    "assignment": lambda: [pns.QuadraticAssignment(*_numbers(2, 12, 12))],
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"any of {', '.join(KINDS)}; default: all")


def execute(arguments: Namespace) -> None:
    for kind in set(arguments.kinds) - KINDS.keys():
        raise ValueError(f"{kind!r} is not a kind of problem: give any of {', '.join(KINDS)}")
    if cache_folder() is None:
        raise ValueError("there is no home directory to keep kernels in: name a folder in NUMBA_CACHE_DIR")
    for kind in arguments.kinds or KINDS:
        tell(f"Compiling for {kind} problems")
        for problem in KINDS[kind]():
            if pns.solve(problem, rounds=1, workers=1, backend="threads").stop_reason == "interrupted":
                raise KeyboardInterrupt
    tell(f"The kernels are in {cache_folder()}")
