import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from pns_dist.problems import Ising, Knapsack, MaxCut, Polynomial, Qubo, XorSat
from pns_dist.problems.forms import QuadraticForm
from pns_dist.problems.presolve import formulate
from tests.problems.brute import (
    MODELS,
    R_COUPLINGS,
    R_FIELDS,
    A,
    Toy,
    all_bits,
    assert_keeps_contract,
    couplings_of,
    energies,
    largest_move,
    optimum,
)

EXACT = [
    st.integers(-9, 9),
    st.integers(-(2**40), 2**40),
    st.integers(-9, 9).map(lambda number: number * 3**50),
    st.integers(-999, 999).map(lambda number: number / 8),
]
ROUNDED = [
    st.integers(-999, 999).map(lambda number: number / 100),
    st.integers(-(2**70), 2**70),
    st.floats(-1e3, 1e3),
    st.floats(-1e200, 1e200),
]
INDICES = st.integers(0, 4)
SENSES = st.sampled_from(["min", "max"])


def models(numbers):
    pairs = st.dictionaries(st.tuples(INDICES, INDICES), numbers, max_size=12)
    terms = st.dictionaries(st.lists(INDICES, max_size=5).map(tuple), numbers, max_size=10)
    return {
        "qubo": st.builds(Qubo, pairs, st.integers(-5, 5), SENSES),
        "ising": st.builds(Ising, st.dictionaries(INDICES, numbers), pairs, st.integers(-5, 5), SENSES),
        "maxcut": st.builds(MaxCut, st.lists(st.tuples(INDICES, INDICES, numbers), max_size=12)),
        "binary": st.builds(Polynomial, terms, st.just("binary"), SENSES),
        "spin": st.builds(Polynomial, terms, st.just("spin"), SENSES),
    }


def assert_faithful(problem, tolerance):
    formulation = formulate(problem, presolve=False)
    assert_keeps_contract(formulation.form)
    bits = all_bits(len(problem.variables))
    states = [formulation.decode(row) for row in bits]
    assert [(state > 0).tolist() for state in states] == (bits > 0).tolist()
    assert [formulation.encode(state).tolist() for state in states] == bits.tolist()
    objectives = [problem.objective(state) for state in states]
    energy = energies(formulation.form, bits)
    predicted = formulation.offset + formulation.scale * energy
    assert np.abs(predicted - objectives).max() <= tolerance * max(map(abs, objectives)) + 1e-300
    assert (formulation.scale < 0) == (problem.sense == "max")
    assert energy.min() >= formulation.lower_bound
    best = (min if problem.sense == "min" else max)(objectives)
    for index in np.flatnonzero(formulation.conclusive & (energy == formulation.lower_bound)):
        assert objectives[index] == best


@pytest.mark.parametrize("kind", models(st.nothing()))
@given(data=st.data())
def test_energy_follows_the_objective_on_every_state(kind, data):
    numbers = data.draw(st.sampled_from(EXACT + ROUNDED))
    assert_faithful(data.draw(models(numbers)[kind]), 1e-15 if numbers in EXACT else 1e-7)


@given(st.lists(st.tuples(st.lists(INDICES, max_size=5), st.integers(0, 1)), max_size=8))
def test_xor_energy_counts_broken_equations(system):
    problem = XorSat([equation for equation, _ in system], [parity for _, parity in system])
    assert_faithful(problem, 0)
    for bits in all_bits(len(problem.variables)):
        assert problem.objective(bits) == sum(bits[equation].sum() % 2 != odd for equation, odd in system)


@pytest.mark.parametrize("scale", [1, 300, 3 * 2**40, 2**56, 0.01, None])
@pytest.mark.parametrize("density", [0.02, 1])
def test_large_forms_follow_the_objective(scale, density):
    random = np.random.default_rng(0)
    matrix = random.integers(-100, 101, (270, 270)) * scale if scale else random.normal(size=(270, 270))
    matrix *= random.random(matrix.shape) < density
    for problem in Qubo(matrix, sense="max"), Ising(matrix[0], matrix), MaxCut(np.tril(matrix)):
        formulation = formulate(problem, presolve=False)
        assert_keeps_contract(formulation.form)
        assert sparse.issparse(formulation.form.couplings) == (density < 1)
        bits = random.integers(0, 2, (3, 270), np.uint8)
        objectives = [problem.objective(formulation.decode(row)) for row in bits]
        predicted = formulation.offset + formulation.scale * energies(formulation.form, bits)
        assert predicted == pytest.approx(objectives, abs=1e-9 * scale if scale else 1e-3)


def test_a_dense_matrix_that_cancels_becomes_sparse():
    matrix = np.subtract.outer(np.arange(300), np.arange(300))
    matrix[0, 1] += 5
    form = formulate(Qubo(matrix), presolve=False).form
    assert_keeps_contract(form)
    assert form.couplings.nnz == 2


