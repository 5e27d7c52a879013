"""Metropolis sweeps and rejection-free steps, over any model's compound moves."""

from typing import NamedTuple

import numpy as np

from pns_dist.kernels.constrained.moves import (
    BARRED,
    ENERGY,
    WORK,
    Adaptation,
    Candidate,
    Model,
    Move,
    adapt,
    candidate_in,
    list_suspects,
    make,
    merit_of,
    penalty_of,
    propose,
    propose_exchange,
    rebuild,
    traits,
)
from pns_dist.kernels.replicas.block import Block, clone, explore
from pns_dist.kernels.toolkit.arrays import Array, frozen, portable
from pns_dist.kernels.toolkit.compiling import implements, inline, kernel
from pns_dist.kernels.toolkit.randomness import below, happens, random_windows
from pns_dist.kernels.toolkit.simd import signed
from pns_dist.kernels.toolkit.thresholds import TABLE_SIZE
from pns_dist.problems.forms import ENERGY_LIMIT

PROPOSAL_WORK = 4
HOPELESS = 20.0
"""A move that costs so many times the temperature is rejected without a draw."""
WATCHED_SIZE = 4000
"""With more variables a copy of the state is too dear, and records are looked for only after each sweep."""


def _log_exponentials() -> Array:
    quantiles = np.log(-np.log((np.arange(TABLE_SIZE) + 0.5) / TABLE_SIZE))
    return frozen(portable(np.random.RandomState(1).permutation(quantiles)))


LOG_EXPONENTIALS = _log_exponentials()
"""The move with the least cost + T * log(Exp(1)) is drawn in proportion to exp(-cost / T)."""


class CompoundSweeps(NamedTuple):
    """A sweep proposes every basic move, and so many `exchanges`."""

    model: Model
    candidates: Candidate
    adaptation: Adaptation
    exchanges: int


class CompoundJumps(NamedTuple):
    """Each of a sweep's `steps` weighs the moves of so many `heads` in a row, and so many `exchanges`.

    If there is room for `suspects`, it weighs just those instead, for as long as a row is broken.
    What a step undoes is tabu for about `tenure` more: until the step that `expiries` gives, by slot and
    trait, of those counted in `clocks`. Costs below `floor` count as it, so with 0 all downhill moves weigh
    alike.
    """

    model: Model
    candidates: Candidate
    adaptation: Adaptation
    exchanges: int
    heads: int
    suspects: Array
    steps: int
    tenure: int
    floor: float
    expiries: Array
    clocks: Array


@implements(explore, CompoundSweeps)
def _sweep(sweeper: CompoundSweeps, block: Block) -> int:
    model, candidates, adaptation, exchanges = sweeper
    size, work = candidates.values.shape[1], 0
    for slot in range(block.energies.size):
        candidate, beta, moves = candidate_in(candidates, slot), 1 / block.temperatures[slot], 0
        candidate.tally[WORK] = 30 + PROPOSAL_WORK * size * model.reach
        for head in range(size + exchanges):
            for place in range(model.reach if head < size else 1):
                if head < size:
                    cost, move = propose(model, candidate, head, place, block.stream)
                else:
                    cost, move = propose_exchange(model, candidate, block.stream)
                if cost * beta < HOPELESS and happens(block.stream, cost * beta):
                    _make_and_watch(model, candidate, move, block)
                    moves += 1
        adapt(model, candidate, adaptation)
        work += _close(model, candidate, block, slot, moves, size * model.reach + exchanges)
        if block.halt[0]:
            break
    return work


@implements(explore, CompoundJumps)
def _jump(jumper: CompoundJumps, block: Block) -> int:
    model, work = jumper.model, 0
    for slot in range(block.energies.size):
        candidate, expiries, steps = candidate_in(jumper.candidates, slot), jumper.expiries[slot], 0
        candidate.tally[WORK] = 30
        while steps < jumper.steps and not block.halt[0]:
            steps, jumper.clocks[slot] = steps + 1, jumper.clocks[slot] + 1
            cost, move = choose(jumper, candidate, slot, block.temperatures[slot], block.stream)
            if cost < BARRED:
                if jumper.tenure:
                    expiry = (
                        jumper.clocks[slot] + 1 + jumper.tenure // 2 + below(block.stream, jumper.tenure + 1)
                    )
                    _, _, undone, also_undone = traits(model, candidate, move)
                    expiries[undone] = expiries[also_undone] = expiry
                _make_and_watch(model, candidate, move, block)
            if cost >= 0:
                adapt(model, candidate, jumper.adaptation)
        work += _close(model, candidate, block, slot, steps, steps)
    return work


