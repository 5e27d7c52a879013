import math
import os
import subprocess
import sys
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from pns_dist.problems import Ising, Knapsack, MaxCut, Polynomial, Qubo, XorSat
from pns_dist.problems.presolve import formulate
from tests.problems.brute import R_COUPLINGS, R_FIELDS, A, all_states, optimum

UPPER = [[-4, 4, 0], [0, -3, -2], [0, 0, 3]]
LABELLED = {(1, 1): -1, ("1", "1"): 2, (("k", 2), ("k", 2)): -3, (np.int64(7), 7): 1, (1, ("k", 2)): 2}


def table(problem):
    return [problem.objective(state) for state in all_states(problem)]


@pytest.mark.parametrize(
    ("problem", "objective", "state"),
    [
        (Qubo([[-4, 2, 0], [2, -3, -1], [0, -1, 3]]), -4, [1, 0, 0]),
        (Qubo(UPPER), -4, [1, 0, 0]),
        (Qubo(np.transpose(UPPER)), -4, [1, 0, 0]),
        (Qubo(A), -11, [0, 1, 1, 0]),
        (Qubo(A, offset=12.5), 1.5, [0, 1, 1, 0]),
        (Qubo({pair: w * 1e6 for pair, w in A.items()}, -1e9), -1_011_000_000, [0, 1, 1, 0]),
        (Qubo({pair: -w for pair, w in A.items()}, sense="max"), 11, [0, 1, 1, 0]),
        (Qubo({}), 0, []),
        (Qubo([], offset=4), 4, []),
        (Qubo(np.zeros((0, 0))), 0, []),
        (Qubo([[-3]]), -3, [1]),
        (Qubo({(0, 0): -0.3, (1, 1): -0.45, (0, 1): 0.6}), -0.45, [0, 1]),
        (Qubo({(0, 0): Fraction(-1, 4), (1, 1): Decimal("-0.5")}), -0.75, [1, 1]),
        (Qubo({(0, 0): -(2**24), (1, 1): -(2**24) - 1, (0, 1): 2**26}), -(2**24) - 1, [0, 1]),
        (Qubo({**LABELLED, (("k", 2), 7): -2}), -4, [0, 1, 0, 1]),
        (Ising({0: 2.5}, {}), -2.5, [-1]),
        (Ising([], {(0, 0): 3, (0, 1): 1}), 2, [-1, 1]),
        (Ising(R_FIELDS, R_COUPLINGS), -15, [1, -1, -1, 1, -1]),
        (Ising([1, 0, 0, -2, 0], R_COUPLINGS), -15, [1, -1, -1, 1, -1]),
        (Ising({1: 1}, [[0, 2], [2, 0]]), -5, [1, -1]),
        (MaxCut([(i, (i + 1) % 5) for i in range(5)]), 4, [0, 0, 1, 0, 1]),
        (MaxCut([]), 0, []),
        (Polynomial({(0, 1, 2): -50, (0,): 20, (1,): 20, (2,): 5}), -5, [1, 1, 1]),
        (Polynomial({(0, 0, 1): 2, (): 1}, "spin"), -1, [-1, -1]),
        (Knapsack([30, 12, 13], [9, 14, 20], 20), 30, [1, 0, 0]),
        (Knapsack([30, 12, 13], [9, 14, 20], 0), 0, [0, 0, 0]),
        (Knapsack([4, 6, 3], [1.5, 2.5, 1.25], 3.75), 9, [0, 1, 1]),
        (Knapsack([1, 1], [0.1, 0.2], 0.3), 2, [1, 1]),
        (Knapsack([1, 1], np.float32([0.1, 0.2]), 0.3), 2, [1, 1]),
        (Knapsack([1, 2], [1e-30, 1], 1), 2, [0, 1]),
        (XorSat([[0, 1], [1, 1, 0], [], [0]], [1, 1, 1, 1]), 1, [1, 0]),
    ],
    ids=repr,
)
def test_known_optima(problem, objective, state):
    best = optimum(problem)
    assert best == (objective, state) and type(best[0]) is type(objective)


