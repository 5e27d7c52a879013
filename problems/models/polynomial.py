"""Problems whose terms join any number of variables: polynomials and XOR systems."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain, pairwise
from numbers import Integral
from typing import Any

import numpy as np

from pns_dist.problems.data.coefficients import (
    Array,
    Number,
    add_up,
    as_listed,
    as_vector,
    frozen,
    partial_sums,
)
from pns_dist.problems.data.labels import Variables, declared, locate, optional
from pns_dist.problems.inputs import frames
from pns_dist.problems.inputs.containers import require_vartype
from pns_dist.problems.models import exports
from pns_dist.problems.models.base import TwoValued
from pns_dist.problems.wording import counted


@dataclass(frozen=True, eq=False)
class Terms:
    """Term t holds the variables members[starts[t] : starts[t + 1]], which may repeat or be none."""

    starts: Array
    members: Array

    @classmethod
    def of(cls, lengths: Any, members: Array) -> "Terms":
        starts = np.zeros(len(lengths) + 1, np.int64)
        np.cumsum(lengths, out=starts[1:])
        return cls(frozen(starts), frozen(members.astype(np.int32)))

    def __len__(self) -> int:
        return self.starts.size - 1

    @property
    def lengths(self) -> Array:
        return np.diff(self.starts)

    def listed(self) -> list[list[int]]:
        members = self.members.tolist()
        return [members[start:end] for start, end in pairwise(self.starts.tolist())]

    def count(self, marked: Array) -> Array:
        """How many of each term's members are marked."""
        running = np.zeros(self.members.size + 1, np.int64)
        np.cumsum(marked.take(self.members), out=running[1:])
        return np.diff(running[self.starts])

    def simplified(self, pairs_cancel: bool) -> "Terms":
        """With members sorted and distinct: x x = x for bits, while s s = 1 and x xor x = 0."""
        owners = np.repeat(np.arange(len(self), dtype=np.int64), self.lengths)
        keys, repeats = np.unique(owners << 32 | self.members, return_counts=True)
        if pairs_cancel:
            keys = keys[repeats % 2 == 1]
        return Terms.of(np.bincount(keys >> 32, minlength=len(self)), keys & 0xFFFFFFFF)


class Polynomial(TwoValued):
    """The sum of c times the product of its variables, for each {(u, v, ...): c}; () holds the constant.

    `terms` may also be a list of such items, in which a term can repeat. Variables are bits, or spins if
    `vartype` is "spin". `variables` is a count or the labels in order; by default those mentioned, sorted.
    """

    def __init__(
        self,
        terms: Mapping[Any, Any] | Iterable[tuple[Any, Any]],
        vartype: str = "binary",
        sense: str = "min",
        *,
        variables: Variables = None,
    ) -> None:
        try:
            listed = list(terms.items() if isinstance(terms, Mapping) else terms)
            keys, values = [key for key, _ in listed], [value for _, value in listed]
        except (TypeError, ValueError):
            raise ValueError("terms must be a dict such as {(u, v, w): c}, or a list of its items") from None
        for key in keys:
            if not isinstance(key, tuple | frozenset):
                raise ValueError(f"each key of terms must be a tuple of variables, such as ({key!r},)")
        labels, members = locate(list(chain.from_iterable(keys)), optional(variables))
        super().__init__(labels, sense, vartype)
        require_vartype(terms, vartype)
        self._terms = Terms.of([len(key) for key in keys], members)
        self._coefficients = as_listed(values, lambda index: f"terms[{keys[index]!r}]")

    @classmethod
    def _from_arrays(
        cls, terms: Terms, coefficients: Array, vartype: str, sense: str, size: int
    ) -> "Polynomial":
        polynomial = cls({}, vartype, sense, variables=size)
        polynomial._terms, polynomial._coefficients = terms, as_vector(coefficients, "the coefficients")
        return polynomial

    def _objective(self, ones: Array) -> Number:
        lows = self._terms.count(~ones)
        if self.vartype == "binary":
            return add_up(partial_sums(self._coefficients[lows == 0]))
        negative = partial_sums(self._coefficients[lows % 2 == 1])
        return add_up(partial_sums(self._coefficients[lows % 2 == 0]) + [-part for part in negative])

    def _to_dimod(self, sign: int) -> Any:
        members = self._terms.simplified(pairs_cancel=self.vartype == "spin").listed()
        terms = zip(members, self._coefficients.tolist(), strict=True)
        return exports.polynomial_model(self.variables, terms, self.vartype, sign)

    def _summary(self) -> str:
        noun = "spin" if self.vartype == "spin" else "variable"
        return f"{counted(len(self.variables), noun)}, {counted(len(self._terms), 'term')}"


class XorSat(TwoValued):
    """The number of broken equations, minimised. One holds when the XOR of its bits equals its parity.

    Each equation lists indices from 0, or labels if `variables` gives those. `variables` may also be a count.
    """

    def __init__(self, equations: Any, parities: Any, *, variables: Variables = None) -> None:
        if frames.is_series(equations) or frames.is_frame(equations):
            parities = frames.in_order(parities, equations.index, "parities", "equations")
            equations = equations.to_numpy()
        lengths, mentioned = _flattened(equations)
        labels = declared(_count_indices(mentioned) if variables is None else variables)
        labels, members = locate(mentioned, labels)
        super().__init__(labels, "min", "binary")
        self._terms = Terms.of(lengths, members)
        self._parities = as_vector(parities, "parities")
        if self._parities.size != len(lengths):
            raise ValueError(f"there are {len(lengths):,} equations, but {self._parities.size:,} parities")
        for index in np.flatnonzero((self._parities != 0) & (self._parities != 1)):
            raise ValueError(f"parities[{index}] is {self._parities[index]}, but must be 0 or 1")

    def _objective(self, ones: Array) -> Number:
        return int(np.count_nonzero(self._terms.count(ones) & 1 != self._parities))

    def _to_dimod(self, sign: int) -> Any:
        equations = self._terms.simplified(pairs_cancel=True).listed()
        terms = chain.from_iterable(map(exports.broken_equation, equations, self._parities.tolist()))
        return exports.polynomial_model(self.variables, terms, "binary", sign)

    def _summary(self) -> str:
        return f"{counted(len(self.variables), 'variable')}, {counted(len(self._terms), 'equation')}"


def _flattened(equations: Any) -> tuple[list[int], Array | list[Any]]:
    if isinstance(equations, np.ndarray) and equations.ndim == 2 and equations.dtype.kind in "iu":
        return [equations.shape[1]] * len(equations), np.asarray(equations).ravel()
    if not isinstance(equations, Iterable):
        raise ValueError(f"equations must be lists of variable indices, not {equations!r}")
    rows = []
    for number, equation in enumerate(equations):
        if isinstance(equation, str) or not isinstance(equation, Iterable):
            raise ValueError(f"equations[{number}] must be a list of variable indices, not {equation!r}")
        rows.append(list(equation))
    return [len(row) for row in rows], list(chain.from_iterable(rows))


def _count_indices(mentioned: Array | list[Any]) -> int:
    if not len(mentioned):
        return 0
    indices = [int(mentioned.min()), int(mentioned.max())] if isinstance(mentioned, np.ndarray) else mentioned
    for index in indices:
        if not isinstance(index, int | Integral) or isinstance(index, bool) or int(index) < 0:
            raise ValueError(f"an equation holds {index!r}, but a variable's index is an integer from 0")
    return int(max(indices)) + 1
