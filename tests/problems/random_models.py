"""Small random constrained models, with their answers worked out in fractions."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import dimod
import numpy as np

import pns_dist as pns

NUMBERS = {
    "whole": lambda random: int(random.integers(-9, 10)),
    "decimal": lambda random: round(random.uniform(-3, 3), 1),
    "thirds": lambda random: int(random.integers(-9, 10)) / 3,
    "float": lambda random: random.normal(),
    "long": lambda random: int(random.integers(-9, 10)) * 10**20,
}


class Case(NamedTuple):
    """`objectives` has every state within the bounds, and `feasible` those that meet the constraints."""

    model: pns.Constrained
    objectives: dict
    feasible: list

    def best(self):
        return (min if self.model.sense == "min" else max)(self.objectives[state] for state in self.feasible)


def random_case(seed, kind="whole", size=4):
    """It has a feasible state, since each row is built around one."""
    random = np.random.default_rng(seed)
    choices = [(0, 1), (0, 1), (-2, 2), (3, 5), (2, 2), "spin"]
    bounds = [choices[index] for index in random.integers(len(choices), size=size)]
    domains = [(-1, 1) if pair == "spin" else range(pair[0], pair[1] + 1) for pair in bounds]
    planted = [int(random.choice(domain)) for domain in domains]

    def draw():
        return NUMBERS[kind](random)

    pairs = [pair for pair in itertools.product(range(size), repeat=2) if random.random() < 0.15]
    products, costs = {pair: draw() for pair in pairs}, {index: draw() for index in range(size)}
    rows = []
    for _ in range(random.integers(1, 4)):
        terms = {
            index: draw() if random.random() < 0.7 else 1 for index in range(size) if random.random() < 0.7
        }
        if kind == "long":
            terms = {index: value for index, value in terms.items() if value != 1}
        bound = sum(value * planted[index] for index, value in terms.items())
        rows.append(
            (terms, str(random.choice(["<=", ">=", "=="])), round(bound, 1) if kind == "decimal" else bound)
        )
        if random.random() < 0.3:  # the same row, negated and doubled
            rows.append(({index: -2 * value for index, value in terms.items()}, "<=", -2 * rows[-1][2]))
    sense = str(random.choice(["min", "max"]))
    constraints = [pns.Constraint(*row) for row in rows]
    model = pns.Constrained(products | costs, constraints, bounds, offset=3, sense=sense, variables=size)

    def meets(state, terms, relation, bound):
        excess = sum(Fraction(value) * state[index] for index, value in terms.items()) - Fraction(bound)
        return (relation == ">=" or excess <= 1e-11) and (relation == "<=" or excess >= -1e-11)

    objectives = {
        state: 3
        + sum(Fraction(value) * state[index] for index, value in costs.items())
        + sum(Fraction(value) * state[u] * state[v] for (u, v), value in products.items())
        for state in itertools.product(*domains)
    }
    return Case(model, objectives, [state for state in objectives if all(meets(state, *row) for row in rows)])


def random_cqm(seed, feasible=False):
    """A dimod model with soft and quadratic constraints. It may be infeasible, unless `feasible` is set."""
    random, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    places, labels, planted = random.choice([0, 0, 1, 2]), "abcde"[: random.integers(2, 6)], {}
    for label in labels:
        kind, low = random.choice(["BINARY", "BINARY", "SPIN", "INTEGER"]), int(random.integers(-2, 2))
        bounds = {"lower_bound": low, "upper_bound": low + random.integers(1, 4)} if kind == "INTEGER" else {}
        cqm.add_variable(kind, label, **bounds)
        planted[label] = random.choice([cqm.lower_bound(label), cqm.upper_bound(label)])

    def number():
        return round(random.uniform(-4, 4), places)

    def terms(share_of_products):
        pairs = itertools.combinations_with_replacement(labels, 2)
        pairs = [(u, v) for u, v in pairs if u != v or cqm.vartype(u) is dimod.INTEGER]
        linear = [(label, number()) for label in labels if random.random() < 0.7]
        return linear + [(*pair, number()) for pair in pairs if random.random() < share_of_products]

    cqm.set_objective([*terms(random.choice([0, 0.3])), *((label, 0) for label in labels)])
    for name in range(random.integers(1, 5)):
        row, soft = terms(random.choice([0, 0.3])), {}
        side = round(sum(term[-1] * math.prod(map(planted.get, term[:-1])) for term in row), places)
        if random.random() < 0.5:
            has_integers = any(cqm.vartype(label) is dimod.INTEGER for term in row for label in term[:-1])
            penalty = "linear" if has_integers or random.random() < 0.5 else "quadratic"
            soft = {"weight": abs(number()) + 1, "penalty": penalty}
        if soft or (random.random() < 0.2 and not feasible):
            side = number() + random.choice([0, 0, 0.5])
        cqm.add_constraint_from_iterable(row, random.choice(["<=", ">=", "=="]), side, f"c{name}", **soft)
    return cqm
