"""Formulates a model with linear constraints."""

import numpy as np

from pns_dist.problems.forms import ConstrainedForm, Fixed, Formulation, Point, State
from pns_dist.problems.inputs.states import state_type
from pns_dist.problems.models.constrained import Constrained
from pns_dist.problems.presolve.constrained.model import Region, conflict, region_of
from pns_dist.problems.presolve.constrained.objective import energy_of
from pns_dist.problems.presolve.constrained.propagation import Contradiction, extremes_of
from pns_dist.problems.presolve.constrained.reductions import Reduced, as_matrix, reduced, selected
from pns_dist.problems.presolve.constrained.slacks import without_slacks
from pns_dist.problems.presolve.scaling import TINIEST
from pns_dist.problems.wording import counted


def formulate_constrained(problem: Constrained, reduce: bool, fixed: Fixed) -> Formulation:
    """A variable that has only one value is never in the form. Unless `reduce`, all the others are."""
    region = region_of(problem, fixed)
    simpler, notes = _presolved(problem, region, reduce, bool(fixed))
    reduce = simpler is not None
    rows, raised, tops, deeds = simpler or Reduced(region.rows, 0 * region.tops, region.tops)
    base, steps = region.base + region.steps * raised, region.steps
    energy = whole = energy_of(problem, base, steps, tops)

    rows, energy, slacks = without_slacks(rows, energy, tops, (region.tops > 1) & reduce)
    least, greatest = extremes_of(rows.layout, rows.values, 0 * tops, tops)
    rows = selected(
        rows, (rows.lows > least) | (rows.highs < greatest) if reduce else rows.layout.lengths > 0
    )
    searched = tops > 0
    searched[slacks.columns] = False
    is_bound = np.bincount(rows.layout.columns, minlength=tops.size) + np.diff(energy.couplings.indptr) > 0
    loose = searched & ~is_bound & reduce
    searched &= ~loose
    best_values, best_energies = energy.best_values(tops)
    resting, offset = best_values * loose, energy.offset + energy.scale * int(best_energies[loose].sum())
    if slacks.columns.size:
        deeds += (f"turned {counted(slacks.columns.size, 'integer slack')} into ranges",)
    if loose.any():
        deeds += (f"settled {counted(int(loose.sum()), 'variable')} on which no other depends",)

    kept = np.flatnonzero(searched)
    couplings, matrix = energy.couplings[kept][:, kept], as_matrix(rows, tops.size)[:, kept]
    couplings.sort_indices()
    matrix.sort_indices()
    form = ConstrainedForm(
        energy.linear[kept], energy.squares[kept], couplings, tops[kept], matrix, rows.lows, rows.highs
    )

    def decode(point: Point) -> State:
        values = resting.copy()
        values[kept] = point
        values[slacks.columns] = np.clip(slacks.constants + slacks.slopes @ values, 0, tops[slacks.columns])
        return np.asarray(base + steps * values, state_type(problem))

    def encode(state: State) -> Point:
        lowest, top = base[kept], base[kept] + steps[kept] * form.tops
        return np.asarray((np.clip(np.asarray(state)[kept], lowest, top) - lowest) // steps[kept], np.int32)

    # Before a slack's cost was passed on, its own bounds limited it.
    before = whole.lower_bound(tops) + int((whole.offset - offset) / energy.scale)
    has_objective = bool(problem._linear.any() or problem._matrix.count)
    is_exact = not region.inexact.any()
    is_forced = is_exact and not tops.any()
    if deeds:
        notes += (f"Presolving {', '.join(deeds[:-1])}{' and ' * (len(deeds) > 1)}{deeds[-1]}.",)
    return Formulation(
        form,
        scale=float(energy.scale),
        offset=float(offset),
        error=energy.error if is_exact else energy.error + TINIEST,
        lower_bound=max(energy.lower_bound(tops * searched), before),
        conclusive=not has_objective or is_forced or (not energy.error and (is_exact or not reduce)),
        decode=decode,
        encode=encode,
        notes=region.notes + notes,
        warning=energy.warning or _warning(problem, region),
        fixed=fixed,
    )


def _presolved(
    problem: Constrained, region: Region, reduce: bool, is_fixed: bool
) -> tuple[Reduced | None, tuple[str, ...]]:
    """Rows that contradict each other stay as they are, so that the search finds the least broken state."""
    if not reduce and not is_fixed:
        return None, ()
    try:
        simpler = reduced(region.rows, region.tops)
    except Contradiction as found:
        if region.inexact.any():  # which proves nothing of the user's own rows
            return None, ()
        finding = conflict(problem, found.row, is_fixed)
        if is_fixed:
            raise ValueError(finding) from None
        return None, (f"Presolving found that {finding}. The search is for the least broken state.",)
    return simpler if reduce else None, ()


def _warning(problem: Constrained, region: Region) -> str | None:
    for row in np.flatnonzero(region.inexact & ~problem._judge.has_tolerance)[:1]:
        return (
            f"constraint {problem._rows.names[row]!r} has more digits than the search, which keeps a little "
            "inside it and may miss the best state. What is reported as feasible is so"
        )
    return None
