"""The forms of constrained models and assignments, and of any model with fixed variables, by brute force."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint

import pns_dist as pns
from pns_dist import Constrained, Constraint
from pns_dist.problems.forms import ENERGY_LIMIT, ROW_LIMIT
from pns_dist.problems.judge.verdict import reach_verdict
from pns_dist.problems.presolve import formulate
from tests.problems.brute import feasible_points
from tests.problems.random_models import NUMBERS, random_case


def best_state(model, fixed=None):
    return reach_verdict(model, formulate(model, fixed=fixed), 1, True).best_states[0]


def check_invariants(form):
    for matrix in form.rows, form.couplings:
        assert matrix.dtype == np.int64 and matrix.has_canonical_format and matrix.data.all()
    assert (form.couplings != form.couplings.T).nnz == 0 and not form.couplings.diagonal().any()
    assert (form.tops > 0).all() and not form.squares[form.tops == 1].any()
    assert (abs(form.rows) @ form.tops < ROW_LIMIT).all() and np.abs(form.linear) @ form.tops < ENERGY_LIMIT
    assert (form.rows.minimum(0) @ form.tops <= form.lows).all() and (form.lows <= form.highs).all()
    assert (form.highs <= form.rows.maximum(0) @ form.tops).all()


@pytest.mark.parametrize("kind", NUMBERS)
@pytest.mark.parametrize("presolve", [False, True])
def test_a_form_keeps_the_feasible_states_and_their_objectives(kind, presolve):
    for seed in range(25):
        case = random_case(seed, kind)
        model, formulation = case.model, formulate(case.model, presolve)
        check_invariants(formulation.form)
        found = {}
        for point, energy in feasible_points(formulation.form):
            state = formulation.decode(point)
            assert model.feasible(state) and (formulation.encode(state) == point).all()
            found[tuple(state)] = objective = case.objectives[tuple(state)]
            slack = formulation.error + 1e-15 * (abs(formulation.offset) + abs(objective))
            assert abs(formulation.offset + formulation.scale * energy - objective) <= slack
            assert energy >= formulation.lower_bound
            assert energy > formulation.lower_bound or not formulation.conclusive or objective == case.best()
        assert case.best() in found.values()
        assert presolve or sorted(found) == case.feasible
        assert case.objectives[tuple(best_state(model))] == case.best()


@pytest.mark.parametrize("kind", NUMBERS)
def test_objectives_and_feasibility_match_fractions(kind):
    for seed in range(5):
        case = random_case(seed, kind)
        for state, objective in case.objectives.items():
            assert (
                case.model.feasible(state) == (state in case.feasible) == (not case.model.violations(state))
            )
            exact = kind in ("whole", "long")
            assert case.model.objective(state) == (objective if exact else pytest.approx(float(objective)))


def test_two_sides_merge_and_idle_rows_go():
    rows = [
        Constraint({0: 2, 1: 2, 2: 2}, ">=", 2),
        Constraint({0: -1, 1: -1, 2: -1}, ">=", -1),
        Constraint({0: 1, 1: 1}, "<=", 2),
        Constraint({3: 5, 0: 1}, "<=", 4),
    ]
    formulation = formulate(Constrained([1, 2, 3, -4, -5], rows))
    form = formulation.form
    assert (form.rows.toarray().tolist(), form.lows.tolist(), form.highs.tolist()) == ([[1, 1, 1]], [1], [1])
    assert formulation.decode(np.array([1, 0, 0])).tolist() == [1, 0, 0, 0, 1]
    assert formulation.notes == ("Presolving removed 2 variables, and removed 3 constraints.",)


def test_an_unbounded_slack_becomes_a_range_and_keeps_its_bound():
    split = Constraint({"a": 3, "b": 5, "c": 6, "s": 1}, "==", 9)
    formulation = formulate(Constrained({"s": 1}, split, {"s": (0, None)}))
    energies = {tuple(formulation.decode(x)): energy for x, energy in feasible_points(formulation.form)}
    assert formulation.form.size == 3 and formulation.conclusive
    assert [state for state, energy in energies.items() if energy == formulation.lower_bound] == [
        (1, 0, 1, 0)
    ]


def test_decimals_with_float_noise_stay_small():
    row = Constraint([0.1 * 3, 0.37, 0.1 + 0.7], "==", 0.1 * 11)
    form = formulate(Constrained(None, row), presolve=False).form
    assert (form.rows.data.tolist(), form.lows.tolist(), form.highs.tolist()) == ([30, 37, 80], [110], [110])


def test_bounds_follow_a_chain_of_rows():
    chain = [Constraint({index: 1, index + 1: -1}, "<=", 0) for index in range(150)]
    model = Constrained([-1, 1] * 75 + [1], [*chain, Constraint({150: 2}, "<=", 15)], (0, None))
    assert formulate(model, presolve=False).form.tops.tolist() == [7] * 151


@pytest.mark.parametrize("presolve", [False, True])
@pytest.mark.parametrize(
    ("row", "bounds", "message"),
    [
        (({"a": 1, "b": 1}, ">=", 3), None, "no state can meet constraint 'it'"),
        (({"a": 2, "b": 4}, "==", 3), (0, 9), "no state can meet constraint 'it'"),
        (({"a": 3, "b": 5}, "==", 7), (0, 9), "no state can meet constraint 'it'"),
        (({"a": 1, "b": 1}, "==", 1), "spin", "no state can meet constraint 'it'"),
        (({}, ">=", 1), None, "no state can meet constraint 'it'"),
        (({"a": 3, "b": 5}, "==", 2**40), (0, None), "'a' has more than"),
        (({"a": 2**70 + 1, "b": 2**69, "c": 2**69 + 1}, "==", 2**70 + 1), None, "'it' needs more digits"),
    ],
)
def test_refusals_name_the_row_or_variable(row, bounds, message, presolve):
    with pytest.raises(ValueError, match=message):
        formulate(Constrained(None, Constraint(*row, name="it"), bounds), presolve)


def test_rows_that_contradict_each_other_are_kept_unless_values_are_fixed():
    rows = [Constraint([1, 1, 0], ">=", 2), Constraint([1, 1, 1], "<=", 1, name="few")]
    formulation = formulate(Constrained(None, rows))
    assert formulation.form.rows.shape == (2, 3) and "constraint 'few'" in formulation.contradiction
    model = Constrained(None, [Constraint([1, -1, 0], "<=", 0), Constraint([0, 1, -1], "<=", 0)])
    with pytest.raises(ValueError, match=r"no state is feasible.*fixed values"):
        formulate(model, presolve=False, fixed={0: 1, 2: 0})


def test_a_row_beyond_64_bits_is_searched_from_inside():
    model = Constrained([-1, -2, -4], Constraint([2**70 + 1, 2**70, 1], "<=", 2**70 + 1))
    formulation = formulate(model, presolve=False)
    states = [formulation.decode(point) for point, _ in feasible_points(formulation.form)]
    assert states and all(map(model.feasible, states))
    assert formulation.error and "more digits" in formulation.warning
    assert best_state(model).tolist() == [0, 1, 1]


def test_a_large_sparse_model_stays_sparse():
    size, random = 20_000, np.random.default_rng(0)
    entries = np.repeat(np.arange(size // 2), 5), random.integers(size, size=5 * size // 2)
    matrix = sparse.coo_array((random.integers(1, 9, entries[0].size) / 10, entries), (size // 2, size))
    form = formulate(Constrained(np.ones(size), LinearConstraint(matrix, lb=0.3))).form
    check_invariants(form)
    assert form.size > 0.8 * size and form.rows.data.max() < 30


@pytest.mark.parametrize("scale", [1, 0.1, np.pi, 10**12])
@pytest.mark.parametrize("fixed", [{}, {1: 3, 4: 0}])
def test_an_assignment_form_matches_every_permutation(scale, fixed):
    flows, distances = np.random.default_rng(1).integers(-3, 9, (2, 5, 5)) * scale + np.eye(5, dtype=int)
    model = pns.QuadraticAssignment(flows, distances)
    formulation = formulate(model, fixed=fixed)
    form, objectives = formulation.form, []
    assert not form.flows.diagonal().any() and not form.distances.diagonal().any()
    for order in map(np.array, itertools.permutations(range(form.size))):
        energy = (
            form.linear[np.arange(form.size), order].sum()
            + (form.flows * form.distances[order][:, order]).sum()
        )
        state = formulation.decode(order)
        objectives.append(model.objective(state))
        assert objectives[-1] == pytest.approx(
            formulation.offset + formulation.scale * energy, abs=formulation.error
        )
        assert energy >= formulation.lower_bound and (formulation.encode(state) == order).all()
        assert all(state[item] == place for item, place in fixed.items())
    assert model.objective(best_state(model, fixed)) == pytest.approx(min(objectives), rel=1e-12)


def test_a_long_chain_leaves_a_feasible_start():
    chain = sparse.eye_array(999, 1000, k=1) - sparse.eye_array(999, 1000)
    costs = np.random.default_rng(0).integers(-9, 10, 1000)
    model = Constrained(costs, LinearConstraint(chain, lb=1), (0, 2000))
    formulation = formulate(model)
    assert (
        model.feasible(formulation.decode(0 * formulation.form.tops)) and formulation.form.tops.max() == 1001
    )


def facilities(big_m, sites=4, customers=9):
    costs = np.random.default_rng(0).integers(1, 99, sites * (customers + 1))
    served = np.hstack([np.tile(np.eye(customers), sites), np.zeros((customers, sites))])
    opened = np.hstack([np.kron(np.eye(sites), np.ones(customers)), -big_m * np.eye(sites)])
    bounds = [(0, None)] * (sites * customers) + [(0, 1)] * sites
    return Constrained(costs, [LinearConstraint(served, 7, 7), LinearConstraint(opened, ub=0)], bounds)


def test_the_size_of_a_big_m_does_not_reach_the_form():
    small, large = (formulate(facilities(big_m)).form for big_m in (200, 10**9))
    assert abs(large.rows).max() == 63
    for name, part in vars(small).items():
        assert np.array_equal(
            *(each.toarray() if sparse.issparse(each) else each for each in (part, vars(large)[name]))
        )


def test_an_equality_of_two_removes_one():
    rows = [Constraint({"a": 1, "b": -2}, "==", 1), Constraint({"a": 2, "b": 1, "c": 3}, "<=", 30)]
    model = Constrained({"a": -2, "b": 1, "c": -2}, rows, (0, 9))
    formulation = formulate(model)
    assert formulation.form.rows.toarray().tolist() == [[5, 3]]
    assert all(model.feasible(formulation.decode(point)) for point, _ in feasible_points(formulation.form))


def test_a_coefficient_of_18_digits_is_exact():
    row = Constraint({"a": 10**17, "b": 3}, ">=", 10**17 + 3)
    for options in {}, {"presolve": False, "rounds": 2}:
        assert pns.solve(Constrained({"a": 1, "b": 1}, row), workers=1, **options).state.tolist() == [1, 1]


def test_a_row_of_huge_and_small_coefficients_keeps_its_states():
    random = np.random.default_rng(0)
    for _ in range(60):
        values = [int(value) * 10 ** int(random.choice([0, 17])) for value in random.integers(-9, 10, 5)]
        relation, planted = str(random.choice(["<=", ">=", "=="])), random.integers(2, size=5).tolist()
        side = (
            np.dot(np.array(values, object), planted)
            + int(random.integers(30)) * {"<=": 1, ">=": -1, "==": 0}[relation]
        )
        model = Constrained(None, Constraint(values, relation, side))
        formulation = formulate(model, presolve=False)
        found = [tuple(formulation.decode(point)) for point, _ in feasible_points(formulation.form)]
        assert formulation.exhaustive and found == list(
            filter(model.feasible, itertools.product((0, 1), repeat=5))
        )


def test_a_huge_name_is_cut_short():
    with pytest.raises(ValueError, match=r"constraint 'z{199}\.\.\., given"):
        formulate(Constrained(None, Constraint([1], ">=", 2, "z" * 3_000_000)))
