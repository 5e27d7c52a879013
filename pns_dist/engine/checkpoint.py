"""The coordinator's part of a checkpoint. docs/run-directory.md gives its schema.

The outer entries are in the user's variables, and mean the same in every release. Those under "search" hold
packed states, which mean something only beside the form and the searches that made them.
"""

from dataclasses import dataclass
from typing import Any

from pns_dist.problems.forms import State

SEARCH_VERSION = 3
"""Raise it when anything under "search" changes its key or its meaning."""


@dataclass(frozen=True)
class Snapshot:
    """`initial` are the warm starts. `search` is opaque here, but for its "version" and "fingerprint"."""

    rounds: int
    steps: int
    seconds: float
    seconds_to_best: float
    found_by: str
    best: State
    initial: list[State]
    search: dict[str, Any]

    def save(self) -> dict[str, Any]:
        return {
            "rounds": self.rounds,
            "steps": self.steps,
            "seconds": self.seconds,
            "seconds_to_best": self.seconds_to_best,
            "found_by": self.found_by,
            "best": self.best,
            "initial": self.initial,
            "search": self.search,
        }

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Snapshot":
        return cls(
            rounds=saved["rounds"],
            steps=saved["steps"],
            seconds=saved["seconds"],
            seconds_to_best=saved["seconds_to_best"],
            found_by=saved["found_by"],
            best=saved["best"],
            initial=list(saved["initial"]),
            search=saved["search"],
        )

    def mismatch(self, fingerprint: str) -> str | None:
        """Why the search cannot be taken up where it was, if it cannot."""
        if self.search["version"] != SEARCH_VERSION:
            return "was saved by a release that searches differently"
        if self.search["fingerprint"] != fingerprint:
            return "was saved by a release that presolves this problem differently"
        return None
