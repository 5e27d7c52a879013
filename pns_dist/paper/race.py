"""Figure 8: the time that RF and PNS take to solve 3R3XOR systems.

The paper maximises H = N - 2 * (broken equations), and temperatures here are in its units. It names none, so
each method gets the one at which it took fewest steps in a pilot, on other instances.
"""

import math
import time
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from scipy.stats import mannwhitneyu, norm

from pns_dist.chains.annealing_kernel import new_batch, new_walker, walk
from pns_dist.chains.parallel import new_streams, on_threads
from pns_dist.chains.schedules import check_schedule
from pns_dist.chains.space import Space
from pns_dist.kernels.toolkit.arrays import Array
from pns_dist.paper.findings import MARGIN, Findings, OnProgress, PaperPlan, Verdict, distinct, where
from pns_dist.problems.generators.xorsat import planted_3r3xor

METHODS = {"RF": 1.0, "PNS 75%": 0.75, "PNS 50%": 0.5, "PNS 25%": 0.25}
TEMPERATURES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5)
PILOT_SIZE, PILOT_STEPS = 40, 2**18
STRIDE = 2**16
"""The steps between two looks at the clock."""
COMPARABLE = 2.0
"""Times are comparable if their medians are within this factor."""
PILOT, RACE = range(2)


class RaceEntry(NamedTuple):
    size: int
    instance: int
    method: str
    temperature: float


class Median(NamedTuple):
    value: float
    is_lower_bound: bool


def figure_8(plan: PaperPlan, track: OnProgress) -> Findings:
    instances = range(plan.instances)
    pilot_size = min(PILOT_SIZE, max(plan.sizes))
    trials = [RaceEntry(pilot_size, *rest) for rest in product(instances, METHODS, TEMPERATURES)]
    pilot = _run_all(trials, PILOT, plan, lambda done, total: track(done, 20 * total))
    chosen = {method: _best_temperature(where(pilot, method=method)) for method in METHODS}
    # Sizes take turns, so that progress is even, and a passing load on the machine falls on all alike.
    entries = [
        RaceEntry(size, instance, method, chosen[method])
        for instance, size, method in product(instances, plan.sizes, METHODS)
    ]
    table = _run_all(entries, RACE, plan, lambda done, total: track(total + 19 * done, 20 * total))
    remarks = [f"Temperatures: {', '.join(f'{method} {chosen[method]:g}' for method in METHODS)}."]
    remarks += [_summary(where(table, size=size)) for size in plan.sizes]
    return Findings(table, judge(table), remarks, {"pilot": pilot})


def median(runs: pa.Table, column: str) -> Median:
    """The median is only a lower bound if a capped run is in the lower half: it might have run far longer."""
    values, solved = runs[column].to_numpy(), runs["solved"].to_numpy()
    upper_middle = np.sort(values)[values.size // 2]
    return Median(float(np.median(values)), bool((values[~solved] <= upper_middle).any()))


def judge(table: pa.Table) -> list[Verdict]:
    """Compare seconds, as the paper does, at the largest size at which the cap leaves both medians known."""
    return [_against_rf(table, method) for method in METHODS if method != "RF"]


def _against_rf(table: pa.Table, method: str) -> Verdict:
    faster = METHODS[method] >= 0.5
    statement = f"{method} is {'significantly faster than' if faster else 'about as fast as'} RF."
    for size in sorted(distinct(table, "size"), reverse=True):
        pns, rf = (where(table, size=size, method=name) for name in (method, "RF"))
        if not any(median(runs, "seconds").is_lower_bound for runs in (pns, rf)):
            break
    else:
        return Verdict(statement, False, "At every size, half the runs were capped: raise the cap.")
    seconds, steps = (
        median(pns, column).value / max(median(rf, column).value, 1e-9) for column in ("seconds", "steps")
    )
    evidence = f"At N = {size} its median is {seconds:.2f} times RF's in seconds, and {steps:.2f} in steps"
    if not faster:
        return Verdict(statement, 1 / COMPARABLE <= seconds <= COMPARABLE, f"{evidence}.")
    times = (np.where(runs["solved"].to_numpy(), runs["seconds"].to_numpy(), np.inf) for runs in (pns, rf))
    chance = mannwhitneyu(*times, alternative="less").pvalue
    evidence += f" (rank test for faster: p = {chance:.2g})."
    return Verdict(statement, bool(chance < norm.sf(MARGIN)), evidence)


def _summary(runs: pa.Table) -> str:
    medians = {method: median(where(runs, method=method), "steps") for method in METHODS}
    figures = (f"{name} {'over ' * bound}{value:,.0f}" for name, (value, bound) in medians.items())
    solved = f"{np.count_nonzero(runs['solved'].to_numpy())} of {len(runs)} runs solved"
    return f"Median steps at N = {runs['size'][0]}: {'; '.join(figures)} ({solved})."


def _best_temperature(runs: pa.Table) -> float:
    """By the geometric mean of the steps, which is steadier than their median."""
    return min(
        TEMPERATURES, key=lambda heat: np.log1p(where(runs, temperature=heat)["steps"].to_numpy()).mean()
    )


def _run_all(entries: list[RaceEntry], stage: int, plan: PaperPlan, track: OnProgress) -> pa.Table:
    rows = []
    for row in on_threads(partial(_run, stage, plan), entries, plan.workers):
        rows.append(row)
        track(len(rows), len(entries))
    return pa.Table.from_pylist(rows)


def _run(stage: int, plan: PaperPlan, entry: RaceEntry, halt: Array) -> dict[str, Any]:
    """Time is this thread's CPU time, which other work on the machine disturbs least."""
    # The pilot is capped in steps, so that the seed alone fixes the temperatures.
    most_seconds, most_steps = (math.inf, PILOT_STEPS) if stage == PILOT else (plan.cap, math.inf)
    place = 8, stage, entry.size, entry.instance
    problem = planted_3r3xor(entry.size, plan.seed_for(*place))
    space = Space(problem)
    random = np.random.default_rng(plan.seed_for(*place, [*METHODS].index(entry.method)))
    batch = new_batch(*space.replicas(space.starts(None, 1, random), halt), new_streams(random, 1))
    walker = new_walker(space.landscape, "pns", METHODS[entry.method], "A", 0)
    stride = check_schedule(entry.temperature / 2, STRIDE, space.log_unit)
    goal = space.formulation.lower_bound
    walk(walker, batch, stride._replace(steps=0), goal, halt)  # compiles, off the clock
    seconds, steps, start = 0.0, 0, time.thread_time()
    while batch.energies[0] > goal and seconds < most_seconds and steps < most_steps and not halt[0]:
        walk(walker, batch, stride, goal, halt)
        seconds, steps = time.thread_time() - start, steps + int(batch.steps[0])
    solved = problem.objective(space.states(batch.replicas.signs)[0]) == 0
    return {**entry._asdict(), "solved": solved, "seconds": seconds, "steps": steps}
