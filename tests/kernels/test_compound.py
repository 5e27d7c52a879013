"""Compound moves: each predicted cost against the recomputed one, and the step laws against enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from pns_dist.kernels.constrained import rows as row_models
from pns_dist.kernels.constrained.moves import (
    BARRED,
    BROKEN,
    ENERGY,
    VIOLATION,
    Adaptation,
    adapt,
    candidate_in,
    make,
    propose,
    propose_exchange,
)
from pns_dist.kernels.constrained.population import CompoundJumpPopulation, CompoundPopulation
from pns_dist.kernels.constrained.steps import choose
from pns_dist.kernels.landscapes.landscape import landscape_of
from pns_dist.kernels.probe import NO_HALT, probe_of
from pns_dist.kernels.specs import FlipTabu, FocusedPns, Metropolis, Pns, Rf
from pns_dist.kernels.toolkit.compiling import kernel
from pns_dist.kernels.toolkit.randomness import new_stream
from pns_dist.problems.forms import AssignmentForm, ConstrainedForm, RowProducts, TourForm
from pns_dist.searches.common.population_tasks import Ensemble, Temper
from pns_dist.workers.worker import Worker
from tests.kernels.rig import follows


def assignment(size, symmetric="", largest=9):
    random = np.random.default_rng(size)
    linear, flows, distances = random.integers(-largest, largest + 1, (3, size, size))
    flows, distances = (matrix * (1 - np.eye(size, dtype=int)) for matrix in (flows, distances))
    flows = flows + flows.T if symmetric == "flows" else flows
    return AssignmentForm(linear, flows, distances + distances.T if symmetric == "distances" else distances)


def constrained(seed):
    """Three groups, of which the last is written negated, four bits and three integers, under five rows."""
    random, tops = np.random.default_rng(seed), np.array([1] * 13 + [2, 5, 40])
    groups = np.pad(np.kron(np.diag([1, 1, -1]), [1, 1, 1]), [(0, 0), (0, 7)])
    rows = random.integers(-4, 5, (5, 16)) * (random.random((5, 16)) < 0.4)
    rows[:, :3] *= np.eye(5, 3, dtype=int)  # so that the first group is not entangled
    rows[:, 9:14] += np.eye(5, dtype=int) * (rows[:, 9:14] == 0)
    upper = np.triu(random.integers(-9, 10, (16, 16)), 1)
    lows = np.array([1, 1, -1, 0, -3, 2, -(10**6), 1])
    highs = np.array([1, 1, -1, 0, 4, 10**6, 3, 6])
    squares, matrix = random.integers(-3, 4, 16) * (tops > 1), sparse.csr_array(np.vstack([groups, rows]))
    return ConstrainedForm(
        random.integers(-9, 10, 16), squares, sparse.csr_array(upper + upper.T), tops, matrix, lows, highs
    )


def softened(form):
    """The last three rows become soft, one with each power."""
    return replace(form, row_costs=np.r_[np.zeros(5), 7, 3, 2], row_powers=np.int8([0] * 5 + [0, 1, 2]))


def with_products(form):
    """In three rows, of which one has no linear terms. They include squares, and pairs within a group."""
    random, (firsts, seconds) = np.random.default_rng(0), np.triu_indices(16)
    is_term = (random.random((3, firsts.size)) < 0.15) & ((firsts < seconds) | (form.tops[firsts] > 1))
    is_term[:, (firsts == 14) & (seconds == 14)] = True
    is_term[:, (firsts < 3) | (seconds == 15)] = False
    rows, pairs = is_term.nonzero()
    values = random.choice([-2, -1, 1, 3], rows.size)
    products = RowProducts(np.array([4, 6, 7])[rows], firsts[pairs], seconds[pairs], values)
    return replace(
        form, row_products=products, rows=sparse.csr_array(form.rows.toarray() * (np.arange(8) != 6)[:, None])
    )


FORMS = {
    "asymmetric": assignment(9),
    "symmetric flows": assignment(8, "flows"),
    "symmetric distances": assignment(11, "distances"),
    "tour": TourForm(abs(assignment(10, "distances").distances)),
    **{f"rows {seed}": constrained(seed) for seed in range(4)},
    "long rows": constrained(4),
    "soft rows": softened(constrained(0)),
    "quadratic rows": with_products(constrained(1)),
    "soft quadratic rows": softened(with_products(constrained(2))),
}


def energy(form, x):
    if isinstance(form, TourForm):
        return form.distances[x, np.roll(x, 1)].sum()
    if isinstance(form, AssignmentForm):
        return form.linear[np.arange(form.size), x].sum() + (form.flows * form.distances[x][:, x]).sum()
    missed = all_misses(form, x)
    fees = 0 if form.row_costs is None else form.row_costs @ (missed**form.row_powers * (missed > 0))
    return form.linear @ x + form.squares @ x**2 + x @ (form.couplings @ x) // 2 + fees


def all_misses(form, x):
    loads = form.rows @ x
    if terms := form.row_products:
        np.add.at(loads, terms.rows, terms.values * x[terms.firsts] * x[terms.seconds])
    return np.maximum(np.maximum(form.lows - loads, loads - form.highs), 0)


def misses(form, x):
    """Those of the hard rows."""
    return all_misses(form, x)[slice(None) if form.row_costs is None else form.row_costs == 0]


def penalised(form, x, weights):
    if not isinstance(form, ConstrainedForm):
        assert sorted(x) == list(range(form.size))
        return energy(form, x)
    assert not misses(form, x)[:3].any() and (x >= 0).all() and (x <= form.tops).all()
    return energy(form, x) + weights[-2] * (weights[:-2] @ misses(form, x)[3:])


@kernel
def _step(model, candidates, head, place, stream, reweigh):
    """Make a basic move, or with a negative head an exchange. Returns its cost."""
    candidate = candidate_in(candidates, 0)
    if reweigh:
        adapt(model, candidate, Adaptation(0.9, 0.8, 1.0))
        return BARRED
    if head < 0:
        cost, move = propose_exchange(model, candidate, stream)
    else:
        cost, move = propose(model, candidate, head, place, stream)
    if cost < BARRED:
        make(model, candidate, move)
    return cost


def loaded(population):
    space = population.space
    population.load(space.fresh_states(1, np.random.default_rng(1)), NO_HALT)
    return population


@pytest.mark.parametrize("name", FORMS)
def test_every_move_costs_what_was_predicted(name, monkeypatch):
    if name == "long rows":
        monkeypatch.setattr(row_models, "LONGEST_CACHED", 5)
    form, random, stream = FORMS[name], np.random.default_rng(0), new_stream(5)
    space = landscape_of(form)
    candidates, made = loaded(CompoundPopulation(space, 1)).candidates, [0, 0]
    x, weights, tally = candidates.values[0], candidates.weights[0], candidates.tally[0]
    for number in range(1500):
        head = -1 if number % 2 else int(random.integers(form.size))
        if number % 25 == 0:
            _step(space.model, candidates, 0, 0, stream, True)
        before = penalised(form, x, weights)
        cost = _step(space.model, candidates, head, int(random.integers(space.model.reach)), stream, False)
        made[head < 0] += cost < BARRED
        change = penalised(form, x, weights) - before
        assert change == pytest.approx(cost if cost < BARRED else 0, abs=1e-9 * abs(before) + 1e-6)
        assert tally[ENERGY] == energy(form, x)
        if space.has_rows:
            assert (tally[BROKEN], tally[VIOLATION]) == (
                np.count_nonzero(misses(form, x)),
                misses(form, x).sum() * space.model.severities[0],
            )
    assert made[0] > 300 and (made[1] > 100 or not space.has_rows)


@kernel
def _count_choices(jumper, temperature, stream, counts):
    for _ in range(100_000):
        _, move = choose(jumper, candidate_in(jumper.candidates, 0), 0, temperature, stream)
        counts[min(move[0], move[2]), max(move[0], move[2])] += 1


@pytest.mark.parametrize(
    ("heads", "temperature", "holds"), [(7, 60.0, True), (3, 60.0, True), (7, 66.0, False)]
)
def test_a_jump_is_drawn_by_its_weight_among_the_swaps_that_it_sees(heads, temperature, holds):
    form, law = assignment(7), np.zeros((7, 7))
    population, counts = (
        loaded(CompoundJumpPopulation(landscape_of(form), 1, heads / 7, 0)),
        np.zeros((7, 7), int),
    )
    x = population.candidates.values[0]
    for first in range(7):
        weights = np.zeros((7, 7))
        for head, place in itertools.product(range(first, first + heads), range(1, 4)):
            one, other = sorted([head % 7, (head + place) % 7])
            swapped = x.copy()
            swapped[[one, other]] = x[[other, one]]
            weights[one, other] = np.exp(-max(energy(form, swapped) - energy(form, x), 0) / 60)
        law += weights / weights.sum() / 7
    _count_choices(population.explorer, temperature, new_stream(2**63 + 1), counts)
    assert follows(counts.ravel(), law.ravel()) == holds


def temper(space, kernel, count, temperatures, work):
    ensemble = Ensemble.of(space.fresh_states(count, np.random.default_rng(2)))
    return Temper(kernel=kernel, ensemble=ensemble, temperatures=np.array(temperatures), work=work, seed=9)


def test_sweeps_of_swaps_keep_the_boltzmann_law():
    form = assignment(4)
    space, states = landscape_of(form), list(itertools.permutations(range(4)))
    ends = space.unpack(
        temper(space, Metropolis(), 4000, [90.0], 20_000_000).run(Worker(space)).ensemble.states
    )
    counts = [(ends == state).all(axis=1).sum() for state in states]
    for temperature, holds in ((90, True), (120, False)):
        weights = np.exp([-energy(form, np.array(state)) / temperature for state in states])
        assert follows(counts, weights / weights.sum()) == holds


@pytest.mark.parametrize("kernel", [Metropolis(), Rf(), Pns(0.5), FlipTabu(4), FocusedPns(4)], ids=repr)
def test_every_kernel_finds_the_best_feasible_state(kernel):
    form = constrained(1)
    choices = [np.eye(3, dtype=int)] * 3 + [np.arange(top + 1)[:, None] for top in form.tops[9:]]
    picks = np.indices([len(each) for each in choices]).reshape(len(choices), -1)
    x = np.hstack([each[pick] for each, pick in zip(choices, picks, strict=True)])
    loads = x @ form.rows.T
    best = min(energy(form, state) for state in x[((form.lows <= loads) & (loads <= form.highs)).all(axis=1)])
    space = landscape_of(form)
    found = temper(space, kernel, 4, [1.0, 3, 10, 30], 20_000_000).run(Worker(space)).best
    assert (
        found.energy == best == probe_of(space).merit(found.state) == energy(form, space.unpack(found.state))
    )
