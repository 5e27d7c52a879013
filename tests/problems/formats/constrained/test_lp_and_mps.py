"""Names, comments, senses and numbers in LP and MPS files, and the files that other programs write."""

import itertools
import math

import dimod
import numpy as np
import pulp
import pytest

import pns_dist as pns
from tests.problems.formats.helpers import load_text

LP_WORDS = "min max Maximize st s.t. subject such bound Bounds bin binary gen general semi sos end free inf"
MPS_WORDS = "NAME name ROWS COLUMNS RHS RANGES OBJSENSE objsense OBJSEN OBJNAME QUADOBJ qsection ENDATA N UP"
KEYWORDS = LP_WORDS.split() + MPS_WORDS.split()
ODD_NAMES = ["#1", "%y", "$a", "a#b", "x(1,2)", "a.b", "@", "e1", "x{1}", "inflow"]


def best(problem):
    """The optimum of a tiny model, by trying every state."""
    box = problem._box
    values = [range(max(low, -9), min(high, 9) + 1) for low, high in zip(box.lows, box.highs, strict=True)]
    found = [problem.objective(state) for state in itertools.product(*values) if problem.feasible(state)]
    return max(found) if problem.sense == "max" else min(found)


def lp(objective="2 y + 3 x", rows="c: y + x <= 1", lists="Binary\n x y"):
    return f"Maximize\n obj: {objective}\nSubject To\n {rows}\n{lists}\nEnd\n"


def mps(column="x", row="c", rhs="rhs", top="", bottom=""):
    """Minimise -2 y - 3 x, with x + y <= 1 over bits."""
    return (
        f"NAME t\n{top}ROWS\n N obj\n L {row}\nCOLUMNS\n y obj -2 {row} 1\n {column} obj -3\n"
        f" {column} {row} 1\nRHS\n {rhs} {row} 1\nBOUNDS\n BV {rhs} y\n BV {rhs} {column}\n{bottom}ENDATA\n"
    )


@pytest.mark.parametrize("name", KEYWORDS + ODD_NAMES)
def test_any_name_may_start_a_line(tmp_path, name):
    files = {
        lp(rows=f"{name}: y + x <= 1"): 3,
        lp(f"2 y + 3\n {name}\n + 0 y", f"c: y +\n {name} <= 1", f"Binary\n {name}\n y"): 3,
        lp(f"2 y + 3\n {name}", f"c: y + {name} <= 1", f"Binary\n y\n {name}"): 3,
        lp(f"y + {name}", f"{name} - y <= 7", f"Bounds\n {name} <= 4\n y = 1\nGenerals\n {name} y"): 5,
        mps(column=name): -3,
        mps(row=name): -3,
        mps(rhs=name): -3,
        mps(row=name, rhs=""): -3,
        mps(name, name, name).replace("\n ", "\n"): -3,
    }
    for content, optimum in files.items():
        problem = load_text(tmp_path, content).problem
        assert (len(problem.variables), best(problem)) == (2, optimum), content


@pytest.mark.parametrize(
    ("content", "optimum"),
    [
        (lp(rows="\\ d: x <= 0\n c: y + x <= 1 \\ + 5 x"), 3),
        (lp(rows="# d: x <= 0\n% why\n// so\n#a b\n#room\n c: y + x <= 1", lists="bin\n# both\n x y"), 3),
        ("```lp\n" + lp() + "```\n", 3),
        (mps().replace("RHS\n", "* x obj 9\n# x obj 9\n#x obj 9\n  % why\nRHS\n"), -3),
        (mps().replace("obj -3", "obj -3 $ c 5").replace("L c", "L c $a remark"), -3),
    ],
    ids=itertools.count(),
)
def test_comments(tmp_path, content, optimum):
    problem = load_text(tmp_path, content).problem
    assert (problem.variables, best(problem)) == (("y", "x"), optimum)


@pytest.mark.parametrize("place", ["top", "bottom"])
@pytest.mark.parametrize("heading", ["OBJSENSE", "OBJSEN", "OBJSENS", "objsense", " OBJSENSE"])
@pytest.mark.parametrize("sense", [" MAX", "\n    MAX", "\nMAX", " Maximize", "\n* why\n MAXIMIZE"])
def test_a_sense_is_obeyed_wherever_it_stands(tmp_path, place, heading, sense):
    assert load_text(tmp_path, mps(**{place: f"{heading}{sense}\n"})).problem.sense == "max"


