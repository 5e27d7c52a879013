"""pandas frames and series are matched by label, and tables by the names of their columns."""

import io
import itertools
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from pns_dist.api.options import check_initial
from pns_dist.problems import Ising, Knapsack, MaxCut, Qubo, XorSat
from tests.problems.formats.helpers import objectives

ABC = ["a", "b", "c"]
ROWS = [[-3, 4, 0], [0, -2, -1], [0, 0, 1]]
FRAME = pd.DataFrame(ROWS, ABC, ABC)
FIELDS = pd.Series({"c": 5, "a": 1, "b": -2})


def same(problem, expected):
    return (list(problem.variables), objectives(problem)) == (list(expected.variables), objectives(expected))


@pytest.mark.parametrize("order", list(map(list, itertools.permutations(ABC))))
def test_columns_follow_the_rows(order):
    assert same(Qubo(FRAME[order]), Qubo(ROWS))
    assert same(Qubo(FRAME.loc[order], variables=ABC), Qubo(ROWS, variables=ABC))
    assert same(Qubo(FRAME[order], variables=["x", "y", "z"]), Qubo(ROWS, variables=["x", "y", "z"]))
    assert same(MaxCut((FRAME + FRAME.T)[order]), MaxCut([(0, 1, 4), (1, 2, -1)]))
    assert same(Ising(FIELDS, FRAME[order]), Ising([1, -2, 5], ROWS))
    assert same(Ising(FIELDS.to_dict(), FRAME[order]), Ising([1, -2, 5], ROWS))
    assert same(Ising(FIELDS, FRAME.loc[order], variables=ABC), Ising([1, -2, 5], ROWS, variables=ABC))


def test_numbers_that_were_read_back_as_text():
    saved = pd.DataFrame(ROWS)[[2, 0, 1]].to_csv()
    assert same(Qubo(pd.read_csv(io.StringIO(saved), index_col=0)), Qubo(ROWS))


def test_without_common_labels_positions_count():
    assert same(Qubo(pd.DataFrame(ROWS, columns=ABC)), Qubo(ROWS))
    assert same(Ising(FIELDS, ROWS), Ising([5, 1, -2], ROWS))
    assert same(Ising(FIELDS, {(0, 1): 2}), Ising([5, 1, -2], {(0, 1): 2}))
    assert Knapsack(FIELDS, pd.Series([1, 9, 9]), 1).feasible([1, 0, 0])


@pytest.mark.parametrize("names", ["uv", "xyw", "uvw", "ijxy", "auvwz", ["size", "speed", "cost"]])
def test_a_matrix_whose_variables_are_named_like_a_tables_columns(names):
    matrix = np.arange(len(names) ** 2).reshape(len(names), -1) - 2
    frame = pd.DataFrame(matrix, columns=list(names))
    assert same(Qubo(frame), Qubo(matrix))
    assert same(Ising(None, frame), Ising(None, matrix))


def test_an_adjacency_matrix_whose_nodes_are_named_like_a_tables_columns():
    assert same(MaxCut(pd.DataFrame(1 - np.eye(4), columns=list("auvw"))), MaxCut(1 - np.eye(4)))


def test_series():
    assert same(Ising(FIELDS, {("a", "b"): 2}), Ising(FIELDS.to_dict(), {("a", "b"): 2}))
    assert same(Ising(pd.Series([5, 1, -2], [2, 0, 1]), ROWS), Ising([1, -2, 5], ROWS))
    items = Knapsack(pd.Series({"tent": 10, "stove": 4}), pd.Series({"stove": 9, "tent": 2}), 5)
    assert items.objective([1, 0]) == 10 and items.feasible([1, 0]) and not items.feasible([0, 1])
    system = XorSat(pd.Series({"p": [0], "q": [1]}), pd.Series({"q": 1, "p": 0}))
    assert system.objective([0, 1]) == 0


def test_pandas_is_never_imported(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\nb,\u00e9\na,b\n", encoding="utf-8")
    program = (
        "import sys, pns_dist as pns\n"
        "print(ascii(list(pns.read(sys.argv[1]).variables)), 'pandas' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, tmp_path / "edges.csv"], text=True)
    assert printed == "['a', 'b', '\\xe9'] False\n"


def test_a_state():
    problem, state = Qubo(ROWS, variables=ABC), pd.Series({"c": 0, "b": 0, "a": 1})
    assert problem.objective(state) == -3
    assert check_initial(problem, state)[0].tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    "container",
    [lambda frame: frame, pa.table, pd.DataFrame.to_records, lambda frame: list(frame.itertuples())],
)
def test_a_table_of_edges(container):
    edges = [(1, 2, 5), (2, 3, -6.5), (3, 1, 7)]
    frame = pd.DataFrame(edges, columns=["source", "target", "weight"])
    for order in itertools.permutations(frame.columns):
        assert same(MaxCut(container(frame[list(order)])), MaxCut(edges))
    assert same(
        MaxCut(container(frame.assign(id=9)[["id", "source", "target"]])), MaxCut([(1, 2), (2, 3), (3, 1)])
    )


def test_a_table_of_coefficients():
    frame = pd.DataFrame({"value": [2, 3, 4], "row": [0, 1, 0], "col": [0, 1, 1]})
    assert same(Qubo(frame), Qubo([[2, 4], [0, 3]]))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Qubo(FRAME.rename(columns={"a": "z"})), "only one has 'a'"),
        (lambda: Qubo(FRAME, variables=["b", "a", "z"]), "only one has 'c'"),
        (lambda: Qubo(pd.DataFrame(ROWS, list("aab"), list("aba"))), "one is repeated"),
        (lambda: Knapsack(FIELDS, FIELDS.rename(str.upper).abs(), 1), "only one has 'A'"),
        (lambda: Ising(FIELDS.rename({"a": "z"}), FRAME), "only one has 'a'"),
        (lambda: Qubo(pd.DataFrame(np.eye(3), columns=list("uvw"))), "3 by 3 matrix or three entries"),
        (lambda: Qubo(pd.DataFrame({"i": [0, 1, 2], "j": [1, 2, 3]})), "no column of values"),
        (lambda: MaxCut(pd.DataFrame({"source": ["a", None], "target": ["b", "c"]})), "row 1 of edges lacks"),
    ],
)
def test_labels_that_do_not_match_are_refused(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
