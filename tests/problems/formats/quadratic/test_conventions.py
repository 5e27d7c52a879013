"""Each format's sign, index base and weight of a coupling, against objectives worked out by hand."""

import io
import json

import numpy as np
import pytest
from scipy import sparse

from pns_dist.problems.formats import FORMATS, load, read
from tests.problems.formats.helpers import load_text, objectives

COUNTED = "2 3\n1 1 5\n2 2 -3\n1 2 4\n"
QPLIB = "toy\nQBB\nmaximize\n2 # variables\n2\n2 1 5\n1 1 4\n7 # default\n1\n2 -3\n10 # constant\n"
DIMOD = {
    "type": "BinaryQuadraticModel",
    "version": {"bqm_schema": "3.0.0"},
    "num_variables": 2,
    "num_interactions": 1,
    "variable_labels": ["a", ["k", 2]],
    "variable_type": "SPIN",
    "offset": 0.5,
    "linear_biases": [5.0, -3.0],
    "quadratic_biases": [4.0],
    "quadratic_head": [0],
    "quadratic_tail": [1],
}
MARKET = "%%MatrixMarket matrix "

# Objectives are those of 00, 01, 10 and 11, or of --, -+, +- and ++.
CASES = [
    ("maxcut", "g.txt", "2 1\n2 1 7\n", {}, "max", [0, 7, 7, 0]),
    ("maxcut", "g.txt", "2 2\n2 1 7\n1 1 9\n", {"format": "maxcut"}, "max", [0, 7, 7, 0]),
    ("orlib", "q.txt", "1\n" + COUNTED, {}, "max", [0, -3, 5, 10]),
    ("orlib", "q.txt", COUNTED, {"sense": "max"}, "max", [0, -3, 5, 10]),
    ("orlib", "q.txt", COUNTED, {"format": "orlib", "sense": "min"}, "min", [0, -3, 5, 10]),
    ("biqmac", "q.txt", COUNTED, {"sense": "min"}, "min", [0, -3, 5, 10]),
    ("biqmac", "q.sparse", COUNTED, {}, "min", [0, -3, 5, 10]),
    ("biqmac", "q.sparse", "2 1\n1 2 4\n", {}, "min", [0, 0, 0, 8]),
    ("qs", "q.txt", "# maximize obj\n# ObjectiveOffset 100\n" + COUNTED, {}, "min", [100, 97, 105, 110]),
    ("qbsolv", "q.txt", "c x\np qubo 0 2 2 1\n0 0 5\nc y\n1 1 -3\n0 1 4\n", {}, "min", [0, -3, 5, 6]),
    ("coo", "q.qubo", "0 0 5\n1 1 -3\n\n0 1 4\n", {"sense": "max"}, "max", [0, -3, 5, 6]),
    ("coo", "q.txt", "# vartype=SPIN\n0 0 5\n1 1 -3\n0 1 4\n", {}, "min", [2, -12, 4, 6]),
    ("ising", "q.txt", "1 1 5\n2 2 -3\n1 2 4\n", {"format": "ising"}, "min", [2, -12, 4, 6]),
    ("ising", "q.ising", COUNTED, {"sense": "max"}, "max", [2, -12, 4, 6]),
    ("qplib", "q.txt", QPLIB, {}, "max", [10, 7, 19, 18.5]),
    ("dimod", "q.txt", json.dumps(DIMOD), {}, "min", [2.5, -11.5, 4.5, 6.5]),
    ("dimod", "q.json", json.dumps(DIMOD | {"variable_type": "BINARY"}), {}, "min", [0.5, -2.5, 5.5, 6.5]),
    ("matrix", "q.csv", "5,4\n1,-3\n", {}, "min", [0, -3, 5, 7]),
    ("matrix", "q.csv", "# sense: max\n5,4\n1,-3\n", {}, "max", [0, -3, 5, 7]),
    (
        "matrix",
        "q.txt",
        MARKET + "coordinate real symmetric\n2 2 2\n1 1 .5\n2 1 4\n",
        {},
        "min",
        [0, 0, 0.5, 8.5],
    ),
    ("matrix", "q.mtx", MARKET + "array integer general\n2 2\n5\n1\n4\n-3\n", {}, "min", [0, -3, 5, 7]),
    (
        "maxcut",
        "g.mtx",
        MARKET + "coordinate pattern symmetric\n2 2 1\n2 1\n",
        {"format": "maxcut"},
        "max",
        [0, 1, 1, 0],
    ),
    ("maxcut", "g.csv", "0,7\n7,0\n", {"format": "maxcut"}, "max", [0, 7, 7, 0]),
    ("maxcut", "g.csv", "0,0\n7,0\n", {"format": "maxcut"}, "max", [0, 7, 7, 0]),
    ("xor", "s.txt", "c x\np cnf 2 3\nx 1 2 0\nx-1 0\nx-1 -2 0\n", {}, "min", [2, 0, 1, 3]),
]


@pytest.mark.parametrize(("format", "name", "content", "options", "sense", "expected"), CASES)
def test_convention(tmp_path, format, name, content, options, sense, expected):
    reading = load_text(tmp_path, content, name, **options)
    assert objectives(reading.problem) == expected
    assert reading.problem.sense == sense
    assert f"({format} format), {sense}imised, 2 variables" in reading.description


def test_the_formats_are_those_of_the_interface():
    assert set(FORMATS) == {case[0] for case in CASES} | {
        "knapsack",
        "pns",
        "lp",
        "mps",
        "opb",
        "wbo",
        "wcnf",
        "qaplib",
    }