def test_other_ways_to_state_the_objective(tmp_path):
    assert load_text(tmp_path, "*SENSE:Maximize\n" + mps(column="OBJSENSE")).problem.sense == "max"
    assert load_text(tmp_path, mps().replace("RHS\n", "OBJSENSE MAX\nRHS\n")).problem.sense == "max"
    other = mps(bottom="OBJNAME\n gain\n").replace(" L c", " N gain\n L c").replace("x obj", "x gain")
    assert load_text(tmp_path, other).problem.objective([1, 1]) == -3


@pytest.mark.parametrize(
    ("content", "optimum"),
    [
        (lp().replace("x", "x[Saint-Denis][0]").replace("Max[Saint-Denis][0]", "Max"), 3),
        (lp(rows="c: y <= 1\n c: x + y <= 1"), 3),
        (lp(rows=f"c: {10**17} y + 3 x <= {10**17 + 2}"), 3),
        (lp("2 y + 1e-13 x", "c: y <= 0"), 1e-13),
        (lp("0.1 x + 0.2 x + 0 y"), 0.3),
        (mps(bottom=" FX rhs x 0\n"), -2),
        (mps().replace("BV rhs x", "UI rhs x -2"), 4),
        (mps().replace("BV rhs x", "UI rhs x 10E20"), -3),
        (mps().replace("BV rhs x", "UI rhs x 1.7976931348623157E+308"), -3),
    ],
    ids=itertools.count(),
)
def test_what_modelling_tools_write(tmp_path, content, optimum):
    assert best(load_text(tmp_path, content).problem) == optimum


def test_a_range_is_subtracted_in_decimals(tmp_path):
    content = mps().replace("rhs c 1\n", "rhs c 0.3\nRANGES\n r c 0.1\n")
    assert load_text(tmp_path, content).problem._rows.lows.tolist() == [0.2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lp().replace("Maximize", "Maximize:"), "put a line `Minimize` or `Maximize`"),
        ("x + y <= 1\n" + lp(), "line 1: is above the objective"),
        (lp() + lp(), "line 7: more follows this `End`"),
        (lp(lists="Binary\n x y\nMinimize\n x"), "line 7: has several objectives"),
        (lp().replace("Maximize", "Maximize multi-objectives"), "line 1: has several objectives"),
        (lp(rows="c: y + x <= 1 # why"), r"line 4: expected .* a comment starts with \\"),
        (lp(lists="Binary\n x y \0\0"), "line 6: has a zero byte"),
        ("Minimize\na + b + Bin\nGenerals\na\nBin\nBin\nb\nEnd\n", "line 5: 'Bin' may be a heading or a"),
        (lp("2 y 3 x"), "line 2: expected . or - and a term"),
        (lp("[" * 5000), "line 2: expected only products"),
        (lp(lists="Bounds\n 2 x <= 1"), "line 6: expected one bound a line"),
        (mps(top="OBJSENSE\n UP\n"), "line 3: states a sense of 'UP'"),
        (mps(top="OBJSENCE\n MAX\n"), "line 2: 'OBJSENCE' is not a section"),
        (mps(top="OBJSENSE MIN\n", bottom="OBJSENSE MAX\n"), "line 15: states another sense"),
        (mps() + "OBJSENSE MAX\n", "line 15: OBJSENSE follows ENDATA"),
        (mps(bottom=" UP other x 0\n"), "line 14: 'other' is a second set of BOUNDS"),
        (mps(bottom="QUADOBJ\n x y 1\n y x 1\n"), "line 16: the product of 'y' and 'x' is given twice"),
        (mps(bottom="QMATRIX\n x y 1\n"), "line 14: QMATRIX must be symmetric"),
        (mps().replace("-3", "-3,5"), "line 7: expected a number"),
    ],
    ids=itertools.count(),
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        load_text(tmp_path, content)


SCIP = "* SCIP STATISTICS\n*   Obj. scale       : {}\n*   Obj. offset      : {}\n"


def test_scips_scale_and_offset(tmp_path):
    scaled = SCIP.format(0.01, 400) + "min: -150 x1 -225 x2 -100 x3;\n -1 x1 -1 x2 -1 x3 >= -2;\n"
    assert best(load_text(tmp_path, scaled).problem) == 0.25
    negated = SCIP.format(-1, -4) + "min: -3 x0 -2 x1 -1 x2;\n -1 x0 -1 x1 -1 x2 >= -2;\n"
    problem = load_text(tmp_path, negated).problem
    assert (problem.variables, problem.sense, best(problem)) == (("x0", "x1", "x2"), "max", 9)
    assert "not applied" in load_text(tmp_path, SCIP.format(2, 0) + mps()).description
    assert "not applied" not in load_text(tmp_path, SCIP.format(1, 0) + mps()).description


