"""Metropolis sweeps in index order, for replicas that keep their move costs."""

from typing import Any, NamedTuple

import numpy as np

from pns_dist.kernels.arrays import WIDTH, Array
from pns_dist.kernels.block import Block, clone, explore
from pns_dist.kernels.compiling import by_type, implements, inline
from pns_dist.kernels.models import Dense, Model, Replica, flip, merit, turn_over
from pns_dist.kernels.randomness import happens, random_word, trailing_zeros
from pns_dist.kernels.replicas import Replicas, copy_replica, offer_record, record_past, replica_in
from pns_dist.kernels.simd import Vector, convert, full, lane, load, select, store, to_bits
from pns_dist.kernels.thresholds import thresholds

SPAN = 192
"""The variables that a replica visits before it updates all its costs. So many bytes add up within 16 bits."""


class Sweeps(NamedTuple):
    """For any model, one proposal at a time. `history` has room for a flip of each variable."""

    model: Model
    replicas: Replicas
    history: Array
    flip_work: int


class DenseSweeps(NamedTuple):
    """`pending[0]` and `pending[1]` list the flips up and down whose rows are not yet in the costs."""

    model: Dense
    replicas: Replicas
    pending: Array
    ceiling: int


@implements(explore, Sweeps)
def _sweep(sweeps: Sweeps, block: Block) -> int:
    model, replicas, history, flip_work = sweeps
    work = 0
    for slot in range(block.energies.size):
        replica, energy = replica_in(replicas, slot), block.energies[slot]
        coldness = 1 / block.temperatures[slot]
        best, best_flip, flips = merit(model, replica, energy), 0, 0
        for variable in range(history.size):
            if happens(block.stream, replica.costs[variable] * coldness) and not block.halt[0]:
                energy += replica.costs[variable]
                flip(model, replica, variable, None)
                history[flips] = variable
                flips += 1
                if merit(model, replica, energy) < best:
                    best, best_flip = merit(model, replica, energy), flips
        record_past(block, replica, best, history, best_flip, flips)
        block.energies[slot], block.flips[slot], block.proposals[slot] = energy, flips, history.size
        work += 3 * history.size + flips * flip_work
    return work


@implements(explore, DenseSweeps)
def _sweep_dense(sweeps: DenseSweeps, block: Block) -> int:
    """Every replica visits a span of variables before any goes on, so they share its rows in the cache."""
    size, width = sweeps.model.couplings.shape
    for slot in range(block.energies.size):
        block.flips[slot], block.proposals[slot] = 0, size
    total = updates = 0
    for start in range(0, width, SPAN):
        for slot in range(block.energies.size):
            replica = replica_in(sweeps.replicas, slot)
            ups, downs = _visit_span(sweeps, replica, block, slot, start)
            if ups + downs:
                _catch_up(sweeps, replica, ups, downs)
                offer_record(block, sweeps.model, replica, block.energies[slot])
                block.flips[slot] += ups + downs
                total += ups + downs
                updates += 1
        if block.halt[0]:
            break
    cost_bytes = width * sweeps.replicas.costs.itemsize
    row_work = 15 + width * sweeps.model.couplings.itemsize // 64
    return total * row_work + (updates + 2 * block.energies.size) * (cost_bytes // 40 + 10)


@inline
def _visit_span(
    sweeps: DenseSweeps, replica: Replica, block: Block, slot: int, start: int
) -> tuple[int, int]:
    """Decide a span's flips, keeping only the costs of the vector in hand up to date."""
    model, _, pending, ceiling = sweeps
    signs, costs, _ = replica
    ups = downs = 0
    temperature = full(WIDTH, block.temperatures[slot], np.float32)
    for j in range(start, min(start + SPAN, costs.size), WIDTH):
        window = np.int64(random_word(block.stream) >> np.uint64(1))
        limits = thresholds(window, temperature, ceiling, costs.dtype)
        steps = convert(load(signs, j, WIDTH), costs.dtype) * model.multiplier
        current = load(costs, j, WIDTH) + convert(_row_sums(sweeps, j, ups, downs), costs.dtype) * steps
        accepted = to_bits(current <= limits)
        while accepted:
            at = trailing_zeros(accepted)
            variable = j + np.int64(at)
            block.energies[slot] += lane(current, at)
            sign = turn_over(replica, variable)
            pending[0, ups] = pending[1, downs] = variable * costs.size
            ups, downs = ups + (sign > 0), downs + (sign < 0)
            row = convert(load(model.couplings, variable * costs.size + j, WIDTH), costs.dtype)
            current += row * (steps * sign)
            accepted = to_bits(current <= limits) & (~np.uint64(1) << at)
    return ups, downs


@by_type
def _widen(row: Any, costs: Any) -> Any:
    """A piece of a row, in a type that holds the sum of a span of them."""
    if row.bits == 8:
        return lambda row, costs: convert(row, np.int16)
    return lambda row, costs: convert(row, costs.dtype)


@inline
def _row_sums(sweeps: DenseSweeps, j: int, ups: int, downs: int) -> Vector:
    couplings, costs = sweeps.model.couplings, sweeps.replicas.costs
    sums = _widen(full(WIDTH, 0, couplings.dtype), costs)
    for place in range(ups):
        sums += _widen(load(couplings, sweeps.pending[0, place] + j, WIDTH), costs)
    for place in range(downs):
        sums -= _widen(load(couplings, sweeps.pending[1, place] + j, WIDTH), costs)
    return sums


@inline
def _catch_up(sweeps: DenseSweeps, replica: Replica, ups: int, downs: int) -> None:
    """Add the pending rows in registers, so that the costs are read and written once for them all."""
    signs, costs, _ = replica
    for j in range(0, costs.size, WIDTH):
        change = convert(_row_sums(sweeps, j, ups, downs), costs.dtype) * sweeps.model.multiplier
        before = load(costs, j, WIDTH)
        store(costs, j, select(load(signs, j, WIDTH) < 0, before - change, before + change))


@implements(clone, Sweeps, DenseSweeps)
def _clone(sweeps: Sweeps | DenseSweeps, source: int, target: int) -> None:
    copy_replica(sweeps.replicas, source, target)
