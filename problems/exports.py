"""Builds dimod's models. They are always minimised, so `sign` is -1 for a problem that is maximised."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from pns_dist.problems.coefficients import Array, Number
from pns_dist.problems.labels import Labels
from pns_dist.problems.matrices import Entries

LONGEST_EQUATION = 16  # over bits, an XOR of k variables has 2^k - 1 terms

Term = tuple[Sequence[int], Number]


def _dimod() -> Any:
    try:
        import dimod
    except ImportError:
        raise ImportError("to_dimod needs dimod: pip install dimod") from None
    return dimod


def quadratic_model(
    labels: Labels, linear: Array, entries: Entries, offset: Number, vartype: str, sign: int
) -> Any:
    """A BinaryQuadraticModel. An entry on the diagonal is linear in a bit, and constant in a spin."""
    loops, pairs = (entries.select(same) for same in (_is_loop(entries), ~_is_loop(entries)))
    diagonal = np.bincount(loops.rows, loops.values.astype(float), len(labels))
    linear = linear.astype(float) + (diagonal if vartype == "binary" else 0)
    constant = float(offset) + (diagonal.sum() if vartype == "spin" else 0)
    quadratic = (pairs.rows.copy(), pairs.columns.copy(), sign * pairs.values.astype(float))
    return _dimod().BinaryQuadraticModel.from_numpy_vectors(
        sign * linear, quadratic, sign * constant, vartype.upper(), variable_order=list(labels)
    )


def _is_loop(entries: Entries) -> Array:
    return np.equal(entries.rows, entries.columns)


def cut_model(labels: Labels, edges: Entries) -> Any:
    """An edge is cut when u + v - 2uv is 1."""
    weights = edges.values.astype(float) * ~_is_loop(edges)
    degrees = np.bincount(np.r_[edges.rows, edges.columns], np.r_[weights, weights], len(labels))
    products = Entries(edges.size, edges.rows, edges.columns, -2 * weights)
    return quadratic_model(labels, degrees, products, 0, "binary", -1)


def polynomial_model(labels: Labels, terms: Iterable[Term], vartype: str, sign: int) -> Any:
    """A BinaryPolynomial, in which a variable that no term holds has one of its own."""
    sums: dict[frozenset[Any], Number] = defaultdict(int, {frozenset([label]): 0 for label in labels})
    for members, coefficient in terms:
        sums[frozenset(labels[member] for member in members)] += sign * coefficient
    return _dimod().BinaryPolynomial(sums, vartype.upper())


def broken_equation(members: Sequence[int], parity: int) -> Iterator[Term]:
    """The terms over bits that add up to 1 if the XOR of the members is not `parity`, and else to 0."""
    if len(members) > LONGEST_EQUATION:
        raise ValueError(
            f"an equation of {len(members)} variables is too long for a polynomial over bits: "
            f"the limit is {LONGEST_EQUATION}"
        )
    yield (), parity
    for order in range(1, len(members) + 1):
        coefficient = (1 - 2 * parity) * (-2) ** (order - 1)
        yield from ((subset, coefficient) for subset in combinations(members, order))


def knapsack_model(values: Array, weights: Array, capacity: Number) -> Any:
    """A ConstrainedQuadraticModel, with one constraint called "capacity"."""
    dimod = _dimod()
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(dimod.BinaryQuadraticModel(dict(enumerate(-values.astype(float))), {}, 0, "BINARY"))
    model.add_constraint_from_iterable(enumerate(weights.astype(float)), "<=", capacity, label="capacity")
    return model
