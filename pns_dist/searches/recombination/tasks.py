"""The task that recombines states, through the subproblems that they leave open."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Sparse
from pns_dist.kernels.recombination.contraction import MOST_PARENTS
from pns_dist.kernels.specs import Metropolis
from pns_dist.kernels.toolkit.arrays import Array, frozen, pack
from pns_dist.searches.common.population_tasks import Anneal, Crossover, Ensemble
from pns_dist.searches.recombination.subproblem import Subproblem
from pns_dist.workers.task import Found, Outcome, Task
from pns_dist.workers.worker import Worker

# Set by hand on generated lattices and random graphs of 5,000 to 100,000 variables.
SWEEPS, CROSSINGS, SELECTION = 50, 6, 1.0
LEAST_REST, REST_SHARE = 200, 0.02
"""Parents are added until so many variables, plus this share of the whole, are left to anneal."""
PARENTS_STEP = 0.15


@dataclass(kw_only=True)
class Bred(Outcome):
    """`members` replace the task's own. So many `children` were made, with `parents` each by the end."""

    members: list[Found]
    children: int
    parents: float

    def finds(self, keep: int) -> Iterator[Found]:
        return iter(sorted(self.members, key=lambda found: found.energy)[:keep])


@dataclass(frozen=True, kw_only=True)
class Breed(Task):
    """Replace each of the `members` in turn by a child that is no worse, of it and some of them and of
    `mates`.

    A child takes the place of its own first parent, not of the worst, which keeps them all different.
    Subproblems are annealed from `hot` to `cold`. It ends early when a whole turn has gained nothing.
    """

    members: tuple[Found, ...]
    mates: tuple[Found, ...]
    parents: float
    hot: float
    cold: float

    def run(self, worker: Worker) -> Bred:
        random, own = np.random.default_rng(self.seed), len(self.members)
        everyone, parents = [*self.members, *self.mates], self.parents
        most = min(len(everyone), MOST_PARENTS)
        work = steps = children = fruitless = 0
        while not children or (work < self.work and fruitless < own and not worker.halted):
            first = everyone[place := children % own]
            others = random.choice(len(everyone) - 1, min(int(parents + random.random()), most) - 1, False)
            states = [first.state, *(everyone[other + (other >= place)].state for other in others)]
            subproblem = Subproblem(worker.landscape, np.array(states))
            state, search = self._search(subproblem, worker, random)
            change, state = subproblem.child(state, random.bit_generator.random_raw())
            if change <= 0:
                everyone[place] = Found(first.energy + change, state)
            roomy = subproblem.landscape.size < LEAST_REST + REST_SHARE * worker.landscape.size
            parents = min(max(parents + (PARENTS_STEP if roomy else -PARENTS_STEP), 2), most)
            work, steps = work + subproblem.work + search.work, steps + search.steps
            children, fruitless = children + 1, 0 if change < 0 else fruitless + 1
            if everyone[place].energy <= self.goal < self.record:
                break
        lowest = min(everyone[:own], key=lambda found: found.energy)
        return Bred(
            work=work,
            steps=steps,
            best=lowest if lowest.energy < self.record else None,
            complete=not worker.halted,
            members=everyone[:own],
            children=children,
            parents=parents,
        )

    def _search(
        self, subproblem: Subproblem, worker: Worker, random: np.random.Generator
    ) -> tuple[Array, Outcome]:
        landscape, kernel = subproblem.landscape, Metropolis()
        unchanged = np.zeros(-(-landscape.size // 8), np.uint8)
        if not landscape.size:
            return unchanged, Outcome(work=0, steps=0, best=None)
        count = kernel.replicas(landscape, 1)
        outcome = Anneal(
            kernel=kernel,
            ensemble=Ensemble.of(np.tile(unchanged, (count, 1))),
            hot=self.hot / subproblem.unit,
            cold=self.cold / subproblem.unit,
            selection=SELECTION,
            crossover=Crossover(CROSSINGS, Found(0, unchanged)),
            work=SWEEPS * kernel.sweep_work(landscape, count),
            seed=random.bit_generator.random_raw(),
        ).run(Worker(landscape, halt=worker.halt))
        outcome.work += 300_000
        return min(outcome.finds(1), key=lambda found: found.energy).state, outcome


@dataclass(frozen=True, kw_only=True)
class WarmUp(Task):
    """Compiles all that breeding needs, on a small graph that cannot be reduced, with the whole's types."""

    def run(self, worker: Worker) -> Outcome:
        whole, size = worker.landscape, 64
        others = (np.arange(size)[:, None] + [-8, -3, -1, 1, 3, 8]) % size
        model = Sparse(
            frozen(6 * np.arange(size + 1), np.uint32),
            frozen(others.ravel(), np.uint32),
            frozen(np.ones(others.size), whole.model.weights.dtype),
        )
        linear, bounds = frozen(np.full(size, -3), np.int64), np.full(size, 3)
        toy = Landscape(model, linear, whole.tally, bounds, 6, least_cost_type=whole.cost_type)
        first, *mates = (Found(0, pack(np.arange(size) >> bit & 1)) for bit in range(6))
        return Breed(members=(first,), mates=tuple(mates), parents=6, hot=1, cold=1).run(Worker(toy))
