"""Constrained models on two cores, each for its family's time or until its best-known value.

    python -m benchmarks.constrained FOLDER [PART ...] [--seeds 3] [--solver pns-dist cp-sat highs dwave-sa]

FOLDER holds their index.csv, and a PART picks the paths that contain it. A cell gives, for each seed, the
seconds of the whole call to the best-known value, or else the gap. The peers are not charged for converting
the model. HiGHS takes only linear objectives, and dwave-samplers anneals dimod's penalty form, on one core.
"""

import argparse
import json
import math
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import pns_dist as pns
from benchmarks.constrained.models import Model, listed

SOLVERS = "pns-dist", "cp-sat", "highs", "dwave-sa"
SECONDS = {"qplib": 5, "qaplib": 5, "qkp": 2}
LARGEST_CONVERTED = 42
"""A larger assignment has millions of products."""


def seconds_for(model: Model, problem: pns.Problem) -> float:
    return 60 if model.family == "qaplib" and len(problem.variables) > 50 else SECONDS.get(model.family, 10)


def plain(cqm: Any) -> dict[str, Any]:
    place, rows = cqm.variables.index, []
    for row in cqm.constraints.values():
        bound, sense = float(row.rhs - row.lhs.offset), row.sense.value
        sides = -math.inf if sense == "<=" else bound, math.inf if sense == ">=" else bound
        rows.append([[(place(v), float(a)) for v, a in row.lhs.linear.items()], *sides])
    return {
        "bounds": [(int(cqm.lower_bound(v)), int(cqm.upper_bound(v))) for v in cqm.variables],
        "linear": [(place(v), float(c)) for v, c in cqm.objective.linear.items()],
        "quadratic": [(place(u), place(v), float(c)) for (u, v), c in cqm.objective.quadratic.items()],
        "rows": rows,
    }


def anneal(cqm: Any, seconds: float, seed: int, target: float) -> dict[Any, int] | None:
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    penalised, invert = dimod.cqm_to_bqm(cqm)
    best, lowest, deadline = None, math.inf, time.perf_counter() + seconds
    while time.perf_counter() < deadline and lowest > target:
        seed += 1000
        sample = invert(SimulatedAnnealingSampler().sample(penalised, seed=seed).first.sample)
        if (energy := cqm.objective.energy(sample)) < lowest and cqm.check_feasible(sample):
            best, lowest = sample, energy
    return best


def peer(name: str, model: Model, problem: pns.Problem, seed: int, python: str) -> str:
    if problem.vartype == "permutation" and len(problem.variables) > LARGEST_CONVERTED:
        return "-"
    cqm, sign, seconds = problem.to_dimod(), 1 if model.sense == "min" else -1, seconds_for(model, problem)
    if name == "highs" and cqm.objective.quadratic:
        return "-"
    target = sign * model.target + 1e-6
    if name == "dwave-sa":
        sample = anneal(cqm, seconds, seed, target)
    else:
        given = plain(cqm) | {"seconds": seconds, "seed": seed, "target": target - cqm.objective.offset}
        command = [python, Path(__file__).with_name("exact.py"), name]
        values = json.loads(subprocess.check_output(command, input=json.dumps(given), text=True))
        sample = values and dict(zip(cqm.variables, values, strict=True))
    if not (sample and cqm.check_feasible(sample)):
        return "none"
    return gap_of(model, sign * cqm.objective.energy(sample)) or "best"


def ours(model: Model, problem: pns.Problem, seed: int) -> tuple[str, str]:
    began = time.perf_counter()
    result = pns.solve(
        problem, time_limit=seconds_for(model, problem), target=model.target, seed=seed, workers=2
    )
    reached = f"{time.perf_counter() - began:.2f}s"
    return (gap_of(model, result.objective) or reached) if result.feasible else "none", result.found_by


def gap_of(model: Model, objective: float) -> str:
    gap = model.gap(objective)
    return f"{100 * gap / max(abs(model.best_known), 1):+.2g}%" if abs(gap) > 1e-6 else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=[""])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--solver", nargs="+", choices=SOLVERS, default=SOLVERS[:1])
    parser.add_argument("--python", default=sys.executable, help="for the exact solvers")
    given = parser.parse_args()
    for model in listed(given.folder):
        if any(part in model.path for part in given.parts):
            problem, cells, seeds = model.read(), [f"{model.name:32}"], range(1, given.seeds + 1)
            for name in given.solver:
                if name == "pns-dist":
                    pns.solve(problem, rounds=1)  # compiles
                    results, finders = zip(*(ours(model, problem, seed) for seed in seeds), strict=True)
                    cells.append(f"{' '.join(results)} by {max(finders, key=finders.count)}")
                else:
                    cells.append(
                        f"{name} " + " ".join(peer(name, model, problem, n, given.python) for n in seeds)
                    )
            print(*cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
