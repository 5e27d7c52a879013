"""How a run stands: the small figures of status.json."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from pns_dist.settings import Limits


@dataclass(frozen=True)
class Status:
    """`startup` and `search` are in seconds. `stop_reason` is None in a live, killed or failed run.

    `limits` are those of the latest start or resume, which came `began_at` seconds into the search.
    `conflict` is None unless the problem is proved infeasible. It then lists the positions of constraints
    that cannot all hold, if those are known.
    """

    stop_reason: str | None = None
    rounds: int = 0
    steps: int = 0
    backend: str = "threads"
    workers: int = 0
    startup: float = 0.0
    search: float = 0.0
    kernels: dict[str, float] = field(default_factory=dict)
    found_by: str | None = None
    limits: Limits = field(default_factory=Limits)
    began_at: float = 0.0
    checkpoint_every: float | None = None
    conflict: list[int] | None = None

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        known = {item.name: content[item.name] for item in fields(cls) if item.name in content}
        known["limits"] = Limits(**content.get("limits", {}))
        return cls(**known)

    def limits_left(self, search: float) -> Limits:
        """What remains of the limits after `search` seconds in all: nothing, if one of them was met."""
        if self.stop_reason not in (None, "interrupted"):
            return Limits()
        if self.limits.time_limit is None:
            return self.limits
        left = max(0.0, self.limits.time_limit - max(0.0, search - self.began_at))
        return replace(self.limits, time_limit=left)
