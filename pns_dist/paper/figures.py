"""The figures, and the files that each leaves."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from pns_dist.paper import comparisons, race, trap
from pns_dist.paper.findings import Findings, OnProgress, PaperPlan
from pns_dist.store.files import replacing, write_json
from pns_dist.version import VERSION


class Experiment(NamedTuple):
    title: str
    measure: Callable[[PaperPlan, OnProgress], Findings]


FIGURES = {
    2: Experiment("Simulated annealing, RF and PNS on a QUBO", comparisons.figure_2),
    3: Experiment("Leaving a local maximum", trap.figure_3),
    4: Experiment("Ways to choose the subset", comparisons.figure_4),
    5: Experiment("Sizes of the subset", comparisons.figure_5),
    6: Experiment("PNS, RF and tabu RF", comparisons.figure_6),
    7: Experiment("Simulated annealing, RF and PNS on a knapsack", comparisons.figure_7),
    8: Experiment("Time to solve 3R3XOR", race.figure_8),
}


def verdict_file(folder: Path, number: int) -> Path:
    """It is written last, so it marks a figure that is complete."""
    return folder / f"figure{number}.json"


def save(folder: Path, number: int, findings: Findings, plan: PaperPlan, picture: bool) -> None:
    stem, title = f"figure{number}", FIGURES[number].title
    tables = {stem: findings.table} | {f"{stem}-{name}": table for name, table in findings.extras.items()}
    for name, table in tables.items():
        with replacing(folder / f"{name}.arrow") as draft, pa.ipc.new_file(draft, table.schema) as writer:
            writer.write_table(table.combine_chunks())
    if picture:
        from pns_dist.paper.pictures import draw

        with replacing(folder / f"{stem}.png") as draft:
            draw(number, title, findings, draft)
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
