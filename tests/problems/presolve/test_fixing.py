"""Fixed variables, for every model over bits or spins."""

import itertools
import json

import numpy as np
import pytest

import pns_dist as pns
from pns_dist.problems.presolve import formulate
from tests.cli.harness import run
from tests.solving import ring, ring_cut, solve

RANDOM = np.random.default_rng(0)
WHOLE, FLOATS = RANDOM.integers(-128, 128, (7, 7)), RANDOM.normal(size=(7, 7))
TERMS = {(0, 1, 2): 3.5, (1, 3): -2, (2, 4, 5, 6): -4, (0, 5): 1, (4,): 0.25, (1, 3, 6): 2}
MODELS = {
    "qubo": pns.Qubo(WHOLE, 5, "max"),
    "float qubo": pns.Qubo(FLOATS),
    "ising": pns.Ising(WHOLE[0], FLOATS, 2),
    "cut": pns.MaxCut(np.triu(WHOLE, 1)),
    "bits": pns.Polynomial(TERMS),
    "spins": pns.Polynomial(TERMS, "spin", "max"),
    "xor": pns.XorSat([[0, 1, 2], [1, 4], [3, 4, 5], [2, 6], [0, 3, 6]], [1, 0, 1, 1, 0]),
    "knapsack": pns.Knapsack(np.abs(WHOLE[1]), np.arange(1, 8) / 10, 1.1),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("keep", [1, 3])
def test_the_best_states_given_the_fixed_values(name, keep):
    model = MODELS[name]
    low = -1 if model.vartype == "spin" else 0
    states = [
        s for s in itertools.product((low, 1), repeat=7) if s[1] == low and s[4] == 1 and model.feasible(s)
    ]
    best = sorted(map(model.objective, states), reverse=model.sense == "max")
    result = solve(model, fixed={1: low, 4: 1}, keep=keep)
    assert result.stop_reason == "optimal" and [one.objective for one in result.solutions] == best[:keep]
    assert all(tuple(one.state) in states for one in result.solutions)
    whole = solve(model, fixed=dict(enumerate(states[-1])), keep=keep)
    assert (whole.stop_reason, [tuple(one.state) for one in whole.solutions]) == ("optimal", states[-1:])


def test_a_proof_sees_what_a_float_sum_would_lose():
    model = pns.Qubo({("a", "x"): 1e20, ("b", "x"): -0.5, ("c", "x"): -1e20, ("y", "x"): 0.25})
    result = solve(model, fixed=dict.fromkeys("abcy", 1))
    assert (result.stop_reason, result.assignment["x"]) == ("optimal", 1)


@pytest.mark.parametrize(
    "kind", [pns.Qubo, lambda J: pns.Ising(J[0], J), lambda J: pns.MaxCut(np.triu(J, 1))]
)
def test_a_dense_form_tracks_the_whole_objective(kind):
    random = np.random.default_rng(1)
    model = kind(random.integers(-128, 128, (300, 300)))
    low = -1 if model.vartype == "spin" else 0
    formulation = formulate(model, presolve=False, fixed={index: (low, 1)[index % 2] for index in range(40)})
    form, bits = formulation.form, random.integers(2, size=260)
    energy = form.linear @ bits + form.multiplier * (bits @ form.couplings[:260, :260] @ bits) // 2
    assert model.objective(formulation.decode(bits)) == formulation.offset + formulation.scale * energy


def test_a_warm_start_gives_way_and_a_resume_keeps_the_values(tmp_path):
    fixed, alternating = {0: 1, 1: 1, 30: 0, 31: 0}, [0, 1] * 30
    first = solve(ring(60), fixed=fixed, initial=alternating, presolve=False, rounds=0, out=tmp_path / "run")
    later = pns.resume(tmp_path / "run", rounds=5, workers=1)
    for result in first, later:
        assert all(result.state[node] == side for node, side in fixed.items())
        assert result.objective == ring_cut(result.state) <= 58 and "4 variables fixed" in result.description


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({9: 1}, "fixed does not fit the problem: 9 is not one of"),
        ({0: 2}, "gives 2 to variable 0: use 0 or 1"),
        ([1, 0], "expected a mapping"),
        ({5: 1, 6: 1}, "no state is feasible"),
    ],
)
def test_bad_fixed_values_are_refused(fixed, message):
    with pytest.raises(ValueError, match=message):
        solve(MODELS["knapsack"], fixed=fixed)


def test_the_command_line_reads_them_from_a_file(tmp_path, capsys):
    free = solve(pns.read("qubo:n=12,seed=1")).state.tolist()
    (tmp_path / "fix.json").write_text(json.dumps({"3": 1 - free[3]}))
    ran = run(
        capsys, "solve", "qubo:n=12,seed=1", "--fix", tmp_path / "fix.json", "--out", tmp_path / "a", "--json"
    )
    assert (ran.status, ran.json["stop_reason"], ran.json["state"][3]) == (0, "optimal", 1 - free[3])
