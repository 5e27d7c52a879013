"""The solution files of other solvers, and the .sol files that we write for them."""

import pytest

import pns_dist as pns
from pns_dist import Constrained, Constraint
from pns_dist.problems.formats.solutions import read_solution, write_solution

MODEL = Constrained(
    {"a": 3, "b": 2, "n": 1}, Constraint({"a": 1, "b": 1}, "<=", 1), {"n": (0, 4)}, sense="max"
)
HIGHS = "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 7\n{}# Rows 1\nc 1\n"
CPLEX = (
    '<?xml version = "1.0"?>\n<CPLEXSolution version="1.2">\n <constraint name="c" index="0" slack="0"/>\n'
    ' <variables>\n  <variable name="a" index="0" value="1"/>\n  <variable name="b" index="1" value="-0"/>\n'
    '  <variable name="n" index="2" value="4.0000000000000009"/>\n </variables>\n</CPLEXSolution>\n'
)
FILES = {
    "gurobi": "# Solution for model toy\n# Objective value = 7\na 0.9999999999998\nb 2e-13\nn 4\n",
    "highs": HIGHS.format("# Columns 3\na 1\nb 0\nn 4\n"),
    "highs sparse": HIGHS.format("# Columns -2\na 1 0\nn 4 2\n"),
    "scip": "solution status: optimal\nobjective value:   7\na   1 \t(obj:3)\nn   4 \t(obj:1)\n",
    "miplib": "=obj= 7\na 1\nn 4.0\n",
    "cbc": "Optimal - objective value 7.00000000\n      0 a       1        -3\n      2 n       4        -1\n",
    "cplex": CPLEX,
}


def state_in(tmp_path, content, problem=MODEL):
    (tmp_path / "given.sol").write_text(content)
    return read_solution(problem, tmp_path / "given.sol").tolist()


@pytest.mark.parametrize("solver", FILES)
def test_each_solver_gives_the_same_state(tmp_path, solver):
    assert state_in(tmp_path, FILES[solver]) == [1, 0, 4]


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("objvar   -3.000\nb2   1.000\nb4   1.000\n", range(3)),
        ("b2 1\nx4 1\nobjvar -3\n", ["x1", "x2", "x3"]),
        ("c a MaxSAT solver\no 5\no 3\ns OPTIMUM FOUND\nv 101\n", range(3)),
        ("s SATISFIABLE\nv 1 -2\nv 3 0\n", range(3)),
        ("o 3\nv x1 -x2 x3\n", ["x1", "x2", "x3"]),
    ],
)
def test_numbered_variables(tmp_path, content, labels):
    assert state_in(tmp_path, content, pns.Qubo({}, variables=labels)) == [1, 0, 1]


def test_qaplib_counts_from_1_and_may_list_the_items(tmp_path):
    problem = pns.QuadraticAssignment([[0, 1, 2], [4, 0, 3], [2, 9, 0]], [[0, 7, 2], [1, 0, 9], [5, 3, 0]])
    objective = problem.objective([1, 2, 0])
    assert objective != problem.objective([2, 0, 1])
    for places in "2 3\n1", "3,1,2", "1 2 0":
        assert state_in(tmp_path, f"  3  {objective}\n{places}\n", problem) == [1, 2, 0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FILES["gurobi"].replace("n 4\n", ""), 'no value for the variable "n"'),
        (FILES["gurobi"].replace("0.9999999999998", "0.99"), "line 3: a value must be a whole number"),
        (FILES["miplib"].replace("a 1", "z 1"), "line 2: 'z' is not a variable"),
        ("solution status: infeasible\nno solution available\n", "line 2: .*does the file hold a solution"),
        (
            "Model status\nInfeasible\n\n# Primal solution values\nNone\n",
            "line 1: HiGHS has written no solution",
        ),
        (FILES["highs"].partition("n 4")[0], "line 7: promises 3 columns"),
        (CPLEX.partition(" </variables>")[0], "cut short"),
    ],
    ids=range(7),
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        state_in(tmp_path, content)


def test_a_sol_file_has_bare_names_and_reads_back(tmp_path):
    labels = ["x[1,2]", "#c", "%", "New York", 'a"b', "1", "v", "=obj=", "é;1"]
    problem, state = Constrained([1] * 9, bounds=(0, 9), variables=labels), list(range(9))
    write_solution(problem, state, tmp_path / "best.sol")
    lines = (tmp_path / "best.sol").read_text().splitlines()
    assert lines[:5] == ["# Objective value = 36", "x[1,2] 0", "#c 1", "% 2", '"New York" 3']
    assert read_solution(problem, tmp_path / "best.sol").tolist() == state
