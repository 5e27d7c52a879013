"""The populations that run compound moves: one by Metropolis sweeps, and one by rejection-free jumps."""

import math

import numpy as np

from pns_dist.kernels.constrained.landscapes import CompoundLandscape
from pns_dist.kernels.constrained.moves import BARRED, BROKEN, ENERGY, INFEASIBLE, VIOLATION, Adaptation
from pns_dist.kernels.constrained.steps import PROPOSAL_WORK, CompoundJumps, CompoundSweeps, rebuild_all
from pns_dist.kernels.replicas.population import Population
from pns_dist.kernels.toolkit.arrays import Array

# All set by hand. Weights that rise slowly find the rows' true prices, and quick ones find feasible states.
USUAL_RISE = 0.06  # see `Adaptation.rise`
TABU_RISE = 0.3  # divided by the tenure, so that searches with several tenures also try several rates
JUMP_EXCHANGES = 0.2  # a jump weighs this share of the exchanges that Metropolis would, for each variable
MOST_SUSPECTS = 256  # the most variables whose moves a focused jump weighs while a row is broken
MOST_HEADS = 4000  # the most variables whose moves any jump weighs
JUMP_SWEEP_WORK = 30_000  # nominal nanoseconds for one replica's sweep of jumps


class CompoundPopulation(Population):
    def __init__(self, space: CompoundLandscape, count: int) -> None:
        super().__init__(space, count)
        self.space, self.candidates = space, space.new_candidates(count)
        self.nbytes += count * space.replica_bytes

    def take_up(self, states: Array, row_weights: Array, held: Array | None, halt: Array) -> None:
        """Always compute everything afresh, so that rounding in the fines cannot pass to the next task."""
        self.candidates.values[:] = self.space.unpack(states)
        self.candidates.weights[:] = row_weights if row_weights.size else self.space.first_weights()
        rebuild_all(self.space.model, self.candidates, self.energies, halt)

    def load(self, states: Array, halt: Array) -> None:
        self.take_up(states, np.zeros(0), None, halt)

    def states(self) -> Array:
        return self.space.pack(self.candidates.values)

    def row_weights(self) -> Array:
        return self.candidates.weights.astype(np.float32)

    def merits(self) -> Array:
        tally = self.candidates.tally
        return np.where(tally[:, BROKEN], INFEASIBLE + tally[:, VIOLATION], tally[:, ENERGY])


class CompoundSweepPopulation(CompoundPopulation):
    def __init__(self, space: CompoundLandscape, count: int) -> None:
        super().__init__(space, count)
        exchanges = math.ceil(space.exchanges * space.size)
        self.explorer = CompoundSweeps(space.model, self.candidates, Adaptation.at(USUAL_RISE), exchanges)

    @staticmethod
    def sweep_work(space: CompoundLandscape) -> int:
        return int(30 + PROPOSAL_WORK * space.moves + space.size * (60 * space.exchanges + space.degree / 20))


class CompoundJumpPopulation(CompoundPopulation):
    """RF, PNS on a `share` of the variables, or tabu search with a `tenure`. See `CompoundJumps`.

    While a row is broken, a `focused` jump weighs only the moves that could mend one.
    """

    def __init__(
        self, space: CompoundLandscape, count: int, share: float, tenure: int, focused: bool = False
    ) -> None:
        super().__init__(space, count)
        heads = min(max(round(share * space.size), 1), MOST_HEADS)
        self.explorer = CompoundJumps(
            space.model,
            self.candidates,
            Adaptation.at(min(TABU_RISE / tenure, 2 * USUAL_RISE) if tenure else USUAL_RISE),
            exchanges=math.ceil(JUMP_EXCHANGES * space.exchanges * heads),
            heads=heads,
            suspects=np.zeros(MOST_SUSPECTS * focused, np.uint32),
            steps=max(JUMP_SWEEP_WORK // self.step_work(space), 4),
            tenure=min(-(-tenure // 2) if space.has_rows else tenure, space.size // 2),
            floor=-BARRED if tenure else 0.0,
            expiries=np.zeros((count, space.traits if tenure else 0), np.int64),
            clocks=np.zeros(count, np.int64),
        )

    def take_up(self, states: Array, row_weights: Array, held: Array | None, halt: Array) -> None:
        super().take_up(states, row_weights, held, halt)
        self.explorer.clocks[:] += 2 * self.explorer.tenure + 2  # all that was tabu expires

    @classmethod
    def sweep_work(cls, space: CompoundLandscape) -> int:
        return max(JUMP_SWEEP_WORK, 4 * cls.step_work(space))

    @staticmethod
    def step_work(space: CompoundLandscape) -> int:
        return int(60 + PROPOSAL_WORK * min(space.size, MOST_HEADS) * space.model.reach + space.degree)
