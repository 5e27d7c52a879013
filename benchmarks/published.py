"""Solves the published instances, each until it reaches its listed value or runs out of time.

    python -m benchmarks.published INSTANCES [--match gset/] [--max-variables 1000] [--proven]

Exits with status 1 if an answer is infeasible, misreported or better than a proven optimum.
"""

import argparse
import statistics
from pathlib import Path

import pns_dist as pns
from benchmarks.instances import Instance, listed


def parse() -> tuple[argparse.Namespace, list[Instance]]:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("instances", type=Path, help="the folder that holds index.csv")
    parser.add_argument("--match", nargs="+", default=[""], metavar="TEXT", help="any of these in the path")
    parser.add_argument("--max-variables", type=int, default=float("inf"), metavar="N")
    parser.add_argument("--proven", action="store_true", help="only those with a proven optimum")
    parser.add_argument("--time-limit", type=float, default=10, metavar="S", help="for each (default: 10)")
    parser.add_argument("--backend", choices=["threads", "ray"], default="threads")
    parser.add_argument("--kernel", default="auto")
    parser.add_argument("--workers", type=int, metavar="N")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    try:
        chosen = [
            instance
            for instance in listed(arguments.instances)
            if any(text in instance.path for text in arguments.match)
            and instance.size <= arguments.max_variables
            and (instance.proven or not arguments.proven)
        ]
    except ValueError as error:
        parser.error(str(error))
    if not chosen:
        parser.error("no instance with a listed value fits these options")
    return arguments, chosen


def fault(instance: Instance, problem: pns.Problem, result: pns.Result) -> str | None:
    if not problem.feasible(result.state):
        return "infeasible"
    if (objective := problem.objective(result.state)) != result.objective:
        return f"the state's objective is {objective}"
    if instance.proven and instance.gap(objective) < 0:
        return "better than the proven optimum"
    return None


def main() -> int:
    arguments, instances = parse()
    options = {name: vars(arguments)[name] for name in ("time_limit", "backend", "kernel", "workers", "seed")}
    width = max(len(instance.path) for instance in instances)
    print(f"{'instance':{width}}  variables  {'value':>15}  {'gap':>10}  seconds  found by")
    times, short, faulty = [], [], []
    for instance in instances:
        problem = instance.read()
        result = pns.solve(problem, target=instance.target, **options)
        gap, seconds = instance.gap(result.objective), result.seconds["to_best"]
        wrong = fault(instance, problem, result)
        print(
            f"{instance.path:{width}}  {instance.size:9}  {result.objective:15.12g}  {gap:10.8g}  "
            f"{seconds:7.3f}  {result.found_by}{f'  WRONG: {wrong}' if wrong else ''}",
            flush=True,
        )
        if result.stop_reason == "interrupted":
            return 130
        if wrong:
            faulty.append(instance.path)
        elif gap > 0:
            short.append(f"{instance.path} by {gap:.8g}")
        else:
            times.append(seconds)
    summary = f"\n{len(times)} of {len(instances)} reached the listed value"
    print(
        summary + (f": median {statistics.median(times):.3f} s, slowest {max(times):.3f} s" if times else "")
    )
    for heading, names in ((f"Short after {arguments.time_limit:g} s", short), ("Wrong", faulty)):
        if names:
            print(f"{heading}: {', '.join(names)}")
    return 1 if faulty else 0


if __name__ == "__main__":
    raise SystemExit(main())
