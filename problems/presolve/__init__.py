"""Presolving: turns a problem into the integer form that the kernels search, and makes it smaller on the way.

Each kind of problem has a function that stacks reductions until a form is left. `stack.py` says what a
reduction is, and docs/presolve.md lists them all.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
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
from pns_dist.problems.presolve.fixing import fix_variables
from pns_dist.problems.presolve.knapsack import formulate_knapsack
from pns_dist.problems.presolve.polynomial import formulate_polynomial, formulate_xor_system
from pns_dist.problems.presolve.quadratic import formulate_quadratic
from pns_dist.problems.presolve.stack import Reduced


def formulate(
    problem: Problem, presolve: bool = True, keep: int = 1, fixed: Mapping[Any, int] | None = None
) -> Formulation:
    """The problem's form. With nothing presolved or fixed, bit i is variable i, and a spin is 2 * bit - 1.

    Removing variables keeps the best state but not the runners-up, so none goes if `keep` states are wanted.
    `fixed` gives the values of some variables, by label. They are left out of the form.
    """
    may_remove, held = presolve and keep == 1, as_fixed(problem, fixed) if fixed else {}
    if isinstance(problem, Constrained):
        stack = formulate_constrained(problem, presolve, keep, held)
    elif isinstance(problem, QuadraticAssignment):
        stack = formulate_assignment(problem, held)
    else:
        stack = _formulate_two_valued(problem, presolve, may_remove, held)
    form = stack.model.form
    if len(held) == len(problem.variables):
        # With nothing left to search, one kind of form serves for all, and spares the others this case.
        form = formulate_quadratic(Qubo([]), presolve=False, may_remove=False).model.form
    return replace(
        stack.model,
        form=form,
        scale=float(stack.unit if problem.sense == "min" else -stack.unit),
        error=stack.error,
        decode=stack.expand,
        encode=stack.restrict,
        notes=stack.notes,
        fixed=held,
    )


@dataclass(frozen=True)
class AsBits:
    """The undo of treating the user's bits or spins as the bytes 0 and 1."""

    spin: bool

    def expand(self, values: Bits) -> State:
        state = np.asarray(values).astype(np.int8)
        return 2 * state - 1 if self.spin else state

    def restrict(self, values: State) -> Bits:
        return (np.asarray(values) > 0).astype(np.uint8)


def _formulate_two_valued(
    problem: Problem, presolve: bool, may_remove: bool, fixed: Fixed
) -> Reduced[Formulation]:
    free = Reduced(problem, (AsBits(problem.vartype == "spin"),)).then(
        lambda _: fix_variables(problem, fixed)
    )
    stack = free.then(lambda rest: _formulate_by_kind(rest, presolve, may_remove))
    found = stack.model
    offset = float(problem._value(stack.expand(np.zeros(found.form.size, np.uint8))))
    optimum = None if found.optimum is None else free.expand(found.optimum)
    return replace(stack, model=replace(found, offset=offset, optimum=optimum))


def _formulate_by_kind(problem: Problem, presolve: bool, may_remove: bool) -> Reduced[Formulation]:
    match problem:
        case Qubo() | Ising() | MaxCut():
            return formulate_quadratic(problem, presolve, may_remove)
        case Polynomial():
            return formulate_polynomial(problem, presolve, may_remove)
        case XorSat():
            return formulate_xor_system(problem)
        case Knapsack():
            return formulate_knapsack(problem, presolve)
    raise ValueError(f"expected a problem such as Qubo, Ising or MaxCut, not {type(problem).__name__}")