@pytest.mark.parametrize("factor", [1, 6, 2**-40, 2**40, 2**70, 1e-9, 0.1, math.pi, 1e250, 1e-250])
def test_scaling_or_changing_basis_leaves_the_form_alone(factor):
    plain = formulate(Ising(R_FIELDS, R_COUPLINGS))
    matrix = np.diag([2 * R_FIELDS.get(spin, 0) for spin in range(5)])
    for (u, v), coupling in R_COUPLINGS.items():
        matrix[[u, u, v], [v, u, v]] += coupling * np.array([4, -2, -2])
    fields, couplings = ({key: w * factor for key, w in part.items()} for part in (R_FIELDS, R_COUPLINGS))
    for problem in Ising(fields, couplings), Qubo(matrix.astype(object) * factor):
        scaled = formulate(problem)
        assert scaled.form.linear.tolist() == plain.form.linear.tolist()
        assert (scaled.form.couplings == plain.form.couplings).all()
        assert (scaled.form.multiplier, scaled.lower_bound) == (plain.form.multiplier, plain.lower_bound)
        assert scaled.scale == pytest.approx(plain.scale * factor, rel=1e-14, abs=0)


def test_unit_weights_give_the_form_that_lanes_expect():
    edges = [(0, 1, 1), (1, 2, -1), (0, 2, 1), (2, 3, 1)]
    for problem, scale in (MaxCut(edges), -1), (Ising({}, {(u, v): w for u, v, w in edges}), 2):
        formulation = formulate(problem)
        form = formulation.form
        assert (form.linear.tolist(), form.multiplier, formulation.scale) == ([-2, 0, -1, -1], 2, scale)
        assert form.couplings[2, :4].tolist() == [1, -1, 0, 1]


def test_even_degrees_do_not_halve_the_form():
    form = formulate(MaxCut([(0, 1), (1, 2), (2, 0)])).form
    assert (form.linear.tolist(), form.multiplier) == ([-2, -2, -2], 2)


def test_decimals_stay_exact_when_entries_nearly_cancel():
    edges = [(0, 1, 1000.01), (1, 0, -1000), (1, 2, 0.02), (2, 3, 0.1), (2, 3, 0.2), (2, 3, -0.3)]
    form = formulate(MaxCut(edges, variables=70), presolve=False).form
    assert form.couplings.data.tolist() == [1, 1, 2, 2]


def test_a_rare_extra_decimal_place_is_kept():
    matrix = np.random.default_rng(0).integers(1, 10**7, (300, 300)) / 10
    matrix[123, 77] = 5000.125
    assert formulate(Qubo(matrix)).scale == pytest.approx(0.025)


def test_ordinary_floats_fill_32_bits():
    matrix = np.random.default_rng(0).normal(size=(100, 100))
    for problem in Qubo(matrix), Ising(matrix[0], matrix):
        assert 2**28 < largest_move(formulate(problem).form) < 2**29


def test_small_costs_beside_a_penalty_get_64_bits():
    costs = np.random.default_rng(0).random(8)
    problem = Qubo(np.triu(np.full((8, 8), 2e9), 1) + np.diag(costs - 1e9))
    form = formulate(problem).form
    assert largest_move(form) > 2**29
    assert form.linear.argsort().tolist() == costs.argsort().tolist()


def test_rounding_keeps_the_symmetry_of_spins():
    form = formulate(Ising(None, np.random.default_rng(0).normal(size=(30, 30)))).form
    assert (2 * form.linear + form.multiplier * couplings_of(form).sum(1) == 0).all()


def test_terms_that_cancel_do_not_set_the_scale():
    edges = [(0, 1, 1e30), (0, 1, 0.5), (1, 0, -1e30), (1, 2, 0.25)]
    assert formulate(MaxCut(edges)).form.couplings[1, :3].tolist() == [2, 0, 1]
    assert isinstance(formulate(Polynomial({(0, 1, 2): 1, (2, 1, 0): -1, (0, 0, 1): 2})).form, QuadraticForm)


@pytest.mark.parametrize(
    ("problem", "provable"),
    [
        (Qubo(np.zeros((3, 3))), True),
        (Qubo(np.diag([2, -1, 0])), True),
        (Qubo(np.diag([math.pi * 1e30, -math.e * 1e-30])), True),
        (Ising([(-1) ** i * (i + 1) * 1e-9 for i in range(8)], {}), True),
        (MaxCut([(i, (i + 1) % 6, math.sqrt(i + 2)) for i in range(6)]), True),
        (XorSat([[0, 1], [1, 2]], [1, 0]), True),
        (Knapsack([3, 2, 1], [1, 1, 1], 2), True),
        (MaxCut([(i, (i + 1) % 5) for i in range(5)]), False),
        (XorSat([[0, 1], [1, 0]], [1, 0]), False),
        (Qubo(A), False),
    ],
    ids=repr,
)
def test_the_lower_bound_proves_easy_optima(problem, provable):
    formulation = formulate(problem)
    energy = energies(formulation.form, formulation.encode(optimum(problem)[1]))
    assert (energy[0] == formulation.lower_bound) == provable


