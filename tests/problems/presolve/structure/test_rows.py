import pickle

import numpy as np
import pytest
from scipy import sparse

from pns_dist.problems import Ising, MaxCut, Qubo
from pns_dist.problems.adapters import as_problem
from pns_dist.problems.presolve import formulate
from pns_dist.problems.presolve.structure import find_structure
from tests.problems.brute import all_bits, energies
from tests.problems.presolve.structure.models import (
    energy,
    exclude,
    feasible_states,
    form_of,
    penalise,
    with_slack,
)


def objective(size, seed, density=0.5):
    rng = np.random.default_rng(seed)
    pairs = np.triu(rng.integers(-9, 10, (size, size)) * (rng.random((size, size)) < density), 1)
    return pairs - np.diag(rng.integers(1, 10, size))


def one_hot(seed):
    matrix = objective(12, seed)
    for group, weight in zip(np.split(np.arange(12), [3, 7]), (200, 500, 3000), strict=True):
        penalise(matrix, group, weight)
    return matrix, "3 one-hot groups among"


def at_most_one(seed):
    matrix = objective(12, seed)
    for group in np.arange(12).reshape(3, 4):
        exclude(matrix, group, 300)
    return matrix, "3 at-most-one groups among"


def matching(seed):
    matrix, cells = objective(15, seed), np.arange(15).reshape(3, 5)
    for row in cells:
        penalise(matrix, row, 200)
    for column in cells.T:
        exclude(matrix, column, 400)
    return matrix, "3 one-hot groups and 5 at-most-one groups among"


def cardinality(seed):
    matrix = objective(12, seed)
    penalise(matrix, np.arange(12), 300, 4)
    return matrix, "1 cardinality constraint among"


def equality(seed):
    matrix = objective(10, seed)
    penalise(matrix, np.arange(10), 300, 31, [3, 5, 7, 11, 4, 9, 13, 6, 10, 8])
    return matrix, "1 equality constraint among"


def two_knapsacks(seed):
    matrix, rng = objective(7, seed), np.random.default_rng(seed)
    for capacity, weight in ((13, 100), (11, 150)):
        matrix = with_slack(matrix, range(7), rng.integers(2, 9, 7), capacity, weight)
    return matrix, "2 inequality constraints among the penalties, with 8 slack bits"


def generalised_assignment(seed):
    matrix, cells = objective(9, seed, density=0), np.arange(9).reshape(3, 3)
    for job in cells.T:
        penalise(matrix, job, 100)
    for agent in cells[:2]:
        matrix = with_slack(matrix, agent, [3, 4, 5], 7, 100)
    return matrix, "3 one-hot groups and 2 inequality constraints among"


MODELS = [one_hot, at_most_one, matching, cardinality, equality, two_knapsacks, generalised_assignment]


def assert_agrees(form, structure, tolerance=0):
    """Gives the outer energy of the inner optimum."""
    states = feasible_states(structure.model)
    expanded = np.array([structure.expand(state) for state in states])
    assert expanded.dtype == np.uint8
    assert all(
        (structure.restrict(bits) == state).all() for bits, state in zip(expanded, states, strict=True)
    )
    inner, outer = np.array([energy(structure.model, state) for state in states]), energies(form, expanded)
    assert np.ptp(outer - inner) <= tolerance
    return outer[inner.argmin()]


