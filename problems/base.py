"""What every kind of problem offers."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

from pns_dist.problems.bounds import Box, uniform_box
from pns_dist.problems.coefficients import Array, Number, add_up
from pns_dist.problems.forms import State
from pns_dist.problems.labels import Labels
from pns_dist.problems.states import as_state


class Problem(ABC):
    """An objective over whole numbers. It keeps its own copy of its data, and never changes."""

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
        bounds ("integer"), or each of 0 to n - 1 once ("permutation")."""
        return self._vartype

    def objective(self, state: Any) -> Number:
        """The objective of a sequence of values, or of a mapping from labels to values.

        It is an exact int if all the coefficients are whole numbers, and otherwise a float.
        """
        return self._value(as_state(self, state))

    def feasible(self, state: Any) -> bool:
        """Whether a state keeps to the problem's constraints, if it has any."""
        return not self._violation(as_state(self, state))

    def violations(self, state: Any) -> dict[Hashable, Number]:
        """How far a state breaks each constraint that it does, by name, the worst first."""
        broken = self._violations(as_state(self, state))
        return dict(sorted(broken.items(), key=lambda item: -item[1]))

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
    def _box(self) -> Box: ...

    @abstractmethod
    def _value(self, state: State) -> Number:
        """The objective of a state that is known to be well formed, as are those of the next two."""

    def _violations(self, state: State) -> dict[Hashable, Number]:
        return {}

    def _violation(self, state: State) -> Number:
        """The total, by which infeasible states are ranked. It is 0 just when the state is feasible."""
        return add_up(list(self._violations(state).values()))

    def _to_dimod(self, sign: int) -> Any:
        raise ValueError(f"dimod has no model for a {type(self).__name__}")

    @abstractmethod
    def _summary(self) -> str: ...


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
