"""Finds a permutation: a square of bits with one set in each row and in each column."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.forms import ConstrainedForm
from pns_dist.problems.presolve.stack import Reduced
from pns_dist.problems.presolve.structure.couplings import owners
from pns_dist.problems.presolve.structure.kronecker import factorise
from pns_dist.problems.presolve.structure.tours import find_tour


@dataclass(frozen=True)
class Cells:
    """The undo. The variable cells[i, k] is set if item i is in place k."""

    cells: Array

    def expand(self, values: Array) -> Array:
        bits = np.zeros(self.cells.size, np.int32)
        bits[self.cells[np.arange(values.size), values]] = 1
        return bits

    def restrict(self, values: Array) -> Array:
        """Each item keeps its first place unless an earlier item has it. The others take what is free."""
        chosen = values[self.cells] != 0
        placed = np.flatnonzero(chosen.any(axis=1))
        taken, first = np.unique(chosen[placed].argmax(axis=1), return_index=True)
        places = np.full(len(chosen), -1)
        places[placed[first]] = taken
        places[places < 0] = np.setdiff1d(np.arange(len(chosen)), taken)
        return places


def find_permutation(form: ConstrainedForm, noise: int = 0) -> Reduced[Any] | None:
    """An assignment or a tour, if the rows are a permutation's and the couplings factor to within `noise`."""
    cells = find_cells(form.rows)
    if cells is None or (form.tops != 1).any() or not _has_one_each(form, len(cells)):
        return None
    factorised = factorise(form.linear, form.couplings, cells, noise)
    if factorised is None:
        return None
    assignment, unit = factorised
    note = f"Presolving found a permutation of {len(cells):,} items, in the form of an assignment."
    # A model given in spins has the rounding errors of all a variable's couplings in its linear term.
    tolerance = 4 * math.sqrt(len(cells)) * noise / unit
    return Reduced(assignment, (Cells(cells),), (note,), unit).then(lambda inner: find_tour(inner, tolerance))


def find_cells(rows: sparse.csr_array) -> Array | None:
    """The variables as a square, if the rows are just its rows and columns."""
    count, size = rows.shape
    side = math.isqrt(size)
    if side < 3 or side * side != size or count != 2 * side or (np.diff(rows.indptr) != side).any():
        return None
    members = rows.indices.reshape(count, side)
    across = np.isin(members, members[0]).sum(axis=1) == 1
    if across.sum() != side:
        return None
    items, places = np.full((2, size), -1)
    items[members[~across]] = places[members[across]] = np.arange(side)[:, None]
    cells = np.full((side, side), -1)
    cells[items, places] = np.arange(size)
    return cells if min(items.min(), places.min(), cells.min()) >= 0 else None


def _has_one_each(form: ConstrainedForm, side: int) -> bool:
    """Whether the bounds force a count of 1 on every row, though some may only limit it on one side."""
    factors = form.rows.data[::side]
    if (form.rows.data != factors[owners(form.rows)]).any():
        return False
    fewest = -(-np.where(factors > 0, form.lows, form.highs) // factors)
    most = np.where(factors > 0, form.highs, form.lows) // factors
    if (fewest > 1).any() or (most < 1).any():
        return False
    members = form.rows.indices.reshape(-1, side)
    across = np.isin(members, members[0]).sum(axis=1) == 1
    floored = [(fewest[lines] == 1).all() for lines in (across, ~across)]
    capped = [(most[lines] == 1).all() for lines in (across, ~across)]
    return any(floored) and any(capped) and all(np.logical_or(floored, capped))
