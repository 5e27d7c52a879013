"""What is proved about a problem before its search begins, and what would prove a state optimal later.

Every proof holds for the user's own coefficients, taken as exact fractions. There are three kinds:

- Every state was looked at. That finds the optimum, or shows that no state is feasible.
- Presolving solved the problem by dynamic programming.
- A state's energy reaches a lower bound that rounding cannot have spoilt.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from scipy import sparse

from pns_dist.problems.data.bounds import Box
from pns_dist.problems.data.matrices import Entries
from pns_dist.problems.data.rows import NO_PAIRS, Layout, NamedRows, Pairs, Softness
from pns_dist.problems.forms import ConstrainedForm, Form, Formulation, Point, QuadraticForm, State, TermsForm
from pns_dist.problems.judge.enumeration import (
    MOST_BITS,
    ExactTerms,
    HigherTerms,
    QuadraticTerms,
    Ranking,
    best_bits,
    far_apart,
    rank_states,
)
from pns_dist.problems.judge.feasibility import RowJudge
from pns_dist.problems.wording import listed

MOST_RANKED = 10**7  # the values of all the states that are listed, to find some that are far apart
_NO_POINT = np.zeros(0, np.uint8)  # the one state of a form with no variables


class Enumerable(Protocol):
    """The part of a `Problem` that a verdict needs."""

    @property
    def _box(self) -> Box: ...

    def _rank(self, box: Box, keep: int) -> Ranking | None: ...

    def _violation(self, state: State) -> float: ...

    def _row_names(self, rows: Iterable[int]) -> list[Hashable]: ...


@dataclass(frozen=True)
class ProblemVerdict:
    """A state that is proved optimal is the one to report, even if another's objective is the same float.

    Attributes:
        bound: A feasible state of this energy is optimal. None if no energy proves that.
        best_states: The best states, best first, if presolving has left nothing to search for.
        optimal: Whether the first of those is proved optimal.
        infeasible: Whether it is proved that no state is feasible. Any best state is then the least broken.
        conflict: The positions of constraints that cannot all hold, where they are known.
        notes: What to tell the user, after the formulation's own notes.
        warning: The formulation's, unless rounding has turned out not to matter.
    """

    bound: int | None = None
    best_states: list[State] = field(default_factory=list)
    optimal: bool = False
    infeasible: bool = False
    conflict: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    warning: str | None = None

    def proves(self, energy: int) -> bool:
        """Whether a feasible state of this energy is optimal."""
        return self.bound is not None and energy <= self.bound


def reach_verdict(
    problem: Enumerable, formulation: Formulation, keep: int, may_solve: bool, distance: int = 1
) -> ProblemVerdict:
    """Tries the proofs in turn. Unless it `may_solve` the problem, it leaves any search to the kernels."""
    form, bound = formulation.form, formulation.lower_bound if formulation.conclusive else None
    unsolved = ProblemVerdict(bound, warning=formulation.warning)
    if formulation.contradiction:
        note = f"Presolving found that {formulation.contradiction}. The search is for the least broken state."
        unsolved = replace(unsolved, infeasible=True, notes=(note,))
    if form.size and not may_solve:
        return unsolved
    if not form.size and unsolved.proves(0) and not problem._violation(only := formulation.decode(_NO_POINT)):
        return ProblemVerdict(bound, [only], optimal=True)
    box = formulation.bounds or problem._box
    wanted = keep if distance == 1 else max(keep, MOST_RANKED // max(box.lows.size, 1))
    if form.size <= MOST_BITS and (ranking := problem._rank(box.holding(formulation.fixed), wanted)):
        return _from_ranking(
            problem, ranking._replace(states=far_apart(ranking.states, distance, keep)), bound
        )
    if formulation.optimum is not None and keep == 1:
        note = "Presolving found the best state by dynamic programming."
        return ProblemVerdict(bound, [formulation.optimum], optimal=True, notes=(note,))
    if form.size <= MOST_BITS and (points := _best_points(form, wanted)):
        return _from_form(problem, formulation, unsolved, far_apart(points, distance, keep))
    return unsolved


def _from_ranking(problem: Enumerable, ranking: Ranking, bound: int | None) -> ProblemVerdict:
    if not ranking.conflict:
        return ProblemVerdict(
            bound, ranking.states, optimal=True, notes=("Presolving looked at every state.",)
        )
    names = listed(problem._row_names(ranking.conflict))
    note = f"Presolving looked at every state, and none meets all of the constraints {names}."
    return ProblemVerdict(None, ranking.states, infeasible=True, conflict=ranking.conflict, notes=(note,))


def _from_form(
    problem: Enumerable, formulation: Formulation, unsolved: ProblemVerdict, points: list[Point]
) -> ProblemVerdict:
    """The problem was too large to enumerate, but its form was not, and `points` are the best of that."""
    states = [formulation.decode(point) for point in points]
    notes = ("Presolving looked at every state that was left.",) * bool(formulation.form.size)
    if formulation.error:
        notes += (
            "Presolving rounded coefficients or guessed bounds, so its best state is not proved optimal.",
        )
    elif not problem._violation(states[0]):
        return ProblemVerdict(unsolved.bound, states, optimal=True, notes=notes)
    return replace(unsolved, best_states=states, notes=notes)


def _best_points(form: Form, keep: int) -> list[Point]:
    """The best feasible states of a small form. Empty if it has none, or too many to look at."""
    if not form.size:
        return [_NO_POINT]
    if isinstance(form, QuadraticForm | TermsForm):
        return best_bits(_terms_of(form), form.size, keep)
    if not isinstance(form, ConstrainedForm):
        return []
    box, rows = Box(0 * form.tops, form.tops, form.tops < 0), _rows_of(form)
    upper = (sparse.triu(form.couplings) + sparse.diags_array(form.squares, dtype=np.int64)).tocoo()
    terms = QuadraticTerms.of(
        form.linear, Entries(form.size, upper.row, upper.col, upper.data), "min", False, rows.weights
    )
    ranking = rank_states(lambda: terms, box, keep, RowJudge(rows, box, 0))
    return ranking.states if ranking and not ranking.conflict else []


def _rows_of(form: ConstrainedForm) -> NamedRows:
    matrix, pairs, count = form.rows, NO_PAIRS, form.lows.size
    if terms := form.row_products:
        products = sparse.csr_array(
            (terms.values, (terms.rows, range(terms.rows.size))), (count, terms.rows.size)
        )
        matrix, pairs = sparse.hstack([matrix, products], "csr"), Pairs.of(np.c_[terms.firsts, terms.seconds])
    softness = None if form.row_costs is None else Softness(form.row_costs, np.asarray(form.row_powers))
    layout = Layout(matrix.indptr, matrix.indices)
    return NamedRows(range(count), layout, matrix.data, form.lows, form.highs, pairs, softness)


def _terms_of(form: QuadraticForm | TermsForm) -> ExactTerms:
    if isinstance(form, TermsForm):
        terms = Layout(form.starts, form.members)
        # The product of k spins is -(-1)^k when an odd number of their bits are set.
        is_negated = form.parity & (terms.lengths % 2 == 0)
        return HigherTerms(terms, np.where(is_negated, -form.weights, form.weights), form.parity)
    upper = sparse.triu(form.couplings)
    products = form.multiplier * upper.data.astype(np.int64)
    return QuadraticTerms(form.linear, Entries(form.size, upper.row, upper.col, products))
