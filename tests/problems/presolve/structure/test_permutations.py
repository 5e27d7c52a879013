import pickle

import numpy as np
import pytest
from scipy import sparse

from pns_dist.problems.formats import read
from pns_dist.problems.forms import AssignmentForm, ConstrainedForm, TourForm
from pns_dist.problems.presolve import formulate
from pns_dist.problems.presolve.structure import find_structure
from tests.problems.brute import all_bits, energies
from tests.problems.presolve.structure.models import energy, feasible_states, form_of, permutation

SIDE = 5
CYCLE = np.roll(np.eye(SIDE, dtype=int), 1, axis=1)
PATH = np.eye(SIDE, k=1, dtype=int)


def table(seed, side=SIDE, symmetric=False):
    matrix = np.random.default_rng(seed).integers(0, 30, (side, side))
    return np.triu(matrix, 1) + np.triu(matrix, 1).T if symmetric else matrix


def first_city_fixed():
    distances = table(1, SIDE + 1, symmetric=True)
    ends = np.outer([1, 0, 0, 0, 1], distances[0, 1:])
    return np.kron(PATH, distances[1:, 1:]) + np.diag(ends.ravel())


def with_linear_parts():
    """Couplings that ignore one item or one place of the pair are linear on permutations."""
    rng = np.random.default_rng(3)
    extra = rng.integers(0, 9, (SIDE, SIDE, SIDE, 1)) + rng.integers(0, 9, (SIDE, SIDE, 1, SIDE))
    return np.kron(table(1), table(2)) + extra.reshape(SIDE**2, SIDE**2)


OBJECTIVES = {
    "symmetric": (np.kron(table(1, symmetric=True), table(2, symmetric=True)), AssignmentForm),
    "lopsided": (np.kron(table(1), table(2)) + np.diag(table(3).ravel()), AssignmentForm),
    "linear": (np.diag(table(3).ravel()), AssignmentForm),
    "linear parts": (with_linear_parts(), AssignmentForm),
    "directed tour": (np.kron(CYCLE, table(1)), AssignmentForm),
    "tour": (np.kron(CYCLE, table(1, symmetric=True)), TourForm),
    "transposed tour": (np.kron(table(1, symmetric=True), CYCLE), TourForm),
    "path": (np.kron(PATH, table(1, symmetric=True)), TourForm),
    "first city fixed": (first_city_fixed(), TourForm),
}


def assert_agrees(outer_energy, structure, states, tolerance=0):
    inner = np.array([energy(structure.model, state) for state in states])
    outer = np.array([outer_energy(structure.expand(state)) for state in states])
    assert np.ptp(outer - structure.unit * inner) <= tolerance * np.ptp(outer)
    back = [energy(structure.model, structure.restrict(structure.expand(state))) for state in states]
    assert back == inner.tolist()


def shuffles(size):
    return np.random.default_rng(0).permuted(np.tile(np.arange(size, dtype=np.int32), (40, 1)), axis=1)


@pytest.mark.parametrize("spins", [False, True])
@pytest.mark.parametrize("name", OBJECTIVES)
def test_permutations_are_found_and_keep_their_energies(name, spins):
    objective, kind = OBJECTIVES[name]
    form = form_of(permutation(objective, 5000, 20000 if spins else None), spins)
    structure = pickle.loads(pickle.dumps(find_structure(form)))
    assert type(structure.model) is kind
    assert_agrees(lambda bits: energies(form, bits)[0], structure, feasible_states(structure.model))


@pytest.mark.parametrize("spins", [False, True])
@pytest.mark.parametrize(
    "flows, kind", [(CYCLE, TourForm), (PATH, TourForm), (np.sqrt(table(2)), AssignmentForm)]
)
def test_permutations_are_found_in_rounded_floats(flows, kind, spins):
    distances = np.sqrt(table(1, symmetric=kind is TourForm))
    form = form_of(permutation(np.kron(flows, distances), 100 * np.pi), spins)
    structure = find_structure(form)
    assert type(structure.model) is kind
    assert_agrees(lambda bits: energies(form, bits)[0], structure, shuffles(structure.model.size), 1e-3)


