"""JSON as people save it: perhaps with comments or code fences, and perhaps damaged."""

import json
import re
from typing import Any

import numpy as np

from pns_dist.problems.data.labels import DEEPEST
from pns_dist.problems.formats.text.lines import Text
from pns_dist.problems.formats.text.spelling import shorten

DEEPEST_JSON = 3 * DEEPEST  # a label in our own JSON takes two levels for each of its own


def parse_json(text: Text) -> Any:
    """The JSON in a file, less any comments and code fences around it."""
    lines = text.document.content.decode().split("\n")
    for number, _ in text.document.comments:
        lines[number - 1] = ""
    content = "\n".join(lines)
    _require_shallow(content.encode())
    try:
        return json.loads(content, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: not valid JSON, or cut short: {error.msg}") from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping and mapping[key] != value:
            raise ValueError(f"the key {shorten(key)} has two different values; keep one")
        mapping[key] = value
    return mapping


def _require_shallow(content: bytes) -> None:
    """Refuse nesting so deep that parsing it would overflow the stack."""
    outside_strings = re.sub(rb'"(?:[^"\\]++|\\.)*+"?', b"", content)
    others = bytes(set(range(256)) - set(b"[]{}"))
    steps = np.frombuffer(outside_strings.translate(bytes.maketrans(b"[{]}", b"\1\1\xff\xff"), others), "i1")
    depth = 0
    for start in range(0, steps.size, 2**20):
        depths = depth + steps[start : start + 2**20].cumsum()
        if depths.max() > DEEPEST_JSON:
            raise ValueError(f"the JSON is nested too deeply: the limit is {DEEPEST_JSON} levels")
        depth = depths[-1]
