"""Making a run directory, so that it opens and resumes from the moment it has its name."""

import errno
import itertools
import os
import shutil
import uuid
import warnings
from dataclasses import asdict
from pathlib import Path

from pns_dist.problems.archive import to_arrays
from pns_dist.store import directory
from pns_dist.store.directory import Checkpoint, RunSpec
from pns_dist.store.files import sync_folder, with_checksum, write_json, write_tree
from pns_dist.store.history import History
from pns_dist.store.status import Status
from pns_dist.store.writer import open_tables

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Destination:
    """Where a new run is to go: `path` itself, or if `numbered` the first free one of path-1, path-2, ...

    A path that is taken is refused at once, before any work is spent on the problem.
    """

    def __init__(self, path: Path, numbered: bool = False) -> None:
        self.path, self._numbered = path, numbered
        # An empty directory may be a mount point or someone's working directory, so it is filled where it is.
        self._in_place = not numbered and path.is_dir()
        self._require_free()

    def create(self, spec: RunSpec, history: History, checkpoint: Checkpoint, status: Status) -> Path:
        """Write a run at round 0, and return where it is. A failure leaves nothing behind."""
        self._require_free()
        draft = self.path if self._in_place else self.path.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            (draft / directory.IMPROVEMENTS).mkdir(parents=True)  # of two that race for it, one fails
        except OSError as error:
            if error.errno in NO_ROOM:
                raise
            raise ValueError(f"cannot make {self.path}: {error.strerror}. Choose another directory") from None
        try:
            tables = open_tables(draft, history, warnings.warn)
            tables[directory.IMPROVEMENTS].append(history.table(history.rows))
            metadata, arrays = to_arrays(history.problem)
            write_tree(draft / directory.PROBLEM, {"metadata": metadata, "arrays": arrays})
            write_tree(draft / directory.CHECKPOINT, vars(checkpoint))
            write_json(draft / directory.STATUS, with_checksum(asdict(status)))
            write_json(draft / directory.RUN, with_checksum(spec.to_json()))
            path = draft if self._in_place else self._rename(draft)
        except BaseException as error:
            self.discard(draft)
            if isinstance(error, OSError):
                raise OSError(error.errno, error.strerror, str(self.path)) from None
            raise
        for folder in path.resolve().parents:  # any of them may be new
            sync_folder(folder)
        return path

    def discard(self, path: Path) -> None:
        """Take back what `create` has just written, for a run that could not start."""
        if not self._in_place:
            shutil.rmtree(path, ignore_errors=True)
            return
        for entry in path.iterdir():
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()

    def _require_free(self) -> None:
        path = self.path
        if self._numbered or not os.path.lexists(path):
            return
        if (path / directory.RUN).exists():
            raise ValueError(f"{path} already exists and holds a run: resume it, or choose another directory")
        if not path.is_dir() or any(path.iterdir()):
            raise ValueError(f"{path} already exists and is never overwritten: choose another directory")

    def _rename(self, draft: Path) -> Path:
        numbers = itertools.count(1)
        while True:
            self._require_free()
            path = self.path.with_name(f"{self.path.name}-{next(numbers)}") if self._numbered else self.path
            if self._numbered and os.path.lexists(path):
                continue
            try:
                return draft.rename(path)
            except OSError as error:  # another run may have just taken the name
                if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                    raise
