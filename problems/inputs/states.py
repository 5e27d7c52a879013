"""Checks a state, or a part of one, that the user gives."""

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any, Protocol

import numpy as np

from pns_dist.problems.data.bounds import Box
from pns_dist.problems.data.coefficients import Array, as_array
from pns_dist.problems.data.labels import Labels, locate
from pns_dist.problems.forms import Fixed, State
from pns_dist.problems.inputs.frames import in_order, is_series

BOUND_TOLERANCE = 1e-6  # by which other solvers let a continuous variable pass its bounds
_NUMBERS: Any = Real | np.bool_


class Domain(Protocol):
    """The variables of a problem, and the values that they take."""

    @property
    def variables(self) -> Labels: ...

    @property
    def vartype(self) -> str: ...

    @property
    def _box(self) -> Box: ...


def is_two_valued(problem: Domain) -> bool:
    return problem.vartype in ("binary", "spin")


def state_type(problem: Domain) -> type[np.number[Any]]:
    """Every state of a problem has this type, so that equal states have equal bytes."""
    return np.int8 if is_two_valued(problem) else np.float64 if problem.vartype == "mixed" else np.int64


def as_listed_state(problem: Domain, state: State) -> list[Any]:
    """A state, or the start of one, with floats for the continuous variables and ints for the others."""
    if problem.vartype != "mixed":
        return list(state.tolist())
    return list(
        np.where(problem._box.is_real[: state.size], state.astype(object), state.astype(np.int64)).tolist()
    )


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
    return _checked(problem, state, slice(None), "the state")


def as_fixed(problem: Domain, values: Any) -> Fixed:
    """The values by position, from a mapping from some of the labels, or None."""
    if values is None:
        return {}
    if not isinstance(values, Mapping) and not is_series(values):
        raise ValueError(f"expected a mapping from variables to their values, not {type(values).__name__}")
    pairs = list(values.items())
    positions = locate([label for label, _ in pairs], problem.variables)[1]
    given = np.fromiter((value for _, value in pairs), object, len(pairs))
    return dict(
        sorted(zip(positions.tolist(), _checked(problem, given, positions, "it").tolist(), strict=True))
    )


def as_start(problem: Domain, value: Any) -> State | Fixed:
    """A whole state, or the values by position of a part of one.

    A result may be that of another model, so its variables that this one lacks are left out.
    """
    if hasattr(value, "assignment"):
        known = set(problem.variables)
        value = {
            label: each for label, each in value.assignment.items() if label in known
        } or value.assignment
    if (isinstance(value, Mapping) or is_series(value)) and len(value) < len(problem.variables):
        return as_fixed(problem, value)
    return as_state(problem, value)


def by_label(problem: Domain, fixed: Fixed) -> dict[Hashable, Any]:
    return {problem.variables[position]: value for position, value in fixed.items()}


def overruled(state: State, fixed: Fixed, vartype: str) -> State:
    """A copy of a state with the fixed values. In a permutation, the item that had the place moves to the one
    freed."""
    state = state.copy()
    for position, value in fixed.items():
        if vartype == "permutation":
            state[state == value] = state[position]
        state[position] = value
    return state


def plain_state(problem: Domain) -> State:
    """Each variable as near to 0 as it may be, with spins at -1. In a permutation, each item has its own
    place."""
    box = problem._box
    state = np.where(box.spins, -1, np.clip(0, box.lows, box.highs)).astype(state_type(problem))
    for position, ends in box.reals.items():
        state[position] = np.clip(0, *ends)
    return np.arange(state.size) if problem.vartype == "permutation" else state


def _checked(problem: Domain, values: Array, which: Array | slice, subject: str) -> State:
    box, labels = problem._box, problem.variables
    if is_two_valued(problem):
        valid = (values == (-1 if problem.vartype == "spin" else 0)) | (values == 1)
    else:
        valid = _are_whole(values)
        whole = np.where(valid, values, 0).astype(np.int64)
        valid &= (box.lows[which] <= whole) & (whole <= box.highs[which]) & ~(box.spins[which] & (whole == 0))
        for index, position in enumerate(np.arange(len(labels))[which].tolist() if box.reals else ()):
            if position in box.reals and isinstance(value := values[index], _NUMBERS):
                low, high = box.reals[position]
                valid[index] = abs(value) < 2**63 and low - BOUND_TOLERANCE <= value <= high + BOUND_TOLERANCE
    if not valid.all():
        index = int(valid.argmin())
        position = int(np.arange(len(labels))[which][index])
        raise ValueError(
            f"{subject} gives {values.tolist()[index]!r} to variable {labels[position]!r}: "
            f"use {box.describe(position)}"
        )
    state = values.astype(state_type(problem))
    if problem.vartype == "permutation" and (uses := np.bincount(state)).max(initial=0) > 1:
        first, second = np.arange(len(labels))[which][state == uses.argmax()][:2]
        raise ValueError(
            f"{subject} puts both item {first} and item {second} in place {uses.argmax()}, "
            "but a permutation uses each place once"
        )
    return state


def _are_whole(values: Array) -> Array:
    """Which entries are whole numbers that fit in 64 bits."""
    if values.dtype.kind in "bi":
        return np.ones(values.size, bool)
    listed: list[Any] = values.tolist()
    whole = [isinstance(value, _NUMBERS) and abs(value) < 2**63 and value % 1 == 0 for value in listed]
    return np.array(whole, bool)
