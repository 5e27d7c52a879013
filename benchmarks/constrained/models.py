"""Published and random constrained models. Those with no reader are built here, as a user would."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import LinearConstraint

import pns_dist as pns
from benchmarks import families
from benchmarks.families import one_each


@dataclass(frozen=True)
class Model:
    """A colouring is asked for the fewest colours known, so any feasible state is as good as can be."""

    path: str
    file: Path
    format: str
    sense: str
    listed_value: float

    @property
    def name(self) -> str:
        return self.file.name.removesuffix(".xz").removesuffix(".gz").removesuffix(f".{self.format}")

    @property
    def family(self) -> str:
        return self.path.partition("/")[0]

    @property
    def best_known(self) -> float:
        return 0 if self.format == "dimacs" else self.listed_value

    def read(self) -> pns.Problem:
        return BUILDERS[self.format](self) if self.format in BUILDERS else pns.read(self.file)


def listed(folder: str | Path) -> list[Model]:
    """Without egout, whose continuous columns are there to be refused."""
    with Path(folder, "index.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if "egout" not in row["path"]]
    return [
        Model(row["path"], Path(folder, row["path"]), row["format"], row["sense"], float(row["best_known"]))
        for row in rows
    ]


def quadratic_knapsack(model: Model) -> pns.Problem:
    words = model.file.read_text(errors="replace").split()[1:]
    size = int(words[0])
    numbers = np.array(words[1 : 3 + 2 * size + size * (size - 1) // 2], np.int64)
    profits = np.diag(numbers[:size])
    profits[np.triu_indices(size, 1)] = numbers[size : -size - 2]
    return _knapsack(profits, numbers[-size:], numbers[-size - 1])


def _knapsack(profits: np.ndarray, weights: np.ndarray, capacity: int) -> pns.Problem:
    return pns.Constrained(pns.Qubo(profits, sense="max"), [LinearConstraint(weights[None], ub=capacity)])


def generalised_assignment(model: Model) -> pns.Problem:
    agents, jobs, *rest = map(int, model.file.read_text().split())
    costs, needs = np.reshape(rest[: 2 * agents * jobs], (2, agents, jobs))
    return _assignment(costs, needs, rest[2 * agents * jobs :])


def _assignment(costs: np.ndarray, needs: np.ndarray, capacities: ArrayLike) -> pns.Problem:
    agents, jobs = costs.shape
    places = np.arange(jobs * agents)
    loads = sparse.coo_array((needs.T.ravel(), (places % agents, places)))
    rows = [one_each(jobs, agents), LinearConstraint(loads, ub=capacities)]
    return pns.Constrained(pns.Qubo(sparse.diags_array(costs.T.ravel(), dtype=np.int64)), rows)


def colouring(model: Model) -> pns.Problem:
    lines = [line.split() for line in model.file.read_text().splitlines()]
    nodes, colours = next(int(line[2]) for line in lines if line[:1] == ["p"]), int(model.listed_value)
    edges = np.unique(
        np.sort([(int(u) - 1, int(v) - 1) for _, u, v in (x for x in lines if x[:1] == ["e"])]), axis=0
    )
    incidence = sparse.coo_array(
        (np.ones(edges.size), (np.arange(edges.size) // 2, edges.ravel())), (len(edges), nodes)
    )
    rows = [
        one_each(nodes, colours),
        LinearConstraint(sparse.kron(incidence, sparse.eye_array(colours)), ub=1),
    ]
    return pns.Constrained(pns.Qubo(sparse.csr_array((nodes * colours,) * 2)), rows)


BUILDERS: dict[str, Callable[[Model], pns.Problem]] = {
    "qkp": quadratic_knapsack,
    "gap": generalised_assignment,
    "dimacs": colouring,
}


RANDOM = {
    "qkp-200": partial(families.quadratic_knapsack, 200, 1),
    "gap-10x100": partial(families.generalised_assignment, 10, 100),
    "qap-25": partial(families.random_assignment, 25),
}
