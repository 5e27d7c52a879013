"""The layout of a run directory, and reading one. Nothing here changes the run."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from pns_dist.problems import Problem
from pns_dist.problems.archive import from_arrays
from pns_dist.problems.forms import Fixed, State
from pns_dist.problems.inputs.states import as_fixed, by_label
from pns_dist.settings import Settings
from pns_dist.store import ladder
from pns_dist.store.files import Damaged, read_json, read_tree
from pns_dist.store.history import History
from pns_dist.store.status import Status
from pns_dist.store.tables import read_table

FORMAT = 1

RUN = "run.json"
STATUS = "status.json"
PROBLEM = "problem.npz"
CHECKPOINT = "checkpoint.npz"
PREVIOUS_CHECKPOINT = "checkpoint-previous.npz"
SOLUTION = "solution.txt"
IMPROVEMENTS = "improvements"
LADDER = "ladder"
EVENTS = "events"

EVENT_SCHEMA = pa.schema(
    [
        ("time", pa.timestamp("ms", tz="UTC")),
        ("seconds", pa.float64()),
        ("round", pa.int64()),
        ("kind", pa.string()),
        ("message", pa.string()),
    ]
)


@dataclass(frozen=True)
class Checkpoint:
    """The coordinator's snapshot, which is opaque here, and the kept states for those who only report."""

    snapshot: dict[str, Any]
    solutions: list[State]


class RunDirectory:
    """A run on disk, whether live, killed or finished. Damage that can be worked round goes to `warn`."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path, self.warn = path, warn
        if not (path / RUN).is_file():
            cause = f"it has no {RUN}" if path.exists() else "it does not exist"
            raise ValueError(f"{path} is not a run directory: {cause}")
        run = read_json(path / RUN)
        try:
            if run["format"] > FORMAT:
                raise ValueError(
                    f"{path} has format {run['format']}, newer than our {FORMAT}: upgrade pns-dist"
                )
            ends = run["settings"]["temperatures"]
            self.settings = Settings(**run["settings"] | {"temperatures": ends and tuple(ends)})
            self.description: str = run["description"]
            fixed = run.get("fixed", {"positions": [], "values": []})
            self._fixed: Fixed = dict(zip(fixed["positions"], fixed["values"], strict=False))
            if not len(self._fixed) == len(fixed["positions"]) == len(fixed["values"]):
                raise KeyError("fixed")
        except (KeyError, TypeError) as error:
            raise Damaged(f"{path / RUN} is damaged: an entry is missing or wrong ({error})") from None

    def history(self) -> History:
        """The problem, with its improvements so far."""
        try:
            stored = read_tree(self.path / PROBLEM)
        except FileNotFoundError:
            raise Damaged(f"{self.path / PROBLEM} is missing: copy the whole run directory") from None
        problem = from_arrays(stored["metadata"], stored["arrays"])
        history = History(problem._with_tolerance(self.settings.tolerance))
        history.load(read_table(self.path / IMPROVEMENTS, history.schema(), self.warn))
        return history

    def fixed(self, problem: Problem) -> Fixed:
        """The values that were fixed when the run began."""
        try:
            return as_fixed(problem, by_label(problem, self._fixed))
        except (ValueError, IndexError, TypeError) as error:
            raise Damaged(f"{self.path / RUN} is damaged: its fixed values do not fit ({error})") from None

    def ladder(self) -> pa.Table:
        return read_table(self.path / LADDER, ladder.SCHEMA, self.warn)

    def events(self) -> pa.Table:
        return read_table(self.path / EVENTS, EVENT_SCHEMA, self.warn)

    def status(self) -> Status:
        try:
            return Status.from_json(read_json(self.path / STATUS))
        except (FileNotFoundError, Damaged, TypeError):
            self.warn(
                f"{self.path / STATUS} is missing or damaged, so the run's limits and counts are unknown"
            )
            return Status()

    def checkpoint(self, on_damage: Callable[[Path], object] = lambda path: None) -> Checkpoint | None:
        """The newest checkpoint that is whole."""
        for name, fallback in (
            (CHECKPOINT, "the checkpoint before it, if there is one"),
            (PREVIOUS_CHECKPOINT, "round 0"),
        ):
            try:
                return Checkpoint(**read_tree(self.path / name))
            except FileNotFoundError:
                continue
            except Damaged as error:
                self.warn(f"{error}. The search goes back to {fallback}; the best solution is kept")
                on_damage(self.path / name)
        return None
