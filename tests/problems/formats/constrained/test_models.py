"""LP, MPS, OPB, QAPLIB and constrained QPLIB: what they mean, what is refused, and writing them."""

import csv
import gzip
import itertools

import dimod
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import pns_dist as pns
from pns_dist import Constrained, Constraint
from pns_dist.problems.formats.solutions import read_fixed, read_solution, write_solution
from tests.problems.formats.helpers import load_text
from tests.problems.random_models import NUMBERS, random_case

LP = """\\ a toy
Maximize
 obj: 3 y - 2 x + 7 + [ 2 x ^ 2 - 6 x * y ] / 2
Subject To
 room: 2 x + 0.5 y <= 4
 x - y >= -1
Bounds
 -1 <= x <= 3
General
 x
Binary
 y
End
"""
MPS = """NAME toy
OBJSENSE
    MAX
ROWS
 N  obj
 L  room
 G  c1
COLUMNS
    M1 'MARKER' 'INTORG'
    y obj 3 room 0.5
    y c1 -1
    x obj -2 room 2
    x c1 1
    M2 'MARKER' 'INTEND'
RHS
    rhs obj -7 room 4
    rhs c1 -1
BOUNDS
 LO b x -1
 UP b x 3
QUADOBJ
    x x 2
    y x -3
ENDATA
"""
QPLIB = (
    "toy/QGL/maximize/2/2/2/2 2 2/2 1 -6/3/1/2 -2/7/4/1 1 0.5/1 2 2/2 1 -1/2 2 1/1.79769313486232E+308/"
    "-1.79769313486232E+308/1/2 -1/1.79769313486232E+308/1/1 4/0/1/2 -1/3/0/1/1/1 2/0/0/0/0/0/0/0/1/1 room/"
).replace("/", "\n")
OPB = (
    "* #variable= 4 #constraint= 2\nmin: +2 x1 ~x3 -5 x2\n -1 ~x1 ;\n+1 x1 +2 ~x2 >= 2 ;\n-1 x3 +1 x2 = 0;\n"
)
QAPLIB = "3\n\n0 1 2\n4 5 3\n2 3 0\n\n1 7 2 1 0\n9 2 3 0\n"


def table(problem):
    box = problem._box
    values = [(-1, 1) if spin else range(low, high + 1) for low, high, spin in zip(*box[:3], strict=True)]
    return {
        state: (problem.objective(state), problem.violations(state)) for state in itertools.product(*values)
    }


def toy(y, x):
    broken = {"room": 2 * x + 0.5 * y - 4, "c1": -1 - (x - y)}
    return 3 * y - 2 * x + 7 + x * x - 3 * x * y, {name: by for name, by in broken.items() if by > 0}


@pytest.mark.parametrize(
    "content",
    [
        LP,
        MPS,
        QPLIB,
        gzip.compress(LP.encode()),
        ("My model\n# a remark\n" + LP).replace("\n", "\r\n").encode("utf-16"),
        LP.replace("Bounds", "Bounds\n -5 <= y <= 5"),
        LP.replace("2 x + 0.5", "x + x + 0.5"),
        MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        "*SENSE:Maximize\n" + MPS.replace("OBJSENSE\n    MAX\n", ""),
    ],
    ids=itertools.count(),
)
def test_one_model_in_each_format(tmp_path, content):
    problem = load_text(tmp_path, content).problem
    assert problem.sense == "max"
    assert table(problem) == {(y, x): toy(y, x) for y in (0, 1) for x in range(-1, 4)}


def test_names_constants_and_the_other_sense(tmp_path):
    content = LP.replace(" x", " x[1,a]").replace("+ 7", "+ 7 one").replace("Bounds", "Bounds\n one = 1")
    problem = load_text(tmp_path, content, sense="min").problem
    assert (problem.variables, problem.sense) == (("y", "x[1,a]", "one"), "min")
    assert problem.objective([1, 2, 1]) == toy(1, 2)[0]


def test_fixed_columns_with_spaces_and_a_range(tmp_path):
    content = (
        "NAME          toy\nROWS\n N  obj\n E  my row\nCOLUMNS\n"
        "    MARKER    'MARKER'                 'INTORG'\n"
        "    my x      obj       1              my row    2\n"
        "    MARKER    'MARKER'                 'INTEND'\n"
        "RHS\n    rhs       my row    4\nRANGES\n    range     my row    -2\n"
        "BOUNDS\n UP bnd       my x      3\nENDATA\n"
    )
    problem = load_text(tmp_path, content).problem
    assert [problem.violations({"my x": x}) for x in range(4)] == [{"my row": 2}, {}, {}, {"my row": 2}]


def test_what_is_assumed_of_an_mps_file_is_said(tmp_path):
    description = load_text(tmp_path, MPS.replace(" L  room", " N  other\n L  room")).description
    assert "1 integer column with no bounds taken as 0 or 1" in description and "1 more row" in description


