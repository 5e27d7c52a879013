"""dimod's files: the JSON of `bqm.to_serializable()`, and `cqm.to_file()`, which needs dimod to read."""

import io
import json
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from pns_dist.problems import Ising, Problem, Qubo
from pns_dist.problems.adapters import from_constrained_model
from pns_dist.problems.formats import foreign
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.quadratic.triplets import Triplets, upper_triangle
from pns_dist.problems.formats.text import Numbers, Text, parse_json, shorten
from pns_dist.problems.formats.text.spelling import EXACT_FLOATS, as_array


def read(text: Text, choices: Choices) -> Problem:
    model = parse_json(text)
    if isinstance(model, dict) and "nodes" in model and ("links" in model or "edges" in model):
        raise ValueError(foreign.node_link("links" if "links" in model else "edges"))
    if not isinstance(model, dict) or model.get("type") != "BinaryQuadraticModel":
        raise ValueError('is JSON, but not a dimod model: its "type" must be "BinaryQuadraticModel"')
    version = model.get("version")
    if not isinstance(version, dict) or not str(version.get("bqm_schema")).startswith("3."):
        raise ValueError(
            'the "version" must give a "bqm_schema" of 3; save the model again with a current dimod'
        )
    if model.get("variable_type") not in ("SPIN", "BINARY"):
        raise ValueError('"variable_type" must be "SPIN" or "BINARY"')

    if isinstance(info := model.get("info"), dict) and isinstance(info.get("sense"), str):
        choices.default_sense(info["sense"])

    labels = [_label(label) for label in _list(model, "variable_labels", "num_variables")]
    linear = _numbers(_list(model, "linear_biases", "num_variables"), "linear_biases")
    heads, tails, biases = (
        _numbers(_list(model, key, "num_interactions"), key)
        for key in ("quadratic_head", "quadratic_tail", "quadratic_biases")
    )
    ends = np.r_[heads, tails]
    if ends.dtype.kind != "i" or (ends < 0).any() or (ends >= len(labels)).any():
        raise ValueError(
            f'"quadratic_head" and "quadratic_tail" must hold indices from 0 to {len(labels) - 1}'
        )
    if (heads == tails).any():
        raise ValueError('"quadratic_head" and "quadratic_tail" couple a variable to itself')
    offset = _numbers([model.get("offset")], "offset").item()

    diagonal = np.arange(len(labels))
    entries = Triplets(len(labels), diagonal, diagonal, linear, labels)
    entries = entries.joined(heads.astype(np.int64), tails.astype(np.int64), biases)
    return entries.model(choices, model["variable_type"] == "SPIN", offset)


def write(problem: Qubo | Ising) -> Iterator[str]:
    # dimod's own tools would minimise the model, whatever we noted in it.
    upper = upper_triangle(problem, "min", has_offset=True, has_labels=all(map(_is_plain, problem.variables)))
    couplings = upper.couplings()
    model = {
        "type": "BinaryQuadraticModel",
        "version": {"bqm_schema": "3.0.0"},
        "use_bytes": False,
        "index_type": "int32",
        "bias_type": "float64",
        "num_variables": upper.size,
        "num_interactions": couplings.values.size,
        "variable_labels": list(problem.variables),
        "variable_type": problem.vartype.upper(),
        "offset": problem._offset,
        "info": {},
        "linear_biases": upper.diagonal().tolist(),
        "quadratic_biases": couplings.values.tolist(),
        "quadratic_head": couplings.rows.tolist(),
        "quadratic_tail": couplings.columns.tolist(),
    }
    yield json.dumps(model) + "\n"


def _is_plain(label: Any) -> bool:
    """Whether dimod's JSON gives this label back."""
    return all(map(_is_plain, label)) if type(label) is tuple else type(label) in (int, str)


def read_constrained(content: bytes, choices: Choices) -> Problem:
    """What `ConstrainedQuadraticModel.to_file` writes."""
    try:
        import dimod
    except ImportError:
        raise ValueError(
            "is a dimod ConstrainedQuadraticModel, which needs dimod: pip install dimod"
        ) from None
    try:
        model = dimod.ConstrainedQuadraticModel.from_file(io.BytesIO(content))
    except MemoryError:
        raise
    except Exception as error:  # of many kinds, from the archive, its JSON or its arrays
        raise ValueError(f"is a ConstrainedQuadraticModel that dimod cannot load: {error}") from None
    return from_constrained_model(model, choices.sense or "min")


def _list(model: dict[str, Any], key: str, count_key: str) -> list[Any]:
    items = model.get(key)
    if not isinstance(items, list):
        raise ValueError(f'"{key}" is missing or is not a list')
    if len(items) != model.get(count_key):
        raise ValueError(f'"{key}" has {len(items)} items, but "{count_key}" is {model.get(count_key)!r}')
    return items


def _numbers(items: list[Any], key: str) -> Numbers:
    for item in items:
        if not (abs(item) < 2**63 if type(item) is int else type(item) is float and abs(item) < np.inf):
            raise ValueError(f'"{key}" must hold finite 64-bit numbers, not {shorten(json.dumps(item))}')
    return as_array([int(item) if item == int(item) and abs(item) < EXACT_FLOATS else item for item in items])


def _label(item: Any) -> Hashable:
    """JSON has no tuples, so dimod writes them as lists."""
    if isinstance(item, dict):
        raise ValueError('"variable_labels" holds an object, which cannot be a label')
    return tuple(map(_label, item)) if isinstance(item, list) else item
