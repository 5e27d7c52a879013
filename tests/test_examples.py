"""The worked examples, and the code in the manual, give the right answers."""

import re
import runpy
from itertools import combinations, permutations
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

ROOT = Path(__file__).parents[1]


def run(name):
    return runpy.run_path(str(ROOT / "examples" / name))


def test_the_roster_keeps_every_rule_and_refuses_only_what_it_must():
    example = run("roster.py")
    result, staff, days = example["result"], example["STAFF"], example["DAYS"]
    works = np.array([[[result.assignment[p, d, s] for s in ("early", "late")] for d in days] for p in staff])
    assert (works.sum(axis=0) == [2, 1]).all() and works.sum(axis=2).max() == 1 and works[4, 0, 1]
    assert (
        set(works.sum(axis=(1, 2))) <= {4, 5} and not (works[:, :, 1] & np.roll(works[:, :, 0], -1, 1)).any()
    )
    assert result.objective == 2  # three of the five want each day of the weekend off, and three must work


def test_the_lots_are_the_best_within_the_budget():
    example = run("portfolio.py")
    lots = np.indices([4] * 8).reshape(8, -1).T
    held = lots @ example["sectors"].T
    lots = lots[(lots @ example["prices"] <= 600) & ((held >= 3) & (held <= 6)).all(axis=1)]
    utilities = lots @ example["returns"] - example["AVERSION"] * (lots @ example["covariance"] * lots).sum(
        axis=1
    )
    assert example["result"].state.tolist() == lots[utilities.argmax()].tolist()


def test_the_rooms_are_the_best_with_reception_at_the_entrance():
    example = run("assignment.py")
    orders = np.array([(0, *rest) for rest in permutations(range(1, 8))])
    walks = (example["trips"] * example["metres"][orders[:, :, None], orders[:, None]]).sum(axis=(1, 2))
    assert (example["result"].objective, example["result"].state[0]) == (walks.min(), 0)


def test_the_cut_is_the_one_reported_and_no_node_gains_by_moving():
    example = run("graph_cut.py")
    graph, side, result = example["graph"], example["side"], example["result"]
    assert nx.cut_size(graph, side, weight="weight") == result.objective
    assert all(nx.cut_size(graph, side ^ {node}, weight="weight") <= result.objective for node in graph)
    assert (result.rounds, len(result.solutions)) == (20, 3)


def test_the_portfolio_is_the_best():
    example = run("dimod_portfolio.py")

    def utility(assets):
        risk = example["covariance"][np.ix_(assets, assets)].sum()
        return example["returns"][list(assets)].sum() - example["AVERSION"] * risk

    best = max(combinations(range(example["ASSETS"]), example["WANTED"]), key=utility)
    assert example["chosen"] == list(best)
    assert -example["best"].energy == pytest.approx(utility(best))


@pytest.mark.parametrize("page", ["python.md", "constraints.md"])
def test_the_manual_prints_what_its_comments_say(capsys, page):
    code = "".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL))
    exec(code, {})
    promised = re.findall(r"^print\(.*  # (.*)", code, re.MULTILINE)
    assert promised and capsys.readouterr().out.splitlines() == promised
