"""Files as people and their programs save them give the same problem as clean ones."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys

import pytest

from pns_dist.problems import Knapsack, MaxCut, Qubo
from pns_dist.problems.formats import read
from tests.problems.formats.helpers import load_text, objectives

MATRIX = Qubo([[-4.5, 2, 1250], [0, -3, -1], [0, 0, 3]])
GRAPH = MaxCut([(0, 1, 3), (1, 2, -2.5), (2, 3, 1200), (0, 3, 1)])
CLEAN = [
    ("-4.5 2 1250\n0 -3 -1\n0 0 3\n", MATRIX),
    ("4 4\n1 2 3\n2 3 -2.5\n3 4 1200\n1 4 1\n", GRAPH),
    ("3 3.75\n4 1.5\n6 2.5\n3 1.25\n", Knapsack([4, 6, 3], [1.5, 2.5, 1.25], 3.75)),
    ("1\n3 5\n1 1 -4.5\n1 2 1\n1 3 625\n2 2 -3\n3 3 3\n", Qubo([[-4.5, 2, 1250], [0, -3, 0], [0, 0, 3]])),
    ("p qubo 0 3 3 3\n0 0 -4.5\n1 1 -3\n2 2 3\n0 1 2\n0 2 1250\n1 2 -1\n", MATRIX),
]
CHANGES = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: ("# Größe\n" + text.replace("-", "\u2013")).encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line feed": str.rstrip,
    "tabs": lambda text: text.replace(" ", "\t"),
    "padding": lambda text: "  " + text.replace(" ", "   ").replace("\n", " \n  "),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "comments": lambda text: text.replace("\n", "\n\n# 1 2 3, 4\n% a; b\n"),
    "trailing comments": lambda text: text.replace("\n", " # 1, 2\n"),
    "title": lambda text: "Data from 3 May, sent to us\n\n" + text,
    "code fence": lambda text: f"```text\n{text}```\n",
    "commas": lambda text: text.replace(" ", ", "),
    "trailing commas": lambda text: text.replace(" ", ",").replace("\n", ",\n") + ",,,\n",
    "semicolons": lambda text: text.replace(" ", ";").replace(".", ","),
    "sep line": lambda text: "sep=;\n" + text.replace(" ", ";"),
    "decimal commas": lambda text: text.replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(".", ",").replace(" ", "\t"),
    "quotes": lambda text: '"' + text.rstrip().replace(" ", '","').replace("\n", '"\n"') + '"\n',
    "exponents": lambda text: text.replace("1250", "1.25E+03").replace(".5", "5e-1"),
    "Unicode minus": lambda text: text.replace("-", "\u2212"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
    "bz2": lambda text: bz2.compress(text.encode()),
}


@pytest.mark.parametrize("change", CHANGES)
def test_saved_another_way(tmp_path, change):
    for content, expected in CLEAN:
        problem = load_text(tmp_path, CHANGES[change](content)).problem
        assert type(problem) is type(expected)
        assert objectives(problem) == objectives(expected)


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("Table 1\n-4.5 2 1250\n0 -3 -1\n0 0 3\n", range(3)),
        ("Rows,3\nYear,2024\n,a,b,c\na,-4.5,2,1250\nb,,-3,-1\nc,,,3\n", "abc"),
        ("a,b,c\n-4.5,2,1250\n0,-3,-1\n0,0,3\n", "abc"),
        ("a,-4.5,2,1250\nb,0,-3,-1\nc,0,0,3\n", "abc"),
        (",a,b,c\na,-4.5,2,1250\nb,0,-3,-1\nc,0,0,3\n", "abc"),
        ("Costs\nid,c,B,a\n,kg,kg,kg\na,1250,2,-4.5\nb,-1,-3,0\nc,3,0,0\n", "abc"),
        ('"u" "v" "w"\n"u" -4.5 2 1250\n"v" 0 -3 -1\n"w" 0 0 3\n', "uvw"),
        (',"a, b",=1+1,é\n"a, b",-4.5,2,"1,250"\n=1+1,0,-3,-1\ne\u0301,0,0,3\n', ["a, b", "=1+1", "é"]),
        (",0,1,2\n0,-4.5,2,1250\n1,0,-3,-1\n2,0,0,3\n", range(3)),
        ("id,10,20,30\n10,-4.5,2,1250\n20,0,-3,-1\n30,0,0,3\n", ["10", "20", "30"]),
        ("   0  1  2\n0 -4.5 2 1250\n1 0 -3 -1\n2 0 0 3\n", range(3)),
        ("-4,5;2;1.250\n;-3;-1\n;;3\n", range(3)),
        ("-4,5;2;1\xa0250\n0;-3;-1\n0;0;3\n", range(3)),
        ("-4.5,,\n2,-3,\n1250,-1,3\n", range(3)),
        ("-4.5\t2\t1250\n\t-3\t-1\n\t\t3\n", range(3)),
        ("-4.5 2 1250\n-3 -1\n3\n", range(3)),
        (",a,b,c\na,-4.5,,\nb,2,-3,\nc,1250,-1,3\n", "abc"),
    ],
)
def test_matrix_layouts(tmp_path, content, labels):
    problem = load_text(tmp_path, content, "matrix.csv").problem
    assert objectives(problem) == objectives(MATRIX)
    assert list(problem.variables) == list(labels)


@pytest.mark.parametrize(
    ("content", "format", "labels"),
    [
        ("source,target,weight\n1,2,3\n2,3,-2.5\n3,4,1200\n1,4,1\n", None, [1, 2, 3, 4]),
        ("Weight;Type;From;To\n3;x;a;b\n-2,5;x;b;c\n1200;x;c;d\n1;x;a;d\n", None, "abcd"),
        ("u,v,w\nNew York,b,3\nb,c,-2.5\nc,d,1200\nNew York,d,1\n", None, ["New York", *"bcd"]),
        ("u,v,w,\n1,2,3,\n2,3,-2.5,\n3,4,1200,\n1,4,1,\n", None, [1, 2, 3, 4]),
        ("0 1 3\n1 2 -2.5\n2 3 1200\n0 3 1\n", "maxcut", range(4)),
        ("x,y,cost\n10,20,3\n20,30,-2.5\n30,40,1200\n10,40,1\n", "maxcut", [10, 20, 30, 40]),
        ("a b 3\nb c -2.5\nc d 1200\na d 1\n", "maxcut", "abcd"),
        ("0 3 0 1\n3 0 -2.5 0\n0 -2.5 0 1200\n1 0 1200 0\n", "maxcut", range(4)),
        (",a,b,c,d\na,,3,0,1\nb,,,-2.5,0\nc,,,,1200\nd,,,,\n", "maxcut", "abcd"),
        (",a,b,c,d\na,,,,\nb,3,,,\nc,0,-2.5,,\nd,1,0,1200,\n", "maxcut", "abcd"),
    ],
)
def test_graph_layouts(tmp_path, content, format, labels):
    problem = load_text(tmp_path, content, "graph.csv", format=format).problem
    assert objectives(problem) == objectives(GRAPH)
    assert list(problem.variables) == list(labels)


@pytest.mark.parametrize(
    "content", ["3 2\n1 2\n2 3\n", "1 2\n2 3\n", "0,1\n1,2\n", "from,to\na,b\nb,c\n", "a b\nb c\n"]
)
def test_edges_without_weights(tmp_path, content):
    assert objectives(load_text(tmp_path, content, format="maxcut").problem) == [0, 1, 2, 1, 1, 2, 1, 0]


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN[1][0].encode()))))
    assert objectives(read("-")) == objectives(GRAPH)


def test_a_toy_needs_no_heavy_import(tmp_path):
    (tmp_path / "toy").write_text(CLEAN[1][0])
    code = "import sys; from pns_dist.problems.formats import read; read('toy'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert not {"ray", "dimod", "networkx", "scipy.io"} & set(modules)