@pytest.mark.parametrize(
    "container",
    [np.array, np.float32, sparse.csr_array, sparse.dok_array, sparse.lil_matrix, sparse.dia_array],
)
def test_containers_agree(container):
    assert table(Qubo(container(np.array(UPPER)))) == table(Qubo(UPPER))


def test_repeated_sparse_entries_add_up_beyond_their_type():
    matrix = sparse.coo_array((np.int8([100, 100, 100]), ([0, 0, 0], [1, 1, 1])), (2, 2))
    assert Qubo(matrix).objective([1, 1]) == 300


def test_integers_are_exact_at_any_size():
    assert Qubo(np.full((3, 3), 2**62)).objective([1, 1, 1]) == 9 * 2**62
    assert Qubo([[2**63, -1], [1.0, 2**80 + 1]]).objective([1, 1]) == 2**63 + 2**80 + 1
    assert Qubo(np.uint64([[2**64 - 1]])).objective([1]) == 2**64 - 1
    assert Ising(np.int8([-128]), None).objective([-1]) == 128
    assert Qubo(np.full((300, 300), -128, np.int8)).objective(np.ones(300)) == -128 * 300**2


@pytest.mark.parametrize("size", [3, 40, 300])
def test_floats_survive_cancellation(size):
    matrix = np.full((size, size), 0.25)
    matrix[0, 0], matrix[-1, -1] = 1e17, -1e17
    assert Qubo(matrix).objective(np.ones(size)) == (size**2 - 2) / 4


@pytest.mark.parametrize("scale", [1, 1000, 2**50, 2**56, 0.37])
def test_large_dense_objectives(scale):
    random = np.random.default_rng(0)
    matrix = np.triu(random.integers(-100, 101, (260, 260))) * scale
    bits = random.integers(0, 2, 260)
    spins, exact = 2 * bits - 1, math.fsum if isinstance(scale, float) else sum
    for problem, state, signs in [
        (Qubo(matrix), bits, np.outer(bits, bits)),
        (Qubo(sparse.coo_array(matrix)), bits, np.outer(bits, bits)),
        (Ising(None, matrix), spins, np.outer(spins, spins)),
        (MaxCut(matrix), bits, np.not_equal.outer(bits, bits)),
        (MaxCut(matrix + matrix.T), bits, np.not_equal.outer(bits, bits)),
    ]:
        assert problem.objective(state) == exact((matrix * signs).ravel().tolist())


@given(st.lists(st.integers(-99, 99), min_size=16, max_size=16))
def test_a_qubo_and_its_ising_form_agree(numbers):
    matrix = np.reshape(numbers, (4, 4))
    qubo, ising = Qubo(matrix), Ising((matrix.sum(0) + matrix.sum(1)) / 4, matrix / 4, matrix.sum() / 4)
    assert table(qubo) == table(ising)


def test_the_callers_arrays_are_neither_changed_nor_trusted():
    dense, listed, offset = np.int8(UPPER), sparse.coo_array(np.int8(UPPER)), np.array(2.0)
    edges, fields, equations = np.int8([[0, 1, 5], [1, 2, 3]]), np.int8([1, 2, 3]), np.int32([[0, 1], [1, 2]])
    problems = [Qubo(dense, offset), Qubo(listed), Ising(fields, dense), MaxCut(edges)]
    problems += [Knapsack(fields, fields, 3), XorSat(equations, [0, 1])]
    before = [table(problem) for problem in problems]
    for problem in problems:
        formulate(problem)
    assert dense.tolist() == listed.toarray().tolist() == UPPER and offset == 2
    for array in (dense, listed.data, listed.row, offset, edges, fields, equations):
        array[...] = 0
    assert [table(problem) for problem in problems] == before


