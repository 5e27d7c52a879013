"""The searches for large problems and for constrained ones, in whole runs."""

import dimod
import numpy as np
import pytest
from scipy import sparse

import pns_dist as pns
from pns_dist.kernels.toolkit.arrays import pack
from pns_dist.problems.generators import generate
from pns_dist.searches.common.elites import Elites, Niches
from pns_dist.searches.common.episodes import Leg
from pns_dist.searches.single_replica.tasks import Cool
from pns_dist.settings import Limits
from tests.engine.driving import Watched, advance, new, on_nominal_clock


def torus(side):

    random, sites = np.random.default_rng(side), np.arange(side * side).reshape(side, side)
    ends = np.tile(sites.ravel(), 2), np.concatenate([np.roll(sites, 1, axis).ravel() for axis in (0, 1)])
    couplings = sparse.coo_array((random.choice([-1, 1], 2 * sites.size), ends))
    return pns.Ising(np.zeros(sites.size, int), couplings)


def shuffled_assignment(size, penalty):
    """The problem, and the same as a QUBO with one-hot penalties."""
    random = np.random.default_rng(size)
    flows, distances = random.integers(10, size=(2, size, size)) * (1 - np.eye(size, dtype=int))
    rows = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    matrix = np.kron(flows, distances) + penalty * (rows.T @ rows - 4 * np.eye(size**2))
    order = random.permutation(size**2)
    return pns.QuadraticAssignment(flows, distances), pns.Qubo(matrix[order][:, order], 2 * size * penalty)


def roster(people):
    random = np.random.default_rng(people)
    labels = [(person, shift) for person in range(people) for shift in range(4)]
    rows = [pns.Constraint({(p, s): 1 for s in range(4)}, "==", 1) for p in range(people)]
    rows += [
        pns.Constraint({(p, s): 1 + p % 3 for p in range(people)}, "<=", people // 2 + 1) for s in range(4)
    ]
    return pns.Constrained({(label, label): int(random.integers(50)) for label in labels}, rows)


HUGE = "maxcut:n=40000,degree=3,seed=1"
COURSES = {
    "deep": (lambda: generate(HUGE), 16),
    "recombination": (lambda: torus(56), 90),
    "relinking": (lambda: generate("qubo:n=1000,seed=1"), 50),
    "compound-tempering": (lambda: shuffled_assignment(9, 900)[1], 70),
    "steady": (lambda: roster(30), 60),
}


@pytest.mark.parametrize("method", COURSES)
def test_threads_and_restores_change_nothing(method):
    make, rounds = COURSES[method]
    problem = make()
    advance(whole := new(problem, blocks=2), rounds, threads=2)
    assert any(name.startswith(method) for name in whole.shares())
    snapshot = new(problem, blocks=2).snapshot()
    for stop in (1, rounds // 2, rounds - 3, rounds):
        restored = new(problem, blocks=2)
        assert restored.restore(snapshot) is None
        advance(restored, stop)
        snapshot = restored.snapshot()
    np.testing.assert_equal(snapshot["search"], whole.snapshot()["search"])


def coolings(coordinator, seconds):
    """The tasks of a run with a time limit, on a clock that counts their work."""
    pool = on_nominal_clock(coordinator, [1])
    assert coordinator.run(pool, Limits(time_limit=seconds)) == "time_limit"
    return [pair for pair in pool.played if isinstance(pair[0], Cool)]


def test_the_longest_anneal_ends_at_the_time_limit_and_a_short_resume_builds_on_it():
    coordinator = new(generate(HUGE), blocks=1)
    played = coolings(coordinator, 0.3)
    starts = [n for n in range(1, len(played)) if not played[n][0].leg.before.progress]
    ends = [*starts[1:], len(played)]
    lengths = [sum(outcome.work for _, outcome in played[a:b]) for a, b in zip(starts, ends, strict=True)]
    longest = int(np.argmax(lengths))
    assert lengths[longest] > 0.8 * 0.3e9 and played[ends[longest] - 1][0].quench
    best, [(first, _), *_] = coordinator.incumbent.best, coolings(coordinator, 0.1)
    assert first.leg.before.hot < played[starts[longest]][0].leg.before.hot and np.array_equal(
        first.state, best.state
    )


def test_an_anneal_that_is_stopped_while_hot_still_gives_a_quenched_state():
    coordinator = new(generate(HUGE), blocks=1)
    landscape = coordinator.setup.landscape
    with Watched(coordinator) as pool:
        task = Cool(state=landscape.origin, leg=Leg.whole(1, 1, 1), quench=False, work=10**12)
        [outcome] = pool.run([task], 0.05, lambda: False)
    costs = [
        coordinator.portfolio.context.probe.costs(state) for state in (outcome.state, outcome.best.state)
    ]
    assert not outcome.complete and (costs[0] < 0).mean() > 0.02 and (costs[1] < 0).mean() < 0.002


def test_recombination_beats_anneals_of_the_same_work_on_a_lattice():
    both, sweeps = (new(torus(64), blocks=1, kernel=kernel) for kernel in ("auto", "metropolis"))
    advance(both, 75)
    while sweeps.portfolio.elapsed < both.portfolio.elapsed:
        advance(sweeps, sweeps.rounds + 1)
    assert both.incumbent.found_by.startswith("recombination")
    assert both.incumbent.objective < sweeps.incumbent.objective


def test_an_elite_pool_keeps_the_best_of_each_valley():
    bits = np.zeros((4, 100), np.uint8)
    bits[1, :3], bits[2, :40], bits[3, 2:] = 1, 1, 1
    empty, energies = Elites(pack(bits)[:0], np.zeros(0, int)), np.array([5, 4, 9, 7])
    assert empty.joined_by(pack(bits), energies, Niches(9, 5, 100, False)).energies.tolist() == [4, 7, 9]
    assert empty.joined_by(pack(bits), energies, Niches(9, 5, 100, True)).energies.tolist() == [4, 9]


def test_a_penalty_qubo_is_solved_as_the_assignment_that_it_hides():
    plain, hidden = shuffled_assignment(14, 2000)
    result = pns.solve(hidden, rounds=40, seed=1, blocks=2)
    assert result.objective == pns.solve(plain, rounds=40, seed=1, blocks=2).objective
    assert result.found_by.startswith("compound-")
    assert result.objective < pns.solve(hidden, rounds=40, seed=1, blocks=2, presolve=False).objective


def test_a_weak_penalty_does_not_hide_the_optimum_outside_the_groups():
    model = dimod.BinaryQuadraticModel("BINARY")
    for group in range(6):
        model.add_linear_equality_constraint([((group, n), 1) for n in range(3)], 10, -1)
    for first, second in (((0, 0), (1, 0)), ((0, 1), (1, 0))):
        model.add_quadratic(first, second, -12)  # worth more than the penalty for setting both
    assert new(pns.problems.adapters.as_problem(model)).setup.landscape.interior
    assert (
        pns.solve(model, rounds=20, seed=1).objective == dimod.ExactSolver().sample(model).first.energy == -14
    )
