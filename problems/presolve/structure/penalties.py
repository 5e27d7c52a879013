"""Turns the penalties of a quadratic form back into rows.

Three finders take turns: for rows with slack bits (`twins.py`), for other weighted rows (`weighted.py`) and
for groups (`groups.py`). Each penalty that is found is subtracted, and what remains is the objective.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pns_dist.problems.data.coefficients import peak
from pns_dist.problems.forms import ENERGY_LIMIT, ROW_LIMIT, ConstrainedForm, QuadraticForm
from pns_dist.problems.presolve.stack import Reduced
from pns_dist.problems.presolve.structure.couplings import as_sparse, rounding_noise, with_values
from pns_dist.problems.presolve.structure.grids import find_cells, find_permutation
from pns_dist.problems.presolve.structure.groups import find_groups
from pns_dist.problems.presolve.structure.screening import grid_levels, is_cut, may_have_penalties
from pns_dist.problems.presolve.structure.slack import without_slack
from pns_dist.problems.presolve.structure.squares import PenalisedEnergy, Penalty, factor_matrix
from pns_dist.problems.presolve.structure.twins import find_slack_rows
from pns_dist.problems.presolve.structure.weighted import find_weighted_rows
from pns_dist.problems.wording import counted

MOST_ENTRIES = 2**25  # of the coupling matrix, each of which takes about 50 bytes meanwhile
CLEAR = 2**10  # how far an objective must exceed the noise, if anything is to be put down to rounding
WORTHWHILE = 0.4  # the share of the variables that must be in rows


def find_constraints(form: QuadraticForm) -> Reduced[Any] | None:
    if form.size < 3 or is_cut(form):
        return None
    levels = grid_levels(form)
    if not (levels or may_have_penalties(form)) or _entries(form) > MOST_ENTRIES:
        return None
    couplings = as_sparse(form)
    energy = PenalisedEnergy(form.linear, couplings, rounding_noise(couplings, form.multiplier))
    rows, objective = _separate(energy, levels)
    # Large exact penalties look rounded too, and a small objective beside them must not pass for noise.
    if max(peak(objective.linear), peak(objective.couplings.data)) < CLEAR * energy.noise:
        objective = replace(objective, noise=0)
        if any(row.is_blurred for row in rows):
            rows, objective = _separate(replace(energy, noise=0), levels)
    if not rows or np.unique(factor_matrix(rows, form.size).indices).size < WORTHWHILE * form.size:
        return None
    inner, slack = without_slack(objective, rows)
    if not inner.lows.size or not _is_within_limits(inner):
        return None
    structure = Reduced(inner, (slack,), (_note(inner, form.size - inner.size),))
    is_clear = peak(inner.couplings.data) >= CLEAR * energy.noise
    return structure.then(lambda _: find_permutation(inner, energy.noise if is_clear else 0))


def _separate(energy: PenalisedEnergy, levels: list[int]) -> tuple[list[Penalty], PenalisedEnergy]:
    """The rows and the objective."""
    if levels and (rows := _grid_rows(energy, levels)):
        return rows, energy.without(rows)
    rows = []
    # Each kind of row lies on top of the next, and hides it until it is taken off.
    for find in (find_slack_rows, find_weighted_rows, find_groups):
        if found := find(energy):
            rows, energy = rows + found, energy.without(found)
    return rows, energy


def _entries(form: QuadraticForm) -> int:
    couplings = form.couplings
    return int(np.count_nonzero(couplings) if isinstance(couplings, np.ndarray) else couplings.nnz)


def _grid_rows(energy: PenalisedEnergy, levels: list[int]) -> list[Penalty]:
    """The rows and columns of a square, sought among just the couplings that have these values."""
    values = energy.couplings.data
    bare = with_values(energy.couplings, values * np.isin(values, levels))
    rows = find_groups(replace(energy, couplings=bare))
    return rows if rows and find_cells(factor_matrix(rows, energy.size)) is not None else []


def _is_within_limits(form: ConstrainedForm) -> bool:
    total = np.abs(form.linear).sum(dtype=np.float64) + np.abs(form.couplings.data).sum(dtype=np.float64) / 2
    return bool(total < ENERGY_LIMIT and abs(form.rows).sum(axis=1).max() < ROW_LIMIT)


def _note(form: ConstrainedForm, slack_bits: int) -> str:
    plain = (form.rows == 1).sum(axis=1) == np.diff(form.rows.indptr)
    equal, single = form.lows == form.highs, plain & (form.highs == 1)
    kinds = {
        "one-hot group": single & equal,
        "at-most-one group": single & ~equal,
        "cardinality constraint": plain & ~single & equal,
        "equality constraint": ~plain & equal,
        "inequality constraint": ~single & ~equal,
    }
    *others, last = (counted(int(rows.sum()), kind) for kind, rows in kinds.items() if rows.any())
    found = f"{', '.join(others)} and {last}" if others else last
    slack = f", with {counted(slack_bits, 'slack bit')}" if slack_bits else ""
    return f"Presolving found {found} among the penalties{slack}."
