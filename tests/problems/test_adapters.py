from types import SimpleNamespace

import dimod
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from pns_dist.problems import Ising, MaxCut, Polynomial, Qubo
from pns_dist.problems.adapters import as_problem
from tests.problems.brute import A, all_states
from tests.problems.formats.helpers import objectives

LINEAR, QUADRATIC = {"b": 1.5, (0, 1): -2, 3: 0}, {("b", (0, 1)): 0.25}


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize(
    "build",
    [
        lambda vartype: dimod.BQM(LINEAR, QUADRATIC, 7, vartype),
        lambda vartype: dimod.BQM(LINEAR, QUADRATIC, 7, vartype, dtype=np.float32),
        lambda vartype: dimod.BQM(LINEAR, QUADRATIC, 7, vartype, dtype=object),
        lambda vartype: dimod.BQM(vartype),
        lambda vartype: dimod.BinaryPolynomial({"abc": -2.5, "a": 1, (): 4}, vartype),
    ],
)
def test_dimod_models_keep_their_energies(build, vartype):
    model = build(vartype)
    problem = as_problem(model)
    assert problem.vartype == vartype.lower() and set(problem.variables) == set(model.variables)
    for state in all_states(problem):
        assignment = dict(zip(problem.variables, state.tolist(), strict=True))
        assert problem.objective(state) == model.energy(assignment)


def test_bare_containers():
    problem = Qubo(A)
    assert as_problem(problem) is problem
    assert isinstance(as_problem(nx.path_graph(3)), MaxCut)
    assert all(isinstance(as_problem(model), Qubo) for model in (A, [[1]], np.eye(2), sparse.eye_array(2)))


@pytest.mark.parametrize("model", [None, 3, dimod.QuadraticModel()])
def test_anything_else_is_refused(model):
    with pytest.raises(ValueError, match=f"not {type(model).__name__}"):
        as_problem(model)


class PUBOMatrix(dict):
    """qubovert's models are dicts that descend from this class, and from the next if they are over spins."""


class PUSOMatrix(PUBOMatrix):
    pass


def test_qubovert_models_keep_their_kind_of_variable():
    terms = {(0, 1): 2, (1, 2): -1}
    assert objectives(as_problem(PUSOMatrix(terms))) == objectives(Ising({}, terms))
    assert objectives(as_problem(PUBOMatrix(terms))) == objectives(Qubo(terms))
    assert objectives(as_problem(PUBOMatrix({(0,): 2, (): 1}))) == [1, 3]
    for build in (Qubo, Polynomial):
        with pytest.raises(ValueError, match="has spin variables"):
            build(PUSOMatrix(terms))


def test_models_shaped_like_those_of_openjij_and_cimod():
    common = {"vartype": dimod.SPIN, "variables": ["b", "a"]}
    quadratic = SimpleNamespace(**common, linear={"a": 1.0}, quadratic={("a", "b"): 2.0}, offset=3.0)
    polynomial = SimpleNamespace(**common, get_polynomial=lambda: {(): 3.0, ("a",): 1.0, ("a", "b"): 2.0})
    assert objectives(as_problem(quadratic)) == objectives(as_problem(polynomial)) == [4, 0, 2, 6]
    with pytest.raises(ValueError, match="not SimpleNamespace"):
        as_problem(SimpleNamespace(**common))


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph, nx.MultiDiGraph])
def test_views_of_edges_are_the_graph(kind):
    graph = kind([(0, 1), (0, 1), (1, 2, {"weight": 5}), (2, 3, {"colour": "red"})])
    views = [graph.edges, graph.edges(data=True), graph.edges(data="weight", default=1)]
    if graph.is_multigraph():
        views += [graph.edges(keys=True), graph.edges(keys=True, data=True)]
    for view in [*views, list(graph.edges(data=True))]:
        assert objectives(MaxCut(view)) == objectives(MaxCut(graph))
    assert max(objectives(MaxCut(graph.edges))) == 7 + graph.is_multigraph()


def test_complex_coefficients_with_no_imaginary_part():
    assert min(objectives(Ising({0: 1 + 0j}, {(0, 1): np.complex64(-2)}))) == -3
    assert objectives(Qubo(sparse.csr_array([[2.5 + 0j]]), 1 + 0j)) == [1, 3.5]
    with pytest.raises(ValueError, match="not a real number"):
        Ising({0: 1 + 1e-9j}, {})