def test_a_dense_matrix_is_copied_only_twice():
    matrix = np.random.default_rng(0).integers(-50, 51, (4000, 4000), np.int8)
    tracemalloc.start()
    problem = Qubo(matrix)
    formulate(problem)
    problem.objective(np.ones(4000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.4 * matrix.nbytes


def test_variables():
    assert Qubo({(10, 2): 1, (np.int64(-3), 2): 1}).variables == (-3, 2, 10)
    assert Qubo({(2, 1): 1}).variables == range(1, 3)
    assert Qubo({(2**70, 2**63): 1, (-1, -1): 1}).variables == (-1, 2**63, 2**70)
    assert Qubo({(2, 1): 1}, variables=4).variables == range(4)
    assert Qubo(LABELLED).variables == (1, 7, "1", ("k", 2))
    assert Qubo(UPPER, variables=["c", "b", "a"]).objective({"a": 1, "b": 0, "c": 0}) == 3
    assert Ising({"z": 1}, {("b", "a"): 1}).variables == ("a", "b", "z")
    assert MaxCut(np.array([[10**12, 5, 1]])).variables == (5, 10**12)
    assert MaxCut(np.array([[9, 5, 1]]), variables=[9, 7, 5]).objective([0, 0, 1]) == 1
    assert XorSat([[3]], [1]).variables == range(4)
    assert XorSat([["b"]], [1], variables=["a", "b"]).objective([0, 1]) == 0


def test_the_order_of_labels_does_not_depend_on_the_hash_seed():
    script = (
        "from pns_dist.problems import Polynomial;"
        "labels = {'a', 'b', 'c', b'd', None, 2.5, ('a', 1), (1, 'a'), frozenset('ab'), frozenset('c')};"
        "variables = Polynomial({frozenset(labels): 1}).variables;"
        "print([sorted(v) if isinstance(v, frozenset) else v for v in variables])"
    )
    outputs = {
        subprocess.check_output([sys.executable, "-c", script], env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(outputs) == 1


TRIANGLE = np.array([[0, 2, 3], [0, 0, 5], [0, 0, 0]])
EDGES = [(0, 1, 2), (0, 2, 3), (1, 2, 5)]


@pytest.mark.parametrize(
    "edges",
    [
        iter(EDGES),
        np.array(EDGES),
        np.array(EDGES, float),
        [list(edge) for edge in EDGES],
        [(0, 1), (1, 0), (0, 2, 3), (1, 2, 5), (2, 2, 9)],
        {(u, v): w for u, v, w in EDGES},
        TRIANGLE,
        TRIANGLE.T,
        (TRIANGLE + TRIANGLE.T).tolist(),
        sparse.csr_array(TRIANGLE + TRIANGLE.T + np.eye(3)),
        sparse.coo_array(([2, 3, 5], ([0, 2, 1], [1, 0, 2])), (3, 3)),
        nx.from_numpy_array(TRIANGLE),
        nx.from_numpy_array(TRIANGLE, create_using=nx.DiGraph),
        nx.from_numpy_array(TRIANGLE).to_directed(),
        nx.from_numpy_array(TRIANGLE, parallel_edges=True, create_using=nx.MultiGraph),
    ],
)
def test_each_edge_counts_once(edges):
    assert table(MaxCut(edges)) == [0, 8, 7, 5, 5, 7, 8, 0]


def test_a_graph_keeps_its_isolated_nodes():
    graph = nx.Graph([("b", "c")])
    graph.add_node("a")
    assert MaxCut(graph).variables == Ising(None, graph).variables == ("a", "b", "c")
    assert MaxCut(graph).objective([0, 0, 1]) == 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Qubo({(0, 1): math.nan}), r"Q\[\(0, 1\)\] is nan"),
        (lambda: Qubo({(0, 0): math.inf}), r"Q\[\(0, 0\)\] is inf"),
        (lambda: Qubo(np.float32([[0, 1], [-np.inf, 0]])), r"Q\[1, 0\] is -inf"),
        (lambda: Qubo(sparse.csr_array([[0, np.nan], [0, 0]])), r"Q\[0, 1\] is nan"),
        (lambda: Qubo([[1e308]]), "too large"),
        (lambda: Qubo([[10**400]]), "too large"),
        (lambda: Qubo(np.ones((2, 3))), r"square.*\(2, 3\)"),
        (lambda: Qubo([[1, 2], [3]]), "equal length"),
        (lambda: Qubo([[1, "2"], [3, 4]]), r"Q\[0, 1\] is '2'"),
        (lambda: Qubo([[1j]]), "not a real number"),
        (lambda: Qubo({(0, 1): [1, 2]}), "not a real number"),
        (lambda: Qubo(np.ma.masked_equal([[1]], 1)), "masked"),
        (lambda: Qubo("file.txt"), "not str"),
        (lambda: Qubo({"ab": 1}), "pair of variables"),
        (lambda: Qubo(A, math.nan), "offset"),
        (lambda: Qubo(A, sense="maximum"), "sense"),
        (lambda: Qubo(A, variables=3), r"3 is not one of the 3 variables \(0 to 2\)"),
        (lambda: Qubo(A, variables=-1), "variables must be"),
        (lambda: Qubo(UPPER, variables=["a", "b", "a"]), "'a' more than once"),
        (lambda: Qubo(UPPER, variables=2), "3 rows"),
        (lambda: Qubo({}, variables=10**12), r"1,000,000,000,000 variables needs about [\d,.]+ GB"),
        (lambda: Qubo(sparse.coo_array((10**12, 10**12))), "memory"),
        (lambda: Ising([1, 2], UPPER), "2 fields"),
        (lambda: Ising([1, 2], {(1, 2): 1}), "2 is not one"),
        (lambda: Ising({"a": math.nan}, {}), r"h\['a'\]"),
        (lambda: MaxCut(sparse.csr_array([[0, 1], [2, 0]])), r"neither symmetric.*\(0, 1\)"),
        (lambda: MaxCut(np.random.default_rng(0).random((260, 260))), "neither symmetric"),
        (lambda: MaxCut(nx.DiGraph([(0, 1), (1, 0), (1, 2)])), r"\(1, 2\)"),
        (lambda: MaxCut([(0, 1, 2, 3)]), "an edge must be"),
        (lambda: MaxCut([([0], 1)]), "hashable"),
        (lambda: MaxCut([("a", "b", math.nan)]), r"edge \('a', 'b'\)"),
        (lambda: MaxCut(np.array([[0, 1.5, 1]])), "must be an integer"),
        (lambda: MaxCut(np.ones((2, 5))), "shape"),
        (lambda: MaxCut("G1.txt"), "edges must be"),
        (lambda: Knapsack([1], [-1], 1), r"weights\[0\] is -1"),
        (lambda: Knapsack([1], [1], -1), "capacity"),
        (lambda: Knapsack([1, 2], [1], 1), "2 values, but 1 weight"),
        (lambda: XorSat([[0, -1]], [0]), "holds -1"),
        (lambda: XorSat([[0.5]], [0]), "holds 0.5"),
        (lambda: XorSat([[5]], [0], variables=5), "5 is not one"),
        (lambda: XorSat([[10**30]], [0]), "memory"),
        (lambda: XorSat([0, 1], [0, 1]), r"equations\[0\]"),
        (lambda: XorSat([[0]], [2]), r"parities\[0\]"),
        (lambda: XorSat([[0]], [0, 1]), "2 parities"),
        (lambda: Polynomial({"ab": 1}), "tuple of variables"),
        (lambda: Polynomial([1, 2]), "terms must be"),
        (lambda: Polynomial({}, "ising"), "vartype"),
        (lambda: Qubo(A).objective([0, 1]), "2 values, but there are 4"),
        (lambda: Qubo(A).objective([0, 1, -1, 0]), "-1 to variable 2"),
        (lambda: Qubo(A).objective([0, 1, 0.5, 0]), "0.5 to variable 2"),
        (lambda: Qubo(A).objective([0, 1, "1", 0]), "'1' to variable 2"),
        (lambda: Qubo(A).objective("0110"), "flat sequence"),
        (lambda: Qubo(A).objective({0: 1}), "no value for variable 1"),
        (lambda: Qubo(A).feasible(dict.fromkeys(range(5), 1)), "names 4"),
        (lambda: Ising([1], {}).objective([0]), "use -1 or 1"),
    ],
)
def test_bad_input_is_refused_by_name(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_reprs_are_short():
    assert repr(Qubo(A)) == "<Qubo: 4 variables, 9 coefficients, minimise>"
    assert repr(MaxCut([(0, 1)], variables=2000)) == "<MaxCut: 2,000 nodes, 1 edge, maximise>"
