"""Problems whose terms join any number of variables: polynomials and XOR systems."""

from collections.abc import Iterable, Mapping
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from pns_dist.problems.data.coefficients import (
    Array,
    Number,
    add_up,
    as_integers,
    as_listed,
    as_vector,
    partial_sums,
)
from pns_dist.problems.data.labels import Variables, declared, locate, optional
from pns_dist.problems.data.rows import Layout
from pns_dist.problems.inputs import frames
from pns_dist.problems.inputs.containers import require_vartype
from pns_dist.problems.judge.enumeration import ExactTerms, HigherTerms
from pns_dist.problems.models import exports
from pns_dist.problems.models.base import TwoValued
from pns_dist.problems.wording import counted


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
        self._terms = Layout.of([len(key) for key in keys], members)
        self._coefficients = as_listed(values, lambda index: f"terms[{keys[index]!r}]")

    @classmethod
    def _from_arrays(
        cls, terms: Layout, coefficients: Array, vartype: str, sense: str, size: int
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

    def _exact_terms(self) -> ExactTerms | None:
        coefficients = as_integers(self._coefficients)[0] * (1 if self.sense == "min" else -1)
        spin = self.vartype == "spin"
        return HigherTerms(self._terms.simplified(pairs_cancel=spin), coefficients, spin)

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
        self._terms = Layout.of(lengths, members)
        self._parities = as_vector(parities, "parities")
        if self._parities.size != len(lengths):
            raise ValueError(f"there are {len(lengths):,} equations, but {self._parities.size:,} parities")
        for index in np.flatnonzero((self._parities != 0) & (self._parities != 1)):
            raise ValueError(f"parities[{index}] is {self._parities[index]}, but must be 0 or 1")

    def _objective(self, ones: Array) -> Number:
        return int(np.count_nonzero(self._terms.count(ones) & 1 != self._parities))

    def _exact_terms(self) -> ExactTerms | None:
        # The product of k spins is (-1)^k when an even number of their bits are set.
        signs = np.where((self._terms.lengths + self._parities) % 2, 1, -1)
        return HigherTerms(self._terms.simplified(pairs_cancel=True), signs, in_spins=True)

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
