"""Turns a problem into the integer form that the kernels search."""

import numpy as np

from pns_dist.problems import Ising, Knapsack, MaxCut, Polynomial, Problem, Qubo, XorSat
from pns_dist.problems.forms import Bits, Formulation, State
from pns_dist.problems.formulate.draft import Draft
from pns_dist.problems.formulate.knapsack import draft_knapsack
from pns_dist.problems.formulate.quadratic import draft_ising, draft_max_cut, draft_qubo
from pns_dist.problems.formulate.terms import draft_polynomial, draft_xor_system


def formulate(problem: Problem, presolve: bool = True) -> Formulation:
    """The problem's form. Without presolving, its bit i is variable i, and a spin is 2 * bit - 1."""
    draft = _draft(problem, presolve)

    def decode(bits: Bits) -> State:
        state = draft.expand(np.asarray(bits)).astype(np.int8)
        return 2 * state - 1 if problem.vartype == "spin" else state

    def encode(state: State) -> Bits:
        return draft.restrict((np.asarray(state) > 0).astype(np.uint8))

    scale = float(draft.unit if problem.sense == "min" else -draft.unit)
    offset = float(problem.objective(decode(np.zeros(draft.form.size, np.uint8))))
    return Formulation(draft.form, scale, offset, draft.floor, decode, encode, draft.notes)


def _draft(problem: Problem, presolve: bool) -> Draft:
    match problem:
        case Qubo():
            return draft_qubo(problem, presolve)
        case Ising():
            return draft_ising(problem, presolve)
        case MaxCut():
            return draft_max_cut(problem, presolve)
        case Polynomial():
            return draft_polynomial(problem, presolve)
        case XorSat():
            return draft_xor_system(problem)
        case Knapsack():
            return draft_knapsack(problem)
    raise ValueError(f"expected a problem such as Qubo, Ising or MaxCut, not {type(problem).__name__}")
