"""The layout of a run directory, and reading one. Nothing here changes the run."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from pns_dist.problems import Problem
from pns_dist.problems.archive import from_arrays
from pns_dist.problems.forms import Fixed, State
from pns_dist.problems.inputs.states import as_fixed, by_label
from pns_dist.settings import Settings
from pns_dist.store import ladder
from pns_dist.store.files import DamagedFile, read_json, read_tree, verify_checksum
from pns_dist.store.history import History
from pns_dist.store.status import Status
from pns_dist.store.tables import read_table
from pns_dist.version import VERSION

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


class RunSpec(NamedTuple):
    """What is chosen when a run starts and never changes: the contents of run.json."""

    description: str
    settings: Settings
    fixed: Fixed

    def to_json(self) -> dict[str, Any]:
        content = {"format": FORMAT, "version": VERSION, "description": self.description}
        content["settings"] = asdict(self.settings)
        if self.fixed:
            content["fixed"] = {"positions": list(self.fixed), "values": list(self.fixed.values())}
        return content

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "RunSpec":
        ends = content["settings"]["temperatures"]
        settings = Settings(**content["settings"] | {"temperatures": ends and tuple(ends)})
        listed = content.get("fixed", {"positions": [], "values": []})
        fixed = dict(zip(listed["positions"], listed["values"], strict=True))
        if len(fixed) < len(listed["positions"]):
            raise ValueError("a variable is fixed twice")
        return cls(content["description"], settings, fixed)


@dataclass(frozen=True)
class Checkpoint:
    """The coordinator's `snapshot`, for a resume. Beside it are the best states, which a report can read."""

    snapshot: dict[str, Any]
    solutions: list[State]


class RunDirectory:
    """A run on disk, whether live, killed or finished. Damage that can be worked round goes to `warn`."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path, self.warn = path, cache(warn)  # a file may be read twice, but one warning is enough
        if not (path / RUN).is_file():
            cause = f"it has no {RUN}" if path.exists() else "it does not exist"
            raise ValueError(f"{path} is not a run directory: {cause}")
        content = read_json(path / RUN)
        if isinstance(number := content.get("format"), int) and number > FORMAT:
            raise ValueError(f"{path} has format {number}, newer than our {FORMAT}: upgrade pns-dist")
        verify_checksum(path / RUN, content)
        try:
            self.spec = RunSpec.from_json(content)
        except (KeyError, TypeError, ValueError) as error:
            raise DamagedFile(path / RUN, f"an entry is missing or wrong ({error})") from None

    def history(self) -> History:
        """The problem, with its improvements so far."""
        try:
            stored = read_tree(self.path / PROBLEM)
        except FileNotFoundError:
            raise ValueError(f"{self.path / PROBLEM} is missing: copy the whole run directory") from None
        problem = from_arrays(stored["metadata"], stored["arrays"])
        history = History(problem._with_tolerance(self.spec.settings.tolerance))
        history.load(read_table(self.path / IMPROVEMENTS, history.schema(), self.warn))
        return history

    def fixed(self, problem: Problem) -> Fixed:
        """The values that were fixed when the run began, checked against the problem."""
        try:
            return as_fixed(problem, by_label(problem, self.spec.fixed))
        except (ValueError, IndexError, TypeError) as error:
            raise DamagedFile(self.path / RUN, f"its fixed values do not fit ({error})") from None

    def ladder(self) -> pa.Table:
        return read_table(self.path / LADDER, ladder.SCHEMA, self.warn)

    def events(self) -> pa.Table:
        return read_table(self.path / EVENTS, EVENT_SCHEMA, self.warn)

    def status(self) -> Status:
        path = self.path / STATUS
        try:
            verify_checksum(path, content := read_json(path))
            return Status.from_json(content)
        except (FileNotFoundError, DamagedFile, TypeError):
            self.warn(f"{path} is damaged or missing, so the run's limits are unknown: give them to resume")
            return Status()

    def checkpoint(self, set_aside: bool = False) -> Checkpoint | None:
        """The newest checkpoint that is whole.

        A writer has damaged ones `set_aside`, so that none later takes the place of a good previous one.
        """
        for name, fallback in ((CHECKPOINT, "the checkpoint before it"), (PREVIOUS_CHECKPOINT, "round 0")):
            path = self.path / name
            try:
                return Checkpoint(**read_tree(path))
            except FileNotFoundError:
                continue
            except DamagedFile as error:
                self.warn(f"{error}. Without it the search goes back to {fallback}, but keeps its best state")
                if set_aside:
                    path.replace(path.with_suffix(".damaged"))
        return None
