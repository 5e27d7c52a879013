"""A sparse model with small whole weights, laid out for multi-spin coding.

A *bond* joins two spins, and is *broken* where they are equal. A coupling of weight w is |w| bonds, to its
other spin if w is positive and otherwise to that spin's complement. A field is bonds to one more spin, which
stays 0. The energy is then the number of broken bonds, in some unit, plus a constant.
"""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.hubs import hub_levels
from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Sparse
from pns_dist.kernels.toolkit.arrays import WIDTH, Array, frozen, padded, segment_sums
from pns_dist.kernels.toolkit.compiling import kernel
from pns_dist.kernels.toolkit.simd import signed

MOST_SPINS = 2**15 - WIDTH
"""Indices have 16 bits, and reach the complements too."""
MOST_BONDS, MOST_MEAN_BONDS = 1024, 128
"""What the counters hold for one spin, and what the thresholds suit."""
BONDS_A_COUPLING, BONDS_A_SPIN = 4, 32
"""With more than so many, adding the weights as bytes is about as fast (measured on random graphs)."""
LONGEST_RUN, PAIRS = 1024, 16


class Bonds(NamedTuple):
    """Spin i is row i of an array, and its complement is row `padded(size + 1) + i`.

    Attributes:
        order: The spins as a sweep visits them: those with the most bonds first.
        runs: For each stretch of that order: the bonds of a spin there, its hub level, and the stretch's end.
        others: The row at the other end of each bond, spin after spin.
        pairs: The two rows of every bond, once, filled up to a multiple of PAIRS bonds.
        unit: Twice the energy of a broken bond.
        unbroken: How many bonds hold when no bit is set.
        has_complements: Whether any bond reads the complement of a variable.
        has_fields: Whether any bond reads the spin that stays 0.
    """

    order: Array
    runs: Array
    others: Array
    pairs: Array
    unit: int
    unbroken: int
    has_complements: bool
    has_fields: bool


def bonds_of(landscape: Landscape) -> Bonds | None:
    """None if the model is not sparse and quadratic, or if it would have too many bonds."""
    model, size = landscape.model, landscape.size
    if (
        not isinstance(model, Sparse)
        or not 0 < model.others.size <= MOST_MEAN_BONDS * size
        or size > MOST_SPINS
    ):
        return None
    weights = abs(model.weights)
    fields = 2 * landscape.linear + segment_sums(model.weights, model.starts)
    unit = int(np.gcd.reduce(np.append(fields, weights if weights.min() < weights.max() else weights[0])))
    degrees = 2 * landscape.bounds // max(unit, 1)
    total = int(degrees.sum())
    most = min(BONDS_A_COUPLING * model.others.size + BONDS_A_SPIN * size, MOST_MEAN_BONDS * size)
    if not unit or degrees.max() > MOST_BONDS or total > most:
        return None
    order = frozen(np.argsort(-degrees.astype(np.int16), kind="stable"), np.uint16)
    count = (total + int(abs(fields).sum()) // unit) // 2
    others, pairs = np.zeros(total, np.uint16), np.zeros(2 * PAIRS * (count // PAIRS + 1), np.uint16)
    unbroken = _list_bonds(model, fields, unit, order, padded(size + 1), others, pairs)
    degrees = degrees[order]
    lasts = np.flatnonzero((np.diff(degrees, append=-1) != 0) | (np.arange(1, size + 1) % LONGEST_RUN == 0))
    runs = np.column_stack([degrees[lasts], landscape.derived(hub_levels)[order[lasts]], lasts + 1])
    arrays = frozen(runs), frozen(others), frozen(pairs)
    return Bonds(order, *arrays, unit, unbroken, bool(model.weights.min() < 0), bool(fields.any()))


@kernel
def _list_bonds(
    model: Sparse, fields: Array, unit: int, order: Array, complements: int, others: Array, pairs: Array
) -> int:
    """Fill `others` and `pairs`. Returns how many bonds hold when no bit is set."""
    listed = paired = unbroken = 0
    for spin in order:
        end = signed(model.starts[spin + 1])
        for entry in range(signed(model.starts[spin]), end + 1):
            weight = model.weights[entry] if entry < end else -fields[spin]
            other = signed(model.others[entry]) if entry < end else order.size
            row, left = (other, weight) if weight > 0 else (other + complements, -weight)
            while left > 0:
                others[listed] = row
                # Written whichever end this is, and kept for one, with no branch to mispredict.
                pairs[paired], pairs[paired + 1] = spin * (spin < other), row * (spin < other)
                listed, paired, left = listed + 1, paired + 2 * (spin < other), left - unit
                unbroken += (spin < other) & (weight < 0)
    return unbroken
