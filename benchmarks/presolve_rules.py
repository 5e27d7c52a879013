"""Turns each rule of presolving off in turn, on fresh instances of the families that the rule is for.

    python -m benchmarks.presolve_rules [RULE ...] [--seeds 4] [--rounds 12]

Both runs of a pair get the same rounds on one block, so the result does not depend on the machine's load.
A rule earns its place if runs without it end worse, lose a proof, or take much longer to find their best.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

import pns_dist as pns
from benchmarks.constrained.models import one_each
from benchmarks.families import random_edges
from pns_dist.problems.presolve import constrained

Random = np.random.Generator
Family = Callable[[Random], pns.Problem]


def thin_graph(random: Random) -> pns.Problem:
    return pns.MaxCut(random_edges(3000, 3, random))


def float_tree(random: Random) -> pns.Problem:
    couplings = {(node, int(random.integers(node))): random.normal() for node in range(1, 500)}
    return pns.Ising(random.normal(size=500), couplings)


def xor_gadgets(random: Random, size: int = 64) -> pns.Problem:
    equations = pns.read(f"3r3xor:n={size},seed={random.integers(10**6)}")._terms.listed()
    planted, fields, couplings = random.choice([-1, 1], size), np.zeros(2 * size), np.zeros((2 * size,) * 2)
    for auxiliary, spins in enumerate(equations, size):
        fields[auxiliary], couplings[auxiliary, spins] = -2 * planted[spins].prod(), 2
        fields[spins] += fields[auxiliary] / 2
        couplings[spins, np.roll(spins, 1)] += 1
    return pns.Ising(fields, sparse.coo_array(couplings))


def huge_penalties(random: Random) -> pns.Problem:
    return pns.Qubo(np.triu(np.where(random.random((100, 100)) < 0.02, 1e20, random.normal(size=(100, 100)))))


def correlated_sack(random: Random, size: int = 2000, spread: int = 10**4) -> pns.Problem:
    weights = random.integers(1, spread, size)
    return pns.Knapsack(weights + spread // 10, weights, weights.sum() // 2)


def wide_sack(random: Random) -> pns.Problem:
    return correlated_sack(random, 500, 10**8)


def grouped_sack(random: Random) -> pns.Problem:
    """After Jooken, Leyman and De Causmaecker: weights near halves, quarters, ... of the capacity."""
    weights = 10**10 // 2 ** random.integers(1, 14, 600) + 10**6
    values, weights = (weights + random.integers(1, 300, 600) for _ in range(2))
    return pns.Knapsack(values, weights, 10**10)


def assignment_rows(random: Random, agents: int = 8, jobs: int = 60) -> tuple[Any, Any, Any]:
    """The costs, the agents' loads and their capacities, of Chu and Beasley's type C."""
    costs, needs = random.integers(10, 51, jobs * agents), random.integers(5, 26, jobs * agents)
    loads = sparse.coo_array((needs, (np.arange(needs.size) % agents, np.arange(needs.size))))
    return costs, loads, 8 * loads.sum(axis=1) // (10 * agents)


def split_equalities(random: Random) -> pns.Problem:
    (costs, loads, capacities), jobs = assignment_rows(random), one_each(60, 8).A
    rows = LinearConstraint(jobs, lb=1), LinearConstraint(jobs, ub=1), LinearConstraint(loads, ub=capacities)
    return pns.Constrained(costs, rows)


def integer_slacks(random: Random) -> pns.Problem:
    costs, loads, capacities = assignment_rows(random)
    matrix = sparse.block_array([[one_each(60, 8).A, None], [loads, sparse.eye_array(8)]])
    sides, bounds = np.r_[np.ones(60), capacities], [(0, 1)] * 480 + [(0, None)] * 8
    return pns.Constrained(np.pad(costs, (0, 8)), LinearConstraint(matrix, sides, sides), bounds)


def loose_bounds(random: Random) -> pns.Problem:
    weights = random.integers(1, 100, (10, 60))
    values = weights.sum(axis=0) + random.integers(100, size=60)
    return pns.Constrained(values, LinearConstraint(weights, ub=2000), (0, 10**6), sense="max")


def precedences(random: Random) -> pns.Problem:
    """Start times, of which the first and the last must be within a horizon that leaves little room."""
    gaps = random.integers(1, 10, 59)
    chain = sparse.eye_array(59, 60, k=1) - sparse.eye_array(59, 60)
    return pns.Constrained(random.integers(-9, 10, 60), LinearConstraint(chain, lb=gaps), (0, gaps.sum() + 5))


def idle_rows(random: Random) -> pns.Problem:
    costs, loads, capacities = assignment_rows(random)
    idle = LinearConstraint(random.random((200, 480)) < 0.1, ub=480)
    return pns.Constrained(costs, [one_each(60, 8), LinearConstraint(loads, ub=capacities), idle])


def loose_variables(random: Random) -> pns.Problem:
    costs, loads, capacities = assignment_rows(random)
    matrix = sparse.hstack([sparse.vstack([one_each(60, 8).A, loads]), sparse.coo_array((68, 1000))])
    rows = LinearConstraint(matrix, np.r_[np.ones(60), np.zeros(8)], np.r_[np.ones(60), capacities])
    return pns.Constrained(
        np.r_[costs, random.integers(-9, 9, 1000)], rows, [(0, 1)] * 480 + [(0, 50)] * 1000
    )


def big_ms(random: Random, sites: int = 10, customers: int = 30) -> pns.Problem:
    """A site that is opened may send any amount to each customer."""
    demands, costs = random.integers(5, 20, customers), random.integers(1, 30, sites * customers)
    served = np.hstack([np.tile(np.eye(customers), sites), np.zeros((customers, sites))])
    opened = np.hstack([np.kron(np.eye(sites), np.ones(customers)), -(10**6) * np.eye(sites)])
    rows = LinearConstraint(served, demands, demands), LinearConstraint(opened, ub=0)
    bounds = [(0, None)] * costs.size + [(0, 1)] * sites
    return pns.Constrained(np.r_[costs, random.integers(200, 400, sites)], rows, bounds)


def loose_cover(random: Random) -> pns.Problem:
    weights = random.integers(1, 100, (40, 200)) * (random.random((40, 200)) < 0.2)
    costs = weights.sum(axis=0) + random.integers(1, 100, 200)
    return pns.Constrained(costs, LinearConstraint(weights, lb=2000), (0, 10**6))


def copied_variables(random: Random) -> pns.Problem:
    """The loads are counted over copies of the variables, each tied to its original by an equality."""
    (costs, loads, capacities), ties = assignment_rows(random), sparse.eye_array(480)
    matrix = sparse.block_array([[one_each(60, 8).A, None], [None, loads], [ties, -ties]])
    sides = np.r_[np.ones(60), np.zeros(488)], np.r_[np.ones(60), capacities, np.zeros(480)]
    return pns.Constrained(np.pad(costs, (0, 480)), LinearConstraint(matrix, *sides))


def penalised(objective: Any, rows: Any, targets: Any, weight: float) -> pns.Problem:
    """The QUBO of x'(objective)x + weight * |rows @ x - targets|^2."""
    rows = sparse.csr_array(rows).toarray()
    slopes = np.broadcast_to(targets, len(rows)) @ rows
    objective = np.pad(objective, (0, rows.shape[1] - len(objective)))
    return pns.Qubo(objective + weight * (rows.T @ rows - 2 * np.diag(slopes)))


