"""Distributed parallel tempering with rejection-free and partial neighbour search kernels."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pns_dist.version import VERSION as __version__

if TYPE_CHECKING:
    from pns_dist.api.result import Result, Solution
    from pns_dist.api.solving import resume, solve
    from pns_dist.chains.annealing import Runs, anneal
    from pns_dist.chains.sampling import Draws, sample
    from pns_dist.engine.progress import Progress
    from pns_dist.problems import (
        Constrained,
        Constraint,
        Ising,
        Knapsack,
        MaxCut,
        Polynomial,
        Problem,
        QuadraticAssignment,
        Qubo,
        XorSat,
    )
    from pns_dist.problems.formats import read, write

__all__ = [
    "Constrained",
    "Constraint",
    "Draws",
    "Ising",
    "Knapsack",
    "MaxCut",
    "Polynomial",
    "Problem",
    "Progress",
    "QuadraticAssignment",
    "Qubo",
    "Result",
    "Runs",
    "Solution",
    "XorSat",
    "__version__",
    "anneal",
    "read",
    "resume",
    "sample",
    "solve",
    "write",
]

# Names are imported on first use: a worker needs few of them, and the command line must be listening for
# Ctrl-C before NumPy and numba load.
_HOMES = {
    "pns_dist.api.result": ("Result", "Solution"),
    "pns_dist.api.solving": ("resume", "solve"),
    "pns_dist.chains.annealing": ("Runs", "anneal"),
    "pns_dist.chains.sampling": ("Draws", "sample"),
    "pns_dist.problems": (
        "Constrained",
        "Constraint",
        "Ising",
        "Knapsack",
        "MaxCut",
        "Polynomial",
        "Problem",
        "QuadraticAssignment",
        "Qubo",
        "XorSat",
    ),
    "pns_dist.problems.formats": ("read", "write"),
    "pns_dist.engine.progress": ("Progress",),
}

if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = value = getattr(import_module(home), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
