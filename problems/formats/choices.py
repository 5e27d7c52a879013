"""The user's options for reading a file, which every reader is given."""

import re
from dataclasses import dataclass, field
from typing import Literal

from pns_dist.problems.formats.text import shorten
from pns_dist.problems.wording import counted

Sense = Literal["min", "max"]


@dataclass
class Choices:
    """The sense and the instance that the user chose, if any, and `notes` on what a reader assumed."""

    sense: Sense | None = None
    instance: int | None = None
    notes: list[str] = field(default_factory=list)

    def take_instance(self, available: int) -> int:
        """The position, from 0, of the wanted instance among the file's. The choice is then used up."""
        wanted, self.instance = self.instance or 1, None
        if wanted > available:
            raise ValueError(f"holds {counted(available, 'instance')}, so there is no instance {wanted}")
        if available > 1:
            self.notes.insert(0, f"instance {wanted} of {available}")
        return wanted - 1

    def default_sense(self, stated: str) -> None:
        """Take the sense that a file states, unless the user chose one."""
        sense = parse_sense(stated)
        self.sense = self.sense or sense


def parse_sense(word: str) -> Sense:
    if not re.fullmatch(r"(min|max)(imi[sz](ed?|ation)|imum)?", word.lower()):
        raise ValueError(f"states a sense of {shorten(word)}; write min or max")
    return "min" if word.lower().startswith("min") else "max"
