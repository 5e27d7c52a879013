"""Builds dimod's models. They are always minimised, so `sign` is -1 for a problem that is maximised."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from pns_dist.problems.data.bounds import Box
from pns_dist.problems.data.coefficients import Array, Number
from pns_dist.problems.data.labels import Labels
from pns_dist.problems.data.matrices import Entries
from pns_dist.problems.data.rows import PENALTIES, NamedRows
from pns_dist.problems.memory import require_memory

LONGEST_EQUATION = 16  # over bits, an XOR of k variables has 2^k - 1 terms
LARGEST_INTEGER = 2**53 - 1  # dimod's, which it also takes for no bound
LARGEST_REAL = 1e30  # likewise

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


def constrained_model(
    labels: Labels, box: Box, linear: Array, entries: Entries, offset: Number, rows: NamedRows, sign: int
) -> Any:
    """A ConstrainedQuadraticModel. It has no ranges, so one becomes (name, ">=") and (name, "<=")."""
    dimod = _dimod()
    model, objective, bits = dimod.ConstrainedQuadraticModel(), dimod.QuadraticModel(), box.bits
    lows, highs = (np.clip(ends, -LARGEST_INTEGER, LARGEST_INTEGER).tolist() for ends in box[:2])
    for position, (label, low, high, spin) in enumerate(zip(labels, lows, highs, box.spins, strict=True)):
        if position in box.reals:
            low, high = np.clip(box.reals[position], -LARGEST_REAL, LARGEST_REAL)
            objective.add_variable("REAL", label, lower_bound=low, upper_bound=high)
        elif spin or bits[position]:
            objective.add_variable("SPIN" if spin else "BINARY", label)
        else:
            objective.add_variable("INTEGER", label, lower_bound=low, upper_bound=high)
    values, loops = sign * entries.values.astype(float), _is_loop(entries)
    is_linear, is_constant = loops & bits[entries.rows], loops & box.spins[entries.rows]
    costs = sign * linear.astype(float) + np.bincount(entries.rows[is_linear], values[is_linear], len(labels))
    objective.add_linear_from(zip(labels, costs.tolist(), strict=True))
    products = (part[~is_linear & ~is_constant].tolist() for part in (entries.rows, entries.columns, values))
    objective.add_quadratic_from((labels[u], labels[v], value) for u, v, value in zip(*products, strict=True))
    objective.offset = sign * float(offset) + values[is_constant].sum()
    model.set_objective(objective)

    if rows.budget is not None:
        raise ValueError("dimod has no limit on the total cost of soft constraints")
    for row, terms in enumerate(rows.listed(len(labels))):
        name, low, high, weight = rows.names[row], rows.lows[row], rows.highs[row], float(rows.weights[row])
        named = [(*(labels[column] for column in term[:-1]), float(term[-1])) for term in terms]
        soft = {"weight": weight, "penalty": PENALTIES[rows.powers[row]]} if weight else {}
        sides = {"==": low} if low == high else {">=": low, "<=": high}
        sides = {relation: side for relation, side in sides.items() if abs(side) != math.inf}
        for relation, side in sides.items():
            label = name if len(sides) == 1 else (name, relation)
            try:
                model.add_constraint_from_iterable(named, relation, float(side), label=label, **soft)
            except ValueError as error:
                raise ValueError(f"dimod cannot hold constraint {name!r}: {error}") from None
    return model


def assignment_model(flows: Array, distances: Array) -> Any:
    """A ConstrainedQuadraticModel over bits (item, place), with constraints ("item", i) and ("place", p)."""
    size = len(flows)
    count = int(np.count_nonzero(flows)) * int(np.count_nonzero(distances))
    require_memory(80 * count, f"a model of {count:,} products")
    (i, j), (p, q) = np.nonzero(flows), np.nonzero(distances)
    possible = (i == j)[:, None] == (p == q)
    values = np.outer(flows[i, j].astype(float), distances[p, q].astype(float))[possible]
    rows, columns = (np.add.outer(item * size, place)[possible] for item, place in ((i, p), (j, q)))
    labels = [(item, place) for item in range(size) for place in range(size)]
    products = Entries(size**2, rows, columns, values)
    model = _dimod().ConstrainedQuadraticModel()
    model.set_objective(quadratic_model(labels, np.zeros(size**2), products, 0, "binary", 1))
    for index in range(size):
        for kind, bits in ("item", labels[index * size : (index + 1) * size]), ("place", labels[index::size]):
            model.add_constraint_from_iterable([(bit, 1) for bit in bits], "==", 1, label=(kind, index))
    return model
