"""The figures, and the files that each leaves."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from pns_dist.paper import comparisons, race, trap
from pns_dist.paper.findings import Findings, Plan, Track
from pns_dist.store.files import replacing, write_json
from pns_dist.version import VERSION


class Figure(NamedTuple):
    title: str
    measure: Callable[[Plan, Track], Findings]


FIGURES = {
    2: Figure("Simulated annealing, RF and PNS on a QUBO", comparisons.figure_2),
    3: Figure("Leaving a local maximum", trap.figure_3),
    4: Figure("Ways to choose the subset", comparisons.figure_4),
    5: Figure("Sizes of the subset", comparisons.figure_5),
    6: Figure("PNS, RF and tabu RF", comparisons.figure_6),
    7: Figure("Simulated annealing, RF and PNS on a knapsack", comparisons.figure_7),
    8: Figure("Time to solve 3R3XOR", race.figure_8),
}


def verdict_file(folder: Path, number: int) -> Path:
    """It is written last, so it marks a figure that is complete."""
    return folder / f"figure{number}.json"


def save(folder: Path, number: int, findings: Findings, plan: Plan, picture: bool) -> None:
    stem, title = f"figure{number}", FIGURES[number].title
    tables = {stem: findings.table} | {f"{stem}-{name}": table for name, table in findings.extras.items()}
    for name, table in tables.items():
        with replacing(folder / f"{name}.arrow") as file, pa.ipc.new_file(file, table.schema) as writer:
            writer.write_table(table.combine_chunks())
    if picture:
        from pns_dist.paper.pictures import draw

        with replacing(folder / f"{stem}.png") as file:
            draw(number, title, findings, file)
    verdict = {
        "figure": number,
        "title": title,
        "held": all(claim.held for claim in findings.claims),
        "claims": [asdict(claim) for claim in findings.claims],
        "remarks": findings.remarks,
        "settings": asdict(plan),
        "version": VERSION,
    }
    write_json(verdict_file(folder, number), verdict)
