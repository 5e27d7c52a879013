"""What readers and writers share: a file's bytes, its lines and cells, and how people spell numbers."""

from pns_dist.problems.formats.text.json_text import parse_json
from pns_dist.problems.formats.text.lines import Line, Text
from pns_dist.problems.formats.text.output import CannotHold, number_lines, require_plain
from pns_dist.problems.formats.text.spelling import Number, Numbers, is_numeral, shorten

__all__ = [
    "CannotHold",
    "Line",
    "Number",
    "Numbers",
    "Text",
    "is_numeral",
    "number_lines",
    "parse_json",
    "require_plain",
    "shorten",
]
