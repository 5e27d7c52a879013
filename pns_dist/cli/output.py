"""Standard output, and the files that commands are asked to write."""

import json
import os
import sys
from pathlib import Path
from typing import Any

from pns_dist.api import checks
from pns_dist.api.checks import OptionError
from pns_dist.api.result import Result
from pns_dist.problems.formats.solutions import write_solution
from pns_dist.store.files import sync_file, sync_folder


def show(content: str | dict[str, Any]) -> None:
    """Print text, or a dict as JSON. A character that the terminal's encoding lacks is escaped."""
    text = content if isinstance(content, str) else json.dumps(content)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def save_solution(result: Result, path: Path | None) -> None:
    if path is None:
        return
    try:
        write_solution(result._problem, result.state, path)
    except ValueError as error:  # the path was checked at the start, so this is a failure and not bad usage
        raise RuntimeError(f"{error}. To try again: pns-dist report {result.out} --solution FILE") from None
    sync_file(path)
    sync_folder(path.parent)


def writable(option: str, name: str | None, replace: bool = False) -> Path | None:
    """The path of a file to write later, checked now, before any work is spent."""
    if name is None:
        return None
    path = checks.path(option, name)
    if path.is_dir():
        raise OptionError(option, f"must name a file, and {path} is a directory")
    if not path.parent.is_dir():
        raise OptionError(option, f"cannot be written: there is no directory {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise OptionError(option, f"cannot be written: no permission for {path}")
    if os.path.lexists(path) and not replace:
        raise OptionError(option, f"{path} already exists and is never overwritten: choose another name")
    return path
