"""Translates between the user's problem and the integer landscape that `anneal` and `sample` run on."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from pns_dist.api import checks
from pns_dist.api.options import check_initial
from pns_dist.chains.packing import packing_landscape
from pns_dist.kernels.landscapes.landscape import landscape_of
from pns_dist.kernels.rejection_free.move_sampler import COLDEST
from pns_dist.kernels.replicas.move_costs import Replicas, load_states, new_replicas
from pns_dist.kernels.toolkit.arrays import Array, pack
from pns_dist.problems import Constrained, Problem, QuadraticAssignment
from pns_dist.problems.data.coefficients import as_array
from pns_dist.problems.forms import KnapsackForm
from pns_dist.problems.presolve import formulate

LOG_COLDEST, LOG_HOTTEST = -math.log(COLDEST), math.log(1e30)
"""Limits on log(T). Costs are 64-bit integers, so a temperature beyond them acts just as the limit does."""


class Space:
    """A problem and its landscape. Nothing is presolved, so a flip is of one of the user's own variables."""

    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem, Problem):
            raise ValueError(
                f"expected a problem such as Qubo, Ising or MaxCut, not {type(problem).__name__}"
            )
        if isinstance(problem, Constrained | QuadraticAssignment):
            raise ValueError(
                f"anneal and sample flip one bit at a time, so they cannot keep to the constraints of a "
                f"{type(problem).__name__} model: use solve"
            )
        self.problem = problem
        self.formulation = formulate(problem, presolve=False)
        if self.formulation.warning:
            warnings.warn(self.formulation.warning, RuntimeWarning, stacklevel=3)
        form = self.formulation.form
        self.landscape = packing_landscape(form) if isinstance(form, KnapsackForm) else landscape_of(form)
        self.size = form.size
        self.log_unit = math.log(abs(self.formulation.scale))  # of a unit of energy, in the objective's units

    def starts(self, initial_state: Any, count: int, random: np.random.Generator) -> Array:
        """`count` packed states: those given, or else the landscape's own start or random ones."""
        bits = self.landscape.start if initial_state is None else self._given(initial_state, count)
        shape = count, -(-self.size // 8)
        if bits is None:
            return random.integers(0, 256, shape, np.uint8)
        return np.broadcast_to(pack(bits), shape).copy()

    def replicas(self, starts: Array, halt: Array) -> tuple[Replicas, Array]:
        """A replica at each packed state, and their energies."""
        replicas, energies = new_replicas(self.landscape, len(starts)), np.zeros(len(starts), np.int64)
        load_states(self.landscape.model, replicas, energies, starts, self.size, halt)
        return replicas, energies

    def states(self, signs: Array) -> Array:
        """The user's states, from rows of replicas' signs."""
        return self.formulation.decode((signs[:, : self.size] < 0).view(np.uint8))

    def _given(self, initial_state: Any, count: int) -> Array:
        try:
            states = check_initial(self.problem, initial_state)
        except checks.OptionError as error:
            raise checks.OptionError("initial_state", error.complaint) from None
        if len(states) not in (1, count):
            raise checks.OptionError(
                "initial_state",
                f"must be one state, or one for each of {count:,} chains, not {len(states):,}",
            )
        if any(isinstance(state, Mapping) for state in states):
            raise checks.OptionError("initial_state", "has no value for some variables: give one for each")
        if not all(map(self.problem.feasible, states)):
            raise checks.OptionError("initial_state", "is not feasible: it exceeds the capacity")
        return np.array([self.formulation.encode(np.asarray(state)) for state in states])


def objectives_of(problem: Problem, states: Array) -> Array:
    """Each state's objective, from the user's own coefficients. Equal states are evaluated only once."""
    keys = [row.tobytes() for row in np.packbits(states > 0, axis=1)]
    places = {key: place for place, key in enumerate(keys)}
    known = {key: problem.objective(states[place]) for key, place in places.items()}
    return as_array([known[key] for key in keys], "the objectives")
