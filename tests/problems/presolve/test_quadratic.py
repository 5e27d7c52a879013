import itertools

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pns_dist.problems import Ising, MaxCut, Polynomial, Qubo
from pns_dist.problems.forms import QuadraticForm, TermsForm
from pns_dist.problems.presolve import formulate
from tests.problems.brute import all_bits, assert_keeps_contract, energies, optimum


def ring(size):
    return [(node, (node + 1) % size) for node in range(size)]


def best_decoded(problem):
    """The objective of the form's ground state, after checking energy against objective."""
    formulation = formulate(problem)
    assert_keeps_contract(formulation.form)
    bits = all_bits(formulation.form.size)
    energy = energies(formulation.form, bits)
    assert energy.min() >= formulation.lower_bound
    for index in range(0, len(bits), len(bits) // 16 + 1):
        state = formulation.decode(bits[index])
        assert problem.objective(state) == formulation.offset + formulation.scale * energy[index]
        assert formulation.encode(state).tolist() == bits[index].tolist()
    return problem.objective(formulation.decode(bits[energy.argmin()]))


@pytest.mark.parametrize("kind", ["qubo", "ising", "maxcut"])
@given(st.integers(0, 2**32), st.sampled_from(["min", "max"]), st.integers(5, 26))
def test_elimination_keeps_the_optimum(kind, seed, sense, count):
    random = np.random.default_rng(seed)
    matrix = np.diag(random.integers(-2, 3, 10))
    matrix[tuple(random.integers(0, 10, (2, count)))] = random.integers(-3, 4, count)
    bits = all_bits(10).astype(np.int64)
    # Unused variables make the problem large enough to be held as a sparse one.
    entries = {(u, v): matrix[u, v] for u, v in zip(*matrix.nonzero(), strict=True)}
    if kind == "qubo":
        problem, objectives = Qubo(entries, 0, sense, variables=70), (bits @ matrix * bits).sum(1)
    elif kind == "ising":
        problem, spins = (
            Ising(dict(enumerate(matrix.diagonal())), entries, 0, sense, variables=70),
            2 * bits - 1,
        )
        objectives = (spins @ matrix * spins).sum(1) + spins @ matrix.diagonal()
    else:
        problem, objectives = MaxCut(entries, variables=70), (bits @ (matrix + matrix.T) * (1 - bits)).sum(1)
    assert best_decoded(problem) == (objectives.min() if problem.sense == "min" else objectives.max())


def test_a_long_chain_goes_entirely():
    nodes = np.arange(20_000)
    weights = np.random.default_rng(0).integers(-5, 6, nodes.size)
    problem = MaxCut(np.column_stack([nodes, nodes + 1, weights | 1]))
    formulation = formulate(problem)
    assert (formulation.form.size, formulation.lower_bound) == (0, 0)
    assert formulation.offset == np.maximum(weights | 1, 0).sum()
    assert "20,001 of the 20,001" in formulation.notes[0]
    assert formulate(problem, presolve=False).form.size == 20_001


@pytest.mark.parametrize("size", [100, 101])
def test_a_ring_goes_entirely(size):
    formulation = formulate(MaxCut(ring(size)))
    assert (formulation.form.size, formulation.offset) == (0, 100)


def test_a_few_leaves_are_not_worth_eliminating():
    edges = ring(200) + [(node, node + 100) for node in range(100)]
    assert formulate(MaxCut(edges + [(node, 200 + node) for node in range(4)])).form.size == 204
    assert formulate(MaxCut(edges + [(node, 200 + node) for node in range(9)])).form.size == 200


@pytest.mark.parametrize("name", ["G55", "G70"])
def test_eliminated_nodes_of_real_graphs_cannot_be_improved(instances, name):
    edges = np.loadtxt(instances / "gset" / f"{name}.txt", np.int64, skiprows=1)
    problem = MaxCut(edges)
    formulation = formulate(problem)
    form = formulation.form
    assert form.size < 0.97 * len(problem.variables) and np.diff(form.couplings.indptr).min() >= 3
    random = np.random.default_rng(0)
    for _ in range(5):
        state = random.integers(0, 2, len(problem.variables))
        bits = formulation.encode(state)
        energy = bits @ form.linear + form.multiplier * (bits @ (form.couplings @ bits.astype(int))) // 2
        completed = problem.objective(formulation.decode(bits))
        assert completed == formulation.offset + formulation.scale * energy > problem.objective(state)


def gadgets(equations, seed, factor=1):
    """The two-body form of equations on spins 0 to 4, with random signs and numbering."""
    random = np.random.default_rng(seed)
    size = 5 + len(equations)
    fields, couplings, name = np.zeros(size), np.zeros((size, size)), random.permutation(size)
    for auxiliary, equation in zip(name[5:], equations, strict=True):
        field, link = random.choice([-2, 2], 2)
        spins = name[list(equation)]
        fields[auxiliary] = field
        fields[spins] += field * link / 4
        couplings[auxiliary, spins] = link
        for pair in itertools.combinations(spins, 2):
            couplings[pair] += 1
    return fields * factor, couplings * factor


@given(
    st.lists(st.sampled_from(list(itertools.combinations(range(5), 3))), min_size=1, max_size=5),
    st.integers(0, 2**32),
    st.sampled_from([1, 3, 0.25, -1]),
)
@example([(0, 1, 2), (0, 1, 2)], 0, 0.25)
def test_gadgets_are_recognised_whatever_the_numbering(equations, seed, factor):
    fields, couplings = gadgets(equations, seed, factor)
    problem = Ising(fields, couplings, 7, "min" if factor > 0 else "max")
    formulation = formulate(problem)
    assert isinstance(formulation.form, TermsForm) and formulation.form.size == 5 and formulation.notes
    spins = 2.0 * all_bits(fields.size) - 1
    objectives = 7 + spins @ fields + (spins @ couplings * spins).sum(1)
    assert best_decoded(problem) == (objectives.min() if factor > 0 else objectives.max())
    assert isinstance(formulate(problem, presolve=False).form, QuadraticForm)


def test_a_near_miss_is_not_taken_for_gadgets():
    fields, couplings = gadgets([(0, 1, 2), (1, 2, 3), (2, 3, 4)], seed=0)
    misses = [Ising(fields, couplings, sense="max")]
    misses += [Ising(fields + change, couplings) for change in np.eye(8)]
    for pair in itertools.combinations(range(8), 2):
        changed = couplings.copy()
        changed[pair] += 1
        misses.append(Ising(fields, changed))
    assert all(isinstance(formulate(problem).form, QuadraticForm) for problem in misses)
    assert best_decoded(misses[0]) == optimum(misses[0])[0]


def test_published_3r3xor_files_are_recognised(instances):
    for folder in sorted((instances / "3r3xor").iterdir()):
        for path in sorted(folder.iterdir())[:3]:
            lines = np.loadtxt(path, np.int64).tolist()
            problem = Ising({u: w for u, v, w in lines if u == v}, {(u, v): w for u, v, w in lines if u != v})
            formulation, size = formulate(problem), len(problem.variables)
            assert formulation.form.size == formulation.form.weights.size == size // 2
            assert formulation.offset + formulation.scale * formulation.lower_bound == -2 * size


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize(("scale", "penalty"), [(1.0, 1e20), (1e-30, 1.0), (1000, 10**30)])
@pytest.mark.parametrize(("model", "order"), [(Qubo, 2), (Polynomial, 3)])
def test_a_huge_penalty_does_not_round_the_other_coefficients_away(model, order, scale, penalty, sense):
    random = np.random.default_rng(1)
    terms = {
        term: type(scale)(scale * random.normal())
        for term in itertools.combinations_with_replacement(range(8), order)
    }
    for term in list(terms)[1::9]:
        terms[term] = penalty if sense == "min" else -penalty
    problem = model(terms, sense=sense)
    formulation = formulate(problem)
    bits = all_bits(formulation.form.size)
    best = formulation.decode(bits[energies(formulation.form, bits).argmin()])
    assert problem.objective(best) == optimum(problem)[0]
