"""A pool of good states that lie far apart, so that no one valley can fill it."""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.recombination.distances import choose_distinct
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.searches.common.context import SearchContext


class Niches(NamedTuple):
    """A pool keeps at most `most` states, each more than `radius` flips from the others.

    If the landscape is `mirrored`, a state of so many `variables` counts as the same as its complement.
    """

    most: int
    radius: int
    variables: int
    mirrored: bool


class Elites(NamedTuple):
    """Packed states and their energies, best first."""

    states: Array
    energies: Array

    @classmethod
    def none(cls, context: SearchContext) -> "Elites":
        return cls(np.zeros((0, context.best.state.size), np.uint8), np.zeros(0, np.int64))

    def joined_by(self, states: Array, energies: Array, niches: Niches) -> "Elites":
        states, energies = np.concatenate([self.states, states]), np.concatenate([self.energies, energies])
        words = np.zeros((len(states), -(-states.shape[1] // 8)), np.uint64)
        words.view(np.uint8)[:, : states.shape[1]] = states
        order = np.argsort(energies, kind="stable")
        kept = order[: choose_distinct(words, order, *niches)]
        return Elites(states[kept], energies[kept])


def is_mirrored(context: SearchContext) -> bool:
    """Whether flipping every bit of a quadratic model leaves its energy as it was."""
    origin, probe = context.landscape.origin, context.probe
    return np.array_equal(probe.costs(origin), probe.costs(~origin))
