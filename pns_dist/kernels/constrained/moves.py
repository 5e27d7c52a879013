"""What the step rules ask of a model with compound moves.

Its basic moves are numbered by a head, one for each variable, and a place below `model.reach`. A move is two
variables, each with an amount whose meaning is the model's own.
"""

from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.kernels.toolkit.compiling import generic, inline
from pns_dist.problems.forms import ENERGY_LIMIT

Model = Any
Move = tuple[int, int, int, int]

BARRED = np.inf
INFEASIBLE = 2 * ENERGY_LIMIT
"""An infeasible state's merit is this plus its violation, so any feasible one is better."""
ENERGY, BROKEN, VIOLATION, WORK = range(4)


class Candidate(NamedTuple):
    """One replica, or with a row for each, several. `tally` is indexed by ENERGY to WORK.

    The other arrays are each model's own, and empty where it has no use for them.
    """

    values: Array
    tally: Array
    fields: Array
    signs: Array
    loads: Array
    weights: Array
    fines: Array
    chosen: Array
    broken: Array
    places: Array


class Adaptation(NamedTuple):
    """How the weights of the rows change whenever the search is stuck.

    A broken row gains `rise` times the average of its own weight and the mean one.
    All are then multiplied by `if_feasible` or by `if_broken`.
    """

    rise: float
    if_feasible: float
    if_broken: float

    @classmethod
    def at(cls, rise: float) -> "Adaptation":
        """The ratios came first in a random search over 16 published models with rows. Few others did
        badly."""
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
    """Compute all else from the values and the weights."""
    raise NotImplementedError


@generic
def propose(model: Model, candidate: Candidate, head: int, place: int, stream: Array) -> tuple[float, Move]:
    """A basic move and its cost, which is BARRED if it cannot be made."""
    raise NotImplementedError


@generic
def propose_exchange(model: Model, candidate: Candidate, stream: Array) -> tuple[float, Move]:
    """A random pair of basic moves, of which the second mends a row that the first breaks."""
    return BARRED, (0, 0, 0, 0)


@generic
def list_suspects(model: Model, candidate: Candidate, heads: Array, stream: Array) -> int:
    """List the heads of moves that could mend a few broken rows, as far as there is room. Returns how
    many."""
    return 0


@generic
def make(model: Model, candidate: Candidate, move: Move) -> None:
    raise NotImplementedError


@generic
def traits(model: Model, candidate: Candidate, move: Move) -> tuple[int, int, int, int]:
    """For a tabu list: two numbers for what the move would bring about, and two for what it would undo."""
    raise NotImplementedError


@generic
def adapt(model: Model, candidate: Candidate, adaptation: Adaptation) -> None:
    """Reweigh the rows, if there are any."""


@generic
def penalty_of(model: Model, candidate: Candidate) -> float:
    """What the broken rows add to the energy. A move's cost is the change in their sum."""
    return 0.0
