"""What every section measures with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

import pns_dist as pns
from benchmarks.compare.product import Release
from benchmarks.instances import Instance, named

T = TypeVar("T")
REFERENCE_SECONDS = 8


@dataclass(frozen=True)
class Bench:
    """`fresh` seeds the held-out instances. A `quick` bench only shows that everything runs."""

    folder: Path
    scratch: Path
    ours: Release
    baseline: Release
    fresh: int
    quick: bool

    def seconds(self, full: float) -> float:
        return full / 20 if self.quick else full

    def seeds(self, full: int) -> range:
        return range(1, 1 + (min(full, 2) if self.quick else full))

    def some(self, cases: Sequence[T]) -> Sequence[T]:
        return cases[:1] if self.quick else cases

    def published(self, *names: str) -> list[Instance]:
        return [named(self.folder, name) for name in self.some(names)]

    def random(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.fresh, *name.encode()])

    def held_out(self, name: str, problem: pns.Problem) -> Instance:
        """Its best-known value is that of a longer run on two cores."""
        path = self.scratch / f"{name}.{'rudy' if isinstance(problem, pns.MaxCut) else 'npy'}"
        pns.write(problem, path)
        instance = Instance(name, str(path), None, problem.sense, len(problem.variables), 0, 0, False)
        best = pns.solve(instance.read(), time_limit=self.seconds(REFERENCE_SECONDS), workers=2, seed=0)
        return replace(instance, best_known=best.objective)
