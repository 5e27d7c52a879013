"""Presolves a model with linear constraints, in three stages.

1. `_as_integer_model` writes the user's model in integers, with every variable starting at 0.
2. Each of the `RULES` makes that model smaller, exactly. A rule may instead find that no state is feasible.
3. `_as_form` rounds whatever is still too long for the kernels, and leaves out the removed variables.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import sparse

from pns_dist.problems.data.bounds import Box
from pns_dist.problems.data.coefficients import is_integral, peak
from pns_dist.problems.forms import ENERGY_LIMIT, ConstrainedForm, Fixed, Formulation
from pns_dist.problems.inputs.states import state_type
from pns_dist.problems.models.constrained import Constrained
from pns_dist.problems.presolve.constrained.model import IntegerModel, Shift
from pns_dist.problems.presolve.constrained.objective import WholeObjective
from pns_dist.problems.presolve.constrained.propagation import implied_bounds, narrow_bounds
from pns_dist.problems.presolve.constrained.redundancy import (
    divide_rows,
    drop_idle_rows,
    merge_parallel_rows,
    settle_loose_variables,
)
from pns_dist.problems.presolve.constrained.rows import Contradiction, check_subset_sums, shortened
from pns_dist.problems.presolve.constrained.slacks import remove_slacks
from pns_dist.problems.presolve.scaling import FEW_UNITS, TINIEST, Scale, scale_for
from pns_dist.problems.presolve.stack import LeftOut, Reduced
from pns_dist.problems.wording import MIXED_INTEGER, counted

RULES = (
    narrow_bounds,
    divide_rows,
    drop_idle_rows,
    merge_parallel_rows,
    remove_slacks,
    divide_rows,
    drop_idle_rows,
    settle_loose_variables,
)

# Limits on the sum of an objective's magnitudes. Floats first become integers that 64 bits can rearrange.
# An energy that must be rounded anyway is then made coarse enough to leave room for the rows' penalties.
FLOAT_TOTAL, ROUNDED_TOTAL = 2**56, 2**50


def formulate_constrained(problem: Constrained, may_remove: bool, fixed: Fixed) -> Reduced[Formulation]:
    """A variable that has only one value is never in the form. Unless `may_remove`, all the others are."""
    try:
        box = implied_bounds(problem, problem._box.holding(fixed))
    except Contradiction as found:
        raise ValueError(_explain(problem, found, fixed)) from None
    try:
        given, scale = _as_integer_model(problem, box)
        stack = given.then(divide_rows)
        check_subset_sums(stack.model.rows, stack.model.tops)
    except Contradiction as found:
        name, others = problem._rows.names[found.origin], "the fixed values and " * bool(fixed)
        raise ValueError(
            f"no state can meet constraint {name!r}, given {others}the variables' bounds"
        ) from None
    contradiction = None
    try:
        smaller = stack
        for rule in RULES if may_remove or fixed else ():
            smaller = smaller.then(rule)
        stack = smaller if may_remove else stack
    except Contradiction as found:
        contradiction = _explain(problem, found, fixed)
        if fixed:
            raise ValueError(contradiction) from None
        stack = given  # the least broken state may be one that the rules would have ruled out
    stack = stack.then(lambda model: _as_form(problem, model, scale))
    return replace(stack, model=replace(stack.model, bounds=box, contradiction=contradiction))


def _explain(problem: Constrained, found: Contradiction, fixed: Fixed) -> str:
    return (
        f"no state is feasible: constraint {problem._rows.names[found.origin]!r} cannot be met together with "
        f"{'the fixed values, ' * bool(fixed)}the bounds and the other constraints"
    )


def _as_integer_model(problem: Constrained, box: Box) -> tuple[Reduced[IntegerModel], Scale]:
    """Also gives the scale that made the objective's coefficients whole."""
    linear, entries = problem._linear, problem._matrix.entries()
    scale, values = Scale(1), entries.values
    if not (is_integral(linear) and is_integral(values)):
        scale = scale_for([linear, values], FLOAT_TOTAL)
        linear, values = scale(linear), scale(values)
    objective = WholeObjective.of(linear, replace(entries, values=values))
    steps = 1 + box.spins.astype(np.int64)
    shift = Shift(box.lows.astype(state_type(problem)), steps, (box.highs - box.lows) // steps)
    stack = IntegerModel(box.highs, objective, problem._judge.whole).substitute(shift)
    if problem.sense == "max":
        stack = replace(stack, model=replace(stack.model, objective=stack.model.objective.negated()))
    implied = np.count_nonzero(problem._box.too_wide & (shift.tops > 0))
    notes = (f"The constraints imply bounds for {counted(int(implied), 'integer')}.",) * bool(implied)
    error = scale.error * float(max(peak(box.lows), peak(box.highs), 1)) ** (2 if values.size else 1)
    return replace(stack, notes=notes, unit=scale.unit, error=error), scale


def _as_form(problem: Constrained, model: IntegerModel, earlier: Scale) -> Reduced[Formulation]:
    tops, kept = model.tops, model.tops > 0
    try:
        rows, is_tightened = shortened(model.rows, tops)
    except Contradiction as found:
        raise ValueError(
            f"constraint {problem._rows.names[found.origin]!r} needs more digits than the search has, "
            f"which is about 15 for a whole row: round its coefficients, give it a range, "
            f"or {MIXED_INTEGER}"
        ) from None
    warning = None
    # A row of floats is expected to lose its last digits, so that calls for no warning.
    is_fine = problem._judge.has_tolerance[rows.origins] & (
        rows.layout.reduce(np.minimum, abs(rows.values)) > FEW_UNITS
    )
    for origin in rows.origins[is_tightened & ~is_fine][:1]:
        warning = (
            f"constraint {problem._rows.names[origin]!r} has more digits than the search, which keeps a "
            "little inside it and may miss the best state. What is reported as feasible is so"
        )
    energy, scale, error = _as_energy(model, is_rounded=bool(earlier.error))
    bound = energy.lower_bound(tops)
    if model.floor is not None and not error:
        bound = max(bound, -((model.objective.constant - model.floor) // int(scale.unit)))

    rows, places = rows.select(rows.layout.lengths > 0), (kept.cumsum() - 1).astype(np.int32)
    size, products = int(kept.sum()), energy.products.select(energy.products.values != 0)
    upper = sparse.csr_array(
        (products.values, (places[products.rows], places[products.columns])), (size, size)
    )
    entries = rows.values.astype(np.int64), places[rows.layout.columns], rows.layout.starts
    matrix = sparse.csr_array(entries, (len(rows.layout), size))
    matrix.sort_indices()
    sides = rows.lows.astype(np.int64), rows.highs.astype(np.int64)
    own = energy.linear[kept], energy.squares[kept]
    form = ConstrainedForm(*own, (upper + upper.T).tocsr(), tops[kept], matrix, *sides, rows.units)

    constant = Fraction(earlier.unit) * model.objective.constant * (1 if problem.sense == "min" else -1)
    formulation = Formulation(
        form,
        bound,
        conclusive=not (error or earlier.error),
        exhaustive=not is_tightened.any(),
        offset=float(Fraction(problem._offset) + constant),
        warning=earlier.warning or scale.warning or warning,
    )
    undo = LeftOut(kept, np.zeros(tops.size, np.int64))
    return Reduced(formulation, (undo,), unit=scale.unit, error=error + TINIEST * is_tightened.any())


def _as_energy(model: IntegerModel, is_rounded: bool) -> tuple[WholeObjective, Scale, float]:
    """The objective in a form's integers and without its constant, their scale, and the most that it errs."""
    coefficients, total = model.objective.coefficients, model.objective.magnitude(model.tops)
    if not is_rounded and not (scale := scale_for(coefficients, ENERGY_LIMIT, total)).error:
        return replace(model.objective.with_coefficients(*map(scale, coefficients)), constant=0), scale, 0.0
    scale = scale_for(coefficients, ROUNDED_TOTAL, total)
    # A scale keeps the sign of what rounds to 0, which times a wide integer could overflow.
    wholes = (scale(part) * (np.abs(part) >= scale.unit / 2) for part in coefficients)
    error = scale.error * max(map(peak, model.objective.term_sizes(model.tops)))
    return replace(model.objective.with_coefficients(*wholes), constant=0), scale, error
