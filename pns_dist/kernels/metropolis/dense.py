"""Metropolis sweeps of a dense model, in index order, a vector of variables at a time.

Adding a flip's whole row to the costs at once would read and write them all for every flip. Here the flips
are listed, and each vector of costs takes in its piece of their rows in registers: the earlier flips just
before it is visited, and the later ones in a second pass. All replicas take their turn at one vector before
any goes on, so they share those pieces in the cache.
"""

from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.landscapes.hubs import hub_factors
from pns_dist.kernels.landscapes.models import Dense
from pns_dist.kernels.replicas.block import Block, clone, explore
from pns_dist.kernels.replicas.move_costs import Replicas, copy_replica, offer_record, replica_in
from pns_dist.kernels.toolkit.arrays import WIDTH, Array
from pns_dist.kernels.toolkit.compiling import by_type, implements, inline
from pns_dist.kernels.toolkit.randomness import random_windows, trailing_zeros
from pns_dist.kernels.toolkit.simd import (
    Vector,
    convert,
    full,
    lane,
    load,
    opaque,
    prefetch,
    select,
    store,
    to_bits,
    to_mask,
)
from pns_dist.kernels.toolkit.thresholds import ceiling_for, thresholds

BATCH = 250
"""So many bytes add up within 16 bits."""


class DenseSweeps(NamedTuple):
    """A slot's flips in this sweep: where their rows start in the couplings, and the changes in their bits.

    counts[slot, v] of them were made before vector v. `levels` are the variables' hub levels.
    """

    model: Dense
    replicas: Replicas
    rows: Array
    changes: Array
    counts: Array
    levels: Array
    ceiling: int


def new_dense_sweeps(model: Dense, replicas: Replicas, levels: Array) -> DenseSweeps:
    slots, width = shape = replicas.costs.shape
    flips = np.zeros(shape, np.int64), np.zeros(shape, np.int16)
    counts = np.zeros((slots, width // WIDTH + 1), np.uint64)
    return DenseSweeps(model, replicas, *flips, counts, levels, ceiling_for(replicas.costs.dtype.type))


@implements(explore, DenseSweeps)
def _sweep(sweeps: DenseSweeps, block: Block) -> int:
    counts, costs = sweeps.counts, sweeps.replicas.costs
    slots, vectors = counts.shape[0], counts.shape[1] - 1
    for vector in range(vectors):
        for slot in range(slots):
            _visit(sweeps, block, slot, vector)
        if block.halt[0]:
            return 0
    for vector in range(vectors - 1):
        for slot in range(slots):
            at = slot * costs.shape[1] + vector * WIDTH
            store(costs, at, _caught_up(sweeps, slot, vector, vector + 1, vectors))
        if block.halt[0]:
            return 0
    flips = 0
    for slot in range(slots):
        block.flips[slot] = counts[slot, vectors]
        block.proposals[slot] = sweeps.model.couplings.shape[0]
        flips += block.flips[slot]
    return flips * (15 + vectors * sweeps.model.couplings.itemsize) + 15 * slots * vectors * costs.itemsize


@inline
def _visit(sweeps: DenseSweeps, block: Block, slot: int, vector: int) -> None:
    model, replicas, rows, changes, counts, levels, ceiling = sweeps
    replica, start = replica_in(replicas, slot), vector * WIDTH
    signs, dtype = replica.signs, replica.costs.dtype
    window, _ = random_windows(block.stream)
    temperatures = hub_factors(load(levels, start, WIDTH), block.hub_exponent[0]) * block.temperatures[slot]
    limits = thresholds(window, temperatures, ceiling, dtype)
    costs, before = _caught_up(sweeps, slot, vector, 0, vector), load(signs, start, WIDTH)
    steps, stride = convert(before, dtype) * model.multiplier, model.couplings.shape[1]
    count, energy = counts[slot, vector], block.energies[slot]
    # Until the end, a flipped variable's cost stays that of the flip that it made.
    accepted, flipped = to_bits(costs <= limits), np.uint64(0)
    while accepted:
        at = trailing_zeros(accepted)
        sign, row = signs[np.uint64(start) + at], start * stride + np.int64(at) * stride
        energy += lane(costs, at)
        flipped |= np.uint64(1) << at
        rows[slot, count], changes[slot, count] = row, sign
        count += np.uint64(1)
        costs += convert(load(model.couplings, row + start, WIDTH), dtype) * (steps * sign)
        accepted = to_bits(costs <= limits) & (~np.uint64(1) << at)
    turned = to_mask(opaque(flipped))
    store(signs, start, select(turned, before * -1, before))
    store(replica.costs, start, select(turned, costs * -1, costs))
    counts[slot, vector + 1], block.energies[slot] = count, energy
    offer_record(block, model, replica, energy)


@by_type
def _widen(piece: Any, costs: Any) -> Any:
    """A piece of a row, in a type that holds the sum of a batch of them."""
    if piece.bits == 8:
        return lambda piece, costs: convert(piece, np.int16)
    return lambda piece, costs: convert(piece, costs.dtype)


@inline
def _caught_up(sweeps: DenseSweeps, slot: int, vector: int, since: int, until: int) -> Vector:
    """A vector's costs, with the flips made from vector `since` up to `until`."""
    (couplings, multiplier), (signs, costs, _) = sweeps.model, sweeps.replicas
    at = slot * costs.shape[1] + vector * WIDTH
    current, steps = load(costs, at, WIDTH), convert(load(signs, at, WIDTH), costs.dtype) * multiplier
    first, end = sweeps.counts[slot, since], sweeps.counts[slot, until]
    while first < end:
        sums, last = _widen(full(WIDTH, 0, couplings.dtype), costs), min(first + np.uint64(BATCH), end)
        while first < last:
            piece = sweeps.rows[slot, first] + vector * WIDTH
            prefetch(couplings, piece + WIDTH)
            sums += _widen(load(couplings, piece, WIDTH), costs) * sweeps.changes[slot, first]
            first += np.uint64(1)
        current += convert(sums, costs.dtype) * steps
    return current


@implements(clone, DenseSweeps)
def _clone(sweeps: DenseSweeps, source: int, target: int) -> None:
    copy_replica(sweeps.replicas, source, target)
