"""The published instances, each with the value that its folder's `index.csv` lists."""

import csv
from dataclasses import dataclass
from pathlib import Path

import pns_dist as pns

Number = int | float
USUAL_NAMES = {"WK2000_1": "K2000", "TSP48cities": "TSP48", "tsp12_QUBO_matrix": "tsp12"}


@dataclass(frozen=True)
class Instance:
    """`path` is as the index gives it, or a generator spec. `best_known` is as printed there."""

    path: str
    source: str
    format: str | None
    sense: str
    size: int
    best_known: Number
    rounding: Number
    proven: bool

    @property
    def name(self) -> str:
        """The file's name without its suffixes, such as G22, bqp250#3 or p3000.1."""
        name, mark, number = self.path.replace(":", "/").rpartition("/")[2].partition("#")
        while Path(name).suffix[1:].isalpha():
            name = Path(name).stem
        return USUAL_NAMES.get(name, name) + mark + number

    @property
    def target(self) -> Number:
        """The worst objective that would be printed as the best-known one."""
        return self.best_known + (self.rounding if self.sense == "min" else -self.rounding)

    def gap(self, objective: Number) -> Number:
        """How far short of the best-known value an objective falls: negative if it is better."""
        short = objective - self.best_known if self.sense == "min" else self.best_known - objective
        return 0 if abs(short) <= self.rounding else short

    @property
    def reading(self) -> tuple[str, str | None, str | None]:
        """The arguments of `pns.read`."""
        return self.source, self.format, None if self.source == self.path else self.sense

    def read(self) -> pns.Problem:
        problem = pns.read(*self.reading)
        if (len(problem.variables), problem.sense) != (self.size, self.sense):
            raise ValueError(f"{self.path} was read as {problem}, which is not what is listed")
        return problem


def listed(folder: Path) -> list[Instance]:
    """Every instance with a known value: the index's files, then Palubeckis's, which are generated."""
    folder = folder.resolve()
    files = [
        _instance(row, row["path"], str(folder / row["path"]))
        for row in _rows(folder / "index.csv")
        if row["best_known"]
    ]
    generated = [
        _instance(row, spec := f"palubeckis:{row['instance']}", spec)
        for row in _rows(folder / "palubeckis" / "parameters.csv")
    ]
    return files + generated


def named(folder: Path, name: str) -> Instance:
    """The first instance with this name or path: `named(folder, "G22").read()` is its problem."""
    for instance in listed(folder):
        if name in (instance.name, instance.path):
            return instance
    raise ValueError(f"{folder} lists no instance called {name} with a known value")


def _rows(path: Path) -> list[dict[str, str]]:
    if not path.is_file():
        raise ValueError(f"{path} is missing: give the folder of published instances")
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _instance(row: dict[str, str], path: str, source: str) -> Instance:
    decimals = len(row["best_known"].partition(".")[2])
    return Instance(
        path=path,
        source=source,
        format="maxcut" if row.get("format") == "matrix_market_graph" else None,
        sense=row["sense"],
        size=int(row["n"]),
        best_known=float(row["best_known"]) if decimals else int(row["best_known"]),
        rounding=0.5 * 10**-decimals if decimals else 0,
        proven=row.get("proven_optimal") == "yes",
    )
