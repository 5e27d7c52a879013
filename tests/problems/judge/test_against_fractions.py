"""Random models of fractions and big Ms, saved as different programs round them, against exact arithmetic."""

import itertools
import os
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

import pns_dist as pns
from pns_dist.problems.presolve import formulate
from tests.problems.presolve.test_constrained import check_invariants, feasible_points
from tests.solving import solve

EXAMPLES = int(os.environ.get("PNS_DIST_EXAMPLES", 60))
"""For each writer."""
WRITERS = {
    "float64": float,
    "15 digits": lambda number: float(f"{float(number):.15g}"),
    "12 digits": lambda number: float(f"{float(number):.12g}"),
    "9 places": lambda number: round(float(number), 9),
    "float32": lambda number: float(np.float32(number)),
}
BOUNDS = [(0, 1), (0, 1), (0, 3), (-2, 2), (4, 6), "spin"]


class Exact(NamedTuple):
    """A model as its writer saved it, and every state's true cost and violations, by the row's position."""

    model: pns.Constrained
    costs: dict
    violations: dict

    @property
    def feasible(self):
        return sorted(state for state, misses in self.violations.items() if not misses)


def random_row(random, size, planted, writer):
    """Its side is on or near a sum that it can make, which is where a tolerance decides."""
    denominators = random.choice([1, 2, 3, 7, 10, 17], 2)
    terms = {
        variable: Fraction(int(random.integers(-12, 13)), int(random.choice(denominators)))
        for variable in range(size)
        if random.random() < 0.75
    }
    side = sum(value * planted[variable] for variable, value in terms.items() if variable)
    relation = str(random.choice(["<=", ">=", "=="], p=[0.4, 0.4, 0.2]))
    if relation != "==" and random.random() < 0.4:  # variable 0 is a bit, which switches the row off
        big = 10 ** int(random.choice([4, 6, 9] if writer == "float32" else [6, 9, 12, 18]))
        terms[0] = Fraction(-big if relation == "<=" else big)
    else:
        side += terms.get(0, 0) * planted[0]
    return terms, relation, side + Fraction(int(random.choice([0, 0, 0, -1, 1])), int(denominators.prod()))


def random_model(seed, writer, size=4):
    random, save = np.random.default_rng([seed, list(WRITERS).index(writer)]), WRITERS[writer]
    bounds = [(0, 1), *(BOUNDS[index] for index in random.integers(len(BOUNDS), size=size - 1))]
    domains = [(-1, 1) if pair == "spin" else range(pair[0], pair[1] + 1) for pair in bounds]
    rows = [
        random_row(random, size, [int(random.choice(domain)) for domain in domains], writer)
        for _ in range(random.integers(1, 4))
    ]
    objective = {(variable,): float(random.integers(-20, 21)) / 7 for variable in range(size)}
    objective |= {
        tuple(random.integers(size, size=2).tolist()): int(random.integers(-3, 4)) for _ in range(2)
    }
    sign, costs, violations = int(random.choice([-1, 1])), {}, {}
    for state in itertools.product(*domains):
        costs[state] = sign * sum(
            Fraction(c) * int(np.prod([state[v] for v in key])) for key, c in objective.items()
        )
        violations[state] = {}
        for row, (terms, relation, side) in enumerate(rows):
            excess = sum(value * state[variable] for variable, value in terms.items()) - side
            if (excess > 0 and relation != ">=") or (excess < 0 and relation != "<="):
                violations[state][row] = abs(excess)
    constraints = [
        pns.Constraint(
            {variable: save(value) for variable, value in terms.items()}, relation, save(side), row
        )
        for row, (terms, relation, side) in enumerate(rows)
    ]
    model = pns.Constrained(
        objective, constraints, bounds, sense="min" if sign > 0 else "max", variables=size
    )
    return Exact(model, costs, violations)


def has_hopeless_row(case):
    """Such a row may be refused as bad input."""
    return bool(set.intersection(*map(set, case.violations.values())))


@pytest.mark.parametrize("writer", WRITERS)
def test_the_judge_and_the_form_agree_with_fractions_on_every_state(writer):
    for seed in range(EXAMPLES):
        case = random_model(seed, writer)
        for state, misses in case.violations.items():
            expected = {row: pytest.approx(float(miss), rel=1e-6, abs=1e-5) for row, miss in misses.items()}
            assert case.model.violations(state) == expected, (seed, state)
        for presolve in (False, True) * (not has_hopeless_row(case)):
            formulation = formulate(case.model, presolve)
            check_invariants(formulation.form)
            found = sorted(tuple(formulation.decode(point)) for point, _ in feasible_points(formulation.form))
            best = [min(map(case.costs.get, states), default=None) for states in (found, case.feasible)]
            assert set(found) <= set(case.feasible) and best[0] == pytest.approx(best[1]), seed
            assert presolve or found == case.feasible, seed


@pytest.mark.parametrize("writer", WRITERS)
def test_every_verdict_is_true_in_fractions(writer):
    reasons = []
    for seed in range(EXAMPLES):
        case = random_model(seed, writer)
        if has_hopeless_row(case):
            continue
        result, searched = solve(case.model), solve(case.model, presolve=False, rounds=1)
        state, totals = (
            tuple(result.state),
            {at: sum(misses.values()) for at, misses in case.violations.items()},
        )
        reasons.append(result.stop_reason)
        assert searched.feasible == (tuple(searched.state) in case.feasible), seed
        if case.feasible:
            best = min(map(case.costs.get, case.feasible))
            assert (result.stop_reason, totals[state], case.costs[state]) == ("optimal", 0, best), seed
            assert searched.stop_reason != "optimal" or case.costs[tuple(searched.state)] == best, seed
        else:
            assert (result.stop_reason, result.feasible) == ("infeasible", False), seed
            assert totals[state] == pytest.approx(min(totals.values()), abs=1e-5), seed
            met = [set(result.conflict) & set(misses) for misses in case.violations.values()]
            assert all(met) and all({row} in met for row in result.conflict), seed  # and no row is spare
    assert min(reasons.count("optimal"), 10 * reasons.count("infeasible")) > EXAMPLES / 3
