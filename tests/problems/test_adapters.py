import dimod
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from pns_dist.problems import MaxCut, Qubo
from pns_dist.problems.adapters import as_problem
from tests.problems.brute import A, all_states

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


@pytest.mark.parametrize("model", [None, 3, dimod.ConstrainedQuadraticModel(), dimod.QuadraticModel()])
def test_anything_else_is_refused(model):
    with pytest.raises(ValueError, match=f"not {type(model).__name__}"):
        as_problem(model)
