"""What is written comes back exactly, with no options, or the write is refused."""

import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pns_dist import read, write
from pns_dist.problems import Ising, Knapsack, MaxCut, Polynomial, Qubo, XorSat
from pns_dist.problems.generators import generate
from tests.problems.formats.helpers import objectives, sampled

EVERYWHERE = ["", ".txt", ".csv", ".tsv", ".gz", ".txt.xz", ".csv.bz2"]
QUBO_SUFFIXES = [".qplib", ".qubo", ".coo", ".mtx", ".npz"]


def round_trip(problem, path, format=None):
    write(problem, path, format)
    copy = read(path)
    assert (type(copy), copy.sense, copy.variables) == (type(problem), problem.sense, problem.variables)
    assert repr(sampled(copy)) == repr(sampled(problem))  # so that an int stays an int
    return copy


@pytest.mark.parametrize(
    ("spec", "suffixes"),
    [
        ("qubo:n=20,seed=1", QUBO_SUFFIXES),
        ("qubo:n=1", QUBO_SUFFIXES),
        ("qubo:n=3", QUBO_SUFFIXES),
        ("maxcut:n=20,degree=3,seed=1", [".mc"]),
        ("maxcut:n=3,degree=2", [".mc"]),
        ("maxcut:n=2,degree=0", [".mc"]),
        ("3r3xor:n=16,seed=1", [".cnf"]),
        ("knapsack:n=20,seed=1", [".kp"]),
        ("knapsack:n=1", [".kp"]),
    ],
)
def test_generated_problems(tmp_path, spec, suffixes):
    for suffix in EVERYWHERE + suffixes:
        round_trip(generate(spec), tmp_path / f"problem{suffix}")


def test_a_dense_integer_qubo_is_written_as_or_library(tmp_path):
    half = np.random.default_rng(1).integers(-50, 50, (260, 260))
    round_trip(Qubo(half + half.T, sense="max"), tmp_path / "problem.txt")
    assert (tmp_path / "problem.txt").read_text().startswith("1\n260 ")


NUMBERS = [st.integers(-3, 3), st.integers(-(2**60), 2**60), st.floats(-1e12, 1e12, allow_subnormal=False)]
SENSES = st.sampled_from(["min", "max"])


@st.composite
def triangles(draw):
    size, elements = draw(st.integers(1, 4)), draw(st.sampled_from(NUMBERS))
    return np.triu(
        draw(arrays(np.float64 if elements is NUMBERS[-1] else np.int64, (size, size), elements=elements))
    )


@given(matrix=triangles(), sense=SENSES)
def test_any_qubo(tmp_path_factory, matrix, sense):
    folder, problem = tmp_path_factory.mktemp("qubo"), Qubo(matrix, sense=sense)
    for suffix in [".txt", ".csv", *QUBO_SUFFIXES, *[".npy", ".json"] * (sense == "min")]:
        assert objectives(round_trip(problem, folder / f"problem{suffix}")) == objectives(problem)


@given(matrix=triangles(), sense=SENSES, capacity=st.integers(0, 8))
def test_other_kinds(tmp_path_factory, matrix, sense, capacity):
    folder = tmp_path_factory.mktemp("kinds")
    ising = Ising(matrix.diagonal(), np.triu(matrix, 1), sense=sense)
    round_trip(ising, folder / "ising.txt")
    round_trip(ising, folder / "ising.coo")
    round_trip(MaxCut(np.triu(matrix, 1)), folder / "graph.txt")
    round_trip(Knapsack(matrix[0], abs(matrix[:, -1]), capacity), folder / "items.txt")


@pytest.mark.parametrize(("format", "offset"), [("biqmac", 0), ("qs", 7), ("qplib", 0.5), ("dimod", -2)])
def test_a_chosen_format(tmp_path, format, offset):
    round_trip(Qubo([[1, 3], [-7, 2]], offset), tmp_path / "problem.txt", format)


