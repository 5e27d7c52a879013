"""Finds weighted rows that have no slack bits to reveal them.

The penalty of such a row couples two members in proportion to the product of their factors. So the couplings
of one member, the pivot, give the factors of the others, and their own couplings confirm them.
"""

import numpy as np

from pns_dist.problems.data.coefficients import Array
from pns_dist.problems.presolve.structure.cliques import bare_strength
from pns_dist.problems.presolve.structure.couplings import block, neighbours, row_peaks
from pns_dist.problems.presolve.structure.squares import PenalisedEnergy, Penalty

LARGEST_FACTOR = 10_000
SAMPLE = 48  # of a row's members, from which its unit and its strength are found
FEWEST = 4  # members, since any three couplings are of rank one
OFF_WHOLE = 0.2  # how far the objective may move a factor from a whole number
MISFITS = 0.25  # the share of a row's pairs that groups may lie on top of
UNITS_TRIED = 8
PATIENCE = 4  # pivots in a row that may fail


def find_weighted_rows(energy: PenalisedEnergy) -> list[Penalty]:
    """Rows that share no variable, and whose factors are not all 1."""
    peaks = row_peaks(energy.couplings, np.abs(energy.couplings.data))
    rows: list[Penalty] = []
    free, failures = np.diff(energy.couplings.indptr) >= FEWEST - 1, 0
    for pivot in np.argsort(-peaks, kind="stable"):
        if failures == PATIENCE:
            break
        if free[pivot]:
            row = _row_of(energy, pivot)
            if row and free[row.members].all():
                rows.append(row)
                free[row.members], failures = False, 0
            else:
                failures += 1
    return rows


def _row_of(energy: PenalisedEnergy, pivot: int) -> Penalty | None:
    """The pivot's couplings are nearly whole multiples of one unit, which is some fraction of the largest."""
    others, values = neighbours(energy.couplings, pivot)
    shares = values / np.abs(values).max()
    counts = np.arange(1, LARGEST_FACTOR + 1)
    for share in shares[:: -(-shares.size // SAMPLE)]:
        counts = counts[np.abs(counts * share - np.rint(counts * share)) <= OFF_WHOLE]
    for count in counts[:UNITS_TRIED]:
        factors = np.rint(count * shares).astype(np.int64)
        inside = factors != 0
        if inside.sum() >= FEWEST - 1 and (
            row := _fitted(energy, pivot, others[inside], factors[inside], values[inside])
        ):
            return row
    return None


def _fitted(
    energy: PenalisedEnergy, pivot: int, others: Array, factors: Array, values: Array
) -> Penalty | None:
    """The row in which the pivot's neighbours have these factors, if their own couplings bear it out."""
    sample = np.sort(np.argsort(-np.abs(factors), kind="stable")[:SAMPLE])
    upper = np.triu_indices(sample.size, 1)
    couplings = block(energy.couplings, others[sample])[upper]
    products = np.outer(factors[sample], factors[sample])[upper]
    strength = bare_strength(np.rint(couplings / products).astype(np.int64))[0]
    if strength < 1 or np.mean(np.abs(couplings / strength - products) > OFF_WHOLE) > MISFITS:
        return None

    own = round(float(np.median(values / factors)) / strength)
    if own == 0 or np.median(np.abs(values - strength * own * factors)) > strength / 4:
        return None
    place = others.searchsorted(pivot)
    members, factors = np.insert(others, place, pivot), np.insert(factors, place, own)
    if (factors == factors[0]).all():
        return None
    targets = factors / 2 - energy.linear[members] / (strength * factors.astype(np.float64))
    target = round(float(np.median(targets)))
    agreed = np.median(np.abs(targets - target)) <= OFF_WHOLE
    reachable = factors[factors < 0].sum() < target < factors[factors > 0].sum()
    return Penalty(members, factors, target, strength) if agreed and reachable else None
