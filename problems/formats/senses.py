"""The sense (min or max) that people add to a file whose format has no place for one.

A *statement*, such as `MAXIMIZE` or `# sense: max`, is obeyed. A mere *mention*, as in the title "Returns, to
be maximised", is too vague to obey, so the user is asked or told.
"""

import re

import numpy as np

from pns_dist.problems.formats.choices import Choices, Sense
from pns_dist.problems.formats.text import Line, Text, shorten

_VERB = r"(?P<sense>min|max)imi[sz](?:e|ed|ing|ation)"
_KEY = r"(?:obj(?:ective)?[ _]?)?(?:sense|direction)|objective|goal|optimi[sz]e|mode"
_WORD = r"(?P<sense>min|max)(?:imi[sz](?:e|ed|ation)|imum)?"
_MARK = r"(?:c\s|[#%]+|//)?"
_STATEMENTS = [
    re.compile(rf"""[\s"]*{pattern}[\s,;:."!]*""", re.IGNORECASE)
    for pattern in (rf"{_MARK}\s*{_VERB}", rf"""{_MARK}\s*(?:{_KEY})[\s:=,;"']+{_WORD}'?""", _WORD)
]
_TOP = 20  # the lines in which a sense is sought


def obey_statements(text: Text, choices: Choices) -> Text:
    """Obey lines such as `MAXIMIZE` and `# sense: max`, and return the text without them."""
    comments = [Line(text.document, *pair) for pair in text.document.comments if len(pair[1]) < 80]
    stated = [(line, sense) for line in (*text.part(0, _TOP), *comments) if (sense := _statement(line))]
    if not stated:
        if unclear := text.stated("sense"):
            choices.default_sense(unclear.text)
        return text
    first, sense = stated[0]
    for line, other in stated:
        if other != sense:
            raise line.error(f"states another sense than line {first.number}; remove one of them")
    if choices.sense not in (None, sense):
        text.note(f"the sense on line {first.number} overruled")
    choices.default_sense(sense)
    return text.select(~np.isin(text.numbers, [line.number for line, _ in stated]))


def _statement(line: Line) -> Sense | None:
    for pattern in _STATEMENTS:
        if found := pattern.fullmatch(line.text[:200]):
            return "min" if found["sense"].lower() == "min" else "max"
    return None


def check_mentions(text: Text, sense: str) -> None:
    """Refuse a title that mentions the opposite of the default `sense`. A comment only gets a note."""
    title = text.title_length
    lines = [*text.part(0, min(title, _TOP) if title < len(text) else 1)]
    for line in lines + [Line(text.document, *pair) for pair in text.document.comments[:_TOP]]:
        mentions = {
            found["sense"].lower() for found in re.finditer(rf"\b{_VERB}\b", line.text, re.IGNORECASE)
        }
        if mentions and sense not in mentions:
            finding = f"{shorten(line.text)} speaks of {mentions.pop()}imising"
            if line in lines and not line.text.startswith(("c ", "C ")):
                raise line.error(f"{finding}; give --maximize or --minimize")
            text.note(f"the comment {finding}, but states no sense")
            return
