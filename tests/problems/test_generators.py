import csv
import math

import numpy as np
import pytest

from pns_dist.problems.archive import to_arrays
from pns_dist.problems.generators import generate, is_spec, palubeckis
from pns_dist.problems.generators.xorsat import is_invertible
from pns_dist.problems.presolve import formulate
from tests.problems.brute import all_bits, all_states


def arrays_of(spec):
    return to_arrays(generate(spec))[1]


def test_the_papers_qubo():
    problem, state = generate("qubo:n=200,seed=3"), np.arange(200) % 2
    matrix = np.triu(np.random.default_rng(3).normal(0, 100, (200, 200)))
    assert problem.sense == "max"
    assert problem.objective(state) == pytest.approx(state @ matrix @ state)


def test_the_papers_knapsack():
    metadata, arrays = to_arrays(generate("knapsack:n=1000"))
    assert metadata["capacity"] == 100_000
    for drawn in arrays.values():
        assert abs(drawn.mean() - 1000) < 4 and abs(drawn.var() - 1000) < 4 * 1000 * math.sqrt(2 / 1000)
    assert to_arrays(generate("knapsack:n=5, capacity=7"))[0]["capacity"] == 7


@pytest.mark.parametrize(
    ("size", "degree"), [(1, 0), (2, 1), (4, 3), (5, 2), (9, 4), (60, 29), (60, 50), (2000, 3)]
)
def test_graphs_are_simple_and_regular(size, degree):
    for seed in range(5):
        arrays = arrays_of(f"maxcut:n={size},degree={degree},seed={seed}")
        rows, columns = arrays["rows"], arrays["columns"]
        assert (rows < columns).all() and len(set(zip(rows, columns, strict=True))) == rows.size
        assert (np.bincount(np.append(rows, columns), minlength=size) == degree).all()


@pytest.mark.parametrize("size", range(4, 11))
def test_3r3xor_is_regular_with_one_solution(size):
    problem = generate(f"3r3xor:n={size},seed={size}")
    equations = to_arrays(problem)[1]["members"].reshape(size, 3)
    assert (np.bincount(equations.ravel()) == 3).all() and all(len(set(row)) == 3 for row in equations)
    assert [problem.objective(state) for state in all_states(problem)].count(0) == 1


def test_invertibility_agrees_with_enumeration():
    random, bits, verdicts = np.random.default_rng(0), all_bits(9), []
    for _ in range(200):
        equations = np.array([random.choice(9, 3, replace=False) for _ in range(9)])
        verdicts.append(is_invertible(equations.tolist()))
        assert verdicts[-1] == (bits[1:, equations].sum(2) % 2).any(1).all()
    assert len(set(verdicts)) == 2


@pytest.mark.parametrize("kind", ["qubo", "maxcut", "3r3xor", "knapsack"])
def test_the_seed_fixes_the_instance(kind):
    first, again, other = (
        [array.tolist() for array in arrays_of(f"{kind}:n=20,seed={seed}").values()] for seed in (1, 1, 2)
    )
    assert first == again != other


def test_p3000_1_has_its_published_figures():
    problem = generate("palubeckis:p3000.1")
    matrix, form = to_arrays(problem)[1]["matrix"], formulate(problem).form
    assert (matrix[0, 0], matrix[0, 3], matrix.trace()) == (-52, 57, 3646)
    assert np.count_nonzero(np.triu(matrix, 1)) == 2238426
    assert (form.couplings.dtype, form.multiplier, form.couplings[0, 3]) == (np.int8, 2, -57)


@pytest.mark.parametrize("density", [50, 80, 100])
def test_palubeckis_matches_one_draw_at_a_time(density, monkeypatch):
    def draws(state):
        while True:
            state = 16807 * state % (2**31 - 1)
            yield state / 2**31

    draw, expected = draws(31000), np.zeros((270, 270))
    for i in range(270):
        expected[i, i] = math.floor(201 * next(draw) - 100)
        for j in range(i + 1, 270):
            if 100 * next(draw) <= density:
                expected[i, j] = expected[j, i] = math.floor(201 * next(draw) - 100)
    monkeypatch.setitem(palubeckis.INSTANCES, "small", (270, density, 31000))
    assert (arrays_of("palubeckis:small")["matrix"] == expected).all()


def test_palubeckis_parameters_are_the_published_ones(instances):
    rows = csv.DictReader((instances / "palubeckis" / "parameters.csv").read_text().splitlines())
    published = {
        row["instance"]: (int(row["n"]), int(row["density_percent"]), int(row["seed"])) for row in rows
    }
    assert published == palubeckis.INSTANCES


def test_file_names_are_not_specs():
    assert is_spec("qubo:n=3") and not any(map(is_spec, ["qubo", "data/qubo:1", r"C:\qubo.txt"]))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("tsp:n=3", "starts with one of"),
        ("qubo:", "n=100"),
        ("qubo:n=0", "at least 1"),
        ("qubo:200", "name=value"),
        ("qubo:n=3,size=4", "'size' is not a parameter"),
        ("qubo:n=3,n=4", "twice"),
        ("qubo:n=3,seed=-1", "seed must be a whole number"),
        ("qubo:n=1000000000", "memory"),
        ("maxcut:n=1000000000000", "memory"),
        ("maxcut:n=5,degree=3", "even"),
        ("maxcut:n=4,degree=4", "less than n"),
        ("3r3xor:n=3", "from 4"),
        ("palubeckis:p3000.9", "choose from p3000.1"),
    ],
)
def test_bad_specs_are_explained(spec, message):
    with pytest.raises(ValueError, match=message):
        generate(spec)
