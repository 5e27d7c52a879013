"""Accepts the models of other libraries, without importing them."""

from collections.abc import Mapping
from typing import Any

from scipy import sparse

from pns_dist.problems import Ising, MaxCut, Polynomial, Problem, Qubo
from pns_dist.problems.inputs import is_graph
from pns_dist.problems.labels import ordered


def as_problem(model: Any) -> Problem:
    """Converts a dimod model, a networkx graph (to Max-Cut), or a matrix or dict (to a QUBO)."""
    if isinstance(model, Problem):
        return model
    if is_graph(model):
        return MaxCut(model)
    vartype = getattr(getattr(model, "vartype", None), "name", None)
    if vartype in ("BINARY", "SPIN"):
        if isinstance(model, Mapping):
            return Polynomial(model, vartype.lower())
        return _from_binary_quadratic_model(model, vartype)
    if isinstance(model, Mapping | list | tuple) or sparse.issparse(model) or hasattr(model, "__array__"):
        return Qubo(model)
    raise ValueError(
        "expected a problem such as Qubo, a square matrix, a dict of pairs, a networkx graph, or dimod's "
        f"BinaryQuadraticModel or BinaryPolynomial, not {type(model).__name__}"
    )


def _from_binary_quadratic_model(model: Any, vartype: str) -> Problem:
    labels = ordered(model.variables)
    linear = dict(model.linear.items())
    quadratic = {(u, v): bias for u, v, bias in model.iter_quadratic()}
    if vartype == "SPIN":
        return Ising(linear, quadratic, model.offset, variables=labels)
    quadratic.update(((label, label), bias) for label, bias in linear.items())
    return Qubo(quadratic, model.offset, variables=labels)
