"""Figures 2 and 4 to 7: the best values of many runs, for several methods under four schedules."""

import math
from collections.abc import Collection, Mapping
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa

from pns_dist.paper.findings import MARGIN, Findings, OnProgress, PaperPlan, Verdict, distinct, where
from pns_dist.problems import Problem
from pns_dist.problems.generators.paper import paper_knapsack, paper_qubo

Methods = Mapping[str, Mapping[str, Any]]

QUBO_SIZE, KNAPSACK_SIZE = 200, 1000
SCHEDULES = {"T = 0.1": 0.1, "T = 1": 1.0, "T = 10": 10.0, "T from 10 to 0.1": (10.0, 0.1)}
SHARES = ((1, 1), (3, 4), (2, 3), *((1, parts) for parts in range(2, 9)))
RF = {"kernel": "rf", "steps": 1000}
PNS = {"kernel": "pns", "steps": 1000, "subset": 0.5}


def figure_2(plan: PaperPlan, track: OnProgress) -> Findings:
    methods = {"SA": {"kernel": "metropolis", "steps": 200_000}, "RF": RF, "PNS": PNS}
    table = _measure(2, paper_qubo(QUBO_SIZE), methods, plan, track)
    claims = [
        ahead("PNS does best under every schedule.", table, ["PNS"], ["SA", "RF"]),
        ahead("RF improves on simulated annealing.", table, ["RF"], ["SA"]),
    ]
    return Findings(table, claims)


def figure_4(plan: PaperPlan, track: OnProgress) -> Findings:
    methods = {method: {**PNS, "subset_method": method} for method in "ABCD"}
    table = _measure(4, paper_qubo(QUBO_SIZE), methods, plan, track)
    return Findings(table, [ahead("Method A does best under every schedule.", table, ["A"], [*"BCD"])])


def figure_5(plan: PaperPlan, track: OnProgress) -> Findings:
    methods = {f"{top}/{bottom}": {**PNS, "subset": top / bottom} for top, bottom in SHARES}
    table = _measure(5, paper_qubo(QUBO_SIZE), methods, plan, track)
    best = ["1/3", "1/4", "1/5"]
    margin, evidence = _lead(table, best, [name for name in methods if name not in best])
    statement = "Subsets of 1/3, 1/4 and 1/5 of the neighbours do best overall."
    return Findings(table, [Verdict(statement, margin > MARGIN, f"Over all the schedules, {evidence}.")])


def figure_6(plan: PaperPlan, track: OnProgress) -> Findings:
    """The paper gives PNS four times as many steps, so the others are also run with as many."""
    rivals = {"RF": RF} | {
        f"tabu {length}": {"kernel": "tabu", "tabu_length": length} for length in range(1, 10)
    }
    tables = []
    for half, steps in enumerate((100, 400)):
        methods = {"PNS": {**PNS, "subset": 0.25, "steps": 400}}
        methods |= {name: {**options, "steps": steps} for name, options in rivals.items()}

        def track_half(done: int, total: int, half: int = half) -> None:
            track(half * total + done, 2 * total)

        tables.append(_measure(6, paper_qubo(QUBO_SIZE), methods, plan, track_half))
    statement = "PNS with 400 steps beats RF and tabu RF with 100."
    claim, fair = (ahead(statement, table, ["PNS"], rivals) for table in tables)
    outcome = "still leads" if fair.held else "does not always lead"
    remark = f"With 400 steps for every method, PNS {outcome}. {fair.evidence}"
    return Findings(tables[0], [claim], [remark], {"equal-steps": tables[1]})


def figure_7(plan: PaperPlan, track: OnProgress) -> Findings:
    methods = {"SA": {"kernel": "metropolis", "steps": 1_000_000}, "RF": RF, "PNS": PNS}
    table = _measure(7, paper_knapsack(KNAPSACK_SIZE), methods, plan, track)
    statement = "RF and PNS beat simulated annealing under every schedule."
    return Findings(table, [ahead(statement, table, ["RF", "PNS"], ["SA"])])


def ahead(statement: str, table: pa.Table, leaders: Collection[str], others: Collection[str]) -> Verdict:
    """Holds if, under every schedule, each leader's mean is clearly above each other method's."""
    leads = {
        name: _lead(where(table, schedule=name), leaders, others) for name in distinct(table, "schedule")
    }
    closest = min(leads, key=leads.__getitem__)
    missed = [name for name, (margin, _) in leads.items() if margin <= MARGIN]
    evidence = f"At worst, with {closest}, {leads[closest][1]}."
    if missed:
        evidence = f"No clear lead with {'; '.join(missed)}. {evidence}"
    return Verdict(statement, not missed, evidence)


def _lead(table: pa.Table, leaders: Collection[str], others: Collection[str]) -> tuple[float, str]:
    """The least lead of a leader over another method, in standard errors and in words."""
    values = {name: where(table, method=name)["best"].to_numpy() for name in (*leaders, *others)}
    margin, first, second = min((_margin(values[a], values[b]), a, b) for a, b in product(leaders, others))
    means = f"{first} averages {values[first].mean():,.0f} and {second} {values[second].mean():,.0f}"
    return margin, f"{means} ({margin:+.1f} standard errors)"


def _margin(first: np.ndarray, second: np.ndarray) -> float:
    gap = float(first.mean() - second.mean())
    error = math.sqrt(first.var(ddof=1) / first.size + second.var(ddof=1) / second.size)
    return gap / error if error else gap and math.copysign(math.inf, gap)


def _measure(figure: int, problem: Problem, methods: Methods, plan: PaperPlan, track: OnProgress) -> pa.Table:
    cases, tables = list(product(SCHEDULES, methods)), []
    for number, (schedule, method) in enumerate(cases):
        track(number, len(cases))
        runs = plan.anneal(problem, (figure, number), schedule=SCHEDULES[schedule], **methods[method])
        labels = {"schedule": schedule, "method": method, "steps": methods[method]["steps"]}
        columns = {name: [label] * plan.runs for name, label in labels.items()}
        tables.append(pa.table({**columns, "run": np.arange(plan.runs), "best": runs.best_objectives}))
    return pa.concat_tables(tables)
