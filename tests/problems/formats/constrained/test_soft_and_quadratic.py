"""Quadratic rows in LP, MPS, OPB and QPLIB; soft rows in WCNF and WBO; and clauses that span lines."""

import itertools

import pytest

import pns_dist as pns
from pns_dist import Constrained, Constraint
from pns_dist.problems.adapters import as_problem
from tests.problems.formats.constrained.test_models import LP, MPS, QPLIB, table, toy
from tests.problems.formats.helpers import load_text
from tests.problems.random_models import random_cqm
from tests.solving import solve

OLD_WCNF = "c a toy\np wcnf 3 5 10\n10 1 2 0\n3 -1 0\n4 -2 3 0\n2 -3 -3 0\n5 1 -1 0\n"
NEW_WCNF = "c a toy\nh 1 2 0\n3 -1 0\n4 -2 3 0\n2 -3 -3 0\n0 2 0\n"
WBO = (
    "* #variable= 3 #constraint= 3 #soft= 2\nsoft: 6 ;\n"
    "[2] +3 x1 +4 x2 >= 7 ;\n[5] +1 x1 x3 +1 ~x2 = 1 ;\n+1 x1 +1 x3 >= 1 ;\n"
)


@pytest.mark.parametrize(
    "content",
    [
        LP.replace("0.5 y <=", "0.5 y + [ 3 x ^ 2 - x * y - 4 y * x ] <="),
        MPS.replace("ENDATA", "QCMATRIX room\n    x x 3\n    x y -2.5\n    y x -2.5\nENDATA"),
        MPS.replace("QUADOBJ", "QSECTION room\n    x x 6\n    y x -5\nQSECTION obj"),
        QPLIB.replace("QGL", "QGQ").replace("\n7\n", "\n7\n2\n1 2 2 6\n1 2 1 -10\n"),
    ],
    ids=["lp", "qcmatrix", "qsection", "qplib"],
)
def test_one_quadratic_row_in_each_format(tmp_path, content):
    for (y, x), (objective, violations) in table(load_text(tmp_path, content).problem).items():
        assert objective == toy(y, x)[0]
        assert violations.get("room", 0) == max(2 * x + 0.5 * y + 3 * x * x - 5 * x * y - 4, 0)


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".pns", ".txt"])
def test_a_model_is_written_whole_or_refused(tmp_path, suffix):
    written = 0
    for seed in range(40):
        model, path = as_problem(random_cqm(seed)), tmp_path / f"{seed}{suffix}"
        try:
            pns.write(model, path)
        except ValueError as error:
            assert suffix in (".lp", ".mps") and (
                "spins" in str(error) or "the soft constraint" in str(error)
            )
            continue
        written += 1
        assert table(pns.read(path)) == table(model)
    assert written


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (OLD_WCNF, "a"),
        (OLD_WCNF.replace("4 -2 3 0\n", "4 -2\n 3 0 "), "a"),
        (OLD_WCNF.replace("10 1", "11 1"), "a"),
        (NEW_WCNF, "a"),
        ("My clauses\n" + NEW_WCNF.replace("\n", "\r\n"), "a.wcnf"),
    ],
    ids=itertools.count(),
)
def test_wcnf(tmp_path, content, name):
    problem = load_text(tmp_path, content, name).problem
    for (a, b, c), (objective, violations) in table(problem).items():
        assert objective == 3 * a + 4 * (b and not c) + 2 * c and bool(violations) == (not a and not b)
    assert solve(problem).state.tolist() == [0, 1, 1]


def test_clauses_with_no_top_are_all_soft(tmp_path):
    assert solve(load_text(tmp_path, "p wcnf 1 2\n7 1 0\n9 -1 0\n").problem).objective == 7
    assert (
        solve(load_text(tmp_path, f"{2**62} 1 0\n{2**62 + 1} -1 0\n4 0\n", "a.wcnf").problem).objective
        == 2**62 + 4
    )
    assert solve(load_text(tmp_path, "p cnf 1 3\n1 0\n-1 0\n1 0\n", format="wcnf").problem).objective == 1


