"""The runs made so far, in an Arrow file that is whole at every moment."""

from dataclasses import asdict, dataclass
from pathlib import Path

import pyarrow as pa
from filelock import FileLock


@dataclass(frozen=True)
class Run:
    """`gap` is the distance from the best-known value. `seconds` is search time; `wall` is the whole call."""

    suite: str
    instance: str
    variables: int
    solver: str
    setting: str
    seed: int
    limit: float
    objective: float
    gap: float
    seconds: float
    wall: float
    found_by: str | None = None
    steps_a_second: float | None = None

    @property
    def reached(self) -> bool:
        return self.gap <= 0


_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64()}
_TYPES |= {kind | None: type for kind, type in _TYPES.items()}
SCHEMA = pa.schema({name: _TYPES[kind] for name, kind in Run.__annotations__.items()})


class Records:
    """A solver's first new run in a suite replaces its earlier ones there. Commands may share a folder."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / "runs.arrow"
        self._renewed: set[tuple[str, str]] = set()

    def runs(self) -> list[Run]:
        if not self._path.exists():
            return []
        return [Run(**row) for row in pa.ipc.open_file(self._path.read_bytes()).read_all().to_pylist()]

    def add(self, run: Run) -> None:
        key, draft = (run.suite, run.solver), self._path.with_suffix(".part")
        with FileLock(self._path.with_name(".lock")):
            kept = [old for old in self.runs() if key in self._renewed or (old.suite, old.solver) != key]
            with pa.ipc.new_file(draft, SCHEMA) as writer:
                writer.write_table(pa.Table.from_pylist([asdict(one) for one in [*kept, run]], SCHEMA))
            draft.replace(self._path)
        self._renewed.add(key)
