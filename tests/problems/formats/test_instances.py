"""The published instances."""

import csv

import pytest

from pns_dist.problems.formats import load, read
from tests.problems.formats.helpers import sampled

# Every other file is read with no option.
OPTIONS = {
    # A matrix is a QUBO unless the user says that it is a graph.
    "mtx/G1.mtx": {"format": "maxcut"},
    "mtx/G11.mtx": {"format": "maxcut"},
    # These formats hold no sense, so they are minimised by default.
    "qbsolv/bqp50_1.qubo": {"sense": "max"},
    "qbsolv/bqp250_1.qubo": {"sense": "max"},
    "dimod/bqp50_01.qubo": {"sense": "max"},
    # With a diagonal and no telling suffix, it could be OR-Library's or Biq Mac's.
    "mqlib/sampleQUBO.txt": {"sense": "max"},
}
FORMAT_NAMES = {
    "rudy": "maxcut",
    "matrix_market_graph": "maxcut",
    "mqlib_qubo": "orlib",
    "dimod_coo": "coo",
    "qoblib_qs": "qs",
    "dimacs_xor": "xor",
    "dense": "matrix",
    "kp": "knapsack",
}


def test_every_instance_has_its_listed_format_sense_and_size(instances):
    with open(instances / "index.csv") as index:
        rows = [row for row in csv.DictReader(index) if row["path"] != "xorcnf/example.xnf"]
    assert len(rows) > 300
    for row in rows:
        reading = load(instances / row["path"], **OPTIONS.get(row["path"], {}))
        family = row["format"].split("_")[0]
        format = FORMAT_NAMES.get(row["format"]) or FORMAT_NAMES.get(family, family)
        assert f"({format} format)" in reading.description, row
        assert (reading.problem.sense, len(reading.problem.variables)) == (row["sense"], int(row["n"])), row


def test_ordinary_clauses_are_refused_by_name(instances):
    with pytest.raises(ValueError, match=r"example\.xnf, line 2: .* ordinary clause"):
        read(instances / "xorcnf/example.xnf")


def values(instances, path, **options):
    return [objective for objective, _ in sampled(read(instances / path, **options))]


def test_one_instance_agrees_across_formats(instances):
    first = values(instances, "orlib/bqp250.txt#1")
    assert values(instances, "qbsolv/bqp250_1.qubo") == first
    assert values(instances, "biqmac/beasley/bqp250-1.sparse") == [-value for value in first]
    assert values(instances, "qbsolv/bqp50_1.qubo") == values(instances, "dimod/bqp50_01.qubo")
    for graph in ("G1", "G11"):
        assert values(instances, f"mtx/{graph}.mtx", format="maxcut") == values(
            instances, f"gset/{graph}.txt"
        )


def test_a_qubo_agrees_with_its_graph(instances):
    qubo, graph = read(instances / "orlib/bqp250.txt#3"), read(instances / "mqlib/bqp250-3.mc")
    for step in (2, 3, 7):
        state = [int(index % step == 0) for index in range(250)]
        assert graph.objective([0, *state]) == qubo.objective(state)


def test_qplib_agrees_with_the_graph_that_it_came_from(instances):
    assert values(instances, "qplib/QPLIB_5721.qplib") == values(instances, "biqmac/ising/ising2.5-300_5555")


def test_a_published_knapsack_solution_has_the_listed_value(instances):
    path = instances / "knapsack/large_scale/knapPI_1_200_1000_1"
    state = [int(bit) for bit in path.read_text().split()[-200:]]
    problem = read(path)
    assert problem.feasible(state) and problem.objective(state) == 11238
