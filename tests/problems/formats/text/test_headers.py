"""A name that a file gives to a column, a row or a sense is obeyed or refused, never skipped."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from pns_dist.problems import Ising, Knapsack, MaxCut, Qubo
from pns_dist.problems.formats import load
from pns_dist.problems.formats.text import cells
from tests.problems.formats.helpers import levels, load_text, objectives

MAXCUT, COO = {"format": "maxcut"}, {"format": "coo"}
TERMS = "0 0 2 / 1 1 3 / 0 1 -4"


def reading(folder, lines, **options):
    return load_text(folder, lines.replace(" / ", "\n") + "\n", **options)


def optimum(problem):
    states = itertools.product(levels(problem), repeat=len(problem.variables))
    values = [problem.objective(state) for state in states if problem.feasible(state)]
    return max(values) if problem.sense == "max" else min(values)


OBEYED = [
    # Names with a #
    ("source,target,weight / #ai,#ml,3 / #ml,data,2 / data,code,1", {}, 6, "2 lines like line 2 read as"),
    ("source;target / #ai;data / data;#ml", {}, 2, "read as data"),
    ("source\ttarget\tweight / data\t#ml\t2 / #ml\tcode\t1", {}, 3, "read as data"),
    ("#ai,#ml,3 / #ml,data,2 / data,code,1", MAXCUT, 6, "read as data"),
    ("source,target,weight / #a,b,3 / b,c,2 / c,a,1", {}, 3, "skipped 1 row commented out, from line 2"),
    ("source,target,weight / 1,2,3 / #2,3,9 / # 1,3,9", {}, 3, "commented out, from line 3"),
    ("1 2 3 / # 2 3 9 / 2 4 1", MAXCUT, 4, "skipped 1 row commented out"),
    ("source,target / Home,Team #1 / Home,Team #2 / Team #1,Team #2", {}, 2, "3 variables; the # in"),
    ("Team #1,Home,3 / Team #2,Home,4 / Team #1,Team #2,1", MAXCUT, 7, "3 variables"),
    ("source,target / a,b # old / b,c #no longer / c,a", {}, 2, "3 variables; skipped what follows #"),
    ("source,target,weight / a,b,2 #old / b,c,1", {}, 3, "3 variables"),
    # Columns
    ("id,source,target / 1,1,2 / 2,2,3 / 3,3,1", MAXCUT, 2, "ignored the column 'id'"),
    ("# id source target / 1 1 2 / 2 2 3 / 3 3 1", MAXCUT, 2, "ignored the column 'id'"),
    ("#,source,target / 1,1,2 / 2,2,3 / 3,3,1", {}, 2, "3 variables"),
    ("source,target,year / 1,2,1999 / 2,3,2001", {}, 2, "ignored the column 'year'"),
    ("source,target,calls / 1,2,4 / 2,3,5", MAXCUT, 9, "the column 'calls' taken as the values"),
    ("source,target,relation / a,b,aunt / b,c,son", {}, 2, "ignored the column 'relation'"),
    ("cost,x,y / 7,1,2 / 8,2,3", MAXCUT, 15, "3 variables"),
    ("Weight (kg),To Node,From Node / 7,1,2 / 8,2,3", {}, 15, "3 variables"),
    ('"from" "to" "weight" / "1" 5 6 7 / "2" 6 7 8', {}, 15, "3 variables"),
    ("value,row,col / 2,0,0 / 3,1,1 / 4,0,1", {"sense": "max", **COO}, 9, "2 variables"),
    (",i,j,value / 0,0,1,5 / 1,1,2,6 / 2,2,0,7", {"sense": "max"}, 18, "taken for a QUBO's"),
    ("u,v,bias / a,a,-1 / b,b,-2 / a,b,4", {}, -2, "QUBO (coo format)"),
    ("u,v,bias / c,c,-1 / p,p,-2 / c,p,4", COO, -2, "2 variables"),
    ("c c -1 / p p -2 / c p 4", COO, -2, "2 variables"),
    ("J,i,j / -1,1,1 / 4,1,3", {"format": "ising"}, -5, "3 variables"),
    ("3 2 / # weight i j / 3 1 2 / 1 2 3", {}, 4, "columns read as line 2 names them"),
    ("value i j / 2 2 / 1 1 1 / 2 2 2", {"sense": "max"}, 3, "columns read as line 1 names them"),
    ("2 10 / # weight value / 9 3 / 4 8", {}, 8, "columns read as line 2 names them"),
    ("# columns: w, p / 2 / 10 / 9 3 / 4 8", {}, 8, "columns read as line 1 names them"),
    ("2,10 / item,weight_kg,Value / tent,9,3 / stove,4,8", {}, 8, "knapsack"),
    ("value weight / 2 10 / 9 3 / 4 8", {}, 9, "knapsack"),
    # Names that only look like a header's
    ("g h / h i / i j / j k", MAXCUT, 4, "5 variables"),
    ("source target weight / e 1 2 / e 2 3", {}, 5, "3 variables"),
    ("i j / j k / k i", MAXCUT, 2, "3 variables"),
    ("i,j,k / -1,0,0 / 0,-2,0 / 0,0,-3", {}, -6, "matrix format"),
    ("i,j / -1,2 / 0,-3", {}, -3, "matrix format"),
    ("size,speed,cost / -3,4,0 / 0,-2,-1 / 0,0,1", {}, -3, "matrix format"),
    ("cost,u,x,v,y / " + " / ".join(["0,0,0,0,-1"] * 5), {"format": "matrix"}, -5, "5 variables"),
    ("# u v / 3 2 / 1 2 / 2 3", MAXCUT, 2, "3 variables"),
    # Senses
    *[
        (f"{statement} / {TERMS}", {"name": "q.qubo"}, 3, "maximised")
        for statement in ("MAXIMIZE", "Maximise:", "max", "# maximize", "c sense max", "Objective: max")
    ],
    (f"{TERMS} / # maximize", COO, 3, "maximised"),
    ("sense,max / 2,-4 / 0,3", {}, 3, "maximised"),
    (f"MAXIMIZE / {TERMS}", {"sense": "min", **COO}, 0, "the sense on line 1 overruled"),
    (f"# we maximise the return / {TERMS}", COO, 0, "speaks of maximising"),
    (f"vartype: SPIN / {TERMS}", {}, -9, "Ising"),
    # Other programs' files
    ("toy / QBB / maximize / 2 ! variables / ! the products / 1 / 2 1 6 ! a, b / 1 / 0 / 0", {}, 5, "qplib"),
    ("1 2 {'weight': 3} / 2 3 {'weight': 4} / 1 3 {}", {}, 7, "Max-Cut"),
    ("c toy / p edge 3 2 / e 1 2 / e 2 3", MAXCUT, 2, "3 variables"),
    ("p edge 4 4 / e 1 2 / c x / e 2 1 / e 2 3 / e 3 2", {}, 2, "2 edges listed in both directions"),
    ("p col 3 1 / n 1 9 / e 1 2 5 / e 2 1 5", {}, 5, "ignored the weights of 1 node"),
]


@pytest.mark.parametrize(("lines", "options", "best", "note"), OBEYED)
def test_obeyed(tmp_path, lines, options, best, note):
    found = reading(tmp_path, lines, **options)
    assert optimum(found.problem) == best
    assert note in found.description


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        ("id,a,b / 1,1,2 / 2,2,3 / 3,3,1", MAXCUT, "line 1: cannot tell which columns"),
        ("source,target,value,bias / 1,2,3,4", MAXCUT, "line 1: cannot tell which columns"),
        ("id,source,target / 1,1,2 / 2,2,3 / Total,3,5", {}, "line 4: is a row of totals"),
        ("2,10 / Camping,, / item,weight,value / a,9,3 / b,4,8", {}, "line 2: expected the names"),
        ("source,target / 1,2", COO, "line 1: names no column of values"),
        ("source target weight / #ai #ml 3 / a b 1", {}, "line 2: .* put quotes"),
        ("source,target,weight / a,b,1 / b,,2", {}, "line 3: expected two vertices"),
        ("source,target,weight / a,b,1 / b,c,2,7", {}, "line 3: expected two vertices"),
        ("source,target,weight / a,b,1 / b,c,1 / c,d,0x1", {}, "line 4: expected a finite number"),
        ("MINIMIZE / 2 1 / 1 2 1", MAXCUT, "states that it is minimised"),
        ("# sense: min / 2 10 / 9 3 / 4 8", {}, "states that it is minimised"),
        (f"MINIMIZE / # sense: max / {TERMS}", COO, "line 2: states another sense"),
        (f"Returns, to be maximised / {TERMS}", COO, "line 1: .* speaks of maximising"),
        ("p edge 3 3 / e 1 2 / e 2 3", {}, "line 1: promises 3 edges"),
        ("p edge 3 2 / e 1 2 3 / e 2 1 4", {}, "line 3: this edge has another weight"),
        ("c toy / My graph / e 1 2 / e 2 3", MAXCUT, "no line `p edge n m`"),
        ("800 19176", {}, "line 1: has counts, but no entry follows"),
        ("p edge 3 1 / e 1 4", {}, "line 2: index 4"),
        ("p edge 3 1 / a 1 2", {}, "line 2: expected `e u v`"),
        ("1 2 {'old': {'weight': 3}}", {}, "attributes hold a dict"),
        ("1 2 / 2 3 {}", {}, "line 1: has no"),
    ],
)
def test_refused(tmp_path, lines, options, cause):
    with pytest.raises(ValueError, match=cause):
        reading(tmp_path, lines, **options)


ENTRIES = [(1, 2, 5), (2, 3, -6.5), (3, 1, 7)]


@pytest.mark.parametrize(
    ("names", "format", "expected"),
    [
        (("source", "target", "weight"), "maxcut", MaxCut(ENTRIES)),
        (("row", "col", "value"), "coo", Qubo({(u, v): w for u, v, w in ENTRIES})),
        (("i", "j", "J"), "ising", Ising({}, {(u, v): w for u, v, w in ENTRIES})),
    ],
)
@pytest.mark.parametrize("saving", [{}, {"index": False}, {"sep": ";", "decimal": ","}, {"sep": " "}])
def test_columns_in_any_order_as_pandas_saves_them(tmp_path, names, format, expected, saving):
    frame = pd.DataFrame(ENTRIES, columns=names).assign(id=[3, 1, 2])
    for order in itertools.permutations(frame.columns):
        problem = load_text(tmp_path, frame[list(order)].to_csv(**saving), format=format).problem
        assert objectives(problem) == objectives(expected)


def test_items_in_any_order(tmp_path):
    frame = pd.DataFrame({"id": [1, 2], "profit": [3, 8], "weight": [9, 4]})
    for order in itertools.permutations(frame.columns):
        problem = load_text(tmp_path, "2,10\n" + frame[list(order)].to_csv(index=False)).problem
        assert objectives(problem) == objectives(Knapsack([3, 8], [9, 4], 10))
        assert not problem.feasible([1, 1])


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("nodes", [(0, 1, 2, 3), ("c", "e", "p", "weight"), (-1, 0, 1, 2)])
def test_what_networkx_writes(tmp_path, delimiter, nodes):
    graph = nx.cycle_graph(nodes)
    attributes = [{"weight": np.float64(2.5)}, {"colour": "a, b", "weight": -3}, {"colour": "red"}, {}]
    nx.set_edge_attributes(graph, dict(zip(graph.edges, attributes, strict=True)))
    nx.write_edgelist(graph, tmp_path / "graph", delimiter=delimiter)
    assert objectives(load(tmp_path / "graph").problem) == objectives(MaxCut(graph))


@pytest.mark.parametrize(
    "row",
    ["a{0},b{0},{0}", '"a, {0}","b""{0}",{0}', "a{0} , b #{0} , {0}", "a{0}\tb {0}\t{0}", " a{0}  b{0} {0} "],
)
def test_arrow_splits_ordinary_rows_as_we_would(tmp_path, monkeypatch, row):
    content = "".join(row.format(number) + "\n" for number in range(5))
    split, answers = cells._split_by_arrow, []
    monkeypatch.setattr(cells, "_split_by_arrow", lambda *given: answers.append(split(*given)) or answers[-1])
    quick = load_text(tmp_path, content, **MAXCUT).problem
    assert answers[0] is not None
    monkeypatch.setattr(cells, "_split_by_arrow", lambda *given: None)
    slow = load_text(tmp_path, content, **MAXCUT).problem
    assert (quick.variables, objectives(quick)) == (slow.variables, objectives(slow))
