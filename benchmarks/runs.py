"""The raw table: a row for each timed run."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

OURS, BASELINE = "pns-dist", "baseline"


class Run(NamedTuple):
    """`gap` is the distance from the value sought, and infinite without a feasible state."""

    table: str
    instance: str
    solver: str
    seed: int
    seconds: float
    gap: float = 0.0
    setting: str = ""
    found_by: str = ""

    @property
    def reached(self) -> bool:
        return self.gap <= 0


def grouped(runs: Iterable[Run], field: str) -> dict[str, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[getattr(run, field)].append(run)
    return dict(groups)


def usual_finder(runs: Sequence[Run]) -> str:
    return f"`{Counter(run.found_by for run in runs).most_common(1)[0][0]}`"


def load(path: Path) -> dict[str, list[Run]]:
    """By section."""
    sections, kinds = defaultdict(list), Run.__annotations__
    if path.exists():
        with path.open(newline="") as file:
            for row in csv.DictReader(file):
                sections[row["section"]].append(Run(*(kind(row[name]) for name, kind in kinds.items())))
    return dict(sections)


def save(sections: dict[str, list[Run]], path: Path) -> None:
    draft = path.with_suffix(".part")
    with draft.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["section", *Run._fields])
        for section, runs in sections.items():
            for run in runs:
                seconds = float(f"{run.seconds:.5g}")
                writer.writerow([section, *run._replace(seconds=seconds, gap=float(run.gap))])
    draft.replace(path)