@pytest.mark.parametrize("spins", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_rows_are_found_and_keep_the_energies_and_the_optimum(model, spins):
    matrix, note = model(seed=int(spins))
    form = form_of(matrix, spins)
    structure = pickle.loads(pickle.dumps(find_structure(form)))
    assert note in structure.notes[0]
    assert assert_agrees(form, structure) == energies(form, all_bits(form.size)).min()
    couplings = structure.model.couplings
    assert couplings.dtype == structure.model.rows.dtype == np.int64
    assert couplings.data.all() and not couplings.diagonal().any() and (couplings != couplings.T).nnz == 0
    assert np.abs(couplings.data).max(initial=0) < 100


@pytest.mark.parametrize("spins", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_rows_are_found_in_rounded_floats(model, spins):
    matrix, note = model(seed=2)
    small = (np.abs(matrix) < 10) & (matrix != 0)
    matrix = matrix * np.e + small * np.random.default_rng(2).random(matrix.shape)
    matrix[0, 0] += np.sqrt(2)
    form = form_of(matrix, spins)
    structure = find_structure(form)
    assert note in structure.notes[0]
    assert_agrees(form, structure, tolerance=1e-6 * np.abs(form.linear).max())


@pytest.mark.parametrize("sense, bound", [("<=", 25), (">=", 25), ("==", 25)])
def test_the_rows_that_dimod_writes_are_found(sense, bound):
    dimod = pytest.importorskip("dimod")
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(dimod.BinaryQuadraticModel(objective(9, 3), "BINARY"))
    factors = [3, 5, 7, 11, -4, 9, 13, 6, 10]
    model.add_constraint_from_iterable(enumerate(factors), sense, bound)
    model.add_constraint_from_iterable([(index, 1) for index in range(4)], "<=", 1)
    form = formulate(as_problem(dimod.cqm_to_bqm(model, 1000)[0])).form
    structure = find_structure(form)
    assert structure.model.size == 9 or sense == "=="
    assert_agrees(form, structure)


def test_colouring_edges_stay_in_the_objective():
    edges = np.triu(np.random.default_rng(4).random((40, 40)) < 0.4, 1)
    matrix = np.kron(edges, np.eye(6, dtype=int))
    for vertex in np.arange(240).reshape(40, 6):
        penalise(matrix, vertex, 1)
    inner = find_structure(form_of(matrix)).model
    assert inner.lows.tolist() == inner.highs.tolist() == [1] * 40
    assert inner.couplings.nnz == 2 * 6 * edges.sum()


def test_a_bisection_is_not_taken_for_a_plain_cut():
    edges = np.triu(np.random.default_rng(5).random((80, 80)) < 0.1, 1)
    inner = find_structure(formulate(Ising(None, np.triu(np.full((80, 80), 10), 1) - edges)).form).model
    assert (inner.lows.tolist(), inner.highs.tolist()) == ([40], [40])
    assert inner.couplings.nnz == 2 * edges.sum()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", MODELS)
def test_near_misses_give_nothing_or_energies_that_still_agree(model, seed):
    matrix, rng = model(seed)[0], np.random.default_rng(seed)
    if seed % 2:
        first, second = rng.choice(np.argwhere(np.triu(matrix, 1) > 50))
        matrix[first, second] = matrix[second, first] = 0
    else:
        matrix += 15 * objective(len(matrix), seed + 1)
    form = form_of(matrix)
    if structure := find_structure(form):
        bits = structure.expand(np.ones(structure.model.size, np.int32))
        assert bits.shape == (form.size,) and bits.max() <= 1
        if len(feasible_states(structure.model)):
            assert_agrees(form, structure)


@pytest.mark.parametrize("size, density", [(30, 0.5), (100, 0.05), (100, 1), (400, 0.01), (400, 0.3)])
def test_random_problems_have_no_structure(size, density):
    matrix = objective(size, size, density)
    pairs = np.triu(matrix, 1)
    edges = sparse.csr_array((pairs != 0).astype(int))
    problems = [Qubo(matrix), MaxCut(np.abs(pairs)), Ising(matrix.diagonal(), np.sign(pairs))]
    if density < 0.5:
        problems.append(Qubo(2 * edges - sparse.eye_array(size)))
    for problem in problems:
        assert find_structure(formulate(problem).form) is None


@pytest.mark.parametrize("slack", [False, True])
def test_a_small_objective_beside_large_exact_penalties_is_not_noise(slack):
    matrix, factors = np.sign(objective(9, 6)), [1, 2, 4, 3, 5, 7, 6, 9, 8]
    if slack:
        matrix = with_slack(matrix, range(9), factors, 20, 10**6)
    else:
        penalise(matrix, np.arange(9), 10**6, 20, factors)
    form = form_of(matrix)
    assert assert_agrees(form, find_structure(form)) == energies(form, all_bits(form.size)).min()
