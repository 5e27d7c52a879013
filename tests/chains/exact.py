"""Small lopsided problems, and the exact laws of the paper's chains on them, by enumeration."""

import math
from collections import Counter, defaultdict
from itertools import combinations

import numpy as np
from scipy import stats

import pns_dist as pns
from tests.problems.brute import all_states

QUBO = pns.Qubo(np.triu(np.random.default_rng(1).normal(0, 1.5, (4, 4))), offset=3.5, sense="max")
ISING = pns.Ising(np.random.default_rng(2).normal(size=4), np.random.default_rng(3).normal(size=(4, 4)))
SACK = pns.Knapsack([3, 1, 4, 2, 2, 9], [4, 1, 5, 3, 2, 9], 8)
XOR = pns.XorSat([[0, 1, 2], [1, 3], [0, 2, 3, 4], [4], [1, 3], [2, 4]], [1, 0, 1, 1, 0, 1])
SPINS = pns.Polynomial({(0, 1, 2): -9, (0,): 4, (1, 3): 7, (1, 2, 3): 12, (3,): -3}, vartype="spin")


def energy(problem, state):
    if not problem.feasible(state):
        return math.inf
    return problem.objective(state) * (1 if problem.sense == "min" else -1)


def boltzmann(problem, temperature):
    weights = {tuple(s): math.exp(-energy(problem, s) / temperature) for s in all_states(problem).tolist()}
    return {state: weight / sum(weights.values()) for state, weight in weights.items()}


def flipped(problem, state, variable):
    value = -state[variable] if problem.vartype == "spin" else 1 - state[variable]
    return (*state[:variable], value, *state[variable + 1 :])


def final_law(problem, start, temperatures, kernel, subsets=None, period=1, tabu_length=0):
    """The law of the last state. A chain's position is its recent states and its subset."""
    size = len(start)
    energies = {tuple(state): energy(problem, state) for state in all_states(problem).tolist()}
    subsets = subsets or [tuple(range(size))]
    law = {((start,), None): 1.0}
    for step, temperature in enumerate(temperatures):
        following = defaultdict(float)
        for (past, held), chance in law.items():
            state, options = past[-1], subsets if step % period == 0 else [held]
            for subset in options:
                moves = {flipped(problem, state, variable) for variable in subset} - set(past)
                weights = {to: math.exp(min(energies[state] - energies[to], 0) / temperature) for to in moves}
                total = size if kernel == "metropolis" else sum(weights.values()) or 1
                weights[state] = total - sum(weights.values())
                for to, weight in weights.items():
                    if weight > 0:
                        position = (*past, to)[-1 - tabu_length :], subset
                        following[position] += chance * weight / total / len(options)
        law = following
    finals = defaultdict(float)
    for (past, _), chance in law.items():
        finals[past[-1]] += chance
    return finals


def every_subset(size, members):
    return list(combinations(range(size), members))


def fits(states, law):
    """A chi-squared test of independent states, which a right law fails one time in 100,000."""
    counts = Counter(map(tuple, states.tolist()))
    expected = {state: chance * len(states) for state, chance in law.items() if chance > 0}
    misfit = sum((counts[state] - mean) ** 2 / max(mean, 5) for state, mean in expected.items())
    return counts.keys() <= expected.keys() and misfit < stats.chi2.isf(1e-5, len(expected))


def frequencies(states, weights):
    """In the order of `all_states`."""
    size = states.shape[1]
    return np.bincount((states > 0) @ (1 << np.arange(size))[::-1], weights, 2**size) / weights.sum()
