"""Making a run directory, so that it opens and resumes from the moment it has its name."""

import errno
import itertools
import os
import re
import shutil
import uuid
from dataclasses import asdict, dataclass
from pathlib import Path

from pns_dist.problems.archive import to_arrays
from pns_dist.problems.forms import Fixed
from pns_dist.settings import Settings
from pns_dist.store import directory, ladder
from pns_dist.store.directory import Checkpoint
from pns_dist.store.files import sync_folder, write_json, write_tree
from pns_dist.store.history import History
from pns_dist.store.status import Status
from pns_dist.store.tables import GrowingTable
from pns_dist.version import VERSION

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Destination:
    """Where a run is to go: `path` itself, or if `numbered` the first free one of path-1, path-2, ..."""

    path: Path
    numbered: bool = False

    @classmethod
    def under(cls, folder: Path, name: str) -> "Destination":
        return cls(folder / (re.sub(r"[^\w.]+", "-", name).strip("-.")[:48] or "run"), numbered=True)

    def require_free(self) -> None:
        if self.numbered or not os.path.lexists(self.path):
            return
        if (self.path / directory.RUN).exists():
            raise ValueError(
                f"{self.path} already exists and holds a run: resume it, or choose another directory"
            )
        if not self.path.is_dir() or any(self.path.iterdir()):
            raise ValueError(f"{self.path} already exists and is never overwritten: choose another directory")


def create(
    destination: Destination,
    description: str,
    settings: Settings,
    fixed: Fixed,
    history: History,
    checkpoint: Checkpoint,
    status: Status,
) -> Path:
    """Write a run at round 0, and return where it is. A failure leaves nothing behind."""
    destination.require_free()
    path = destination.path
    # An empty directory may be a mount point or someone's working directory, so it is filled where it is.
    in_place = not destination.numbered and path.is_dir()
    draft = path if in_place else path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        (draft / directory.IMPROVEMENTS).mkdir(parents=True)  # of two that race for it, one fails
    except OSError as error:
        if error.errno in NO_ROOM:
            raise
        raise ValueError(f"cannot make {path}: {error.strerror}. Choose another directory") from None
    try:
        GrowingTable(draft / directory.IMPROVEMENTS, history.schema()).append(history.table(history.rows))
        GrowingTable(draft / directory.LADDER, ladder.SCHEMA)
        GrowingTable(draft / directory.EVENTS, directory.EVENT_SCHEMA)
        metadata, arrays = to_arrays(history.problem)
        write_tree(draft / directory.PROBLEM, {"metadata": metadata, "arrays": arrays})
        write_tree(draft / directory.CHECKPOINT, vars(checkpoint))
        write_json(draft / directory.STATUS, status.to_json())
        run = {"format": directory.FORMAT, "version": VERSION, "description": description}
        fixing = {"fixed": {"positions": list(fixed), "values": list(fixed.values())}} if fixed else {}
        write_json(draft / directory.RUN, run | {"settings": asdict(settings)} | fixing)
        return path if in_place else _publish(draft, destination)
    except BaseException as error:
        discard(draft, keep_folder=in_place)
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


def _publish(draft: Path, destination: Destination) -> Path:
    path = destination.path
    for number in itertools.count(1):
        if destination.numbered:
            path = destination.path.with_name(f"{destination.path.name}-{number}")
        destination.require_free()
        if destination.numbered and os.path.lexists(path):
            continue
        try:
            draft.rename(path)
            break
        except OSError as error:  # another run may have just taken the name
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                raise
    sync_folder(path.parent)
    return path


def discard(path: Path, keep_folder: bool) -> None:
    """Take back what `create` has just written, for a run that could not start."""
    if not keep_folder:
        shutil.rmtree(path, ignore_errors=True)
        return
    for entry in path.iterdir():
        shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