def profits(random: Random, size: int) -> Any:
    return -np.triu(random.integers(1, 101, (size, size)) * (random.random((size, size)) < 0.25))


def slack_bits_qubo(random: Random) -> pns.Problem:
    weights = np.r_[random.integers(1, 51, 100), 2 ** np.arange(10)]
    return penalised(profits(random, 100), weights[None], 1023, 2000)


def several_slack_rows_qubo(random: Random) -> pns.Problem:
    slack = np.kron(np.eye(4, dtype=int), 2 ** np.arange(10))
    return penalised(profits(random, 100), np.hstack([random.integers(1, 51, (4, 100)), slack]), 1023, 2000)


def equality_qubo(random: Random) -> pns.Problem:
    weights = random.integers(1, 51, 100)
    return penalised(profits(random, 100), weights[None], weights.sum() // 3, 2000)


def cardinality_qubo(random: Random) -> pns.Problem:
    return penalised(profits(random, 300), np.ones((1, 300)), 60, 5000)


def bisection_qubo(random: Random) -> pns.Problem:
    edges = np.zeros((400, 400), int)
    edges[tuple(random_edges(400, 8, random).T)] = 1
    cut = np.diag(edges.sum(axis=0) + edges.sum(axis=1)) - 2 * edges
    return penalised(cut, np.ones((1, 400)), 200, 10)


def one_hot_qubo(random: Random) -> pns.Problem:
    return penalised(profits(random, 400), one_each(50, 8).A, 1, 5000)


def at_most_one_qubo(random: Random) -> pns.Problem:
    return pns.Qubo(profits(random, 400) + 5000 * np.triu(np.kron(np.eye(50), np.ones((8, 8))), 1))


def matching_qubo(random: Random) -> pns.Problem:
    """Each of 15 items has one of 25 places, and no place has two."""
    clashes = 5000 * np.triu(np.kron(np.ones((15, 15)), np.eye(25)), 1)
    return penalised(profits(random, 375) + clashes, one_each(15, 25).A, 1, 2500)


def square_rows(side: int) -> Any:
    return np.vstack([np.kron(np.eye(side), np.ones(side)), np.kron(np.ones(side), np.eye(side))])


def tables(random: Random, side: int = 20) -> Any:
    halves = np.triu(random.integers(100, size=(2, side, side)), 1)
    return halves + halves.swapaxes(1, 2)


def assignment_qubo(random: Random) -> pns.Problem:
    return penalised(np.kron(*tables(random)), square_rows(20), 1, 200_000)


def weak_tour_qubo(random: Random) -> pns.Problem:
    """The penalty's couplings are little more than the longest distance."""
    model = tour(random, 30)
    objective = np.sqrt(np.kron(model._flows.astype(int), model._distances))
    return penalised(objective, square_rows(30), 1, 0.505 * objective.max())


def float_assignment_qubo(random: Random) -> pns.Problem:
    return penalised(np.kron(*np.sqrt(tables(random))), square_rows(20), 1, 1000 * np.pi)


def shifted_assignment_qubo(random: Random) -> pns.Problem:
    """Some couplings depend on only one place of their pair."""
    extra = np.broadcast_to(random.integers(100, size=(20, 20, 20, 1)), (20,) * 4).reshape(400, 400)
    return penalised(np.kron(*tables(random)) + extra, square_rows(20), 1, 200_000)


def assignment_as_rows(random: Random) -> pns.Problem:
    return pns.Constrained(pns.Qubo(np.kron(*tables(random))), LinearConstraint(square_rows(20), 1, 1))


def tour(random: Random, size: int = 100) -> pns.Problem:
    cities = random.random((size, 2))
    distances = np.rint(1000 * np.linalg.norm(cities[:, None] - cities, axis=2))
    return pns.QuadraticAssignment(np.roll(np.eye(size), 1, axis=1), distances)


def off(target: str, result: Any = None) -> AbstractContextManager[Any]:
    """Replaces a function of the presolve package by `result`, or by a function that returns that."""
    return patch(f"pns_dist.problems.presolve.{target}", result if callable(result) else lambda *_: result)


def without(rule: Any) -> AbstractContextManager[Any]:
    return patch.object(constrained, "RULES", [each for each in constrained.RULES if each is not rule])


SACKS = [correlated_sack, wide_sack, grouped_sack]
RULES: dict[str, tuple[AbstractContextManager[Any], list[Family]]] = {
    "capping": (off("quadratic.capped", lambda values, _: (values, 0.0)), [huge_penalties]),
    "elimination": (off("quadratic.eliminate"), [thin_graph]),
    "exact-elimination": (off("quadratic._exact_optimum"), [float_tree]),
    "gadgets": (off("quadratic.recognise_gadgets"), [xor_gadgets]),
    "filling": (patch("pns_dist.problems.presolve.knapsack.PRESOLVE_WORK", 0), SACKS),
    "narrowing": (without(constrained.narrow_bounds), [loose_bounds, precedences]),
    "idle-rows": (without(constrained.drop_idle_rows), [idle_rows]),
    "parallel-rows": (without(constrained.merge_parallel_rows), [split_equalities]),
    "substitution": (without(constrained.substitute_defined), [integer_slacks, copied_variables]),
    "big-ms": (without(constrained.lower_big_ms), [big_ms]),
    "dominance": (without(constrained.drop_dominated_values), [loose_variables, loose_cover]),
    "slack-bits": (
        off("structure.penalties.find_slack_rows", []),
        [slack_bits_qubo, several_slack_rows_qubo],
    ),
    "weighted-rows": (off("structure.penalties.find_weighted_rows", []), [equality_qubo]),
    "groups": (off("structure.penalties.find_groups", []), [one_hot_qubo, at_most_one_qubo, matching_qubo]),
    "cardinality": (off("structure.groups._cardinality_row"), [cardinality_qubo, bisection_qubo]),
    "grid-levels": (off("structure.penalties.grid_levels", []), [weak_tour_qubo]),
    "permutations": (off("structure.grids.factorise"), [assignment_qubo, assignment_as_rows]),
    "rounded-factors": (off("structure.kronecker._rounded_factors"), [float_assignment_qubo]),
    "linear-parts": (
        off("structure.kronecker._without_linear_parts", lambda *given: given),
        [shifted_assignment_qubo],
    ),
    "tours": (off("structure.find_tour"), [tour]),
}


def run(problem: pns.Problem, seed: int, rounds: int) -> tuple[Any, bool, float]:
    """The result's rank (lower is better), whether it is proved, and the CPU seconds up to its round."""
    began, stamps = time.process_time(), []

    def watch(progress: pns.Progress) -> None:
        stamps.extend([time.process_time() - began] * progress.improved)

    result = pns.solve(problem, seed=seed, rounds=rounds, blocks=1, workers=1, callback=watch)
    rank = sum(result.violations.values()), result.objective * (1 if result.sense == "min" else -1)
    return rank, result.stop_reason == "optimal", stamps[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rules", nargs="*", metavar="RULE", default=list(RULES), help=", ".join(RULES))
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--rounds", type=int, default=12)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| rule | family | without it: worse, same, better | objective lost | seconds with, without |")
    print("|---|---|---|--:|--:|")
    for name in arguments.rules:
        switch, families = RULES[name]
        for family in families:
            pairs = []
            for seed in range(arguments.seeds):
                problem = family(np.random.default_rng(seed))
                with switch:
                    lacking = run(problem, seed, arguments.rounds)
                pairs.append((run(problem, seed, arguments.rounds), lacking))
            worse = sum((on[0], not on[1]) < (lacking[0], not lacking[1]) for on, lacking in pairs)
            same = sum(on[:2] == lacking[:2] for on, lacking in pairs)
            lost = np.median([lacking[0][1] - on[0][1] for on, lacking in pairs])
            size = np.median([abs(on[0][1]) for on, _ in pairs])
            times = ", ".join(
                f"{np.median([each[2] for each in runs]):.2f}" for runs in zip(*pairs, strict=True)
            )
            tally = f"{worse}, {same}, {len(pairs) - worse - same}"
            print(
                f"| {name} | {family.__name__} | {tally} | {lost:.3g} of {size:.3g} | {times} |", flush=True
            )


if __name__ == "__main__":
    main()
