"""A sparse model with small whole weights, laid out for multi-spin coding.

A bond joins two spins and is broken where they differ. A coupling of weight w is |w| bonds, to its other
spin or to that spin's complement, and a field is bonds to a spin that stays 0. The energy is then the
number of broken bonds, in some unit.

Spins have places in quads, which are updated at once. Places are followed by as many complements.
"""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.landscape import Landscape
from pns_dist.kernels.landscapes.models import Sparse
from pns_dist.kernels.toolkit.arrays import Array, frozen, segment_sums
from pns_dist.kernels.toolkit.compiling import kernel
from pns_dist.kernels.toolkit.simd import signed

QUAD, PAIRS = 4, 32
MOST_PLACES = 2**16 // 3
"""Indices have 16 bits, and reach a third word for each place."""
MOST_BONDS, MOST_MEAN_BONDS = 1024, 128
"""What the counters hold for one spin, and what the thresholds suit."""
BONDS_A_COUPLING, BONDS_A_SPIN = 2, 16
"""With more than so many, adding the weights as bytes is about as fast (on random graphs, with AVX2)."""
LOOKAHEAD = 64
"""A quad is left short, rather than filled from further than this down the list."""


class Bonds(NamedTuple):
    """Variable i has places[i]. A bond is worth half of `unit`, and `at_origin` are broken with no bit set.

    Quads come in `runs`: their number of rows, and the place after the last. Each of the `rows` names the
    other end of one bond for each spin of a quad. Spins with fewer are padded with bonds to themselves and to
    their complements, so that a flip gains once half the rows are broken, with half a bond to spare where
    `odd` is -1. `pairs` lists every bond once: PAIRS first ends, their second ends, and so on.
    """

    places: Array
    runs: Array
    rows: Array
    odd: Array
    pairs: Array
    unit: int
    at_origin: int
    has_fields: bool


def bonds_of(landscape: Landscape) -> Bonds | None:
    """None if the model is not sparse and quadratic, or if its weights are too large."""
    model, linear = landscape.model, landscape.linear
    if not isinstance(model, Sparse):
        return None
    size, couplings = linear.size, model.others.size
    if not 0 < couplings <= MOST_MEAN_BONDS * size or size > MOST_PLACES:
        return None
    weights = abs(model.weights)
    fields = 2 * linear + segment_sums(model.weights, model.starts)
    unit = int(np.gcd.reduce(np.append(fields, weights if weights.min() < weights.max() else weights[0])))
    degrees = (segment_sums(weights, model.starts) + abs(fields)) // max(unit, 1)
    most = min(BONDS_A_COUPLING * couplings + BONDS_A_SPIN * size, MOST_MEAN_BONDS * size)
    if not unit or degrees.max() > MOST_BONDS or degrees.sum() > most:
        return None
    places = np.full(size, -1)
    quads = _form_quads(model, np.argsort(-degrees.astype(np.int16), kind="stable"), places)
    count = QUAD * (quads + 1)  # the spin that stays 0 comes last
    if count > MOST_PLACES:
        return None
    by_place = np.zeros(count, np.int64)
    by_place[places] = degrees
    depths = (np.maximum(by_place[:-QUAD:QUAD], 1) + 3) & -4
    firsts = QUAD * (np.cumsum(depths) - depths)
    rows = np.zeros(QUAD * depths.sum(), np.uint16)
    blocks = (degrees.sum() + abs(fields).sum() // unit) // (2 * PAIRS) + 1
    pairs = np.zeros(2 * PAIRS * blocks, np.uint16)
    at_origin = _list_bonds(model, fields // unit, unit, places, firsts, depths, rows, pairs)
    ends = np.flatnonzero(np.diff(depths, append=0))
    runs = np.column_stack([depths[ends], QUAD * (ends + 1)])
    odd = frozen(-(by_place & 1), np.int8)
    arrays = frozen(places), frozen(runs), frozen(rows), odd, frozen(pairs)
    return Bonds(*arrays, unit, at_origin, bool(fields.any()))


@kernel
def _form_quads(model: Sparse, order: Array, places: Array) -> int:
    """Greedily, of spins that share no coupling. One that has no place yet holds -2 less the last quad
    that it was a neighbour of. Returns the number of quads."""
    starts, others, _ = model
    quads = 0
    for first in range(order.size):
        if places[order[first]] >= 0:
            continue
        taken, at = 0, first
        while taken < QUAD and at < order.size and at < first + LOOKAHEAD:
            variable = order[at]
            at += 1
            if places[variable] < 0 and places[variable] != -2 - quads:
                places[variable] = QUAD * quads + taken
                taken += 1
                for entry in range(starts[variable], starts[variable + 1]):
                    place = places[others[entry]]
                    places[others[entry]] = place if place >= 0 else -2 - quads
        quads += 1
    return quads


@kernel
def _list_bonds(
    model: Sparse,
    fields: Array,
    unit: int,
    places: Array,
    firsts: Array,
    depths: Array,
    rows: Array,
    pairs: Array,
) -> int:
    """Returns how many bonds are broken with no bit set."""
    starts, others, weights = model
    count, listed, broken = QUAD * (depths.size + 1), 0, 0
    for variable in range(places.size):
        place, end = places[variable], signed(starts[variable + 1])
        at, depth, degree = firsts[place // QUAD] + place % QUAD, depths[place // QUAD], 0
        for entry in range(signed(starts[variable]), end + 1):
            weight = weights[entry] if entry < end else -fields[variable] * unit
            other = places[others[entry]] if entry < end else count - 1
            target, left = (other + count, weight) if weight > 0 else (other, -weight)
            while left > 0:
                rows[at + QUAD * degree] = target
                # Written whichever end this is, and kept for one, with no branch to mispredict.
                pairs[listed + (listed & -PAIRS)] = place if place < other else 0
                pairs[listed + (listed & -PAIRS) + PAIRS] = target if place < other else 0
                listed += place < other
                broken += (place < other) & (weight > 0)
                degree, left = degree + 1, left - unit
        for row in range(degree, depth):
            rows[at + QUAD * row] = place + count * (row < depth // 2 + degree // 2)
    return broken
