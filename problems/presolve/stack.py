"""The one shape that every step of presolving has: a smaller model, and the way back from it.

A rule is a function from a model to a `Reduction`, or to None if it finds nothing to do. Rules are chained
with `then`, and the chain is again a reduction:

    stack = Reduction(model).then(narrow_bounds).then(remove_slacks)
    state = stack.expand(best_state_of(stack.model))
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from pns_dist.problems.data.coefficients import Array, Number

Model = TypeVar("Model", covariant=True)


class Undo(Protocol):
    """Translates states across one step. It travels to the workers, so it must be picklable."""

    def expand(self, values: Array) -> Array:
        """The best state of the larger model that a state of the smaller one stands for."""

    def restrict(self, values: Array) -> Array:
        """A valid state of the smaller model near any state of the larger one. It need not be feasible."""


@dataclass(frozen=True)
class Reduction(Generic[Model]):
    """A model that stands for a larger one.

    Attributes:
        model: The smaller model.
        undo: The steps that led to it, the first one first.
        notes: Sentences that tell the user what was done.
        unit: How much worse the larger model's objective gets when the smaller one's gets worse by 1.
        error: How far that can be from the truth for any state, in the larger model's units.
    """

    model: Model
    undo: tuple[Undo, ...] = ()
    notes: tuple[str, ...] = ()
    unit: Number = 1
    error: float = 0.0

    def then(self, rule: Callable[[Model], "Reduction[Any] | None"]) -> "Reduction[Any]":
        """This reduction followed by a rule, or unchanged if the rule finds nothing to do."""
        step = rule(self.model)
        if step is None:
            return self
        unit, error = self.unit * step.unit, self.error + self.unit * step.error
        # An error too small for a float must not pass for none.
        error = error or step.error
        return Reduction(step.model, self.undo + step.undo, self.notes + step.notes, unit, error)

    def expand(self, values: Array) -> Array:
        for step in reversed(self.undo):
            values = step.expand(values)
        return values

    def restrict(self, values: Array) -> Array:
        for step in self.undo:
            values = step.restrict(values)
        return values


@dataclass(frozen=True)
class Subset:
    """The undo of leaving variables out. Those not marked as `kept` take their values from `others`."""

    kept: Array
    others: Array

    def expand(self, values: Array) -> Array:
        whole = self.others.copy()
        whole[self.kept] = values
        return whole

    def restrict(self, values: Array) -> Array:
        return np.asarray(values[self.kept])