@pytest.mark.parametrize("model", MODELS)
def test_the_error_and_the_bound_hold_in_exact_fractions(model):
    exact = 0
    for seed in range(60):
        toy = Toy(model, np.random.default_rng([seed, 1]))
        formulation = formulate(toy.problem, presolve=toy.padded or seed % 2 == 0)
        form, best = formulation.form, toy.ranking()[0]
        bits = all_bits(min(form.size, toy.size))
        bits = np.pad(bits, ((0, 0), (0, form.size - bits.shape[1])))
        if model == "knapsack":
            bits = bits[bits @ form.weights <= form.capacity]
        costs = [toy.cost(formulation.decode(row)) for row in bits]
        for cost, energy in zip(costs, energies(form, bits).tolist(), strict=True):
            predicted = energy * abs(Fraction(formulation.scale))
            assert abs(cost - costs[0] - predicted) <= formulation.error, seed
            assert energy >= formulation.lower_bound, seed
            assert cost == best or energy > formulation.lower_bound or not formulation.conclusive, seed
        exact += not formulation.error
    assert exact >= 3


@pytest.mark.parametrize(
    ("entries", "exact"),
    [
        ([3, -5, 2**58], True),
        ([0.25, -1.5, 2.0**55], True),
        ([0.1, -0.2, 0.4], True),
        ([0.1, 0.2, 0.3], False),
        ([1, 1, 2**60 + 1], False),
        ([5e-324, 1e-323, 1.5e-323], True),
        ([5e-324, 1e300, -1e300], False),
    ],
)
def test_a_form_knows_whether_it_is_exact(entries, exact):
    formulation = formulate(Qubo(dict(zip([(0, 0), (1, 1), (0, 1)], entries, strict=True))), presolve=False)
    assert (formulation.error == 0) == exact


def test_a_sum_of_exact_entries_need_not_be_exact():
    formulation = formulate(Qubo([[-(2.0**54), 2.0**54], [0.5, 0]]), presolve=False)
    assert formulation.error >= 0.5 and formulation.warning


@pytest.mark.parametrize("factor", [1e-200, 1, 1e18, 1e200])
@pytest.mark.parametrize("size", [3, 40, 400])
def test_ordinary_data_get_no_warning(size, factor):
    random = np.random.default_rng(size)
    normal = random.normal(size=(size, size))
    for matrix in normal, normal.round(2), random.lognormal(0, 3, normal.shape), normal @ normal.T:
        matrix = matrix * factor
        for problem in Qubo(matrix), Ising(matrix[0], matrix), Knapsack(matrix[0], abs(matrix[1]), factor):
            assert formulate(problem).warning is None


def test_data_that_rounding_blurs_get_a_warning():
    random = np.random.default_rng(0)
    normal, one = random.normal(size=(30, 30)), np.eye(900)[1].reshape(30, 30)
    costs = np.diag(np.arange(30)).astype(object)
    for matrix in (
        normal - 1e20 * one,
        normal - 1e15 * one,
        np.where(one, 1, 1e20 * normal),
        costs + 10**18 * (1 - 2 * np.eye(30, dtype=int)).astype(object),
    ):
        assert "too wide a range" in formulate(Qubo(matrix)).warning


WEIGHTS = [st.integers(0, 9), st.integers(0, 30).map(lambda number: number / 10)]
AWKWARD_WEIGHTS = [st.integers(0, 2**70), st.floats(0, 10)]


@pytest.mark.parametrize("weights", WEIGHTS + AWKWARD_WEIGHTS)
@given(data=st.data())
def test_knapsack_forms_admit_all_that_fits_and_report_nothing_else(weights, data):
    values = data.draw(st.sampled_from(EXACT + ROUNDED))
    items, capacity = (
        data.draw(st.lists(st.tuples(values, weights), min_size=1, max_size=5)),
        data.draw(weights),
    )
    problem = Knapsack([value for value, _ in items], [weight for _, weight in items], capacity)
    formulation = formulate(problem)
    form, best = formulation.form, optimum(problem)[0]
    assert_keeps_contract(form)
    for bits in all_bits(len(items)):
        load = sum(Fraction(repr(weight)) for (_, weight), bit in zip(items, bits, strict=True) if bit)
        assert problem.feasible(bits) == (load <= Fraction(repr(capacity)))
        assert formulation.encode(bits) @ form.weights <= form.capacity
        if bits @ form.weights <= form.capacity:
            energy = energies(form, bits)[0]
            assert problem.feasible(formulation.decode(bits)) and energy >= formulation.lower_bound
            if formulation.conclusive and energy == formulation.lower_bound:
                assert problem.objective(formulation.decode(bits)) == best
        else:
            assert not problem.feasible(bits)


def test_the_knapsack_bound_is_the_dantzig_bound():
    assert formulate(Knapsack([10, 7, 5, 99], [4, 4, 5, 50], 10)).lower_bound == -19


def test_rounding_leaves_room_for_an_item_that_just_fits():
    form = formulate(Knapsack([1, 1], [2**62 + 1, 2**62 + 2], 2**62 + 1)).form
    assert form.weights[0] <= form.capacity < form.weights[1]
