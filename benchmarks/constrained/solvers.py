"""pns-dist and its peers on a constrained model. The peers are not charged for converting it."""

import json
import math
import subprocess
import sys
import time
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import pns_dist as pns
from benchmarks.runs import OURS

LARGEST_CONVERTED = 42
"""A larger assignment has millions of products."""


class Answer(NamedTuple):
    """`energy` is the objective as minimised, and infinite without a feasible state."""

    energy: float
    seconds: float
    found_by: str = ""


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


def anneal(cqm: Any, seconds: float, target: float) -> tuple[dict[Any, int] | None, float]:
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    penalised, invert = dimod.cqm_to_bqm(cqm)
    best, lowest, seed, began = None, math.inf, 0, time.perf_counter()
    while time.perf_counter() < began + seconds and lowest > target:
        seed += 1
        bits = SimulatedAnnealingSampler().sample(penalised, seed=seed).first.sample
        sample = invert({label: int(bit) for label, bit in bits.items()})  # as int8, dimod's sums overflow
        if (energy := cqm.objective.energy(sample)) < lowest and cqm.check_feasible(sample):
            best, lowest = sample, energy
    return best, time.perf_counter() - began


def exact(name: str, cqm: Any, seconds: float, target: float) -> tuple[dict[Any, int] | None, float]:
    given = plain(cqm) | {"seconds": seconds, "seed": 1, "target": target - cqm.objective.offset}
    command = [sys.executable, Path(__file__).with_name("exact.py"), name]
    values, taken = json.loads(subprocess.check_output(command, input=json.dumps(given), text=True))
    return values and dict(zip(cqm.variables, values, strict=True)), taken


@lru_cache(1)
def _converted(problem: pns.Problem) -> Any:
    return problem.to_dimod()


def peer(name: str, problem: pns.Problem, best: float | None, seconds: float) -> Answer | None:
    """None if it cannot take the model."""
    if problem.vartype == "permutation" and len(problem.variables) > LARGEST_CONVERTED:
        return None
    cqm = _converted(problem)
    if name == "highs" and cqm.objective.quadratic:
        return None
    target = -1e18 if best is None else _sign(problem) * best + 1e-6
    sample, taken = (anneal if name == "dwave" else partial(exact, name))(cqm, seconds, target)
    return Answer(cqm.objective.energy(sample) if sample and cqm.check_feasible(sample) else math.inf, taken)


def ours(problem: pns.Problem, best: float | None, seconds: float) -> Answer:
    pns.solve(problem, rounds=1)  # compiles
    began = time.perf_counter()
    result = pns.solve(problem, time_limit=seconds, target=best, seed=1, workers=2)
    taken = time.perf_counter() - began
    energy = _sign(problem) * problem.objective(result.state) if problem.feasible(result.state) else math.inf
    return Answer(energy, taken, result.found_by)


def _sign(problem: pns.Problem) -> int:
    return 1 if problem.sense == "min" else -1


SOLVERS = {
    OURS: ours,
    "CP-SAT": partial(peer, "cp-sat"),
    "HiGHS": partial(peer, "highs"),
    "dwave-samplers": partial(peer, "dwave"),
}
