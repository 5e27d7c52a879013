"""Presolves a constrained model, in four stages.

1. `as_integer_model` writes the user's model in integers, with every variable starting at 0.
2. Each of the `RULES` makes that model smaller, exactly. A rule may instead find that no state is feasible.
3. `ranges.py` cuts down any variable that still has too many values. That may lose the best state.
4. `as_form` rounds whatever is still too long for the kernels, and leaves out the removed variables.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from pns_dist.problems.data.bounds import WIDEST_RANGE, Box
from pns_dist.problems.forms import Fixed, Formulation
from pns_dist.problems.models.constrained import Constrained
from pns_dist.problems.presolve.constrained.dominance import Endless, drop_dominated_values
from pns_dist.problems.presolve.constrained.entry import as_integer_model
from pns_dist.problems.presolve.constrained.form import as_form
from pns_dist.problems.presolve.constrained.model import IntegerModel
from pns_dist.problems.presolve.constrained.penalties import fold_soft_rows, settle_maxima
from pns_dist.problems.presolve.constrained.propagation import narrow_bounds
from pns_dist.problems.presolve.constrained.ranges import coarsen, guess_bounds
from pns_dist.problems.presolve.constrained.redundancy import (
    divide_rows,
    drop_idle_rows,
    lower_big_ms,
    merge_parallel_rows,
)
from pns_dist.problems.presolve.constrained.rows import Contradiction, check_subset_sums
from pns_dist.problems.presolve.constrained.substitution import substitute_defined
from pns_dist.problems.presolve.stack import Reduced
from pns_dist.problems.wording import MIXED_INTEGER, counted, listed, quoted

Stack = Reduced[IntegerModel]
Rule = Callable[[IntegerModel], Stack | None]

BOUNDING: Sequence[Rule] = (narrow_bounds, drop_dominated_values)
RULES: Sequence[Rule] = (
    narrow_bounds,
    divide_rows,
    lower_big_ms,
    drop_idle_rows,
    merge_parallel_rows,
    substitute_defined,
    drop_dominated_values,
    divide_rows,
    lower_big_ms,
    drop_idle_rows,
)
# The rules are repeated for as long as a round removes a hundredth of the variables and rows. Set by hand.
MOST_ROUNDS, WORTHWHILE = 20, 0.01
WIDENINGS = (
    1,
    1000,
)  # a guessed box that is shown to hold no feasible state gets a second try, so much wider


class Unmeetable(ValueError):
    """Refuses a model in which one constraint cannot be met even on its own."""


def formulate_constrained(
    problem: Constrained, presolve: bool, keep: int, fixed: Fixed
) -> Reduced[Formulation]:
    """Without `presolve`, or to `keep` several states, only continuous and wide variables are changed."""
    try:
        bounded, unit, scale = as_integer_model(problem, fixed, keep)
        divided = bounded.then(divide_rows).model
        check_subset_sums(divided.rows, divided.tops)
    except Contradiction as found:
        name, others = problem._rows.names[found.origin], "the fixed values and " * bool(fixed)
        raise Unmeetable(
            f"no state can meet constraint {quoted(name)}, given {others}the variables' bounds"
        ) from None
    contradiction, is_exact = None, not problem._judge.is_blurred.any()
    may_remove = presolve and keep == 1
    rules = RULES if may_remove or bounded.model.movable.any() else [divide_rows]
    try:
        bounded = _simplified(bounded, BOUNDING) if bounded.model.movable.any() else bounded
        stack = _simplified(bounded.then(IntegerModel.unlocked) if may_remove else bounded, rules)
        if fixed and not may_remove:
            _simplified(stack.then(IntegerModel.unlocked), RULES)
    except Contradiction as found:
        contradiction = _explain(problem, found, fixed) if is_exact else None
        if fixed and contradiction:
            raise ValueError(contradiction) from None
        stack, rules = bounded, ()  # the least broken state may be one that the rules would have ruled out
    except Endless as found:
        raise ValueError(
            f"variable {quoted(problem.variables[found.position])} has no {found.side} bound, and no "
            "constraint stops it from improving the objective without end: give it one, or check the sense"
        ) from None
    stack, warning = _within_guessed_bounds(problem, stack, rules)
    is_exact &= not (warning or stack.model.is_wide.any())
    stack = _within_32_bits(problem, stack.then(settle_maxima)).then(fold_soft_rows)
    stack = replace(stack, notes=_summary(divided, stack.model))
    error = scale.error and scale.error * bounded.model.largest_term
    final = replace(stack, error=error).then(partial(as_form, problem, unit, bool(error), is_exact))
    warning = (warning if rules else None) or scale.warning or final.model.warning
    return replace(
        final,
        model=replace(
            final.model, bounds=_bounds(problem, bounded), contradiction=contradiction, warning=warning
        ),
    )


def _simplified(stack: Stack, rules: Sequence[Rule]) -> Stack:
    for _ in range(MOST_ROUNDS):
        before = stack.model
        for rule in rules:
            stack = stack.then(rule)
        is_smaller = stack.model.size < (1 - WORTHWHILE) * before.size
        if not is_smaller and stack.model.is_wide.sum() == before.is_wide.sum():
            break
    return stack


def _within_guessed_bounds(
    problem: Constrained, stack: Stack, rules: Sequence[Rule]
) -> tuple[Stack, str | None]:
    """Also gives a warning, if any bound had to be guessed. A contradiction within a guess proves nothing."""
    model = stack.model
    if not model.is_wide.any():
        return stack, None
    for widening, followers in (*((each, rules) for each in WIDENINGS), (1, ())):
        lows, highs, reach = guess_bounds(model, widening)
        names = [
            problem.variables[position] for position in np.flatnonzero(highs - lows < model.tops).tolist()
        ]
        if not names:
            break
        with suppress(Contradiction, Endless):
            return _simplified(stack.then(partial(IntegerModel.narrow, lows=lows, highs=highs)), followers), (
                f"nothing bounds {listed(names, 3)} closely enough, so the search covers only the values "
                f"within {reach:,.0f} of the one nearest to 0. A better state may lie beyond, and nothing is "
                "proved: give such variables bounds"
            )
    return stack, None


def _within_32_bits(problem: Constrained, stack: Stack) -> Stack:
    """A continuous variable can take longer steps, unless an equality needs its short ones."""
    model, rows = stack.model, stack.model.rows
    if not model.is_wide.any():
        return stack
    is_stuck = model.is_wide & (~model.is_real | model.occurs_in(rows.select(rows.lows == rows.highs)))
    if not is_stuck.any():
        return stack.then(coarsen)
    name = quoted(problem.variables[int(is_stuck.argmax())])
    raise ValueError(
        f"variable {name} has more than {WIDEST_RANGE:,} values, even with what the constraints imply: "
        f"give it closer bounds, round the numbers of its constraints, or {MIXED_INTEGER}"
    )


def _bounds(problem: Constrained, bounded: Stack) -> Box | None:
    """Those that the user's integers were given, if every one has some."""
    if problem._box.reals or bounded.model.is_wide.any():
        return None
    lows, highs = (
        bounded.expand(ends).astype(np.int64) for ends in (0 * bounded.model.tops, bounded.model.tops)
    )
    return Box(lows, highs, problem._box.spins)


def _explain(problem: Constrained, found: Contradiction, fixed: Fixed) -> str:
    return (
        f"no state is feasible: constraint {quoted(problem._rows.names[found.origin])} cannot be met "
        f"together with {'the fixed values, ' * bool(fixed)}the bounds and the other constraints"
    )


def _summary(before: IntegerModel, after: IntegerModel) -> tuple[str, ...]:
    is_left, fewer_rows = after.tops > 0, len(before.rows.layout) - len(after.rows.layout)
    counts = (
        ("removed", np.count_nonzero(before.tops) - is_left.sum(), "variable"),
        ("removed", fewer_rows, "constraint"),
        ("narrowed the bounds of", (is_left & (after.tops < before.tops)).sum(), "variable"),
    )
    done = [f"{verb} {counted(int(count), noun)}" for verb, count, noun in counts if count > 0]
    return (f"Presolving {', and '.join(done)}.",) * bool(done)
