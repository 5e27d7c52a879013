"""Checks a state that the user gives."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from pns_dist.problems.coefficients import as_array
from pns_dist.problems.forms import State
from pns_dist.problems.frames import in_order
from pns_dist.problems.labels import Labels


class Domain(Protocol):
    """The variables of a problem, and the two values that they take."""

    @property
    def variables(self) -> Labels: ...

    @property
    def vartype(self) -> str: ...


def as_state(problem: Domain, value: Any) -> State:
    """A new array from a sequence in the order of `problem.variables`, or a mapping from those labels."""
    labels = problem.variables
    if isinstance(value, Mapping):
        for label in labels:
            if label not in value:
                raise ValueError(f"the state has no value for variable {label!r}")
        if len(value) > len(labels):
            known = set(labels)
            stranger = next(label for label in value if label not in known)
            raise ValueError(f"the state names {stranger!r}, which is not a variable of the problem")
        value = [value[label] for label in labels]
    state = as_array(in_order(value, labels, "the state", "the variables"), "a state")
    if state.ndim != 1:
        raise ValueError("a state must be a flat sequence of values, or a mapping from labels to values")
    if state.size != len(labels):
        raise ValueError(f"the state has {state.size:,} values, but there are {len(labels):,} variables")
    low = -1 if problem.vartype == "spin" else 0
    valid = (state == low) | (state == 1)
    if not valid.all():
        position = int(valid.argmin())
        found = state.tolist()[position]
        raise ValueError(f"the state gives {found!r} to variable {labels[position]!r}: use {low} or 1")
    return state.astype(np.int8)
