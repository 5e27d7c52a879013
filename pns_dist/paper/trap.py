"""Figure 3: RF and PNS, step by step, from a local maximum that traps RF."""

from collections import Counter

import numpy as np
import pyarrow as pa

from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.paper.comparisons import QUBO_SIZE
from pns_dist.paper.findings import Findings, OnProgress, PaperPlan, Verdict, where
from pns_dist.problems import Problem
from pns_dist.problems.generators.paper import paper_qubo

TEMPERATURE = 1.0
STEPS, QUICK_ESCAPE = 30, 5
IMPORTANCE = 10.0
"""A neighbour is important if a jump to it is more than exp(-10) times as likely as the likeliest jump."""
LARGEST_TRAP = 10
METHODS = {"RF": "rf", "PNS": "pns"}


def figure_3(plan: PaperPlan, track: OnProgress) -> Findings:
    problem = paper_qubo(QUBO_SIZE)
    track(0, 3)
    peak, trap = _commonest_trap(problem, plan)
    random = np.random.default_rng(plan.seed_for(3, 0))
    traces = pa.concat_tables(_trace(problem, peak, method, random) for method in METHODS)
    exits = []
    for done, method in enumerate(METHODS, 1):
        track(done, 3)
        exits.append(_exits(problem, peak, trap, method, plan))
    table = pa.concat_tables(exits)
    remark = f"The trap has {len(trap)} states, and its peak is worth {problem.objective(peak):,.0f}."
    return Findings(traces, judge(table), [remark], {"exits": table})


def judge(exits: pa.Table) -> list[Verdict]:
    # A run that never left has a null, which becomes NaN and fails every comparison.
    rf, pns = (where(exits, method=method)["exit_step"].to_numpy() for method in METHODS)
    stayed, left = np.count_nonzero(~(rf <= STEPS)), np.count_nonzero(pns <= QUICK_ESCAPE)
    return [
        Verdict(
            "A local maximum of a few states traps RF.",
            2 * int(stayed) > rf.size,
            f"{stayed:,} of {rf.size:,} runs were still in it after {STEPS} steps.",
        ),
        Verdict(
            f"PNS leaves it within {QUICK_ESCAPE} steps.",
            2 * int(left) > pns.size,
            f"{left:,} of {pns.size:,} runs did, and {np.count_nonzero(pns <= STEPS):,} within {STEPS}.",
        ),
    ]


def _commonest_trap(problem: Problem, plan: PaperPlan) -> tuple[Array, set[bytes]]:
    """The peak, other than the best, at which most RF runs end, and the few states around it."""
    runs = plan.anneal(problem, (3, 1), kernel="rf", schedule=TEMPERATURE)
    lesser = runs.best_states[runs.best_objectives < runs.best_objectives.max()]
    for key, _ in Counter(state.tobytes() for state in lesser).most_common():
        trap, waiting = {key}, [key]
        while waiting and len(trap) <= LARGEST_TRAP:
            neighbours, _, logs = _neighbours(problem, np.frombuffer(waiting.pop(), np.int8))
            found = {state.tobytes() for state in neighbours[_important(logs)]} - trap
            trap |= found
            waiting += sorted(found)
        if not waiting:
            return np.frombuffer(key, np.int8), trap
    raise RuntimeError("no run of RF ended in a small trap below the best value: try another --seed")


def _neighbours(problem: Problem, state: Array) -> tuple[Array, Array, Array]:
    """A state's neighbours, their values, and the logarithms of their weights."""
    neighbours = state ^ np.eye(state.size, dtype=np.int8)
    values = np.array([problem.objective(neighbour) for neighbour in neighbours])
    return neighbours, values, np.minimum(values - problem.objective(state), 0) / TEMPERATURE


def _important(logs: Array) -> Array:
    return logs > logs.max() - IMPORTANCE


def _trace(problem: Problem, state: Array, method: str, random: np.random.Generator) -> pa.Table:
    """One chain, with a row for each neighbour at each step.

    The kernels never list a subset, and the picture shows them, so this chain follows Algorithm 5 literally.
    """
    tables, size = [], state.size
    for step in range(STEPS):
        neighbours, values, logs = _neighbours(problem, state)
        in_subset = random.permutation(size) < size // 2
        subset_logs = np.where(in_subset, logs, -np.inf)
        move = np.argmax((logs if method == "RF" else subset_logs) + random.gumbel(size=size))
        columns = {
            "method": [method] * size,
            "step": [step] * size,
            "value": [problem.objective(state)] * size,
            "variable": np.arange(size),
            "neighbour_value": values,
            "important": _important(logs),
            "in_subset": in_subset,
            "important_in_subset": _important(subset_logs),
        }
        tables.append(pa.table(columns))
        state = neighbours[move]
    return pa.concat_tables(tables)


def _exits(problem: Problem, peak: Array, trap: set[bytes], method: str, plan: PaperPlan) -> pa.Table:
    """The step at which each of many runs from the peak first left the trap."""
    states, exits = np.tile(peak, (plan.runs, 1)), np.zeros(plan.runs, np.int64)
    one_step = {"kernel": METHODS[method], "schedule": TEMPERATURE, "steps": 1}
    for step in range(1, STEPS + 1):
        inside = np.flatnonzero(exits == 0)
        if not inside.size:
            break
        runs = plan.anneal(problem, (3, 2, step), runs=inside.size, initial_state=states[inside], **one_step)
        states[inside] = runs.final_states
        exits[[run for run in inside if states[run].tobytes() not in trap]] = step
    columns = {"method": [method] * plan.runs, "run": np.arange(plan.runs)}
    return pa.table({**columns, "exit_step": pa.array(exits, mask=exits == 0)})
