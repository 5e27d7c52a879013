"""A damaged or ambiguous file is refused with its name, the line and the cause."""

import gzip
import io
import lzma
import re

import numpy as np
import pytest
from scipy import sparse

from pns_dist.problems.formats import read
from tests.problems.formats.helpers import load_text
from tests.problems.formats.quadratic.test_conventions import COUNTED, MARKET, QPLIB


def saved(store, value):
    stream = io.BytesIO()
    store(stream, value)
    return stream.getvalue()


HUGE = 10**12
MAXCUT, MATRIX = {"format": "maxcut"}, {"format": "matrix"}
PISINGER = "toy\nn 2\nc 20\nz 30\ntime 0.00\n1,30,9,1\n2,12,14,0\n-----\n"
REFUSALS = [
    ("", {}, "is empty"),
    (bytes(range(32)) * 9, {}, "neither text nor"),
    (gzip.compress(COUNTED.encode())[:-9], {}, "archive is damaged or cut short"),
    (lzma.compress(COUNTED.encode())[:-9], {}, "archive is damaged or cut short"),
    (COUNTED.encode("utf-16")[:-1], {}, "not valid utf-16"),
    # A symmetric matrix with a damaged corner is not a smaller one with labels
    ("NaN,2,5,4\n2,-3,1,0\n5,1,3,-2\n4,0,-2,-7\n", {}, "line 1: expected a finite number first, found 'NaN'"),
    ("#REF!,1,2,3\n1,-3,1,0\n2,1,3,-2\n3,0,-2,-7\n", {}, "line 1: expected a finite number first"),
    ("about 9,2,5,4\n2,-3,1,0\n5,1,3,-2\n4,0,-2,-7\n", {}, "line 1: expected a finite number first"),
    (",2.5,-5,4\n2.5,-3,1,0\n-5,1,3,-2\n4,0,-2,-7\n", {}, "line 1: expected a finite number first"),
    # Counts and indices
    ("# c\n3 3\n1 2 1\n2 3 1\n", {}, "line 2: promises 3 lines, but the file has 2"),
    ("3 1\n1 2 1\n2 3 1\n", {}, "line 1: promises 1 line, but the file has 2"),
    ("3 3\n1 2\n2 3\n", MAXCUT, "line 1: promises 3 lines"),
    ("3 2\n1 2 1\n2 3", {}, "line 3: expected `i j value`"),
    ("3 2\n1 2 1\n\n2 4 1\n", {}, "line 4: index 4 is out of range"),
    ("3 2\n0 1 1\n1 2 1\n", {}, "line 2: index 0 is out of range"),
    ("3 2\n1 2 1\n1.5 2 1\n", {}, "line 3: index 1.5"),
    ("0 1 1\n", {"format": "ising"}, "line 1: index 0"),
    ("2\n" + COUNTED, {}, "line 1: promises 2 instances"),
    ("p qubo 0 4 1 1\n0 0 1\n0 9 1\n", {}, "line 3: index 9"),
    ("p qubo 0 4 1 2\n0 0 1\n0 3 1\n", {}, "line 1: promises 3 lines"),
    ("p cnf 2 2\nx1 2 0\n", {}, "line 1: promises 2 clauses"),
    ("p cnf 2 1\nx1 3 0\n", {}, "line 2: literal 3"),
    ("p cnf 2 1\nx1 2", {}, "line 2: a clause must end with 0"),
    ("p cnf 2 2\nx1 2 0\n1 2 0\n", {}, "line 3: '1 2 0' is an ordinary clause"),
    ("3 50\n10 20\n30 40\n", {"format": "knapsack"}, "line 1: promises 3 items"),
    ("2 50\n10 20\n30 -40\n", {}, "line 3: a weight cannot be negative"),
    ("2\n0 10 20\n1 30 40\n", {}, "line 3: expected the capacity"),
    ("weight value\n2 50\n10 20\n30 40\n", {}, "line 1: names a knapsack's columns"),
    (PISINGER.replace("n 2", "n 3"), {}, "line 2: promises 3 items"),
    (QPLIB.replace("QBB", "QCB"), {}, "line 2: type QCB"),
    (QPLIB[: QPLIB.index("10 #")], {}, "ends too early"),
    (MARKET + "coordinate integer general\n% c\n2 2 1\n1 3 1\n", {}, "line 4: Column index out of bounds"),
    (MARKET + "coordinate integer general\n2 2 1\n1 2 1.5\n", {}, "line 3: '1 2 1.5' is not an entry"),
    (MARKET + "coordinate complex general\n2 2 1\n1 2 1 1\n", {}, "line 1: only"),
    ('{"type": "BinaryQuadraticModel",\n', {}, "line 2: not valid JSON"),
    ('{"a": 1}', {}, "not a dimod model"),
    # Sizes that must not be allocated
    (f"{HUGE} 1\n1 2 1\n", {}, f"line 1: a problem of {HUGE:,} variables"),
    (f"2 {HUGE}\n1 2 1\n", {}, f"line 1: promises {HUGE:,} lines"),
    (f"p qubo 0 {HUGE} 0 0\n", {}, f"line 1: a problem of {HUGE:,} variables"),
    (f"p cnf {HUGE} 0\n", {}, f"line 1: a problem of {HUGE:,} variables"),
    (f"1 2 1\n1 {HUGE} 1\n", {"format": "ising"}, f"line 2: a problem of {HUGE:,} variables"),
    (f"{MARKET}array real general\n{HUGE} {HUGE}\n1\n", {}, f"line 2: a problem of {HUGE:,} variables"),
    (saved(sparse.save_npz, sparse.coo_array((HUGE, HUGE))), {}, f"{HUGE:,} variables"),
    # Numbers
    *[
        (f"3 2\n1 2 1\n2 3 {cell}\n", {}, "line 3")
        for cell in ("nan", "-inf", "1e999", "1_0", "3x", "5-", 2**63)
    ],
    ("3 2\n1 2 1\nend\n2 3 1\n", {}, "line 3"),
    ("x 2 1\n2 3 1\n3 4 1\n1 4 1\n", MAXCUT, "line 1: expected a finite number, found 'x'"),
    ("3 2\n1 2 1,200\n2 3 1\n", {}, "line 2: '1,200' may have decimals or a thousands separator"),
    ("1,5;2\n2.5;1\n", {}, "line 2: '2.5' has a decimal point"),
    ("1,2,1\n#N/A,3,1\n3,4,1\n1,4,1\n", MAXCUT, "line 2: expected a finite number, found '#N/A'"),
    ("NaN,50\n10,20\n", {}, "line 1: expected a finite number"),
    ("source,target,weight\n", {}, "line 1: names the columns, but no edge follows"),
    ("800 19176\n1", {}, "line 2: has one number"),
    ("800 19176\n1 560", {}, "--format"),
    # Matrices
    (',a,b\n"a\nz",1,2\nb,3,4\n', MATRIX, "line 2: a quoted cell is not closed"),
    ("1,2,3,4\n5,6,7,8\n", {}, "line 1: has 4 numbers in a matrix of 2 rows"),
    ("a,b,c,d\n1,2,3,4\n5,6,7,8\n1,2,3,4\n", {}, "line 1: names 4 columns above 3 rows"),
    ("1,2,3,4\n5,,7,8\n1,2,3,4\n5,6,7,8\n", {}, "line 2: column 2 of the matrix is empty"),
    ("1,2,3,4\n5,6,7,8\n1,2,3,4\n5,6,7\n", {}, "line 4: has 3 numbers"),
    ("#N/A,2,3,4\n5,6,7,8\n1,2,3,4\n5,6,7,8\n", {}, "line 1: expected a finite number"),
    ("1,2,3,4\n5,6,7,8\n1,2,3, #N/A\n5,6,7,8\n", {}, "line 3: expected a finite number, found '#N/A'"),
    (",,\n1,,\n2,3,\n", MATRIX, "whether this triangle includes the diagonal"),
    (",a,b,c\nb,1,2,3\na,1,2,3\nd,1,2,3\n", {}, "'b' is row 1 but column 2"),
    ("0 1 1 1\n2 0 1 1\n1 1 0 1\n1 1 1 0\n", MAXCUT, "neither symmetric nor triangular"),
    (saved(np.save, np.ones((2, 3))), {}, "shape (2, 3)"),
    (saved(np.save, np.array([[1j]])), {}, "not real numbers"),
    (saved(np.save, np.array([[None]])), {}, "cannot be read as a .npy"),
    (saved(np.save, np.eye(9))[:-8], {}, "cannot be read as a .npy"),
    # Ambiguity and contradiction
    (COUNTED, {}, "--maximize (or --format orlib) or --minimize"),
    ("1 2 1\n2 3 1\n3 4 1\n1 4 1\n", {}, "--format maxcut"),
    ("1,2,3\n2,3,1\n3,1,2\n", {}, "--format matrix, maxcut"),
    ("0 0 1\n0 1 1\n1 1 -1\n", {}, "--format matrix, maxcut"),
    ("1 2\n3 4\n", {}, "--format knapsack, maxcut (edges) or matrix"),
    ("item,value,weight\na,10,20\n", {}, "line 1: names a knapsack's columns"),
    ("a,b,x\nb,c,2\nc,a,3\n", MAXCUT, "line 1: joins two vertices"),
    ("i,j,weight\n1,2,3\n", {}, "--format maxcut"),
    ("3 3\n1 2\n2 3\n1 3\n", {}, "--format knapsack or maxcut"),
    ("left right\na b\nb c\n", MAXCUT, "line 1: may be an edge or column names"),
    ("2 1\n1 2 1\n", {"sense": "min"}, "--format biqmac"),
    ("2 1\n1 2 1\n", {"sense": "min", **MAXCUT}, "always maximised; leave out --minimize"),
    (PISINGER, {"sense": "min"}, "always maximised"),
    ("p cnf 1 1\nx1 0\n", {"sense": "max"}, "always minimised; leave out --maximize"),
    ("# ObjectiveOffset 5\n" + COUNTED, {"format": "orlib"}, "in the qs format, not orlib"),
    ("2 1\n1 2 1\n", {"instance": 2}, "no instance 2"),
]