def test_dimod_reads_what_we_write(tmp_path):
    dimod = pytest.importorskip("dimod")
    problem = Ising([1, -2.5], {(0, 1): 3}, offset=4)
    write(problem, tmp_path / "model.json")
    model = dimod.BQM.from_serializable(json.loads((tmp_path / "model.json").read_text()))
    assert model == dimod.BQM({0: 1, 1: -2.5}, {(0, 1): 3}, 4, "SPIN")


@pytest.mark.parametrize(
    ("problem", "suffix", "cause"),
    [
        (generate("qubo:n=4"), ".npy", "a problem that is maximised"),
        (Qubo([[2**62]]), ".qplib", "a coefficient so large"),
        (Qubo({("a", "b"): 1}), ".qubo", "labels"),
        (Qubo({("a", "b"): 1}, sense="max"), ".csv", "labels"),
        (Ising([1], [[2]], 3, "max"), ".ising", "coupling to itself"),
        (Polynomial({(0, 1, 2): 1}), ".csv", "cannot hold this problem"),
        (generate("qubo:n=4"), ".orlib", "half of each coupling"),
        (Qubo([[1]], offset=2), ".qubo", "cannot hold the offset"),
        (generate("maxcut:n=4"), ".mtx", "of the kind MaxCut"),
        (generate("knapsack:n=4"), ".cnf", "of the kind Knapsack"),
    ],
)
def test_a_refusal_names_a_suffix_that_works(tmp_path, problem, suffix, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        write(problem, tmp_path / f"problem{suffix}")
    assert not list(tmp_path.iterdir())
    round_trip(problem, tmp_path / ("problem" + re.search(r"use the suffix (\S+)", str(refusal.value))[1]))


def test_nothing_is_overwritten_or_left_half_written(tmp_path):
    (tmp_path / "mine").write_text("mine")
    for problem, name, cause in [
        (Qubo([[1]]), "mine", "already exists"),
        (Qubo([[1]]), "absent/problem", "cannot be written"),
        (Qubo([[2**62]]), "problem.qplib", "so large"),
    ]:
        with pytest.raises(ValueError, match=cause):
            write(problem, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


ODD_LABELS = ["a", ("k", 2), 1.5, None, frozenset([1, "b"]), b"\xff"]


@pytest.mark.parametrize(
    "problem",
    [
        Qubo({("a", "b"): 1.5, ("b", "b"): -2}, 3),
        Qubo({("a", ("k", 2)): 1, (7, 7): -2}, sense="max"),
        Qubo(np.arange(36).reshape(6, 6), variables=ODD_LABELS),
        Qubo([[10**30, 1], [0, -(2**63)]], 10**25),
        Qubo([[1]], 2**63),
        Qubo({}),
        Qubo(np.ones((300, 300), int), variables=range(1, 301)),
        Ising({"a": 1}, {("a", "b"): -2}, 0.5, "max"),
        Ising([1, 2], [[0, 1], [0, 0]], 4, "max"),
        Ising([1, 2], [[3, 1], [0, 0]]),
        MaxCut([("x", "y", 2), ("y", "z", -1.5)]),
        MaxCut([(1, 2), (2, 3)]),
        MaxCut([], variables=3),
        Knapsack([], [], 0),
        Knapsack([1, 2], [10**20, 1], 10**20),
        XorSat([["a", "b"], [], ["b"]], [1, 0, 0], variables=["b", "a"]),
        XorSat([[0, 1], []], [1, 0]),
        Polynomial({("a", "b", "c"): 2, (): -1, ("a",): 0.5}, "spin", "max"),
    ],
    ids=repr,
)
def test_every_problem_can_be_written(tmp_path, problem):
    for suffix in ["", ".txt.gz", ".json", ".pns"]:
        round_trip(problem, tmp_path / f"problem{suffix}")


def test_dimod_reads_our_labels(tmp_path):
    dimod = pytest.importorskip("dimod")
    model = dimod.BQM({"a": 1, ("k", 2): -2.5}, {("a", ("k", 2)): 3}, 4, "BINARY")
    write(model, tmp_path / "model.json")
    assert dimod.BQM.from_serializable(json.loads((tmp_path / "model.json").read_text())) == model
