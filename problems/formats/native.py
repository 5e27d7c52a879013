"""Our own JSON, which holds any problem exactly: the fields of `problems.archive`, with arrays as lists."""

import json
from collections.abc import Iterator
from typing import Any

from pns_dist.problems import Problem
from pns_dist.problems.archive import as_numbers, from_arrays, to_arrays
from pns_dist.problems.data.coefficients import as_array, as_coefficients
from pns_dist.problems.formats.choices import Choices
from pns_dist.problems.formats.text import Text, parse_json

TYPE = "pns-dist problem"


def is_native(text: Text) -> bool:
    return f'"{TYPE}"'.encode() in text.document.content


def write(problem: Problem) -> Iterator[str]:
    metadata, arrays = to_arrays(problem)
    lists = {name: as_numbers(array).tolist() for name, array in arrays.items()}
    yield json.dumps({"type": TYPE, **metadata, "arrays": lists}) + "\n"


def read(text: Text, choices: Choices) -> Problem:
    stored = parse_json(text)
    is_ours = isinstance(stored, dict) and stored.get("type") == TYPE
    if not is_ours or not isinstance(stored.get("arrays"), dict):
        raise ValueError(f'is not in the pns format, which has "type": "{TYPE}" and "arrays"')
    arrays = {name: _numbers(items, name) for name, items in stored["arrays"].items()}
    return from_arrays(stored | {"sense": choices.sense or stored.get("sense")}, arrays)


def _numbers(items: Any, name: str) -> Any:
    array = as_array(items, f'"{name}"')
    if items == [] and name in ("flows", "distances"):
        return array
    if array.ndim != (2 if name in ("matrix", "flows", "distances") else 1):
        raise ValueError(f'"{name}" must be a list of numbers')
    return as_coefficients(array, lambda *index: f"{name}{list(index)}")
