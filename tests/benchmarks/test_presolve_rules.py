"""Each switch of the benchmark really turns its rule off."""

import numpy as np
import pytest

from benchmarks.presolve_rules import RULES
from pns_dist.problems.presolve import formulate
from pns_dist.problems.presolve.structure import find_structure


def outcome(problem):
    formulation = formulate(problem)
    structure = find_structure(formulation.form)
    rows = getattr(formulation.form, "rows", None)
    return (
        rows is not None and abs(rows).sum(),
        formulation.notes,
        formulation.scale,
        formulation.optimum is None,
        structure and structure.notes,
    )


@pytest.mark.parametrize("name", sorted(RULES.keys() - {"filling"}))
def test_a_switch_changes_what_presolving_does(name):
    switch, families = RULES[name]

    def differs(problem):
        with switch:
            lacking = outcome(problem)
        return outcome(problem) != lacking

    assert any(differs(families[-1](np.random.default_rng(seed))) for seed in range(8))
