"""The worked examples, and the code in docs/python.md, give the right answers."""

import math
import re
import runpy
from itertools import combinations, pairwise, permutations
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

ROOT = Path(__file__).parents[1]


def run(name):
    return runpy.run_path(str(ROOT / "examples" / name))


def test_the_tour_is_the_shortest():
    example = run("tour.py")
    cities, tour = example["CITIES"], example["tour"]

    def length(order):
        return sum(round(math.dist(cities[a], cities[b])) for a, b in pairwise([*order, order[0]]))

    assert sorted(tour) == sorted(cities)
    shortest = min(length([tour[0], *rest]) for rest in permutations(tour[1:]))
    assert length(tour) == shortest == example["result"].objective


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


def test_the_manual_prints_what_its_comments_say(capsys):
    code = "".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL))
    exec(code, {})
    promised = re.findall(r"^print\(.*  # (.*)", code, re.MULTILINE)
    assert promised and capsys.readouterr().out.splitlines() == promised