def test_opb(tmp_path):
    problem = load_text(tmp_path, OPB).problem
    assert problem.variables == ("x1", "x2", "x3", "x4")
    for (a, b, c, _), (objective, violations) in table(problem).items():
        assert objective == 2 * a * (1 - c) - 5 * b - (1 - a)
        assert (not violations) == (a + 2 * (1 - b) >= 2 and b == c)
    long = load_text(tmp_path, f"+{2**70} x1 +1 x2 >= {2**70 + 1} ;\n").problem
    assert long.violations([1, 0]) == {"c0": 1}


@pytest.mark.parametrize(
    ("content", "name"), [(QAPLIB, "a.dat"), (QAPLIB, "a.txt"), (QAPLIB.replace("3", "3 55", 1), "a.dat")]
)
def test_qaplib(tmp_path, content, name):
    flows, distances = np.array(QAPLIB.split()[1:], int).reshape(2, 3, 3)
    problem = load_text(tmp_path, content, name).problem
    for order in map(list, itertools.permutations(range(3))):
        assert problem.objective(order) == (flows * distances[order][:, order]).sum()


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (LP.replace("General\n x\n", ""), "a", "'x' is continuous.*SCIP"),
        (LP.replace("End", "Semi-Continuous\n x\nEnd"), "a", "line 14: semi-continuous.*'x'.*SCIP"),
        (LP.replace("room:", "room: y = 1 ->"), "a", "line 5: indicator.*'room'"),
        (LP.replace("End", "SOS\n s: S1:: x:1 y:2\nEnd"), "a", "SOS.*SCIP"),
        (LP.replace("Bounds", "Lazy Constraints\n x <= 0\nBounds"), "a", "line 7: .*Lazy"),
        (LP.replace("0.5 y", "0.5 y + 3"), "a", "line 5: a constant.*right-hand side"),
        (LP.replace("3 y - 2 x", "9007199254740993 y - 0.5 x"), "a", "would round 9007199254740993"),
        (LP.replace("-1 <= x <= 3", "x <= -2"), "a", "'x' has no whole number"),
        (LP.replace("End\n", ""), "a", "line 12: expected `End`"),
        ("min: 2 x1 +3 x2;\n1 x1 +1 x2 >= 1;\n", "a.lp", "lp_solve"),
        (MPS.replace("y c1", "y c2"), "a", "line 11.*'c2' is not among the ROWS"),
        (MPS.replace("y c1 -1", "y c1 -1 c1 2"), "a", "line 11: .*given twice"),
        (MPS.replace("y c1 -1", "y c1"), "a", "line 11: expected a column"),
        (MPS.replace("    x c1 1", "    x c1 1\n    y c1 1"), "a", "line 14: two columns are called 'y'"),
        (MPS.replace("QUADOBJ", "QCMATRIX room"), "a", "line 21: QCMATRIX must be symmetric"),
        (MPS.replace("COLUMNS", "LAZYCONS\n L d\nCOLUMNS"), "a", "lazy"),
        (MPS.replace("ROWS", "OBJNAME\n other\nROWS"), "a", "OBJNAME names 'other'"),
        (MPS.replace("ENDATA\n", ""), "a", "line 23: expected `ENDATA`"),
        (OPB.replace("x1 ~x3", "x1 x2 x3"), "a", "line 2: has the product 'x1 x2 x3'.*SCIP"),
        (OPB.replace("x3 +1", "x5 +1"), "a", "line 5: x5 is out of range"),
        (OPB.replace("+2 ~x2", "+2 3 ~x2"), "a", "line 4: expected a term"),
        (OPB.replace(">= 2 ;", ">= 2"), "a", "line 4: expected terms"),
        (OPB.replace("= 0;", "= 0"), "a", "line 5: lacks the `;`"),
        (OPB[: OPB.index("-1 x3")], "a", "promises 2 constraints.*cut short"),
        ("4\n" + "1 2 3 4\n" * 7, "a.dat", "32 numbers, but 28 follow"),
        (QPLIB.replace("\n1\n1\n1 2\n", "\n0\n1\n1 2\n"), "a", "'x2' is continuous"),
    ],
    ids=itertools.count(),
)
def test_what_cannot_be_held_is_refused_by_name(tmp_path, content, name, message):
    with pytest.raises(ValueError, match=message):
        load_text(tmp_path, content, name)


@pytest.mark.parametrize("kind", NUMBERS)
@pytest.mark.parametrize("suffix", [".lp", ".mps.gz", ".pns", ".txt"])
def test_a_model_that_is_written_reads_back(tmp_path, kind, suffix):
    for seed in range(4):
        model, path = random_case(seed, kind, size=3).model, tmp_path / f"{seed}{suffix}"
        if suffix in (".lp", ".mps.gz") and (kind == "long" or model._box.spins.any()):
            with pytest.raises(
                ValueError, match=r"cannot hold (spins|numbers so large); use the suffix \.pns"
            ):
                pns.write(model, path)
            continue
        pns.write(model, path)
        again = pns.read(path)
        assert (again.variables, again.sense) == (model.variables, model.sense)
        expected = table(model)
        assert table(again) == {state: (pytest.approx(value), by) for state, (value, by) in expected.items()}


