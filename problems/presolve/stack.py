"""The one shape that every step of presolving has: a smaller model, and the way back from it.

A reduction, or rule, is a function from a model to a `Reduced` one. It returns None if it finds nothing to
do. Rules are stacked with `then`:

    stack = Reduced(model).then(narrow_bounds).then(substitute_defined)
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
class Reduced(Generic[Model]):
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

    def then(self, rule: Callable[[Model], "Reduced[Any] | None"]) -> "Reduced[Any]":
        """Applies one more rule. The result stands for the same larger model as this does."""
        step = rule(self.model)
        if step is None:
            return self
        unit = self.unit * step.unit
        error = self.error + self.unit * step.error or step.error  # an underflow must not pass for no error
        return Reduced(step.model, self.undo + step.undo, self.notes + step.notes, unit, error)

    def expand(self, values: Array) -> Array:
        for step in reversed(self.undo):
            values = step.expand(values)
        return values

    def restrict(self, values: Array) -> Array:
        for step in self.undo:
            values = step.restrict(values)
        return values


@dataclass(frozen=True)
class LeftOut:
    """The undo of leaving variables out. Those not marked as `kept` take their values from `others`."""

    kept: Array
    others: Array

    def expand(self, values: Array) -> Array:
        whole = self.others.copy()
        whole[self.kept] = values
        return whole

    def restrict(self, values: Array) -> Array:
        return np.asarray(values[self.kept])
