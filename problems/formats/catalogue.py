"""The list of formats. To add one, write its reader and its writer, and give it a line here."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pns_dist.problems import Constrained, Ising, Knapsack, MaxCut, Problem, QuadraticAssignment, Qubo, XorSat
from pns_dist.problems.formats import native, xor
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.constrained import knapsack, lp, mps, opb, qaplib, qplib, wcnf
from pns_dist.problems.formats.quadratic import coo, dimod, ising, matrix, maxcut, orlib, qbsolv
from pns_dist.problems.formats.text import Text


class Format(NamedTuple):
    read: Callable[[Text, Choices], Problem]
    write: Callable[[Any], Iterator[str]]
    kinds: Any  # the classes of problem that `write` takes
    suffixes: str  # between spaces, the usual one first


CATALOGUE = {
    "maxcut": Format(
        maxcut.read, maxcut.write, MaxCut, ".mc .maxcut .rud .rudy .gset .edges .edgelist .col .clq"
    ),
    "orlib": Format(orlib.read, orlib.write, Qubo, ".orlib"),
    "biqmac": Format(orlib.read_biqmac, orlib.write_biqmac, Qubo, ".sparse .biqmac"),
    "qbsolv": Format(qbsolv.read, qbsolv.write, Qubo, ".qubo .qbsolv"),
    "coo": Format(coo.read, coo.write, Qubo | Ising, ".coo"),
    "ising": Format(ising.read, ising.write, Ising, ".ising .qh"),
    "matrix": Format(matrix.read, matrix.write, Qubo, ".mtx .npy .npz"),
    "qplib": Format(qplib.read, qplib.write, Qubo, ".qplib"),
    "qs": Format(orlib.read_qs, orlib.write_qs, Qubo, ".qs"),
    "dimod": Format(dimod.read, dimod.write, Qubo | Ising, ".json"),
    "xor": Format(xor.read, xor.write, XorSat, ".cnf .xnf .xor"),
    "knapsack": Format(knapsack.read, knapsack.write, Knapsack, ".kp .knapsack"),
    "lp": Format(lp.read, lp.write, Constrained, ".lp"),
    "mps": Format(mps.read, mps.write, Constrained, ".mps .qps"),
    "opb": Format(opb.read, opb.write, Constrained, ".opb"),
    "wbo": Format(opb.read, opb.write_wbo, Constrained, ".wbo"),
    "wcnf": Format(wcnf.read, wcnf.write, Constrained, ".wcnf"),
    "qaplib": Format(qaplib.read, qaplib.write, QuadraticAssignment, ".qap .qaplib"),
    "pns": Format(native.read, native.write, Problem, ".pns"),
}
FORMATS = tuple(CATALOGUE)
FORMAT_OF_SUFFIX = {suffix: name for name in FORMATS for suffix in CATALOGUE[name].suffixes.split()}


def require_format(format: str | None) -> None:
    if format is not None and format not in FORMATS:
        raise ValueError(f"unknown format {format!r}; the formats are {', '.join(FORMATS)}")
