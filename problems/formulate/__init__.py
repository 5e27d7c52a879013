"""Turns a problem into the integer form that the kernels search."""

import numpy as np

from pns_dist.problems import Ising, Knapsack, MaxCut, Polynomial, Problem, Qubo, XorSat
from pns_dist.problems.forms import Bits, Formulation, State
from pns_dist.problems.formulate.draft import Draft
from pns_dist.problems.formulate.knapsack import draft_knapsack
from pns_dist.problems.formulate.quadratic import draft_ising, draft_max_cut, draft_qubo
from pns_dist.problems.formulate.terms import draft_polynomial, draft_xor_system


def formulate(problem: Problem, presolve: bool = True, keep: int = 1) -> Formulation:
    """The problem's form. Without presolving, its bit i is variable i, and a spin is 2 * bit - 1.

    Removing variables keeps the best state but not the runners-up, so none goes if `keep` states are wanted.
    """
    draft = _draft(problem, cap=presolve, reduce=presolve and keep == 1)

    def decode(bits: Bits) -> State:
        state = draft.expand(np.asarray(bits)).astype(np.int8)
        return 2 * state - 1 if problem.vartype == "spin" else state

    def encode(state: State) -> Bits:
        return draft.restrict((np.asarray(state) > 0).astype(np.uint8))

    scale = float(draft.unit if problem.sense == "min" else -draft.unit)
    offset = float(problem.objective(decode(np.zeros(draft.form.size, np.uint8))))
    return Formulation(
        draft.form,
        scale,
        offset,
        draft.error,
        draft.lower_bound,
        draft.conclusive,
        decode,
        encode,
        draft.notes,
        draft.warning,
        draft.optimum,
    )


def _draft(problem: Problem, cap: bool, reduce: bool) -> Draft:
    match problem:
        case Qubo():
            return draft_qubo(problem, cap, reduce)
        case Ising():
            return draft_ising(problem, reduce)
        case MaxCut():
            return draft_max_cut(problem, reduce)
        case Polynomial():
            return draft_polynomial(problem, cap, reduce)
        case XorSat():
            return draft_xor_system(problem)
        case Knapsack():
            return draft_knapsack(problem, cap)
    raise ValueError(f"expected a problem such as Qubo, Ising or MaxCut, not {type(problem).__name__}")
