"""Turns an `IntegerModel` into the form that the kernels search, rounding whatever is too long for them."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array, peak
from pns_dist.problems.data.rows import WholeRows
from pns_dist.problems.forms import ENERGY_LIMIT, ConstrainedForm, Formulation, RowProducts
from pns_dist.problems.models.constrained import Constrained
from pns_dist.problems.presolve.constrained.model import IntegerModel
from pns_dist.problems.presolve.constrained.objective import WholeObjective
from pns_dist.problems.presolve.constrained.rows import Contradiction, shortened, worst_misses
from pns_dist.problems.presolve.scaling import FEW_UNITS, TINIEST, Scale, scale_for
from pns_dist.problems.presolve.stack import LeftOut, Reduced
from pns_dist.problems.wording import MIXED_INTEGER, quoted

ROUNDED_TOTAL = (
    2**50
)  # an energy that must be rounded anyway is made coarse enough to leave room for penalties
EXACT_COST = 2**53  # the kernels work out a soft row's cost in floats


def as_form(
    problem: Constrained, unit: Fraction, is_rounded: bool, is_exact: bool, model: IntegerModel
) -> Reduced[Formulation]:
    """1 in the model's objective stands for `unit` in the problem's.

    `is_rounded` says that its coefficients were rounded, and `is_exact` that it holds a best state.
    """
    tops, kept = model.tops.astype(np.int64), model.tops > 0
    try:
        rows, is_tightened = shortened(model.rows, tops)
    except Contradiction as found:
        raise ValueError(
            f"constraint {quoted(problem._rows.names[found.origin])} needs more digits than the search has, "
            f"which is about 15 for a whole row: round its coefficients, give it a range, "
            f"or {MIXED_INTEGER}"
        ) from None
    warning = None
    # A row of floats is expected to lose its last digits, so that calls for no warning.
    has_floats = problem._judge.has_tolerance[rows.origins] | bool(problem._box.reals)
    is_fine = has_floats & (rows.layout.reduce(np.minimum, abs(rows.values)) > FEW_UNITS)
    for origin in rows.origins[is_tightened & ~is_fine & ~rows.is_soft][:1]:
        warning = (
            f"constraint {quoted(problem._rows.names[origin])} has more digits than the search, which "
            "keeps a little inside it and may miss the best state. What is reported as feasible is so"
        )
    is_exact &= not is_tightened.any()
    rows = rows.select(np.where(rows.is_soft, worst_misses(rows, tops), rows.layout.lengths) > 0)
    energy, costs, scale, error = _as_energy(model.objective, rows, tops, is_rounded)
    bound = energy.lower_bound(tops)
    if model.floor is not None and not error:
        bound = max(bound, -((model.objective.constant - model.floor) // int(scale.unit)))

    places, products = (
        (kept.cumsum() - 1).astype(np.int32),
        energy.products.select(energy.products.values != 0),
    )
    shape = (int(kept.sum()),) * 2
    upper = sparse.csr_array((products.values, (places[products.rows], places[products.columns])), shape)
    own = energy.linear[kept], energy.squares[kept], (upper + upper.T).tocsr(), tops[kept]
    form = ConstrainedForm(*own, **_row_fields(rows, costs, tops, places))

    constant = unit * model.objective.constant * (1 if problem.sense == "min" else -1)
    formulation = Formulation(
        form,
        bound,
        conclusive=is_exact and not (error or is_rounded),
        offset=float(Fraction(problem._offset) + constant),
        warning=scale.warning or warning,
        exhaustive=is_exact,
    )
    undo = LeftOut(kept, np.zeros(tops.size, np.int64))
    return Reduced(formulation, (undo,), unit=scale.unit, error=error + TINIEST * (not is_exact))


def _row_fields(rows: WholeRows, costs: Array, tops: Array, places: Array) -> dict[str, Any]:
    """The fields of a `ConstrainedForm` that describe its rows. `places` has each variable's number in it."""
    layout, values, is_own = rows.layout, rows.values.astype(np.int64), rows.layout.columns < tops.size
    entries = values[is_own], places[layout.columns[is_own]], layout.keep(is_own).starts
    matrix = sparse.csr_array(entries, (len(layout), np.count_nonzero(tops)))
    matrix.sort_indices()
    fields = {
        "rows": matrix,
        "lows": rows.lows.astype(np.int64),
        "highs": rows.highs.astype(np.int64),
        "row_units": rows.units,
    }
    if rows.is_soft.any():
        powers = np.where(worst_misses(rows, tops) > 1, rows.powers, 1) * rows.is_soft
        fields |= {"row_costs": costs, "row_powers": powers.astype(np.int8)}
    if not is_own.all():
        firsts, seconds = places[rows.pairs.ends[layout.columns[~is_own] - tops.size].T].astype(np.int64)
        fields["row_products"] = RowProducts(layout.owners[~is_own], firsts, seconds, values[~is_own])
    return fields


def _as_energy(
    objective: WholeObjective, rows: WholeRows, tops: Array, is_rounded: bool
) -> tuple[WholeObjective, Array, Scale, float]:
    """The objective without its constant and the soft rows' costs, in one scale, and their error."""
    coefficients, objective = objective.coefficients, replace(objective, constant=0)
    dearest = rows.costs.astype(np.float64) * worst_misses(rows, tops).astype(np.float64) ** rows.powers
    total = objective.magnitude(tops) + float(dearest.sum())
    if not is_rounded:
        scale = scale_for([*coefficients, rows.costs], ENERGY_LIMIT, total)
        if not scale.error and peak(dearest) < EXACT_COST * scale.unit:
            return (
                objective.with_coefficients(*map(scale, coefficients)),
                scale(rows.costs).astype(np.float64),
                scale,
                0.0,
            )
    scale = scale_for(coefficients, ROUNDED_TOTAL, total)
    if (
        rows.is_soft.any() and not scale.error
    ):  # a unit that suits the coefficients may be too coarse for the costs
        unit = total / (0.99 * ROUNDED_TOTAL)
        scale = Scale(unit, shared=False, error=unit * sum(map(np.count_nonzero, coefficients)))
    # A scale keeps the sign of what rounds to 0, which times a wide integer could overflow.
    wholes = (scale(part) * (np.abs(part) >= scale.unit / 2) for part in coefficients)
    error = scale.error * max(map(peak, objective.term_sizes(tops))) + 2 * scale.unit * rows.is_soft.sum()
    return (
        objective.with_coefficients(*wholes),
        rows.costs.astype(np.float64) / scale.unit,
        scale,
        float(error),
    )