@pytest.mark.parametrize("side", [3, 4])
def test_the_best_permutation_is_the_optimum(side):
    form = form_of(permutation(np.kron(table(4, side), table(5, side)), 5000))
    structure = find_structure(form)
    best = min(feasible_states(structure.model), key=lambda state: energy(structure.model, state))
    assert energies(form, structure.expand(best)) == energies(form, all_bits(form.size)).min()


@pytest.mark.parametrize("weight", [100, 10**9])
def test_couplings_that_do_not_factor_keep_both_sets_of_rows(weight):
    inner = find_structure(form_of(permutation(table(6, SIDE**2) % 2, weight))).model
    assert inner.lows.tolist() == inner.highs.tolist() == [1] * 2 * SIDE


@pytest.mark.parametrize("name", ["lopsided", "path"])
def test_any_bits_restrict_to_a_permutation(name):
    structure = find_structure(form_of(permutation(OBJECTIVES[name][0], 5000)))
    for share in (0, 0.1, 0.5, 1):
        values = structure.restrict((np.random.default_rng(0).random(SIDE**2) < share).astype(np.uint8))
        assert sorted(values) == list(range(structure.model.size))


def constrained(objective, lows, highs):
    pairs = objective + objective.T
    np.fill_diagonal(pairs, 0)
    one, each = np.ones(SIDE, int), np.eye(SIDE, dtype=int)
    rows = sparse.csr_array(np.vstack([np.kron(each, one), np.kron(one, each)]))
    tops = np.ones(SIDE**2, int)
    bounds = np.repeat(lows, SIDE), np.repeat(highs, SIDE)
    return ConstrainedForm(objective.diagonal(), 0 * tops, sparse.csr_array(pairs), tops, rows, *bounds)


@pytest.mark.parametrize("lows, highs", [((1, 1), (1, 1)), ((1, 0), (1, 1)), ((1, 1), (SIDE, 1))])
@pytest.mark.parametrize("name", ["lopsided", "first city fixed"])
def test_rows_that_force_a_permutation_are_one(name, lows, highs):
    objective, kind = OBJECTIVES[name]
    form = constrained(objective, lows, highs)
    structure = find_structure(form)
    assert type(structure.model) is kind
    assert_agrees(lambda values: energy(form, values), structure, shuffles(structure.model.size))


@pytest.mark.parametrize("lows, highs", [((0, 0), (1, 1)), ((1, 0), (1, 2)), ((2, 2), (2, 2))])
def test_other_rows_are_not(lows, highs):
    assert find_structure(constrained(OBJECTIVES["tour"][0], lows, highs)) is None


def test_an_assignment_is_a_tour_only_if_a_matrix_is_one_cycle():
    linear, distances = np.zeros((6, 6), int), table(1, 6, symmetric=True)
    cycle = np.eye(6, dtype=int)[[2, 0, 4, 1, 5, 3]]
    for form in (AssignmentForm(linear, cycle, distances), AssignmentForm(linear, distances, 3 * cycle)):
        assert_agrees(lambda values, form=form: energy(form, values), find_structure(form), shuffles(6))
    triangles = np.eye(6, dtype=int)[[1, 2, 0, 4, 5, 3]]
    assert find_structure(AssignmentForm(linear, triangles, distances)) is None
    assert find_structure(AssignmentForm(table(2, 6), cycle, distances)) is None


@pytest.mark.parametrize("path", ["qbsolv/TSP48cities.qubo.xz", "dense/tsp12_QUBO_matrix"])
def test_published_tours_are_found(instances, path):
    form = formulate(read(instances / path)).form
    structure = find_structure(form)
    assert type(structure.model) is TourForm
    assert_agrees(lambda bits: energies(form, bits)[0], structure, shuffles(structure.model.size)[:3])


@pytest.mark.parametrize("name", ["nug30", "tai25a", "bur26a"])
def test_published_assignments_are_found(instances, name):
    side, *entries = map(int, (instances / f"constrained/qaplib/{name}.dat").read_text().split())
    objective = np.kron(*np.reshape(entries, (2, side, side)))
    for weight in (1, 50):
        form = form_of(permutation(objective, weight * objective.max()), presolve=True)
        assert type(find_structure(form).model) is AssignmentForm