@pytest.mark.parametrize("top", ["", "2", "6", "8"])
def test_wbo(tmp_path, top):
    problem = load_text(tmp_path, WBO.replace("soft: 6", f"soft: {top}")).problem
    for (a, b, c), (objective, violations) in table(problem).items():
        assert objective == 2 * (not a or not b) + 5 * (a * c + 1 - b != 1)
        assert ("top" in violations) == (objective >= int(top or 99)) and ("c2" in violations) == (
            not a and not c
        )
    assert solve(problem).state.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "rows", ["[3] +1 x1 >= 1 ;\n[4] +1 ~x1 >= 1 ;\n", "[3] +1 x1 +1 x2 >= 1 ;\n+1 x1 +1 x2 = 0 ;\n"]
)
def test_a_cost_that_reaches_the_top_is_infeasible(tmp_path, rows):
    result = solve(load_text(tmp_path, f"soft: 3 ;\n{rows}").problem, out=tmp_path / "run")
    assert (result.stop_reason, result.feasible) == ("infeasible", False) and "top" in result.conflict
    assert pns.resume(tmp_path / "run", workers=1).violations == result.violations


@pytest.mark.parametrize(
    ("content", "suffix"),
    [
        (OLD_WCNF, ".wcnf"),
        (OLD_WCNF, ".txt"),
        (WBO, ".wbo"),
        (WBO, ".pns"),
        ("+2 x1 x2 -1 x3 >= 1 ;\n", ".opb"),
    ],
    ids=itertools.count(),
)
def test_the_competitions_formats_are_written(tmp_path, content, suffix):
    problem = load_text(tmp_path, content.replace("5 1 -1 0", "5 1 0")).problem
    pns.write(problem, tmp_path / f"again{suffix}")
    assert table(pns.read(tmp_path / f"again{suffix}")) == table(problem)


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".opb", ".wbo", ".wcnf"])
def test_a_soft_row_is_never_written_as_another_kind(tmp_path, suffix):
    for labels in ["x1", "x2"], [0, 1]:
        model = Constrained(None, Constraint([1, 1], ">=", 2, weight=3), variables=labels)
        with pytest.raises(ValueError, match=r"cannot hold.*use the suffix \.pns"):
            pns.write(model, tmp_path / f"model{suffix}")


def test_an_xor_clause_may_span_lines(tmp_path):
    problem = load_text(tmp_path, "p cnf 3 3\nx1 2\n-3 0\nx 2\n3\n0 x-1 0\n").problem
    assert [problem.objective(state) for state in ([0, 1, 1], [0, 1, 0], [1, 0, 1])] == [1, 1, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (OLD_WCNF.replace("3 -1 0\n", ""), "line 2: promises 5 clauses.*cut short"),
        (OLD_WCNF.replace("-2 3", "-2 4"), "line 5: literal 4 is out of range"),
        (OLD_WCNF.removesuffix(" 0\n"), "line 7: a clause must end with 0"),
        (NEW_WCNF.replace("3 -1 0", "3 -1"), "line 3: a clause must end with 0"),
        (NEW_WCNF.replace("3 -1 0", "-3 -1 0"), "line 3: a clause starts with h or with a weight"),
        (WBO.replace("[2]", "[-2]"), "line 3: expected a term"),
        (WBO + "min: +1 x1 ;\n", "line 6: has a second objective"),
        ("p cnf 3 2\nx1 2\nx3 0\n", "line 2: a clause must end with 0, but this one runs on into 'x3'"),
        (MPS.replace("QUADOBJ", "QCMATRIX other"), "line 21: 'other' is not among the ROWS"),
    ],
    ids=itertools.count(),
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        load_text(tmp_path, content)


@pytest.mark.parametrize(
    "name", ["qsection", "csection", "QCMATRIX", "objname", "MARKER", "e1", "st", "x[1]y"]
)
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_name_like_a_keyword_is_refused_or_reads_back(tmp_path, name, suffix):
    terms = {name: 2, "y": 1, (name, "y"): 3}
    model = Constrained(terms, Constraint(terms, "<=", 3, name), {name: (0, 4)})
    try:
        pns.write(model, tmp_path / f"a{suffix}")
    except ValueError as error:
        assert f"cannot hold the name {name!r}" in str(error)
    else:
        assert table(pns.read(tmp_path / f"a{suffix}")) == table(model)
