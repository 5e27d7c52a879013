"""Recognises kinds of file that are not read, so that the error can name the kind and the remedy."""

import re

from pns_dist.problems.formats.text import Text


def _convert(model: str) -> str:
    return f'convert it in Python with `pns.write({model}, "converted.json")`'


def _graph(name: str, call: str) -> str:
    return f"a {name} graph, which is not read; {_convert(f'networkx.{call}')}"


_BINARY = {
    rb"DIMODBQM": "in dimod's binary format, which is not read; "
    + _convert("dimod.BQM.from_file(open(path, 'rb'))"),
    rb"DIMOD[A-Z]": "a kind of dimod model that is not read; save it as a ConstrainedQuadraticModel",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded; save the model with pns.write",
    rb"PAR1|ARROW1": "a Parquet or Arrow table, which is not read; save it as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    rb"MATLAB \d\.\d MAT": "a MATLAB file, which is not read; save the matrix as CSV",
}
_TEXT = {
    r"\A\s*<(?s:.*?)<gexf\b|\A\s*<gexf\b": _graph("GEXF", "read_gexf(path)"),
    r"\A\s*<(?s:.*?)<graphml\b|\A\s*<graphml\b": _graph("GraphML", "read_graphml(path)"),
    r"^ *graph\s*\[\s*(node|directed|multigraph|name|comment|label|id|\w+ \S+$)": _graph(
        "GML", "read_gml(path, None)"
    ),
    r"^\*vertices +\d": _graph("Pajek", "read_pajek(path)"),
}
_TOP = 2**14  # the bytes in which a kind's first lines are sought


def node_link(key: str) -> str:
    graph = f"networkx.node_link_graph(json.load(open(path)), edges={key!r})"
    return f"is a node-link graph, which is not read; {_convert(graph)}"


def refuse_binary(content: bytes) -> None:
    for signature, what in _BINARY.items():
        if re.match(signature, content):
            raise ValueError(f"is {what}")


def refuse_text(text: Text) -> None:
    content = text.document.content
    top = content[:_TOP].decode(errors="ignore")
    for signature, what in _TEXT.items():
        if re.search(signature, top, re.MULTILINE | re.IGNORECASE):
            raise ValueError(f"is {what}")
