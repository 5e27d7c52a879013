"""Standard output, and the files that commands are asked to write."""

import json
import os
import sys
from pathlib import Path
from typing import Any

from pns_dist.api import checks


def show(text: str) -> None:
    """A label that the terminal's encoding lacks is escaped, and does not cost the result."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def show_json(content: dict[str, Any]) -> None:
    print(json.dumps(content), flush=True)


def writable(option: str, name: str | None, replace: bool = False) -> Path | None:
    """The path of a file to write later, checked now, before any work is spent."""
    if name is None:
        return None
    path = checks.path(option, name)
    if path.is_dir():
        raise checks.OptionError(option, f"must name a file, and {path} is a directory")
    if not path.parent.is_dir():
        raise checks.OptionError(option, f"cannot be written: there is no directory {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise checks.OptionError(option, f"cannot be written: no permission for {path}")
    if os.path.lexists(path) and not replace:
        raise checks.OptionError(
            option, f"{path} already exists and is never overwritten: choose another name"
        )
    return path
