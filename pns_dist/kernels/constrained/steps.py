"""Metropolis sweeps and rejection-free jumps (RF, PNS and tabu), for any model that implements `moves`."""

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

PROPOSAL_WORK = 4  # nominal nanoseconds to weigh one basic move; set by hand
HOPELESS = 20.0  # a move with cost / T above this is rejected without a draw, as exp(-20) is only 2e-9
WATCHED_SIZE = 4000
"""A larger state is too slow to copy after each move, so is recorded only after a sweep. Set by hand."""


def _log_exponentials() -> Array:
    quantiles = np.log(-np.log((np.arange(TABLE_SIZE) + 0.5) / TABLE_SIZE))
    return frozen(portable(np.random.RandomState(1).permutation(quantiles)))


LOG_EXPONENTIALS = _log_exponentials()
"""The Gumbel-max trick: the least cost + T * log(Exp(1)) picks a move in proportion to exp(-cost / T)."""


class CompoundSweeps(NamedTuple):
    """Metropolis. A sweep proposes every basic move in turn, and then so many random `exchanges`."""

    model: Model
    candidates: Candidate
    adaptation: Adaptation
    exchanges: int


class CompoundJumps(NamedTuple):
    """RF, PNS and tabu. A move is tabu if both traits that it would give were lately taken away."""

    model: Model
    candidates: Candidate
    adaptation: Adaptation
    exchanges: int  # how many random exchanges a step weighs
    heads: int  # how many consecutive variables, from a random one, have their basic moves weighed
    suspects: Array  # room for `list_suspects`. If it lists any, a step weighs only their moves.
    steps: int  # in a sweep
    tenure: int  # about how many steps a trait stays tabu for; 0 for no tabu list
    floor: float  # lower costs count as this. 0 gives the paper's weights, and -inf favours steep descents.
    expiries: Array  # for each replica and trait, the step at which it stops being tabu
    clocks: Array  # for each replica, the steps so far


@implements(explore, CompoundSweeps)
def _sweep(sweeper: CompoundSweeps, block: Block) -> int:
    model, candidates, adaptation, exchanges = sweeper
    size, work = candidates.values.shape[1], 0
    for slot in range(block.energies.size):
        candidate, beta, moves = candidate_in(candidates, slot), 1 / block.temperatures[slot], 0
        candidate.tally[WORK] = 30 + PROPOSAL_WORK * size * model.reach
        for head in range(size + exchanges):
            for offset in range(model.reach if head < size else 1):
                if head < size:
                    cost, move = propose(model, candidate, head, offset, block.stream)
                else:
                    cost, move = propose_exchange(model, candidate, block.stream)
                if cost * beta < HOPELESS and happens(block.stream, cost * beta):
                    _make_and_record(model, candidate, move, block)
                    moves += 1
            if block.halt[0]:
                break
        adapt(model, candidate, adaptation)
        work += _report(model, candidate, block, slot, moves, size * model.reach + exchanges)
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
                    wait = 1 + jumper.tenure // 2 + below(block.stream, jumper.tenure + 1)
                    _, _, undone, also_undone = traits(model, candidate, move)
                    expiries[undone] = expiries[also_undone] = jumper.clocks[slot] + wait
                _make_and_record(model, candidate, move, block)
            if cost >= 0:
                adapt(model, candidate, jumper.adaptation)
        work += _report(model, candidate, block, slot, steps, steps)
    return work


@inline
def choose(
    jumper: CompoundJumps, candidate: Candidate, slot: int, temperature: float, stream: Array
) -> tuple[float, Move]:
    """The cost of the next jump, and its move. The cost is BARRED if no move is allowed."""
    model, size = jumper.model, candidate.values.size
    expiries, now = jumper.expiries[slot], jumper.clocks[slot]
    head, (window, stride) = below(stream, size), random_windows(stream)
    least, chosen = BARRED, (BARRED, (0, 0, 0, 0))
    listed = list_suspects(model, candidate, jumper.suspects, stream) if jumper.suspects.size else 0
    count = listed or jumper.heads
    candidate.tally[WORK] += 100 + PROPOSAL_WORK * count * model.reach
    for number in range(count + (0 if listed else jumper.exchanges)):
        head = signed(jumper.suspects[number]) if listed else head + 1 if head + 1 < size else 0
        for offset in range(model.reach if number < count else 1):
            if number < count:
                cost, move = propose(model, candidate, head, offset, stream)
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
def _make_and_record(model: Model, candidate: Candidate, move: Move, block: Block) -> None:
    make(model, candidate, move)
    if candidate.values.size <= WATCHED_SIZE:
        _offer_record(candidate, block)


@inline
def _offer_record(candidate: Candidate, block: Block) -> None:
    if merit_of(candidate) < block.record[0]:
        block.record[0] = merit_of(candidate)
        _copy(candidate.values, block.record_values)


@inline
def _report(model: Model, candidate: Candidate, block: Block, slot: int, moves: int, proposals: int) -> int:
    """Report a replica's sweep to the block. Returns its work."""
    _offer_record(candidate, block)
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
    _copy(one.fees, other.fees)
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
    """Fill `costs[head, offset]` with the costs of the first replica's basic moves."""
    for head in range(costs.shape[0]):
        for offset in range(costs.shape[1]):
            costs[head, offset] = propose(model, candidate_in(candidates, 0), head, offset, stream)[0]
