"""Accepts the models of other libraries, without importing them."""

from collections.abc import Mapping
from typing import Any

from scipy import sparse

from pns_dist.problems import Ising, MaxCut, Polynomial, Problem, Qubo
from pns_dist.problems.inputs import is_graph, vartype_of
from pns_dist.problems.labels import ordered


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
        raise ValueError(
            f"expected a model without constraints, not ConstrainedQuadraticModel: {_cqm_advice(model)}"
        )
    if isinstance(model, Mapping | list | tuple) or sparse.issparse(model) or hasattr(model, "__array__"):
        return Qubo(model)
    raise ValueError(
        "expected a problem such as Qubo, a square matrix, a dict of pairs, a networkx graph, or dimod's "
        f"BinaryQuadraticModel or BinaryPolynomial, not {type(model).__name__}"
    )


def _cqm_advice(model: Any) -> str:
    if any(model.vartype(label).name == "REAL" for label in model.variables):
        return "it has continuous variables, which need a mixed-integer solver such as SCIP"
    if not all(constraint.lhs.is_linear() for constraint in model.constraints.values()):
        return "it has quadratic constraints, which need a mixed-integer solver such as SCIP"
    return "`dimod.cqm_to_bqm(model)[0]` turns them into penalties"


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