def test_ranges_names_and_long_integers_find_a_format_that_holds_them(tmp_path):
    ranged = Constrained({"a": 1, "b": 2}, LinearConstraint([[2, 3]], 1, 4), {"a": (None, 4), "b": (0, None)})
    with pytest.raises(ValueError, match=r"two bounds of constraint 'c0'; use the suffix \.mps"):
        pns.write(ranged, tmp_path / "ranged.lp")
    pns.write(ranged, tmp_path / "ranged.mps")
    again = pns.read(tmp_path / "ranged.mps")
    assert [again.violations([a, 5]) for a in (-9, -7, -5)] == [{"c0": 4}, {}, {"c0": 1}]
    rows = [
        Constraint({(0, 1): 2**60 + 1, "b": 1}, "<=", 2**60, name=("x", 1)),
        Constraint({"b": 0.1}, ">=", 0.1),
    ]
    for name, model in {
        "a.json": Constrained(None, rows),
        "a.opb": load_text(tmp_path, OPB.replace("-1 ~x1", "")).problem,
    }.items():
        pns.write(model, tmp_path / name)
        assert table(pns.read(tmp_path / name)) == table(model)
    assert table(Constrained(None, rows))[0, 1][1] == {("x", 1): 1, "c1": 0.1}


@pytest.mark.parametrize(("name", "scale"), [("a.dat", 1), ("a.txt", 0.5), ("a.json", 1), ("a.dat", 10**30)])
def test_an_assignment_that_is_written_reads_back(tmp_path, name, scale):
    model = pns.QuadraticAssignment([[1 * scale, 2], [3, 4]], [[5, 6], [8, 7]])
    pns.write(model, tmp_path / name)
    again = pns.read(tmp_path / name)
    assert [again.objective(order) for order in ([0, 1], [1, 0])] == [5 * scale + 64, 7 * scale + 54]


def test_dimods_files(tmp_path):
    cqm = dimod.lp.loads("Minimize\n x - 2 y\nSubject To\n c: x + y <= 1\nBinary\n x y\nEnd\n")
    with cqm.to_file() as file:
        content = file.read()
    for saved in content, dimod.lp.dumps(cqm):
        assert table(load_text(tmp_path, saved).problem)[1, 1] == (-1, {"c": 1})
    with pytest.raises(ValueError, match="dimod cannot load"):
        load_text(tmp_path, content[:-40])


INTEGERS = Constrained(None, bounds={"a": (-4, 110), "b": (0, 20)})


@pytest.mark.parametrize(
    "content",
    ["101 11", "101\n11\n", "b 11\na 101\n", "a=101\nb=11.0\n", "value,name\n11,b\n101,a\n", "a,b\n101,11\n"],
)
def test_solutions_hold_integers(tmp_path, content):
    (tmp_path / "state").write_text(content)
    assert read_solution(INTEGERS, tmp_path / "state").tolist() == [101, 11]


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".json"])
def test_solutions_that_are_written_read_back(tmp_path, suffix):
    shuffled = pns.QuadraticAssignment(np.eye(200), np.eye(200)), list(range(200))[::-1]
    for index, (problem, state) in enumerate([(INTEGERS, [-4, 10]), shuffled]):
        write_solution(problem, state, tmp_path / f"{index}{suffix}")
        assert read_solution(problem, tmp_path / f"{index}{suffix}").tolist() == state


@pytest.mark.parametrize(
    ("content", "outcome"),
    [
        ("b 12\n", {1: 12}),
        ('# held\n"b" = 12\na: -3\n', {0: -3, 1: 12}),
        ("variable,value\nb,12\n", {1: 12}),
        ("value;variable\n12;b\n", {1: 12}),
        ("id,variable,value,note\n1,b,12,held\n", {1: 12}),
        ("\n", "fixes no variable"),
        ('{"b": 12}', {1: 12}),
        ("c 1\nb 2\n", "line 1: 'c' is not a variable"),
        ("b 1\nb 2\n", "line 2: 'b' is given twice"),
        ("b 1.5\n", "line 1: a value must be a whole number"),
        ("b 21\n", "21 to variable 'b': use a whole number from 0 up to 20"),
        ("1\n2\n", "line 1: expected a label and a value"),
    ],
)
def test_files_of_fixed_values(tmp_path, content, outcome):
    (tmp_path / "fixed").write_text(content)
    if isinstance(outcome, str):
        with pytest.raises(ValueError, match=outcome):
            read_fixed(INTEGERS, tmp_path / "fixed")
    else:
        assert read_fixed(INTEGERS, tmp_path / "fixed") == outcome


def test_published_models_have_their_sizes_and_senses(instances):
    folder = instances / "constrained"
    with (folder / "index.csv").open() as file:
        rows = {row["path"].split("/")[1].split(".")[0]: row for row in csv.DictReader(file)}
    for name in "QPLIB_0067", "bur26a", "gt2", "p0033", "ms_03_050_002", "C125-9":
        problem = pns.read(folder / rows[name]["path"])
        assert problem.sense == rows[name]["sense"] and rows[name]["n"] in ("", str(len(problem.variables)))
    with pytest.raises(ValueError, match="is continuous"):
        pns.read(folder / "miplib3/egout.mps.gz")
