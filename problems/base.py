"""What every kind of problem offers."""

from abc import ABC, abstractmethod
from typing import Any

from pns_dist.problems.coefficients import Array, Number
from pns_dist.problems.labels import Labels
from pns_dist.problems.states import as_state


class Problem(ABC):
    """An objective over two-valued variables. It keeps its own copy of its data, and never changes."""

    def __init__(self, variables: Labels, sense: str, vartype: str) -> None:
        if sense not in ("min", "max"):
            raise ValueError(f"sense must be 'min' or 'max', not {sense!r}")
        if vartype not in ("binary", "spin"):
            raise ValueError(f"vartype must be 'binary' or 'spin', not {vartype!r}")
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
        """Whether variables are 0 or 1 ("binary"), or -1 or 1 ("spin")."""
        return self._vartype

    def objective(self, state: Any) -> Number:
        """The objective of a sequence of values, or of a mapping from labels to values.

        It is an exact int if all the coefficients are whole numbers, and otherwise a float.
        """
        return self._objective(as_state(self, state) > 0)

    def feasible(self, state: Any) -> bool:
        """Whether a state keeps to the problem's constraints, if it has any."""
        return self._feasible(as_state(self, state) > 0)

    def to_dimod(self) -> Any:
        """The same problem as a dimod model, with the same labels and values. It needs dimod.

        dimod always minimises, so the energy is minus the objective if that is maximised. A QUBO, an Ising
        model or a Max-Cut gives a BinaryQuadraticModel, a polynomial or an XOR system a BinaryPolynomial, and
        a knapsack a ConstrainedQuadraticModel.
        """
        return self._to_dimod(-1 if self.sense == "max" else 1)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._summary()}, {self.sense}imise>"

    @abstractmethod
    def _objective(self, ones: Array) -> Number:
        """The objective when the variables marked True are 1."""

    def _feasible(self, ones: Array) -> bool:
        return True

    def _to_dimod(self, sign: int) -> Any:
        raise ValueError(f"dimod has no model for a {type(self).__name__}")

    @abstractmethod
    def _summary(self) -> str: ...


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
