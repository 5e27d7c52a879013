"""Max-Cut of a networkx graph: watch the search, keep several cuts, and carry on from its directory."""

from tempfile import TemporaryDirectory

import networkx as nx

import pns_dist as pns

graph = nx.les_miserables_graph()  # named nodes and weighted edges


def watch(progress):
    if progress.improved:
        print(f"round {progress.round}: cut {progress.objective}")


with TemporaryDirectory() as out:
    pns.solve(pns.MaxCut(graph), rounds=5, keep=3, seed=1, out=out, callback=watch)
    result = pns.resume(out, rounds=20, callback=watch)

side = {name for name, value in result.assignment.items() if value == result.assignment["Valjean"]}
print(f"best cuts: {[solution.objective for solution in result.solutions]}")
print(f"{len(side)} of {len(graph)} characters are on Valjean's side")
