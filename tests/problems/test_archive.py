import io
import json

import numpy as np
import pytest

from pns_dist.problems import Ising, Knapsack, MaxCut, Polynomial, Qubo, XorSat
from pns_dist.problems.archive import from_arrays, to_arrays
from tests.problems.brute import R_COUPLINGS, R_FIELDS, A

LABELS = [
    1,
    "1",
    ("k", (2, None)),
    np.int64(7),
    2.5,
    float("inf"),
    None,
    False,
    b"\xff",
    frozenset({1, "a"}),
    2**70,
]
DENSE = np.triu(np.random.default_rng(0).integers(-9, 10, (260, 260)))


def saved_and_loaded(problem):
    metadata, arrays = to_arrays(problem)
    file = io.BytesIO()
    np.savez(file, **arrays)
    file.seek(0)
    return from_arrays(json.loads(json.dumps(metadata, allow_nan=False)), np.load(file, allow_pickle=False))


@pytest.mark.parametrize(
    "problem",
    [
        Qubo({}, 4),
        Qubo(A, 0.1, "max"),
        Qubo({(5, 6): -(2**90), (6, 6): 1}, 2**80),
        Qubo(DENSE / 7),
        Qubo(np.eye(len(LABELS)), variables=LABELS),
        Ising(R_FIELDS, R_COUPLINGS, -1),
        Ising([], []),
        MaxCut([("a", "b", 2), ("b", "a", 2)], variables=["c", "b", "a"]),
        MaxCut(DENSE + DENSE.T),
        Knapsack([1, 2**70], [0.1, 0.2], 0.3),
        XorSat([[0, 1, 1], [], [2]], [1, 1, 0], variables=5),
        XorSat([], []),
        Polynomial([(("a", "b", "c"), 0.5), (("a", "b", "c"), 2), ((), 3)], "spin", "max"),
    ],
    ids=repr,
)
def test_problems_come_back_the_same(problem):
    loaded = saved_and_loaded(problem)
    assert (repr(loaded), loaded.vartype, loaded.variables) == (
        repr(problem),
        problem.vartype,
        problem.variables,
    )
    assert list(map(type, loaded.variables)) == list(map(type, problem.variables))
    values = [-1 if problem.vartype == "spin" else 0, 1]
    for state in np.random.default_rng(0).choice(values, (12, len(problem.variables))):
        assert repr(loaded.objective(state)) == repr(problem.objective(state))
        assert loaded.feasible(state) == problem.feasible(state)


def test_the_first_format_still_opens():
    metadata = {"version": 1, "kind": "ising", "sense": "min", "vartype": "spin", "offset": 1}
    metadata["variables"] = ["a", {"tuple": [{"float": "0.5"}, {"bytes": "ff"}]}]
    arrays = {"rows": np.int32([0]), "columns": np.int32([1]), "values": np.int8([3])}
    arrays["fields"] = np.frombuffer(b"100000000000000000000 -2", np.uint8)
    assert from_arrays(metadata, arrays).objective({"a": 1, (0.5, b"\xff"): -1}) == 10**20


def test_other_labels_are_refused_by_name():
    with pytest.raises(ValueError, match=r"\('x', 1j\) cannot be stored.*complex"):
        to_arrays(Qubo([[1]], variables=[("x", 1j)]))


@pytest.mark.parametrize(
    ("metadata_change", "array_change", "message"),
    [
        ({"version": 3}, {}, "upgrade"),
        ({"kind": "tsp"}, {}, "'tsp'"),
        ({"kind": "ising"}, {}, "lacks 'fields'"),
        ({}, {"rows": np.full(9, 4)}, "4 is not one"),
        ({}, {"values": np.ones(3)}, "differ in length"),
    ],
)
def test_damage_is_reported(metadata_change, array_change, message):
    metadata, arrays = to_arrays(Qubo(A))
    with pytest.raises(ValueError, match=message):
        from_arrays(metadata | metadata_change, arrays | array_change)