@pytest.mark.parametrize(
    "content",
    [
        "3 20\n30 9\n12 14\n13 20\n",
        "3 20\n30 9\n12 14\n13 20\n1 0 0\n",
        "\n3\n20\n\n30 9\n12 14\n13 20\n",
        "3\n0 30 9\n1 12 14\n2 13 20\n20\n",
        "toy_1\nn 3\nc 20\nz 30\ntime 0.00\n1,30,9,1\n2,12,14,0\n3,13,20,0\n-----\n",
    ],
)
def test_knapsack_layouts(tmp_path, content):
    problem = load_text(tmp_path, content).problem
    assert [problem.objective(state) for state in np.eye(3, dtype=int)] == [30, 12, 13]
    assert problem.feasible([0, 0, 1]) and not problem.feasible([1, 1, 0])


@pytest.mark.parametrize(
    "content", ["-4,2,0\n2,-3,-1\n0,-1,3", "-4 4 0\n0 -3 -2\n0 0 3", "-4 0 0\n4 -3 0\n0 -2 3"]
)
def test_a_matrix_counts_every_entry(tmp_path, content):
    assert objectives(load_text(tmp_path, content).problem) == [0, 3, -3, -2, -4, -1, -3, -2]


def test_qbsolv_keeps_nodes_that_have_no_line(tmp_path):
    content = "c demo\np qubo unconstrained 4 3 2\n0 0 -2\n1 1 1\n3 3 -1.5\n0 3 3\n1 3 -2\n"
    values = objectives(load_text(tmp_path, content).problem)
    assert min(values) == values[0b0101] == values[0b0111] == -2.5


@pytest.mark.parametrize("store", [np.save, np.savez, np.savez_compressed, "csr", "coo", "dia"])
def test_numpy_and_scipy_files(tmp_path, store):
    matrix, stream = np.array([[5, 120], [120, -3]], np.int8), io.BytesIO()
    if isinstance(store, str):
        sparse.save_npz(stream, sparse.coo_array(matrix).asformat(store))
    else:
        store(stream, matrix)
    assert objectives(load_text(tmp_path, stream.getvalue()).problem) == [0, -3, 5, 242]
    assert objectives(load_text(tmp_path, stream.getvalue(), format="maxcut").problem) == [0, 120, 120, 0]


def test_dimod_writes_what_we_read(tmp_path):
    dimod = pytest.importorskip("dimod")
    model = dimod.BQM({"a": 1, ("k", 2): 2.5, 3: 0}, {("a", 3): -1, (3, ("k", 2)): 4}, 1.5, "SPIN")
    problem = load_text(tmp_path, json.dumps(model.to_serializable(), indent=1)).problem
    for sample, energy in dimod.ExactSolver().sample(model).data(["sample", "energy"]):
        assert problem.objective([sample[label] for label in problem.variables]) == energy


BIG = 2**53 + 1


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.txt", f"2 1\n1 2 {BIG}\n"),
        ("g.txt", f"2 1\n1 2 {BIG}.000\n"),
        ("q.csv", f"1.0,0\n0,{BIG}\n"),
        ("q.sparse", f"2 2\n1 1 1e3\n2 2 {BIG}\n"),
        ("q.mtx", f"{MARKET}coordinate integer general\n2 2 1\n2 2 {BIG}\n"),
        ("k.kp", f"2 {BIG}\n1 1\n{BIG} {BIG}\n"),
    ],
)
def test_64_bit_integers_are_exact(tmp_path, name, content):
    assert load_text(tmp_path, content, name).problem.objective([0, 1]) == BIG


def test_choosing_an_instance(tmp_path):
    first = load_text(tmp_path, "2\n1 1\n1 1 5\n1 1\n1 1 6\n")
    path = tmp_path / "problem.txt"
    assert objectives(first.problem) == [0, 5] and "instance 1 of 2" in first.description
    assert objectives(read(path, instance=2)) == objectives(read(f"{path}#2")) == [0, 6]
    with pytest.raises(ValueError, match="holds 2 instances, so there is no instance 3"):
        read(path, instance=3)
    with pytest.raises(ValueError, match="different instances"):
        read(f"{path}#2", instance=1)
    assert objectives(load_text(tmp_path, "7\n", "problem.txt#2").problem) == [0, 7]


def test_a_generator_spec():
    assert load("maxcut:n=10,degree=3,seed=1").description == "Max-Cut (generated), maximised, 10 variables"


def test_what_was_assumed_is_described(tmp_path):
    description = load_text(tmp_path, "My graph\n2 3\n1 2 1\n2 1 1\n1 1 1\n", "g.mc").description
    assert description.split("; ")[1:] == [
        "skipped the heading 'My graph'",
        "1 repeated pair added up",
        "1 self-loop never cut",
    ]


def test_names_that_look_alike_are_pointed_out(tmp_path):
    reading = load_text(tmp_path, "source,target\nann,bob\nbob,Ann\n")
    assert reading.problem.variables == ("Ann", "ann", "bob")
    assert "'Ann' and 'ann' kept as different vertices" in reading.description


@pytest.mark.parametrize(("content", "total"), [("1,2\n3,4\n", 10), ("1,2,3\n4,5,6\n7,8,9\n", 45)])
def test_small_positive_matrices(tmp_path, content, total):
    assert objectives(load_text(tmp_path, content).problem)[-1] == total


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (",10,20\n10,1,2\n20,2,3\n", "the numbers on line 1 taken as labels"),
        ("0.5;1.200\n0;-3\n", "the point in 1.200 taken as decimal"),
    ],
)
def test_a_doubtful_reading_is_pointed_out(tmp_path, content, note):
    assert note in load_text(tmp_path, content).description
