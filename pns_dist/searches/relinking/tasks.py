"""A pool of good states that lie far apart, and the task that breeds it by relinking and reheating."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.specs import Kernel
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.searches.common.population_tasks import Anneal, Ensemble
from pns_dist.workers.task import Found, Outcome, Task
from pns_dist.workers.worker import Worker

# Set by hand on K2000 and on Palubeckis's instances.
POOL, CROSSED = 48, 0.7


class Elites(NamedTuple):
    """Best first. They have seen so many `generations`, of which the last `stale` found no better best."""

    states: Array
    energies: Array
    generations: int = 0
    stale: int = 0

    def joined_by(self, states: Array, energies: Array, size: int, radius: int, mirrored: bool) -> "Elites":
        """Of states within `radius` of each other only the best stays, so one valley cannot fill the pool."""
        stale = self.stale + 1 if self.energies.size and self.energies[0] <= energies.min() else 0
        states, energies = np.concatenate([self.states, states]), np.concatenate([self.energies, energies])
        words = np.pad(states, [(0, 0), (0, -states.shape[1] % 8)]).view(np.uint64)
        kept, crowded = list[int](), np.zeros(energies.size, bool)
        for member in np.argsort(energies, kind="stable"):
            if not crowded[member] and len(kept) < POOL:
                kept.append(int(member))
                distances = np.bitwise_count(words ^ words[member]).sum(axis=1, dtype=np.int64)
                crowded |= (np.minimum(distances, size - distances) if mirrored else distances) <= radius
        return Elites(states[kept], energies[kept], self.generations + 1, stale)

    def children(self, count: int, size: int, mirrored: bool, random: np.random.Generator) -> Array:
        """Most lie half way along a random path between two members, and the others are copies of one."""
        first, second = self.states[random.integers(len(self.states), size=(2, count))]
        paths = first ^ second
        if mirrored:
            paths[np.bitwise_count(paths).sum(axis=1) > size // 2] ^= 255
        paths[random.random(count) > CROSSED] = 0
        return first ^ (paths & np.frombuffer(random.bytes(paths.size), np.uint8).reshape(paths.shape))

    def save(self) -> dict[str, Any]:
        counts = {"generations": self.generations, "stale": self.stale}
        return {"states": self.states, "energies": self.energies, **counts}

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Elites":
        return cls(saved["states"], saved["energies"], saved["generations"], saved["stale"])


@dataclass(kw_only=True)
class Relinked(Outcome):
    elites: Elites

    def finds(self, keep: int) -> Iterator[Found]:
        yield from super().finds(keep)
        yield from map(Found, self.elites.energies[: keep - 1].tolist(), self.elites.states)


@dataclass(frozen=True, kw_only=True)
class Relink(Task):
    """Anneal generations of so many `replicas`, each for `depth`: from scratch until they could fill the
    pool.

    A child starts at one of the `reheatings` times `hot`, at which it stays in its parents' valleys.
    There is no selection within one, as it would favour the widest valley, which is seldom the deepest. If
    the landscape is `mirrored`, a state and its complement count as the same.
    """

    kernel: Kernel
    elites: Elites
    replicas: int
    depth: int
    hot: float
    cold: float
    reheatings: tuple[float, ...]
    radius: int
    mirrored: bool

    def run(self, worker: Worker) -> Relinked:
        landscape, random, elites = worker.landscape, np.random.default_rng(self.seed), self.elites
        best, work, steps = None, 0, 0
        while not work or (work + self.depth // 2 < self.work and not (best and best.energy <= self.goal)):
            if elites.generations * self.replicas < POOL:
                states, hot = landscape.fresh_states(self.replicas, random), self.hot
            else:
                states = elites.children(self.replicas, landscape.size, self.mirrored, random)
                hot = self.hot * random.choice(self.reheatings)
            outcome = Anneal(
                kernel=self.kernel,
                ensemble=Ensemble.of(states),
                hot=hot,
                cold=min(self.cold, hot),
                work=self.depth,
                seed=random.bit_generator.random_raw(),
                record=best.energy if best else self.record,
                goal=self.goal,
                key=self.key,
            ).run(worker)
            best, work, steps = outcome.best or best, work + outcome.work + 1, steps + outcome.steps
            if not outcome.complete:
                break
            terms = landscape.size, self.radius, self.mirrored
            elites = elites.joined_by(outcome.ensemble.states, outcome.merits, *terms)
        return Relinked(work=work, steps=steps, best=best, complete=not worker.halted, elites=elites)
