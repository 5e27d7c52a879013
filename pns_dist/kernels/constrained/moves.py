"""What a model with compound moves must implement, for the kernels in `steps` to run on it.

Each variable is the head of `model.reach` basic moves, which an offset tells apart. For example, a basic move
of an assignment swaps its head with another item. A move's cost is what it adds to the energy and the penalty
for broken rows together.
"""

from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import generic, inline
from pns_dist.problems.forms import ENERGY_LIMIT

Model = Any
Move = tuple[int, int, int, int]  # two variables, each followed by an amount whose meaning is up to the model

BARRED = np.inf  # the cost of a move that cannot be made
INFEASIBLE = 2 * ENERGY_LIMIT
"""An infeasible state's merit is this plus its violation, so any feasible one is better."""
ENERGY, BROKEN, VIOLATION, WORK = range(4)


class Candidate(NamedTuple):
    """One replica, or several with one more axis. A model leaves empty the arrays that it does not use."""

    values: Array
    tally: Array  # ENERGY without the penalty, the count of BROKEN rows, their total VIOLATION, and WORK done
    fields: Array  # the slopes of the energy and of quadratic rows, from which the costs of moves are read
    signs: Array  # what a flip adds to each bit, or 0 for a wider integer
    loads: Array  # each row's sum
    weights: Array  # each hard row's weight, and then the PRICE and the MEAN (see `weighting`)
    fines: Array  # what flipping each bit adds to the weighted violation
    fees: Array  # what flipping each bit adds to the energy through soft rows
    chosen: Array  # the member of each one-hot group that is set
    broken: Array  # a list of the broken rows
    places: Array  # where each broken row is in that list


class Adaptation(NamedTuple):
    """How the rows' weights change, after each Metropolis sweep and each jump that is not downhill."""

    rise: float  # a broken row gains this times the average of its own weight and the mean weight
    if_feasible: float  # the whole penalty is then multiplied by this if no row is broken,
    if_broken: float  # and otherwise by this

    @classmethod
    def at(cls, rise: float) -> "Adaptation":
        """All three rates, from the first.

        The two ratios did best in a random search over 16 published models with rows. Few others did badly.
        """
        return cls(rise, 1 - 2.5 * rise, 1 + 0.02 * rise)


@inline
def candidate_in(rows: Candidate, slot: int) -> Candidate:
    return Candidate(
        rows.values[slot],
        rows.tally[slot],
        rows.fields[slot],
        rows.signs[slot],
        rows.loads[slot],
        rows.weights[slot],
        rows.fines[slot],
        rows.fees[slot],
        rows.chosen[slot],
        rows.broken[slot],
        rows.places[slot],
    )


@inline
def merit_of(candidate: Candidate) -> int:
    tally = candidate.tally
    return INFEASIBLE + tally[VIOLATION] if tally[BROKEN] else tally[ENERGY]


@generic
def rebuild(model: Model, candidate: Candidate) -> None:
    """Compute the rest of a candidate from its `values` and `weights`."""
    raise NotImplementedError


@generic
def propose(model: Model, candidate: Candidate, head: int, offset: int, stream: Array) -> tuple[float, Move]:
    """The cost of a basic move, and the move. The state stays as it is."""
    raise NotImplementedError


@generic
def propose_exchange(model: Model, candidate: Candidate, stream: Array) -> tuple[float, Move]:
    """Like `propose`, for a random exchange: two moves, the second to mend a row that the first breaks."""
    return BARRED, (0, 0, 0, 0)


@generic
def list_suspects(model: Model, candidate: Candidate, heads: Array, stream: Array) -> int:
    """Fill `heads` with variables whose moves could mend some broken rows. Returns how many it listed."""
    return 0


@generic
def make(model: Model, candidate: Candidate, move: Move) -> None:
    raise NotImplementedError


@generic
def traits(model: Model, candidate: Candidate, move: Move) -> tuple[int, int, int, int]:
    """Two traits that a move would give the state, and then two that it would take away.

    A trait is a numbered feature for a tabu list to remember, such as "item 3 is in place 5".
    """
    raise NotImplementedError


@generic
def adapt(model: Model, candidate: Candidate, adaptation: Adaptation) -> None:
    """Change the weights of the rows, if there are any."""


@generic
def penalty_of(model: Model, candidate: Candidate) -> float:
    """What the broken rows add to the energy."""
    return 0.0
