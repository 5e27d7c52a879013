"""The starts and the sample set of a ConstrainedQuadraticModel."""

from typing import Any

import dimod
import numpy as np

from pns_dist.api import checks
from pns_dist.dimod._keywords import SampleRequest
from pns_dist.problems import Constrained, Problem
from pns_dist.problems.data.rows import NamedRows, Softness
from pns_dist.problems.forms import State
from pns_dist.problems.inputs.states import as_state


def starts_of(problem: Problem, request: SampleRequest) -> list[State | None]:
    """A starting state for each read, or None where the search is to choose one."""
    given: list[State | None] = []
    if request.initial_states is not None:
        try:
            rows, labels = dimod.as_samples(request.initial_states)
            given += [as_state(problem, dict(zip(labels, row, strict=True))) for row in rows.tolist()]
        except ValueError as error:
            raise checks.OptionError("initial_states", f"does not fit the model: {error}") from None
    reads = request.reads or len(given) or 1
    return (given + [None] * reads)[:reads]


def as_soft(problem: Constrained) -> Constrained:
    """A model whose best state is the least broken one of `problem`, by the rows that can be soft."""
    rows, box = problem._rows, problem._box
    counts = (rows.weights == 0) & (rows.layout.count(rows.pairs.mark(box.is_real)) == 0)
    softness = Softness(counts.astype(np.int8), np.ones(len(rows), np.int8))
    lows, highs = (np.where(counts, side, 0) for side in (rows.lows, rows.highs))
    soft = NamedRows(
        rows.names, rows.layout, rows.values * rows.layout.spread(counts), lows, highs, rows.pairs, softness
    )
    return Constrained(None, soft, box, variables=problem.variables)


def sample_set(cqm: Any, problem: Constrained, states: State) -> Any:
    """Feasible rows first. Our own check is exact where dimod's is not, and takes all the rows at once."""
    names = list(cqm.constraints)
    places = {name: place for place, name in enumerate(names)}
    satisfied, totals = np.ones((len(states), len(names)), bool), np.zeros(len(states))
    for read, state in enumerate(states):
        violations = problem.violations(state)
        satisfied[read, [places[name] for name in violations | problem.penalties(state)]] = False
        totals[read] = sum(violations.values())
    energies = np.array([problem.objective(state) for state in states], np.float64)
    order = np.lexsort((energies, totals))
    return dimod.SampleSet.from_samples(
        (states[order].astype(np.result_type(states, np.int64)), list(problem.variables)),
        "INTEGER",
        energies[order],
        info={"constraint_labels": names},
        is_satisfied=satisfied[order],
        is_feasible=totals[order] == 0,
    )