class Model:
    """A random model over some names, which each modelling tool is given in its own way."""

    def __init__(self, names, seed):
        random = np.random.default_rng(seed)
        names = random.permutation(names).tolist()

        def terms(count):
            chosen = random.choice(names, count, replace=False).tolist()
            return {name: int(random.choice([-250, -100, -35, 10, 100, 725])) / 100 for name in chosen}

        ranges = [(0, 1), (0, 1), (-3, 4), (2, 9), (0, 5)]
        self.bounds = {name: ranges[random.integers(len(ranges))] for name in names}
        self.objective = terms(len(names))
        self.rows = {name: (terms(9), "<>="[at % 3], at / 2 - 3) for at, name in enumerate(names)}

    def check(self, problem, sense):
        labels, box, rows = problem.variables, problem._box, problem._rows
        assert problem.sense == sense
        assert dict(zip(labels, zip(box.lows, box.highs, strict=True), strict=True)) == self.bounds
        assert dict(zip(labels, problem._linear, strict=True)) == self.objective
        entries = [(labels[at], value) for at, value in zip(rows.layout.columns, rows.values, strict=True)]
        found = {
            name: (dict(entries[start:end]), low, high)
            for name, (start, end), low, high in zip(
                rows.names, itertools.pairwise(rows.layout.starts), rows.lows, rows.highs, strict=True
            )
        }
        assert found == {name: (terms, *sides(*rest)) for name, (terms, *rest) in self.rows.items()}


def sides(relation, side):
    return -math.inf if relation == "<" else side, math.inf if relation == ">" else side


def write_with_dimod(model, path):
    cqm = dimod.ConstrainedQuadraticModel()
    for name, (low, high) in model.bounds.items():
        kind = "BINARY" if (low, high) == (0, 1) else "INTEGER"
        cqm.add_variable(kind, name, lower_bound=low, upper_bound=high)
    cqm.set_objective(model.objective.items())
    for name, (terms, relation, side) in model.rows.items():
        cqm.add_constraint_from_iterable(terms.items(), relation + "=", side, label=name)
    path.write_text(dimod.lp.dumps(cqm))
    return "min"


def write_with_highs(model, path):
    import highspy  # here, since it cannot share a process with OR-Tools

    highs, names = highspy.Highs(), list(model.bounds)
    highs.silent()
    for name, (low, high) in model.bounds.items():
        highs.addIntegral(low, high, model.objective[name], name=name)
    for at, (name, (terms, *rest)) in enumerate(model.rows.items()):
        highs.addRow(*sides(*rest), len(terms), [names.index(label) for label in terms], list(terms.values()))
        highs.passRowName(at, name)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.writeModel(str(path))
    return "max"


def write_with_pulp(model, path):
    problem = pulp.LpProblem("toy", pulp.LpMaximize)
    variables = {name: pulp.LpVariable(name, *ends, pulp.LpInteger) for name, ends in model.bounds.items()}
    problem += pulp.lpSum(value * variables[name] for name, value in model.objective.items())
    for name, (terms, relation, side) in model.rows.items():
        total = pulp.lpSum(value * variables[label] for label, value in terms.items())
        problem += pulp.LpConstraint(total, "<=>".index(relation) - 1, name, side)
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))
    return "max"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("write", "suffix"),
    [(write_with_dimod, ".lp"), *itertools.product([write_with_highs, write_with_pulp], [".lp", ".mps"])],
)
def test_what_another_program_writes_is_the_same_model(tmp_path, write, suffix):
    names = [*KEYWORDS, *ODD_NAMES, "#", "%"]
    if write is write_with_dimod:  # which refuses these
        names = [name for name in names if name[0] not in "eE"]
    for seed in range(8):
        model, path = Model(names, seed), tmp_path / f"{seed}{suffix}"
        sense = write(model, path)
        model.check(pns.read(path), sense)


@pytest.mark.parametrize("writer", ["dimod.lp", "highs.lp", "highs.mps"])
def test_products_and_constants_that_another_program_writes(tmp_path, writer):
    import highspy

    x, y = dimod.Integer("#x", lower_bound=-2, upper_bound=3), dimod.Binary("name")
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(1.5 * x * x - 3 * x * y + 2 * x - y + 7)
    cqm.add_constraint(x + y <= 3, label="%")
    (tmp_path / "dimod.lp").write_text(dimod.lp.dumps(cqm))
    if writer != "dimod.lp":
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(tmp_path / "dimod.lp"))
        highs.writeModel(str(tmp_path / writer))
    problem = pns.read(tmp_path / writer)
    for values in itertools.product(range(-2, 4), (0, 1)):
        state = dict(zip(("#x", "name"), values, strict=True))
        assert problem.objective(state) == cqm.objective.energy(state)
        assert problem.feasible(state) == cqm.check_feasible(state)
