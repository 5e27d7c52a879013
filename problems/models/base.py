"""The base classes of every kind of problem."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any, Self

from pns_dist.problems.data.bounds import Box, uniform_box
from pns_dist.problems.data.coefficients import Array, Number, add_up, as_number
from pns_dist.problems.data.labels import Labels
from pns_dist.problems.data.rows import NamedRows
from pns_dist.problems.forms import State
from pns_dist.problems.inputs.states import as_state, state_type
from pns_dist.problems.judge.enumeration import ExactTerms, Ranking, rank_states
from pns_dist.problems.judge.feasibility import RowJudge


class Problem(ABC):
    """An objective over whole numbers, perhaps under constraints.

    A problem keeps its own copy of its data, and never changes. Its private methods take states that are
    known to be well formed.
    """

    _rows: NamedRows | None = None
    _tolerance: float | None = None

    def __init__(self, variables: Labels, sense: str, vartype: str) -> None:
        if sense not in ("min", "max"):
            raise ValueError(f"sense must be 'min' or 'max', not {sense!r}")
        self._variables, self._sense, self._vartype = variables, sense, vartype

    @property
    def variables(self) -> Labels:
        """The labels, in the order in which a state lists their values."""
        return self._variables

    @property
    def sense(self) -> str:
        """Whether the objective is minimised ("min") or maximised ("max")."""
        return self._sense

    @property
    def vartype(self) -> str:
        """What a state holds: 0 or 1 ("binary"), -1 or 1 ("spin"), whole numbers within each variable's
        bounds ("integer"), those and some continuous values ("mixed"), or each of 0 to n - 1 once
        ("permutation")."""
        return self._vartype

    def objective(self, state: Any) -> Number:
        """The objective of a sequence of values, or of a mapping from labels to values.

        It is an exact int if all the coefficients are whole numbers, and otherwise a float.
        """
        return self._value(as_state(self, state))

    def feasible(self, state: Any, *, tolerance: float | None = None) -> bool:
        """Whether a state meets the problem's hard constraints, if any. `tolerance` is that of solve."""
        return not self.violations(state, tolerance=tolerance)

    def violations(self, state: Any, *, tolerance: float | None = None) -> dict[Hashable, Number]:
        """How far a state breaks each hard constraint that it does, by name, the worst first."""
        judge, values = self._with_tolerance(tolerance)._judge, as_state(self, state)
        if judge is None:
            return {}
        rows, amounts = judge.broken(values)
        return dict(sorted(zip(self._row_names(rows), amounts, strict=True), key=lambda item: -item[1]))

    def to_dimod(self) -> Any:
        """The same problem as a dimod model, with the same labels and values. It needs dimod.

        dimod always minimises, so the energy is minus the objective if that is maximised. A QUBO, an Ising
        model or a Max-Cut gives a BinaryQuadraticModel, a polynomial or an XOR system a BinaryPolynomial, and
        any other a ConstrainedQuadraticModel. That of an assignment has a bit (i, p) for item i in place p.
        """
        return self._to_dimod(-1 if self.sense == "max" else 1)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()}, {self.sense}imise>"

    @property
    @abstractmethod
    def _box(self) -> Box:
        """The values that each variable may take."""

    @abstractmethod
    def _value(self, state: State) -> Number:
        """The objective, computed from the user's own coefficients."""

    @cached_property
    def _judge(self) -> RowJudge | None:
        return None if self._rows is None else RowJudge(self._rows, self._box, self._tolerance)

    def _row_names(self, rows: Iterable[int]) -> list[Hashable]:
        return [self._rows.names[row] for row in rows] if self._rows else []

    def _with_tolerance(self, tolerance: float | None) -> Self:
        """The same problem, in which every row may be broken by so much. None leaves it as it is."""
        if tolerance is None:
            return self
        if as_number(tolerance, "tolerance") < 0:
            raise ValueError(f"tolerance must not be negative, but is {tolerance}")
        tolerant = copy.copy(self)
        tolerant._tolerance = float(tolerance)
        vars(tolerant).pop("_judge", None)
        return tolerant

    def _violation(self, state: Array) -> Number:
        """The sum of the violations, by which infeasible states are ranked. It is 0 just when the state is
        feasible."""
        return add_up(self._judge.broken(state)[1]) if self._judge else 0

    def _rank(self, box: Box, keep: int) -> Ranking | None:
        """The best `keep` states within the box, or None if there are too many to look at."""
        ranking = rank_states(self._exact_terms, box, keep, self._judge)
        return ranking and ranking._replace(
            states=[state.astype(state_type(self)) for state in ranking.states]
        )

    def _exact_terms(self) -> ExactTerms | None:
        """The objective as the enumerator takes it, or None if it has too many terms."""
        return None

    def _to_dimod(self, sign: int) -> Any:
        raise ValueError(f"dimod has no model for a {type(self).__name__}")

    @abstractmethod
    def _summary(self) -> str:
        """The problem's size in a few words, for its repr."""


class TwoValued(Problem):
    """A problem whose variables are all bits, or all spins."""

    def __init__(self, variables: Labels, sense: str, vartype: str) -> None:
        super().__init__(variables, sense, vartype)
        if vartype not in ("binary", "spin"):
            raise ValueError(f"vartype must be 'binary' or 'spin', not {vartype!r}")

    @property
    def _box(self) -> Box:
        spin = self.vartype == "spin"
        return uniform_box(len(self.variables), -1 if spin else 0, 1, spin)

    def _value(self, state: State) -> Number:
        return self._objective(state > 0)

    @abstractmethod
    def _objective(self, ones: Array) -> Number:
        """The objective when the variables marked True are 1."""
