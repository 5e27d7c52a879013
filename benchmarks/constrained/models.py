"""The published constrained models. Those that have no reader are built here, as a user would build them."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

import pns_dist as pns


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

    @property
    def target(self) -> float:
        return self.best_known

    def gap(self, objective: float) -> float:
        return objective - self.best_known if self.sense == "min" else self.best_known - objective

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


def one_each(groups: int, size: int) -> LinearConstraint:
    """Variable `size * g + k` is choice k of group g."""
    return LinearConstraint(sparse.kron(sparse.eye_array(groups), np.ones((1, size))), 1, 1)


def quadratic_knapsack(model: Model) -> pns.Problem:
    words = model.file.read_text(errors="replace").split()[1:]
    size = int(words[0])
    numbers = np.array(words[1 : 3 + 2 * size + size * (size - 1) // 2], np.int64)
    profits = np.diag(numbers[:size])
    profits[np.triu_indices(size, 1)] = numbers[size : -size - 2]
    row = LinearConstraint(numbers[None, -size:], ub=numbers[-size - 1])
    return pns.Constrained(pns.Qubo(profits, sense="max"), [row])


def generalised_assignment(model: Model) -> pns.Problem:
    agents, jobs, *rest = map(int, model.file.read_text().split())
    costs, needs = np.reshape(rest[: 2 * agents * jobs], (2, agents, jobs))
    places = np.arange(jobs * agents)
    loads = sparse.coo_array((needs.T.ravel(), (places % agents, places)))
    rows = [one_each(jobs, agents), LinearConstraint(loads, ub=rest[2 * agents * jobs :])]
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
