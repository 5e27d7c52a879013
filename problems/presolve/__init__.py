"""Turns a problem into the integer form that the kernels search."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pns_dist.problems import (
    Constrained,
    Ising,
    Knapsack,
    MaxCut,
    Polynomial,
    Problem,
    QuadraticAssignment,
    Qubo,
    XorSat,
)
from pns_dist.problems.forms import Bits, Fixed, Formulation, State
from pns_dist.problems.inputs.states import as_fixed
from pns_dist.problems.presolve.assignment import formulate_assignment
from pns_dist.problems.presolve.constrained import formulate_constrained
from pns_dist.problems.presolve.draft import Draft
from pns_dist.problems.presolve.fixing import remainder_of
from pns_dist.problems.presolve.knapsack import draft_knapsack
from pns_dist.problems.presolve.polynomial import draft_polynomial, draft_xor_system
from pns_dist.problems.presolve.quadratic import draft_ising, draft_max_cut, draft_qubo


def formulate(
    problem: Problem, presolve: bool = True, keep: int = 1, fixed: Mapping[Any, int] | None = None
) -> Formulation:
    """The problem's form. With nothing presolved or fixed, bit i is variable i, and a spin is 2 * bit - 1.

    Removing variables keeps the best state but not the runners-up, so none goes if `keep` states are wanted.
    `fixed` gives the values of some variables, by label. They are left out of the form.
    """
    reduce, settled = presolve and keep == 1, as_fixed(problem, fixed) if fixed else {}
    if isinstance(problem, Constrained):
        return formulate_constrained(problem, reduce, settled)
    if isinstance(problem, QuadraticAssignment):
        formulation = formulate_assignment(problem, settled)
    else:
        formulation = _formulate_bits(problem, presolve, reduce, settled)
    if len(settled) < len(problem.variables):
        return formulation
    # With nothing left to search, one kind of form serves for all, and spares the others this case.
    return replace(formulation, form=draft_qubo(Qubo([]), cap=False, reduce=False).form)


def _formulate_bits(problem: Problem, cap: bool, reduce: bool, fixed: Fixed) -> Formulation:
    draft = _draft_rest(problem, cap, reduce, fixed) if fixed else _draft(problem, cap, reduce)

    def decode(bits: Bits) -> State:
        state = draft.expand(np.asarray(bits)).astype(np.int8)
        return 2 * state - 1 if problem.vartype == "spin" else state

    def encode(state: State) -> Bits:
        return draft.restrict((np.asarray(state) > 0).astype(np.uint8))

    scale = float(draft.unit if problem.sense == "min" else -draft.unit)
    offset = float(problem._value(decode(np.zeros(draft.form.size, np.uint8))))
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
        fixed,
    )


def _draft_rest(problem: Problem, cap: bool, reduce: bool, fixed: Fixed) -> Draft:
    rest = remainder_of(problem, fixed)
    draft = _draft(rest.problem, cap, reduce)
    return replace(
        draft,
        unit=draft.unit * rest.worth,
        error=draft.error * rest.worth,
        expand=lambda bits: rest.expand(draft.expand(bits)),
        restrict=lambda bits: draft.restrict(bits[rest.free]),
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
