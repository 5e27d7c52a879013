"""The advice in a refusal works when it is followed."""

import json
import re

import dimod
import networkx as nx
import pytest

import pns_dist as pns
from pns_dist.problems.formats import FORMATS
from tests.problems.formats.helpers import load_text, objectives


def refusal(folder, content, **options):
    with pytest.raises(ValueError) as caught:
        load_text(folder, content, **options)
    return str(caught.value).removeprefix(str(folder / options.get("name", "problem.txt")))


@pytest.mark.parametrize(
    "content",
    [
        "1 2 1\n2 3 1\n3 4 1\n1 4 1\n",
        "0 0 1\n0 1 1\n1 1 -1\n",
        "0 1 1\n1 2 1\n2 3 1\n0 3 1\n",
        "1,2,3\n2,3,1\n3,1,2\n",
        "2 3\n1 1 5\n2 2 -3\n1 2 4\n",
        "0 1\n1 2\n2 3\n",
        "3 3\n1 2\n2 3\n1 3\n",
        "1 2\n3 4\n",
        "a b 1\nb c 2\n",
        "a b\nb c\n",
        "i,j,weight\n0,1,3\n",
        "i,j\n0,1\n",
        "source,target,value\na,b,3\n",
        "x,y,cost\n1,2,3\n2,3,4\n1,3,5\n",
        "Returns, to be maximised\n2,-4\n0,3\n",
    ],
)
def test_every_option_that_is_offered_reads_the_file(tmp_path, content):
    advice = refusal(tmp_path, content).partition("; ")[2]
    options = [{"format": word} for word in re.findall(r"\w+", advice) if word in FORMATS]
    options += [{"sense": sense} for sense in re.findall("--(min|max)imize", advice)]
    assert options
    for option in options:
        assert len(load_text(tmp_path, content, **option).problem.variables) > 0


@pytest.mark.parametrize(
    ("content", "options", "advice", "mended"),
    [
        ("item,weight,value\na,9,3\nb,4,8\n", {}, "`items capacity`", "2 10\n{}"),
        ("weight,value\n9,3\n4,8\n", {}, "`items capacity`", "2 10\n{}"),
        ("weight;value\n9;3\n4;8\n", {"format": "knapsack"}, "`items capacity`", "2 10\n{}"),
        ("a b\nc d\n", {"format": "maxcut"}, "`source,target` at the top", "source,target\n{}"),
        ("a,b\nc,d\n", {"format": "maxcut"}, "`source,target` at the top", "source,target\n{}"),
    ],
)
def test_a_line_that_is_asked_for_mends_the_file(tmp_path, content, options, advice, mended):
    assert advice in refusal(tmp_path, content, **options)
    problem = load_text(tmp_path, mended.format(content), **options).problem
    assert objectives(problem) == objectives(
        pns.MaxCut([("a", "b"), ("c", "d")]) if "source" in advice else pns.Knapsack([3, 8], [9, 4], 10)
    )


GRAPH = nx.Graph([("a", "b", {"weight": 3}), ("b", "c", {"weight": 4}), ("a", "c", {"weight": 1})])


@pytest.mark.parametrize(
    ("name", "content", "best"),
    [
        ("GML", "\n".join(nx.generate_gml(GRAPH)), 7),
        ("GraphML", "\n".join(nx.generate_graphml(GRAPH)), 7),
        ("GEXF", "\n".join(nx.generate_gexf(GRAPH)), 7),
        ("Pajek", "\n".join(nx.generate_pajek(GRAPH)), 7),
        ("node-link", json.dumps(nx.node_link_data(GRAPH, edges="links")), 7),
        ("dimod's binary", dimod.BQM({"a": -4}, {("a", "b"): 1}, 0, "BINARY").to_file().read(), -4),
    ],
    ids=lambda value: str(value)[:9],
)
@pytest.mark.filterwarnings("ignore:unclosed file", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_the_call_that_is_offered_converts_the_file(tmp_path, monkeypatch, name, content, best):
    message = refusal(tmp_path, content)
    assert name in message
    monkeypatch.chdir(tmp_path)
    names = {"pns": pns, "networkx": nx, "dimod": dimod, "json": json, "path": "problem.txt"}
    exec(re.search("`(.*)`", message)[1], names)
    problem = pns.read("converted.json")
    assert (max if problem.sense == "max" else min)(objectives(problem)) == best


def test_a_continuous_program_is_refused_by_name(tmp_path):
    message = refusal(tmp_path, "toy\nQCB\nminimize\n2\n", name="a.txt")
    assert "continuous variables" in message and "solver" in message