@inline
def choose(
    jumper: CompoundJumps, candidate: Candidate, slot: int, temperature: float, stream: Array
) -> tuple[float, Move]:
    model, size, expiries, now = (
        jumper.model,
        candidate.values.size,
        jumper.expiries[slot],
        jumper.clocks[slot],
    )
    head, (window, stride) = below(stream, size), random_windows(stream)
    least, chosen = BARRED, (BARRED, (0, 0, 0, 0))
    listed = list_suspects(model, candidate, jumper.suspects, stream) if jumper.suspects.size else 0
    count = listed or jumper.heads
    candidate.tally[WORK] += 100 + PROPOSAL_WORK * count * model.reach
    for number in range(count + (0 if listed else jumper.exchanges)):
        head = signed(jumper.suspects[number]) if listed else head + 1 if head + 1 < size else 0
        for place in range(model.reach if number < count else 1):
            if number < count:
                cost, move = propose(model, candidate, head, place, stream)
            else:
                cost, move = propose_exchange(model, candidate, stream)
            window += stride
            key = max(cost, jumper.floor) + temperature * LOG_EXPONENTIALS[window & (TABLE_SIZE - 1)]
            if key < least:
                brought, also_brought, _, _ = traits(model, candidate, move)
                if not jumper.tenure or min(expiries[brought], expiries[also_brought]) <= now:
                    least, chosen = key, (cost, move)
    return chosen


@inline
def _make_and_watch(model: Model, candidate: Candidate, move: Move, block: Block) -> None:
    make(model, candidate, move)
    if candidate.values.size <= WATCHED_SIZE:
        _watch(candidate, block)


@inline
def _watch(candidate: Candidate, block: Block) -> None:
    if merit_of(candidate) < block.record[0]:
        block.record[0] = merit_of(candidate)
        _copy(candidate.values, block.record_values)


@inline
def _close(model: Model, candidate: Candidate, block: Block, slot: int, moves: int, proposals: int) -> int:
    """Returns the work of the replica's sweep."""
    _watch(candidate, block)
    block.energies[slot] = _penalised(model, candidate)
    block.flips[slot], block.proposals[slot] = moves, proposals
    return candidate.tally[WORK]


@inline
def _penalised(model: Model, candidate: Candidate) -> int:
    return candidate.tally[ENERGY] + int(min(penalty_of(model, candidate), ENERGY_LIMIT))


@inline
def _copy(source: Array, target: Array) -> None:
    for index in range(source.size):
        target[index] = source[index]


@implements(clone, CompoundSweeps, CompoundJumps)
def _clone(explorer: CompoundSweeps | CompoundJumps, source: int, target: int) -> None:
    one, other = candidate_in(explorer.candidates, source), candidate_in(explorer.candidates, target)
    _copy(one.values, other.values)
    _copy(one.tally, other.tally)
    _copy(one.fields, other.fields)
    _copy(one.signs, other.signs)
    _copy(one.loads, other.loads)
    _copy(one.weights, other.weights)
    _copy(one.fines, other.fines)
    _copy(one.chosen, other.chosen)
    _copy(one.broken, other.broken)
    _copy(one.places, other.places)


@kernel
def rebuild_all(model: Model, candidates: Candidate, energies: Array, halt: Array) -> None:
    for slot in range(energies.size):
        if not halt[0]:
            rebuild(model, candidate_in(candidates, slot))
            energies[slot] = _penalised(model, candidate_in(candidates, slot))


@kernel
def list_costs(model: Model, candidates: Candidate, costs: Array, stream: Array) -> None:
    """Of the first replica's basic moves, by head and place."""
    for head in range(costs.shape[0]):
        for place in range(costs.shape[1]):
            costs[head, place] = propose(model, candidate_in(candidates, 0), head, place, stream)[0]
