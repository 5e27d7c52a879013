import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pns_dist.problems import Ising, Qubo
from pns_dist.problems.formats.solutions import read_solution, write_solution

BITS = Qubo(np.eye(4))
SPINS = Ising(np.ones(4), np.zeros((4, 4)))
NAMED = Qubo(np.eye(4), variables=["a", "New York", 7, "d"])


def solution(folder, problem, content):
    (folder / "solution").write_bytes(content.encode("utf-8-sig"))
    return read_solution(problem, folder / "solution").tolist()


@pytest.mark.parametrize(
    "content",
    [
        "0 1 1 0",
        "0,1,1,0\r\n",
        "0\n1\n1\n0\n",
        "0110",
        "01\n10\n",
        "[0, 1, 1, 0]",
        "[0 1\n 1 0]",
        "# best\nx\n0.0\n1.000e+00\n1\n0\n",
        "False True True False",
        '{"objective": 2, "state": [0, 1, 1, 0], "out": null}',
        "3 0\n2 1\n1 1\n0 0\n",
        "Run 7, objective -2.5\n0\n1\n1\n0\n",
        "Best of 12 runs\nfound on Monday\n0 1 1 0\n",
        "value,index\n0,3\n1,2\n1,1\n0,0\n",
        ",variable,value\n0,1,1\n1,0,0\n2,3,0\n3,2,1\n",
        "node,side\n1,0\n2,1\n3,1\n4,0\n",
    ],
)
def test_forms_that_people_have(tmp_path, content):
    assert solution(tmp_path, BITS, content) == [0, 1, 1, 0]


@pytest.mark.parametrize("content", ["+--+", "1 -1 \u22121 +1", "1,-1,-1,1"])
def test_spins(tmp_path, content):
    assert solution(tmp_path, SPINS, content) == [1, -1, -1, 1]


@pytest.mark.parametrize(
    "content",
    [
        "0 1 0 0",
        "d 0\n7 0\nNew York 1\na 0\n",
        'name;x\n"New York";1\na;0\n7;0\nd;0\n',
        "Best of 12\nvariable,value\nNew York,1\na,0\n7,0\nd,0\n",
        "value,variable\n1,New York\n0,a\n0,7\n0,d\n",
        "id,name,fixed,value\n1,New York,0,1\n2,a,1,0\n3,7,1,0\n4,d,0,0\n",
        "city;cost;open\nNew York;2,5;1\na;3;0\n7;1;0\nd;0;0\n",
        ",New York,d,7,a,energy,num_occurrences\n0,1,0,0,0,-2.5,1\n",
        "New York,d,7,a\n1,0,0,0\n",
        "Best\nNew York,d,7,a\n1,0,0,0\n",
        '{"New York": 1, "a": 0, "7": 0, "d": 0}',
    ],
)
def test_labels(tmp_path, content):
    assert solution(tmp_path, NAMED, content) == [0, 1, 0, 0]


@pytest.mark.parametrize(
    ("problem", "content", "cause"),
    [
        (BITS, "", "has 0 values, but the problem has 4 variables"),
        (BITS, "01101", "has 5 values"),
        (BITS, "0\n1\n2\n0\n", "line 3: a value must be"),
        (BITS, "0 1 x 0", "line 1: expected a finite number"),
        (BITS, "0 1 -1 0", "-1"),
        (SPINS, "0110", "0"),
        (BITS, '{"objective": 2}', 'has no "state"'),
        (BITS, '{"state": [[0, 1, 1, 0]]}', "one list of numbers"),
        (NAMED, "a 0\nb 1\n7 0\nd 0\n", "line 2: 'b' is not a variable"),
        (NAMED, "a 0\na 1\n7 0\nd 0\n", "line 2: 'a' is given twice"),
        (NAMED, "name,old,new\nNew York,0,1\na,1,0\n7,1,0\nd,0,0\n", "line 1: .* name it `value`"),
        (NAMED, "value,name\n1,York\n0,a\n0,7\n0,d\n", "line 2: 'York' is not a variable"),
        (NAMED, "a 0\n7 0\nd 0\n", 'no value for the variable "New York"'),
    ],
)
def test_refusal(tmp_path, problem, content, cause):
    with pytest.raises(ValueError, match=f"solution[:,] .*{cause}"):
        solution(tmp_path, problem, content)


AWKWARD = [
    1,
    "1",
    -1,
    ("k", 2),
    "",
    " ",
    "#a",
    "[1]",
    '{"',
    "a\nb",
    "e\u0301",
    "é",
    "=1+1",
    "None",
    None,
    "value",
]


@pytest.mark.parametrize("name", ["best.txt", "best.csv", "best.json", "best.gz"])
@given(
    labels=st.lists(st.sampled_from(AWKWARD) | st.text(max_size=4), max_size=5, unique=True), data=st.data()
)
def test_writing_then_reading(tmp_path_factory, name, labels, data):
    state = [data.draw(st.integers(0, 1)) for _ in labels]
    path = tmp_path_factory.mktemp("solution") / name
    write_solution(Qubo(np.eye(len(labels)), variables=labels), state, path)
    assert read_solution(Qubo(np.eye(len(labels)), variables=labels), path).tolist() == state


def test_csv_holds_no_formula(tmp_path):
    labels = ["=1+1", "+a", "-a", "@a", "\t=1", "\r=1", " =1", "007", "plain"]
    write_solution(Qubo(np.eye(9), variables=labels), [1] * 9, tmp_path / "best.csv")
    with open(tmp_path / "best.csv", newline="") as file:
        cells = [row["variable"] for row in csv.DictReader(file)]
    assert [cell[0] for cell in cells] == [*'"' * 8, "p"]


def test_a_solution_is_never_overwritten(tmp_path):
    write_solution(SPINS, [1, -1, -1, 1], tmp_path / "best")
    with pytest.raises(ValueError, match="already exists"):
        write_solution(SPINS, [1, 1, 1, 1], tmp_path / "best")
    assert (tmp_path / "best").read_text() == "1\n-1\n-1\n1\n"
