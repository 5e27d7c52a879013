"""Constrained models, beside exact solvers and beside annealing with penalties."""

import math
from collections.abc import Iterator, Sequence

import pns_dist as pns
from benchmarks.bench import Bench
from benchmarks.constrained import models
from benchmarks.constrained.solvers import SOLVERS
from benchmarks.markdown import paragraph, table
from benchmarks.runs import OURS, Run, grouped, usual_finder

TITLE = "Constrained models"
LIMIT = 5
HELD_OUT = "held out"
FAMILIES = {
    "qplib": "QPLIB",
    "qaplib": "QAPLIB",
    "miplib3": "MIPLIB 3",
    "qoblib": "QOBLIB",
    "qkp": "quadratic knapsack",
    "gap": "generalised assignment",
    "colouring": "colouring",
}


def measure(bench: Bench) -> Iterator[Run]:
    for model in bench.some(models.listed(bench.folder / "constrained")):
        yield from _runs(bench, FAMILIES[model.family], model.name, model.read(), model.best_known)
    for name in bench.some(list(models.RANDOM)):
        runs = list(_runs(bench, HELD_OUT, name, models.RANDOM[name](bench.random(name)), None))
        best = min(run.gap for run in runs)
        yield from (run._replace(gap=run.gap - best if best < math.inf else best) for run in runs)


def _runs(bench: Bench, family: str, name: str, problem: pns.Problem, best: float | None) -> Iterator[Run]:
    sign = 1 if problem.sense == "min" else -1
    for solver, solve in SOLVERS.items():
        if answer := solve(problem, best, bench.seconds(LIMIT)):
            gap = round(answer.energy - sign * (best or 0), 6)
            yield Run(family, name, solver, 1, answer.seconds, gap, found_by=answer.found_by)


def write(runs: Sequence[Run]) -> Iterator[str]:
    yield paragraph(f"""One run of up to {LIMIT} s for each solver. A cell counts the models that reached
        their best-known value, ended feasible, and were tried. pns-dist and CP-SAT, which has a variable for
        each product, have two cores. HiGHS takes linear objectives alone. dwave-samplers anneals dimod's
        penalty form on one core. No peer is given an assignment of over 42 items. The held-out models are a
        quadratic assignment, a quadratic knapsack and a generalised assignment, and their value is the best
        of any solver.""")
    rows = []
    for family, own in grouped(runs, "table").items():
        solvers = grouped(own, "solver")
        row = {"models": family} | {name: _counts(solvers.get(name, [])) for name in SOLVERS}
        rows.append(row | {"ours mostly by": usual_finder(solvers[OURS])})
    yield table(rows)
    beaten = [
        name
        for name, own in grouped(runs, "instance").items()
        if min(run.gap for run in own) < grouped(own, "solver")[OURS][0].gap
    ]
    if beaten:
        yield paragraph(f"A peer ends closer than pns-dist on {', '.join(beaten)}.")


def _counts(runs: Sequence[Run]) -> str:
    feasible = sum(run.gap < math.inf for run in runs)
    return f"{sum(run.reached for run in runs)}, {feasible}, {len(runs)}" if runs else ""
