"""A state that passes a published value, checked straight from the instance's file."""

import lzma
from pathlib import Path

RECORDS = Path(__file__).parents[2] / "benchmarks" / "records"


def test_the_tour_of_48_cities(instances):
    ones = set((RECORDS / "TSP48.txt").read_text().partition("\n")[2].split())
    with lzma.open(instances / "qbsolv" / "TSP48cities.qubo.xz", "rt") as file:
        entries = [line.split() for line in file if line[0].isdigit() or line[0] == " "]
    assert sum(float(weight) for u, v, weight in filter(None, entries) if {u, v} <= ones) == -785985