@pytest.mark.parametrize(("content", "options", "cause"), REFUSALS, ids=[case[2] for case in REFUSALS])
def test_refusal(tmp_path, content, options, cause):
    with pytest.raises(ValueError, match=r"problem\.txt.*" + re.escape(cause)):
        load_text(tmp_path, content, **options)


@pytest.mark.parametrize("content", ["c toy\n", "c myciel3 11\nc\nc Source: unknown\n", "# toy\n"])
@pytest.mark.parametrize("format", [None, "maxcut"])
def test_a_dimacs_graph_needs_more_than_comments(tmp_path, content, format):
    with pytest.raises(ValueError, match="nothing but comments"):
        load_text(tmp_path, content, "toy.col", format=format)


def test_matrix_market_needs_its_banner(tmp_path):
    with pytest.raises(ValueError, match="lacks the %%MatrixMarket line"):
        load_text(tmp_path, "2 2 2\n1 1 5\n2 1 4\n", "problem.mtx")


def test_paths_and_options(tmp_path):
    for arguments, cause in [
        ({"path": tmp_path / "absent"}, "absent: no such file"),
        ({"path": tmp_path}, "it is a directory"),
        ({"path": tmp_path, "format": "rudy"}, "unknown format 'rudy'; the formats are maxcut"),
        ({"path": tmp_path, "sense": "up"}, "sense must be"),
        ({"path": tmp_path, "instance": 0}, "instance must be"),
        ({"path": "qubo:n=3", "format": "orlib"}, "--format does not apply"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read(**arguments)
