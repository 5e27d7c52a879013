"""Accepts the models of other libraries, without importing them."""

import os
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import sparse

from pns_dist.problems import Constrained, Constraint, Ising, MaxCut, Polynomial, Problem, Qubo
from pns_dist.problems.data.bounds import SPIN, box_of
from pns_dist.problems.data.coefficients import as_printed
from pns_dist.problems.data.labels import ordered
from pns_dist.problems.inputs.containers import is_graph, vartype_of


def as_problem(model: Any) -> Problem:
    """Converts a dimod, OpenJij or qubovert model, a graph (to Max-Cut), or a matrix or dict (to a QUBO)."""
    if isinstance(model, Problem):
        return model
    if is_graph(model):
        return MaxCut(model)
    if vartype := vartype_of(model):
        if isinstance(model, dict) and vartype == "binary" and all(len(term) == 2 for term in model):
            return Qubo(model)
        if isinstance(model, Mapping):
            return Polynomial(model, vartype)
        if hasattr(model, "get_polynomial"):  # its `polynomial` only looks like a dict
            return Polynomial(model.get_polynomial(), vartype, variables=ordered(model.variables))
        if all(hasattr(model, part) for part in ("linear", "quadratic", "offset")):
            return _from_binary_quadratic_model(model, vartype)
    if type(model).__name__ == "ConstrainedQuadraticModel":
        return from_constrained_model(model)
    if isinstance(model, Mapping | list | tuple) or sparse.issparse(model) or hasattr(model, "__array__"):
        return Qubo(model)
    if isinstance(model, str | os.PathLike):
        raise ValueError(f"expected a problem, not a name: pns.read({os.fspath(model)!r}) gives one")
    raise ValueError(
        "expected a problem such as Qubo, a square matrix, a dict of pairs, a networkx graph, or dimod's "
        f"BinaryQuadraticModel, BinaryPolynomial or ConstrainedQuadraticModel, not {type(model).__name__}"
    )


def from_constrained_model(model: Any, sense: str = "min") -> Constrained:
    labels = ordered(model.variables)
    kinds = [model.vartype(label).name for label in labels]
    bounds = [
        SPIN if kind == "SPIN" else (model.lower_bound(label), model.upper_bound(label))
        for label, kind in zip(labels, kinds, strict=True)
    ]
    box = box_of(bounds, labels, [position for position, kind in enumerate(kinds) if kind == "REAL"])
    constraints, known = [], set(labels)
    for name, comparison in model.constraints.items():
        lhs = comparison.lhs
        terms = dict(lhs.iter_linear())
        for u, v, bias in () if lhs.is_linear() else lhs.iter_quadratic():
            key = next((key for key in ((u, v), (v, u), frozenset([u, v])) if key not in known), None)
            if key is None or len(key) < 2:
                raise ValueError(
                    f"{(u, v)!r} is both a variable and a product in constraint {name!r}: rename it"
                )
            terms[key] = bias
        soft = {"weight": lhs.weight(), "penalty": lhs.penalty()} if lhs.is_soft() else {}
        bound = _as_decimal(comparison.rhs) - _as_decimal(lhs.offset)
        constraints.append(Constraint(terms, comparison.sense.value, float(bound), name, **soft))
    objective = model.objective
    products = Qubo(
        {(u, v): bias for u, v, bias in objective.iter_quadratic()}, objective.offset, variables=labels
    )
    linear = dict(objective.iter_linear())
    return Constrained(products, constraints, box, linear=linear, sense=sense, variables=labels)


def _as_decimal(number: float) -> Decimal:
    """For an exact difference: 1000.3 - 1000.1 in floats is not near enough to 0.2.

    dimod widens the numbers of a float32 model without a trace, so those are narrowed again.
    """
    is_single = number % 1 and float(np.float32(number)) == number
    return Decimal(repr(float(as_printed(np.float32(number)) if is_single else number)))


def _from_binary_quadratic_model(model: Any, vartype: str) -> Problem:
    labels = ordered(model.variables)
    linear = dict(model.linear.items())
    if hasattr(model, "iter_quadratic"):  # dimod's, which is quicker than its view
        quadratic = {(u, v): bias for u, v, bias in model.iter_quadratic()}
    else:
        quadratic = dict(model.quadratic)
    if vartype == "spin":
        return Ising(linear, quadratic, model.offset, variables=labels)
    quadratic.update(((label, label), bias) for label, bias in linear.items())
    return Qubo(quadratic, model.offset, variables=labels)
